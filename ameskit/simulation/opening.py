"""What a day meets besides its data and its offers."""

from typing import NamedTuple

from ameskit.clearing.linked.arrays import State


class Opening(NamedTuple):
    """Each field has one entry for all the runs, or one for each. None is the case's own."""

    state: State | None = None
    """What the day before left, where hours are linked."""
    seeds: tuple[int, ...] | None = None
    """They draw the weather, where that is a matter of chance."""

    def of_run(self, run: int) -> "Opening":
        """The part for one run."""
        state = self.state and State._make(values[[run % len(values)]] for values in self.state)
        return Opening(state, self.seeds and (self.seeds[run % len(self.seeds)],))


INITIAL = Opening()
