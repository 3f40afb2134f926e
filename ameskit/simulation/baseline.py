"""What a run is measured against: the baseline's retail price, and the true-offer run."""

from functools import cached_property
from typing import Any

import numpy as np

from ameskit.case import Case, Floats
from ameskit.case.costs import highest_cost
from ameskit.case.data import remembered
from ameskit.case.features import features
from ameskit.case.frozen import same
from ameskit.clearing.arrays import SOLVED
from ameskit.clearing.linked.arrays import State
from ameskit.errors import CaseWarning, warn
from ameskit.learning.choosers import TRUE_OFFER
from ameskit.settlement.accounts import COST, FIXED_ENERGY
from ameskit.settlement.terms import Day
from ameskit.simulation.market import Market
from ameskit.simulation.supply import UNCAPPED

# Under true offers, these change neither the dispatch nor the LMPs.
_NO_MATTER = {"learning", "lse_learning", "offers", "retail_price", "pricing", "zones"}
_NO_MATTER |= {"transfer_share", "contracts", "transmission_rights"}


def true_day(case: Case, day: Any) -> Any:
    """The first day, from 1, that is the same as `day` under true offers."""
    if "linked_hours" in features(case):
        return day
    return (day - 1) % case.data_days + 1


class TrueRun:
    """The days of a market under true offers and no rule of the user's, cleared as needed.

    Each is kept as its true cost, its fixed demand, what that demand cost the LSEs, and its
    unsolved hours. Independent days repeat with the data, and linked ones once their state does.
    """

    def __init__(self, market: Market, kind: int) -> None:
        self.market, self.actions = market, market.true_actions(kind)
        self.linked = "linked_hours" in features(market.case)
        self.days: list[Floats] = []
        self._state: State | None = None
        self._seen: dict[tuple[int, bytes], tuple[Floats, State | None]] = {}

    def reach(self, count: int, known: Day | None = None) -> None:
        """Have this many days. `known` is the last of them, from a run that is itself this one."""
        market = self.market
        for index in range(len(self.days), count if self.linked else min(count, market.data_days)):
            key = index % market.data_days, self._key()
            given = known if index == count - 1 else None
            if given or key not in self._seen:
                day = given or market.clear_blocks(market.offer(self.actions, index), self._state)
                state = market.engine.closing(day)
                self._seen[key] = (
                    self._summary(day),
                    state and State(*(v[:1].copy() for v in state)),
                )
            summary, self._state = self._seen[key]
            self.days.append(summary)

    def first(self, count: int) -> Floats:
        """The first days, by [·, day]."""
        self.reach(count)
        return np.resize(self.days[:count], (count, 4)).T

    def _key(self) -> bytes:
        if self._state is None:
            return b""
        hours_on, *levels = self._state
        return np.hstack([hours_on.clip(-self._memory, self._memory), *levels]).round(7).tobytes()

    @cached_property
    def _memory(self) -> int:
        """The hours after which it no longer matters how long a unit has been on or off."""
        rules = [genco.commitment for genco in self.market.case.gencos if genco.commitment]
        return 1 + max((max(rule.min_up, rule.min_down) for rule in rules), default=0)

    def _summary(self, day: Day) -> Floats:
        market, totals = self.market, day.accounts.totals[0]
        case, names = market.case, market.settlement.totals
        solved, lses = day.outcome.status[0] == SOLVED, len(case.lses)
        price = day.outcome.lmp[0, solved][:, market.traders.bus[market.gencos :][:lses]]
        outlay = (price * market.bids(day.index).fixed_demand[solved]).sum()
        if case.value_of_lost_load and lses:
            unserved = day.outcome.dispatch[0, solved, -lses:]
            outlay += ((case.value_of_lost_load - price) * unserved).sum()
        cost = totals[COST].sum() + (totals[names.index("link_cost"), 0] if case.links else 0)
        return np.array([cost, totals[FIXED_ENERGY].sum(), outlay, day.accounts.unsolved_hours[0]])


class Yardsticks:
    """The retail price of a market, and the greatest surplus of each of its days.

    With `one_day`, every day is the first over again.
    """

    def __init__(self, market: Market, one_day: bool = False) -> None:
        self.market, self.best, self.one_day = market, TrueRun(market, UNCAPPED), one_day

    @cached_property
    def retail_price(self) -> float:
        """The case's own, or its baseline's."""
        market = self.market
        case, baseline = market.case, market.case.baseline
        fields = type(case).model_fields.keys() - _NO_MATTER
        alike = all(same(getattr(case, name), getattr(baseline, name)) for name in fields)
        shared = alike and not market.cap_cuts_true_offers
        return retail_price_of(case, market.fast, self.best if shared else None)

    def greatest_surplus(self, days: int) -> Floats:
        """By day, total net surplus at true costs with no cap; NaN if an hour is unsolved."""
        cost, fixed_energy, _, unsolved_hours = self.best.first(1 if self.one_day else days)
        return np.where(unsolved_hours > 0, np.nan, self.retail_price * fixed_energy - cost)


def retail_price_of(case: Case, fast: bool = True, run: TrueRun | None = None) -> float:
    """The case's, or the one at which its baseline's LSEs break even on fixed demand.

    That is under true offers, at LMPs, over all the days of data or the first if hours are
    linked. `run` is the baseline's true run, for a caller that has it.
    """
    if case.retail_price is not None:
        return case.retail_price
    baseline = case.baseline

    def break_even() -> float | None:
        true = run or TrueRun(Market(baseline, fast), TRUE_OFFER)
        _, energy, outlay, unsolved = true.first(1 if true.linked else baseline.data_days).sum(1)
        if abs(energy) > 1e-9:
            return float(outlay / energy)
        return None if unsolved else 0.0

    price = remembered(baseline, ("retail_price", fast), break_even)
    if price is None:
        price = max(highest_cost(baseline), 0.0)
        if case.vary(learning=baseline.learning) != baseline:
            warn(
                f"{case.name}: before any treatment it serves no fixed demand, so no retail price"
                f" breaks even. Its highest marginal cost, {price:,.2f} $/MWh, stands in; set"
                " retail_price to choose another",
                CaseWarning,
            )
    return price
