"""What a run is measured against: the baseline's retail price, and the true-offer run."""

from collections.abc import Sequence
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
from ameskit.simulation.engines import sees_every_row
from ameskit.simulation.market import Market
from ameskit.simulation.opening import INITIAL, Opening
from ameskit.simulation.supply import UNCAPPED

# Under true offers, these change neither the dispatch nor the LMPs.
_NO_MATTER = {"learning", "lse_learning", "offers", "retail_price", "pricing", "zones"}
_NO_MATTER |= {"transfer_share", "contracts", "transmission_rights", "storage_learning"}


def true_day(case: Case, day: Any) -> Any:
    """The first day, from 1, that is the same as `day` under true offers."""
    if features(case) & {"linked_hours", "chance"}:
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
                opening = Opening(self._state)
                day = given or market.clear_blocks(market.offer(self.actions, index), opening)
                state = market.closing(day).state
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

    def surplus(self, count: int, retail_price: float) -> Floats:
        """Total net surplus by day; NaN if an hour is unsolved."""
        cost, fixed_energy, _, unsolved_hours = self.first(count)
        return np.where(unsolved_hours > 0, np.nan, retail_price * fixed_energy - cost)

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
        case = market.case
        solved, lses = day.outcome.status[0] == SOLVED, len(case.lses)
        price = day.outcome.lmp[0, solved][:, market.traders.bus[market.gencos :][:lses]]
        outlay = (price * market.bids(day.index).fixed_demand[solved]).sum()
        if case.value_of_lost_load and lses:
            unserved = day.outcome.dispatch[0, solved, -lses:]
            outlay += ((case.value_of_lost_load - price) * unserved).sum()
        cost = _true_cost(market, totals)
        return np.array([cost, totals[FIXED_ENERGY].sum(), outlay, day.accounts.unsolved_hours[0]])


class TrueRunsInWeather:
    """The same where the weather is a matter of chance, so that each seed has a run of its own.

    A day is kept as its true cost, its fixed demand and its unsolved hours, by seed.
    """

    def __init__(self, market: Market, seeds: tuple[int, ...]) -> None:
        self.market = market
        self.seeds = seeds
        self.actions = market.true_actions(UNCAPPED).repeat(len(seeds), axis=0)
        self.days: list[Floats] = []
        self._opening = Opening(None, seeds)
        self._days_are_alike = market.data_days == 1 and sees_every_row(market.engine)

    def reach(self, count: int, known: Day | None = None) -> None:
        """As for `TrueRun`. Days that are alike are left to `surplus`, which batches them."""
        market = self.market
        for index in range(len(self.days), 0 if self._days_are_alike else count):
            day = known if index == count - 1 else None
            day = day or market.clear_blocks(market.offer(self.actions, index), self._opening)
            state = market.closing(day).state
            self._opening = Opening(state and State._make(map(np.copy, state)), self.seeds)
            self.days.append(self._summary(day))

    def surplus(self, count: int, retail_price: float) -> Floats:
        """Total net surplus by [seed, day]; NaN if an hour is unsolved."""
        self.reach(count)
        while len(self.days) < count:
            self._clear_days_together(count)
        cost, fixed_energy, unsolved_hours = np.transpose(self.days[:count], (1, 2, 0))
        return np.where(unsolved_hours > 0, np.nan, retail_price * fixed_energy - cost)

    def _clear_days_together(self, count: int) -> None:
        """They all have one day-ahead outcome, so only their real hours are cleared."""
        market = self.market
        real_time = market.real_time
        assert real_time is not None
        first = len(self.days)
        days = range(first, min(first + real_time.weather.days_at_once(len(self.seeds)), count))
        day_ahead = market.clear_blocks(market.offer(self.actions[:1], 0), INITIAL).outcome
        day = market.offer(self.actions.repeat(len(days), axis=0), 0)
        for values, found in zip(day.outcome, day_ahead, strict=True):
            values[:] = found
        real_time.clear_under(day, real_time.weather.turned_out(self.seeds, days))
        bids = market.bids(0)
        market.settlement.settle(day, bids.fixed_demand, bids.blocks)
        self.days += list(self._summary(day).reshape(3, len(days), -1).swapaxes(0, 1))

    def _summary(self, day: Day) -> Floats:
        totals = day.accounts.totals
        fixed_energy = totals[:, FIXED_ENERGY].sum(axis=-1)
        return np.array(
            [_true_cost(self.market, totals), fixed_energy, day.accounts.unsolved_hours]
        )


def _true_cost(market: Market, totals: Floats) -> Any:
    """From a day's totals, of one run or of each."""
    cost = totals[..., COST, :].sum(axis=-1)
    if market.case.links:
        cost = cost + totals[..., market.settlement.totals.index("link_cost"), 0]
    return cost


class Yardsticks:
    """The retail price of a market, and the greatest surplus of each of its days.

    With `one_day`, every day is the first over again.
    """

    def __init__(self, market: Market, seeds: Sequence[int], one_day: bool = False) -> None:
        self.market = market
        self.one_day = one_day
        self.best: TrueRun | TrueRunsInWeather = TrueRun(market, UNCAPPED)
        if "chance" in features(market.case):
            self.best = TrueRunsInWeather(market, tuple(seeds))

    @cached_property
    def retail_price(self) -> float:
        """The case's own, or its baseline's."""
        market = self.market
        case, baseline = market.case, market.case.baseline
        fields = type(case).model_fields.keys() - _NO_MATTER
        alike = all(same(getattr(case, name), getattr(baseline, name)) for name in fields)
        shared = alike and not market.cap_cuts_true_offers and market.real_time is None
        run = self.best if shared and isinstance(self.best, TrueRun) else None
        return retail_price_of(case, market.fast, run)

    def greatest_surplus(self, days: int) -> Floats:
        """Total net surplus at true costs with no cap, by day, and by seed if that matters."""
        return self.best.surplus(1 if self.one_day else days, self.retail_price)


def retail_price_of(case: Case, fast: bool = True, run: TrueRun | None = None) -> float:
    """The case's, or the one at which its baseline's LSEs break even on fixed demand.

    That is under true offers, at LMPs, over all the days of data or the first if hours are
    linked. `run` is the baseline's true run, for a caller that has it.
    """
    if case.retail_price is not None:
        return case.retail_price
    baseline = case.baseline

    def break_even() -> float | None:
        true = run or TrueRun(Market(baseline, fast, day_ahead_only=True), TRUE_OFFER)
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
