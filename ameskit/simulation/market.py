"""A case made ready to clear and settle any day, for any actions."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.case.demand import Demand, demand_of, stack
from ameskit.clearing.arrays import SOLVED, Load, Outcome, load_of, new_outcome
from ameskit.clearing.iso import ISO
from ameskit.clearing.network import network_of
from ameskit.errors import SolverError
from ameskit.learning.domain import action_domains, block_costs, marginal_cost
from ameskit.learning.team import TRUE_OFFER
from ameskit.settlement import (
    Accounts,
    Traders,
    break_even_price,
    gross_values,
    new_accounts,
    settle,
)
from ameskit.simulation.supply import UNCAPPED, fill_blocks, supply_of


class Bids(NamedTuple):
    """What no GenCo's choice affects, for one day of data. By [hour, ·]."""

    load: Load
    fixed_demand: Floats
    blocks: Floats
    available: Floats


class Day(NamedTuple):
    """A cleared and settled day for a batch of runs. `Market.clear` writes over it."""

    blocks: Floats
    outcome: Outcome
    accounts: Accounts


class Market:
    """The arrays of a case. Days count from 0 here, and start over when the data ends."""

    def __init__(self, case: Case, fast: bool = True) -> None:
        self.case, self.gencos, self.data_days = case, len(case.gencos), case.data_days
        self.network = network_of(case)
        self.domains = action_domains(case)
        self.supply, self.lines = supply_of(case, self.domains)
        self.available = stack([genco.available for genco in case.gencos], self.data_days, np.inf)
        index = {bus: k for k, bus in enumerate(case.buses)}
        bus = np.array([index[agent.bus] for agent in case.agents])
        self.demand = _with_default_bids(case, demand_of(case), bus[self.gencos :], fast)
        self.bidders = np.flatnonzero(self.demand.price_sensitive_max.any(axis=(0, 1)))
        prices = [block_costs(genco) for genco in case.gencos]
        self.traders = Traders(
            bus,
            np.concatenate([self.supply.owner, self.gencos + self.bidders]),
            np.array([genco.a for genco in case.gencos]),
            np.array([genco.b for genco in case.gencos]),
            self.supply.edge,
            np.concatenate([np.diff(own, prepend=own[0]) for own in prices]),
        )
        lses = np.arange(len(case.lses))
        self._lse_at_bus = sparse.csr_array(
            (np.ones(len(lses)), (bus[self.gencos :], lses)), shape=(len(index), len(lses))
        )
        self._latest: tuple[int, Bids] | None = None
        typical = self.blocks_for(self.true_actions(UNCAPPED), 0)[0, 0], self.bids(0).load.at_bus[0]
        self.iso = ISO(self.network, bus[self.traders.owner], typical, fast)

    def true_actions(self, kind: int = TRUE_OFFER) -> Ints:
        """The actions of one run in which nobody learns."""
        return np.full((1, 1, self.gencos), kind)

    def bids(self, day: int) -> Bids:
        """The demand and availability of a day."""
        day %= self.data_days
        if self._latest is None or self._latest[0] != day:
            fixed, most, c, d = (values[day] for values in self.demand)
            blocks = np.stack([c, d, -most, np.zeros_like(most)], axis=1)[..., self.bidders]
            load = load_of(self.network, (self._lse_at_bus @ fixed.T).T)
            hourly = (
                np.array(values, order="C") for values in (fixed, blocks, self.available[day])
            )
            self._latest = day, Bids(load, *hourly)
        return self._latest[1]

    def blocks_for(self, actions: Ints, day: int) -> Floats:
        """The blocks that the ISO would see."""
        bids, blocks = self.bids(day), np.empty((len(actions), HOURS, 4, len(self.traders.owner)))
        fill_blocks(self.supply, actions, bids.available, bids.blocks, blocks)
        return blocks

    def new_day(self, runs: int, periods: int = 1) -> Day:
        """Room for a day."""
        n = len(self.traders.owner)
        outcome = new_outcome(self.network, runs, HOURS, n)
        return Day(
            np.empty((runs, HOURS, 4, n)), outcome, new_accounts(self.traders, runs, periods)
        )

    def clear(self, actions: Ints, day: int, into: Day | None = None) -> Day:
        """Clear and settle a day, for actions by [run, period, GenCo]."""
        bids = self.bids(day)
        blocks, outcome, accounts = into = into or self.new_day(*actions.shape[:2])
        fill_blocks(self.supply, actions, bids.available, bids.blocks, blocks)
        try:
            self.iso.clear(blocks, bids.load, outcome)
        except SolverError as error:
            raise SolverError(f"{self.case.name}, day {day + 1}, {error}") from None
        status, dispatch, lmp = outcome[:3]
        settle(self.traders, bids.fixed_demand, blocks, status, dispatch, lmp, accounts)
        return into

    def true_days(self, kind: int) -> Iterator[Day]:
        """Each day of data under true offers."""
        room = self.new_day(1)
        return (self.clear(self.true_actions(kind), day, room) for day in range(self.data_days))

    @cached_property
    def _optimal_totals(self) -> tuple[Floats, Floats]:
        days = [(a.totals[0].copy(), a.unsolved_hours[0]) for *_, a in self.true_days(UNCAPPED)]
        return np.array([totals for totals, _ in days]), np.array([hours for _, hours in days])

    @cached_property
    def retail_price(self) -> float:
        """The case's, or the one at which fixed demand breaks even under true offers."""
        if self.case.retail_price is not None:
            return self.case.retail_price
        capped, uncapped = (self.lines.terms[self.lines.first + k] for k in (TRUE_OFFER, UNCAPPED))
        if np.array_equal(capped, uncapped):
            return break_even_price(self._optimal_totals[0])
        days = self.true_days(TRUE_OFFER)
        return break_even_price(sum((day.accounts.totals for day in days), np.zeros(1)))

    @cached_property
    def greatest_surplus(self) -> Floats:
        """For each day of data, total net surplus at true costs with no cap; NaN if unsolved."""
        totals, unsolved_hours = self._optimal_totals
        values = gross_values(totals, self.gencos, self.retail_price)
        surplus = values[:, self.gencos :].sum(axis=1) - values[:, : self.gencos].sum(axis=1)
        return np.where(unsolved_hours > 0, np.nan, surplus)


def _with_default_bids(case: Case, demand: Demand, lse_bus: Ints, fast: bool) -> Demand:
    """Give `c` and `d` to the LSEs that need them and have none.

    As in the five-bus case, `c` is the true-cost LMP with the LSE's demand fixed. Where that hour
    is unsolved, it is the highest marginal cost. The bid then falls by `c`, or by $1 if that is
    more, over the LSE's whole demand.
    """
    missing = np.isnan(demand.c)
    if not (missing & (demand.price_sensitive_max > 0)).any():
        return demand
    market = Market(case.vary(price_sensitivity=None), fast)
    highest = max(float(marginal_cost(genco, genco.upper)) for genco in case.gencos)
    c = np.array(
        [
            np.where(outcome.status[0, :, None] == SOLVED, outcome.lmp[0][:, lse_bus], highest)
            for _, outcome, _ in market.true_days(UNCAPPED)
        ]
    )
    whole = demand.fixed + demand.price_sensitive_max
    d = np.maximum(np.abs(c), 1) / (2 * np.where(whole > 0, whole, 1))
    return demand._replace(c=np.where(missing, c, demand.c), d=np.where(missing, d, demand.d))
