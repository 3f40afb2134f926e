"""The two engines behind one seam: independent hours, and the linked day."""

import numpy as np

from ameskit.case import Case, Floats, Ints
from ameskit.case.features import features
from ameskit.clearing.arrays import SOLVED, Load
from ameskit.clearing.iso import ISO
from ameskit.clearing.linked.arrays import State
from ameskit.clearing.linked.engine import LinkedISO
from ameskit.clearing.network import Network
from ameskit.settlement.terms import Day

Typical = tuple[Floats, Floats]
"""The blocks and the load of an hour from which a search may start."""


class IndependentHours:
    """The paper's market, which carries nothing from one hour to the next."""

    def __init__(self, network: Network, block_bus: Ints, typical: Typical, fast: bool) -> None:
        self.iso = ISO(network, block_bus, typical, fast)

    def prepare(self, day: Day) -> None:
        """Add what this engine fills, besides the outcome, to a new day."""

    def clear(self, day: Day, load: Load, opening: State | None) -> None:
        """Fill the day's outcome from its blocks."""
        self.iso.clear(day.blocks, load, day.outcome)

    def closing(self, day: Day) -> State | None:
        """The state in which a cleared day leaves the market."""
        return None


class LinkedDay:
    """The day as one problem, which starts where the day before ended."""

    def __init__(self, case: Case, network: Network, block_bus: Ints, owner: Ints) -> None:
        self.iso = LinkedISO(case, network, block_bus, owner)
        self.initial = self.iso.initial_state(1)

    def prepare(self, day: Day) -> None:
        runs = len(day.blocks)
        day.opening, day.schedule = self.iso.initial_state(runs), self.iso.new_schedule(runs)

    def clear(self, day: Day, load: Load, opening: State | None) -> None:
        for kept, values in zip(day.opening, opening or self.initial, strict=True):
            kept[:] = values
        self.iso.clear(day.blocks, load, day.index, day.opening, day.outcome, day.schedule)
        # A store whose level the ISO chooses began the day where it ends it.
        cyclic = self.iso.parts.stores.cyclic
        solved = day.outcome.status[:, -1:] == SOLVED
        chosen = np.where(solved, day.schedule.stored[:, -1], np.nan)
        day.opening.stored[:, cyclic] = chosen[:, cyclic]

    def closing(self, day: Day) -> State | None:
        return day.schedule.closing


Engine = IndependentHours | LinkedDay


def engine_for(
    case: Case, network: Network, block_bus: Ints, owner: Ints, typical: Typical, fast: bool
) -> Engine:
    """The faster engine, unless the case needs the other."""
    if features(case) & {"linked_hours", "links"}:
        return LinkedDay(case, network, block_bus, owner)
    return IndependentHours(network, block_bus, typical, fast)
