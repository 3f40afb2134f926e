"""What each of a trader's actions would have earned its firm, against what the others did.

Learners with full information, `regret`, `best_response` and `convergence` all ask here.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ameskit.case import HOURS, Floats, Ints
from ameskit.interrupt import check_for_interrupt
from ameskit.learning.choosers import TRUE_OFFER, offers_by_hour
from ameskit.learning.rewards import Rewards
from ameskit.settlement.terms import Day
from ameskit.simulation.baseline import retail_price_of
from ameskit.simulation.engines import sees_every_row
from ameskit.simulation.market import Market
from ameskit.simulation.opening import Opening
from ameskit.simulation.traced import Tracer, can_trace

_NUMBERS_AT_ONCE = 100_000  # of a batch of clearings, so that it stays in the processor's cache


class Payoffs:
    """For any day of one market. A payoff is the net surplus of the trader's firm.

    `on_work` is called between clearings, for a caller that shows progress.
    """

    def __init__(self, market: Market, rewards: Rewards | None = None) -> None:
        case = market.case
        self.market = market
        self.periods = HOURS if offers_by_hour(case) else 1
        self.rewards = rewards or Rewards(case, self.periods, lambda: retail_price_of(case))
        self.sizes = np.array([len(chooser.triples) for chooser in market.choosers])
        self.tracer = Tracer(market, self.rewards) if can_trace(market) else None
        self.on_work: Callable[[], object] = lambda: None
        # Which columns are a chooser's actions. The last is its true offer, as TRUE_OFFER is -1.
        self._is_action = np.arange(self.sizes.max() + 1) < self.sizes[:, None]
        self._is_action[:, TRUE_OFFER] = True

        width = HOURS * (len(market.network.island) + len(market.network.limit))
        is_slow = not all(sees_every_row(stage.engine) for stage in market.stages)
        self.at_once = 1 if is_slow else max(_NUMBERS_AT_ONCE // width, 1)

    def of_profiles(self, profiles: Ints, index: int, opening: Opening) -> Floats:
        """Clear a day for each profile of actions. Both are by [profile, period, chooser]."""
        payoffs = np.empty(profiles.shape)
        fixed_demand = self.market.bids(index).fixed_demand
        for part in self._parts(len(profiles)):
            day = self.market.clear(profiles[part], index, None, opening)
            payoffs[part] = self.rewards.net_surplus(day, fixed_demand)
        return payoffs

    def of_actions(
        self, profiles: Ints, movers: Sequence[int], index: int, opening: Opening
    ) -> Floats:
        """By [profile, mover, period, action], as each mover alone leaves each profile.

        The last action is the true offer. The columns that a mover lacks are NaN.
        """
        tables = []
        for part in self._parts(len(profiles)):
            day = self.market.clear(profiles[part], index, None, opening)
            tables.append(self.after(day, profiles[part], np.array(movers, np.int64)))
        return np.concatenate(tables)

    def after(self, day: Day, actions: Ints, movers: Ints) -> Floats:
        """`of_actions`, for a day that these actions have already cleared."""
        runs = len(actions)
        payoffs = np.full((runs, len(movers), self.periods, self._is_action.shape[1]), np.nan)
        if self.tracer is not None:
            has_choice = self.sizes[movers] > 1
            payoffs[:, has_choice] = self.tracer.payoffs(day, actions, movers[has_choice])
        is_action = self._is_action[movers]
        unknown = np.isnan(payoffs).any(axis=2) & is_action
        if unknown.any():
            for run in np.flatnonzero(unknown.any(axis=(1, 2))).tolist():
                self._clear_in_full(day, run, actions[run], movers, unknown[run], payoffs[run])
        return np.where(is_action[:, None], payoffs, np.nan)

    def _clear_in_full(
        self, day: Day, run: int, actions: Ints, movers: Ints, unknown: Ints, payoffs: Floats
    ) -> None:
        """Fill one run's payoffs where they are `unknown`, by [mover, action]."""
        rows, columns = np.nonzero(unknown)
        trials = np.arange(len(rows))
        is_truth = columns == unknown.shape[1] - 1
        profiles = np.repeat(actions[None], len(rows), axis=0)
        profiles[trials, :, movers[rows]] = np.where(is_truth, TRUE_OFFER, columns)[:, None]
        opening = self.market.opening(day).of_run(run)
        found = self.of_profiles(profiles, day.index, opening)
        payoffs[rows, :, columns] = found[trials, :, movers[rows]]

    def _parts(self, count: int) -> Iterator[slice]:
        """Batches of profiles, between which a long job may be interrupted."""
        for first in range(0, count, self.at_once):
            if first:
                check_for_interrupt()
                self.on_work()
            yield slice(first, first + self.at_once)
