"""The daily loop, for runs of one case that differ only in their seeds."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.learning.rewards import Rewards
from ameskit.learning.stopping import Stop, Watch
from ameskit.learning.team import Learners, Team
from ameskit.settlement.terms import Day
from ameskit.simulation.baseline import Yardsticks
from ameskit.simulation.keep import Kept
from ameskit.simulation.market import Market
from ameskit.simulation.payoffs import Payoffs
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
        outside: Sequence[str] = (),
    ) -> None:
        self.market, self.days, self.kept = market, days, kept
        self.team = Team(market.case, market.choosers, seeds, learners, outside)
        self.yardsticks = Yardsticks(market)
        self.rewards = Rewards(market.case, self.team.periods, lambda: self.yardsticks.retail_price)
        self.payoffs = Payoffs(market, self.rewards) if len(self.team.informed) else None
        # Days take turns in two rooms, so that an interrupt always leaves the latest one whole.
        self._rooms = [market.new_day(len(seeds), self.team.periods) for _ in range(2)]
        self.record = Record(market, self._rooms, days, kept)
        self.watches = [Watch(stop) for stop in stops]
        self.endings: list[Ending | None] = [None] * len(seeds)
        self.latest: Ending | None = None
        self._truthful = not (
            self.team.groups or outside or market.rules or market.cap_cuts_true_offers
        )
        self._distinct_days = days if self.yardsticks.best.linked else market.data_days
        if any("probabilit" in stop.rule for stop in stops):
            self.team.all_probabilities()  # Refuses a learner that has none.
        if market.data_days > 1 and not self.yardsticks.best.linked:
            self.yardsticks.retail_price  # noqa: B018  Found now, so that no interrupt waits for it.

    @property
    def day(self) -> Day:
        """The latest finished day."""
        assert self.latest is not None
        return self._rooms[(self.latest.day - 1) % 2]

    def run(self, after_day: Callable[[], object] | None = None) -> None:
        """Advance until every run has ended. `after_day` may raise, and no finished day is lost."""
        for _ in range(self.days):
            today = self.advance(self.choose())
            if self.watches and self._all_stopped(today):
                return
            if after_day is not None:
                after_day()

    def choose(self) -> Ints:
        """The learners' actions for the next day."""
        if self.team.observers:
            index = self.latest.day if self.latest else 0
            self.team.show(index, self.market.bids(index).demand, self.day if index else None)
        return self.team.choose()

    def advance(self, actions: Ints) -> Ending:
        """Clear, settle, learn from and record one more day."""
        market, team, index = self.market, self.team, self.latest.day if self.latest else 0
        opening = market.engine.closing(self._rooms[1 - index % 2]) if index else None
        day = market.clear(actions, index, self._rooms[index % 2], opening)
        if index < self._distinct_days:
            self.yardsticks.best.reach(index + 1, day if self._truthful else None)
        tables = None
        if self.payoffs is not None:
            tables = self.payoffs.after(day, actions, team.informed)
            tables -= self.rewards.sunk[team.informed, None, None]
        team.learn(actions, self.rewards(day, market.bids(index).fixed_demand), day, tables)
        self.record.add(index, index % 2, actions, team.probability)
        self.latest = Ending(index + 1, "last_day", actions, team.probability.copy())
        return self.latest

    def _all_stopped(self, today: Ending) -> bool:
        for watch in self.watches:
            rule = watch.stop.rule
            for run in np.flatnonzero(watch.holds(today.day, self._watched(rule, today))):
                if self.endings[run] is None:
                    self.endings[run] = self.end(int(run), today._replace(reason=rule))
        return all(self.endings)

    def end(self, run: int, ending: Ending) -> Ending:
        """Keep what a run needs of the day on which it ends."""
        if self.kept.mode == "last":
            self.record.add_hours(0, (ending.day - 1) % 2, ending.actions, ending.probability, run)
        return ending

    def _watched(self, rule: str, today: Ending) -> Floats:
        if rule == "probability":
            return today.probability
        if rule == "stable_probabilities":
            return self.team.all_probabilities()
        if rule == "stable_offers":
            lines, (gencos, lses) = (
                self.market.lines,
                np.split(today.actions, [self.market.gencos], -1),
            )
            offers = lines.terms[lines.first + gencos].reshape(*gencos.shape[:2], -1)
            return np.concatenate([offers, lses], axis=-1)
        return self.day.accounts.earnings[..., : self.team.shape[2]].sum(axis=1)

    def finish(self, pad: bool, copy: bool = False) -> tuple[dict[str, Any], Ints, list[str]]:
        """The result's arrays by [run, ·], with each run's last day and why it stopped.

        With `pad` the arrays span all the days that were asked for. With `copy` the runs can go on.
        """
        assert self.latest is not None
        unfinished = "last_day" if self.latest.day == self.days else "interrupted"
        today = self.latest._replace(reason=unfinished)
        endings = [ending or self.end(run, today) for run, ending in enumerate(self.endings)]
        last_day = np.array([ending.day for ending in endings])
        record = self.record.so_far(today.day) if copy else self.record
        arrays = record.variables(
            last_day, self.days if pad else int(last_day.max()), self.yardsticks
        )
        return arrays, last_day, [ending.reason for ending in endings]
