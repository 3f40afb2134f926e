"""The daily loop, for runs of one case that differ only in their seeds."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.learning.stopping import Stop, Watch
from ameskit.learning.team import Learners, Team
from ameskit.simulation.keep import Kept
from ameskit.simulation.market import Market
from ameskit.simulation.record import Record


class Ending(NamedTuple):
    """How far a run got, and the choices of that day."""

    day: int
    reason: str
    actions: Ints
    probability: Floats


class Batch:
    """Runs that advance together. Each gives the same result as it would alone."""

    def __init__(
        self,
        market: Market,
        days: int,
        seeds: Sequence[int],
        kept: Kept,
        stops: Sequence[Stop] = (),
        learners: Learners = None,
    ) -> None:
        self.market, self.days, self.kept = market, days, kept
        self.team = Team(market.case, market.domains, seeds, learners)
        self.day = market.new_day(len(seeds), self.team.periods)
        self.record = Record(market, self.day, days, kept)
        self.watches = [Watch(stop) for stop in stops]
        self.endings: list[Ending | None] = [None] * len(seeds)
        self.latest: Ending | None = None
        if any("probabilit" in stop.rule for stop in stops):
            self.team.all_probabilities()  # Refuses a learner that has none.

    def run(self, after_day: Callable[[], object] | None = None) -> None:
        """Advance until every run has ended. `after_day` may raise, and no finished day is lost."""
        market, team, day, record = self.market, self.team, self.day, self.record
        for index in range(self.days):
            actions = team.choose()
            market.clear(actions, index, day)
            team.learn(actions, day.accounts.earnings)
            record.add(index, day, actions, team.probability)
            self.latest = Ending(index + 1, "last_day", actions, team.probability.copy())
            if self.watches and self._all_stopped(self.latest):
                return
            if after_day is not None:
                after_day()

    def _all_stopped(self, today: Ending) -> bool:
        for watch in self.watches:
            rule = watch.stop.rule
            for run in np.flatnonzero(watch.holds(today.day, self._watched(rule, today))):
                self.endings[run] = self.endings[run] or today._replace(reason=rule)
        return all(self.endings)

    def _watched(self, rule: str, today: Ending) -> Floats:
        if rule == "probability":
            return today.probability
        if rule == "stable_probabilities":
            return self.team.all_probabilities()
        if rule == "stable_offers":
            return self.market.lines.terms[self.market.lines.first + today.actions]
        return self.day.accounts.earnings.sum(axis=1)

    def finish(self, pad: bool) -> tuple[dict[str, Any], Ints, list[str]]:
        """The result's arrays by [run, ·], with each run's last day and why it stopped.

        With `pad` the arrays span all the days that were asked for.
        """
        assert self.latest is not None
        unfinished = "last_day" if self.latest.day == self.days else "interrupted"
        endings = [ending or self.latest._replace(reason=unfinished) for ending in self.endings]
        if self.kept.mode == "last":
            for run, (day, _, actions, probability) in enumerate(endings):
                self.record.add_last_hours(run, day - 1, actions[run], probability[run])
        last_day = np.array([ending.day for ending in endings])
        arrays = self.record.variables(last_day, self.days if pad else int(last_day.max()))
        return arrays, last_day, [ending.reason for ending in endings]
