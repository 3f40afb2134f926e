"""The payoffs of all of a trader's actions, from its residual demand in each hour.

This knows the built-in payments in one form: a block earns its MW at its price, as offered, or
both, less its true cost. A case with any other payment is not traced.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ameskit.case import HOURS, Floats, Ints
from ameskit.clearing.arrays import LOWER, SOLVED, UPPER, A, B
from ameskit.clearing.residual.earnings import Menu, Movers, add_earnings
from ameskit.clearing.residual.sites import fits, sites_at
from ameskit.clearing.residual.trace import new_curve
from ameskit.compiled import specialised
from ameskit.learning.choosers import TRUE_OFFER, offers_by_hour
from ameskit.learning.rewards import Rewards
from ameskit.settlement.contracts import holdings
from ameskit.settlement.pricing import forms_of_payment
from ameskit.settlement.terms import Day
from ameskit.simulation.engines import sees_every_row
from ameskit.simulation.market import Market
from ameskit.simulation.stages import Stage
from ameskit.simulation.supply import UNCAPPED

MOST_OFFERS = 200_000  # Actions × blocks. Each takes 768 bytes.


def can_trace(market: Market) -> bool:
    """Whether the hours are independent, and the tables small enough."""
    independent = all(sees_every_row(stage.engine) for stage in market.stages)
    if market.rules or not (independent and market.fast and forms_of_payment(market.case)):
        return False
    blocks = len(market.traders.owner)
    actions = max(len(chooser.triples) for chooser in market.choosers)
    return blocks * actions <= MOST_OFFERS and fits(market.network, blocks)


class _Traced:
    """What it takes to trace one stage."""

    def __init__(self, stage: Stage, bus: Ints, weights: Floats, most_stakes: int) -> None:
        self.name = stage.name
        self.weights = weights
        self.sites, self.program = sites_at(stage.network, stage.node[bus])
        self.curve = new_curve(self.program, most_stakes)


class _Held(NamedTuple):
    """Positions at a fixed price: contracts and rights, and then the fixed demand of some LSEs."""

    agent: Ints
    bus: Ints
    price: Floats
    contracted: Floats  # MW sold, by [day, hour, ·]
    lses: Ints


class Tracer:
    """Serves the markets that `can_trace` allows."""

    def __init__(self, market: Market, rewards: Rewards) -> None:
        self.market = market
        self.held = _held(market, rewards)
        traders = market.traders
        owner = np.concatenate([traders.owner, self.held.agent])
        bus = np.concatenate([traders.bus[traders.owner], self.held.bus])
        self.movers = _movers(market, rewards.firm, owner)
        self.columns = int(self.movers.actions.max()) + 1

        most_stakes = int(np.diff(self.movers.first_stake).max())
        offers = len(traders.edge)
        counts = offers, len(traders.owner) - offers, len(self.held.agent)
        forms = forms_of_payment(market.case)
        assert forms is not None
        self.stages = []
        for stage in market.stages:
            weights = np.repeat(np.array(forms[stage.name], float), counts, axis=0)
            self.stages.append(_Traced(stage, bus, weights, most_stakes))
        self._menu: tuple[int, Menu] | None = None
        self._loops: dict[str, Callable[..., None]] = {}

    def payoffs(self, day: Day, actions: Ints, movers: Ints) -> Floats:
        """By [run, mover, period, action], from the `day` that these `actions` cleared.

        The last action is the true offer. A payoff that only a full clearing can give is NaN.
        """
        runs, periods, _ = actions.shape
        jobs = np.empty((runs, len(movers), 2), np.int64)
        jobs[..., 0] = np.arange(runs)[:, None]
        jobs[..., 1] = movers
        payoffs = self._earnings(day, jobs.reshape(-1, 2), periods)
        payoffs = payoffs.reshape(runs, len(movers), periods, self.columns)
        if not np.count_nonzero(day.outcome.status):
            return payoffs
        # An unsolved hour gives no start, but it may have one with all that the mover could offer.
        for run in np.flatnonzero((day.outcome.status != SOLVED).any(axis=1)):
            each = np.arange(len(movers))
            widest = np.repeat(actions[[run]], len(movers), axis=0)
            widest[each, :, movers] = UNCAPPED
            again = self.market.clear(widest, day.index)
            payoffs[run] = self._earnings(again, np.column_stack([each, movers]), periods)
        return payoffs

    def _earnings(self, day: Day, jobs: Ints, periods: int) -> Floats:
        earnings = np.zeros((len(jobs), periods, self.columns))
        menu = self._menu_of(day.index % self.market.data_days)
        # What one stage pays depends on whether another has a solution.
        unsolved = 0.0 if len(self.stages) == 1 else np.nan
        for stage in self.stages:
            arguments = (
                *(stage.sites, stage.program, stage.curve, self.movers, menu, stage.weights),
                *(unsolved, day.blocks, day.outcomes[stage.name], jobs, earnings),
            )
            if stage.name not in self._loops:
                self._loops[stage.name] = specialised(add_earnings, *arguments)
            self._loops[stage.name](*arguments)
        return earnings

    def _menu_of(self, index: int) -> Menu:
        if self._menu is None or self._menu[0] != index:
            self._menu = index, self._new_menu(index)
        return self._menu[1]

    def _new_menu(self, index: int) -> Menu:
        market, held = self.market, self.held
        bids = market.bids(index)
        # In profile a everyone takes action a, so together they hold every offer there is.
        numbers = np.arange(self.columns)[:, None]
        profiles = np.where(numbers < self.movers.actions, numbers, TRUE_OFFER)
        offers = market.blocks_for(profiles[:, None], index).transpose(1, 3, 0, 2).copy()

        contracted = held.contracted[index % len(held.contracted)]
        holdings = np.zeros((HOURS, 4, len(held.agent)))
        holdings[:, A] = held.price
        holdings[:, LOWER] = -np.hstack([contracted, bids.fixed_demand[:, held.lses]])
        true_blocks = market.blocks_for(market.true_actions(UNCAPPED), index)[0]
        truth = np.concatenate([true_blocks, holdings], axis=-1)

        repeats = np.zeros(HOURS, np.int64)
        if not offers_by_hour(market.case):
            tables = [table.reshape(HOURS, -1) for table in (bids.load.at_bus, truth, offers)]
            repeats[1:] = np.all([(rows[1:] == rows[:-1]).all(axis=1) for rows in tables], axis=0)
        return Menu(offers, _spans(offers, self.movers), truth, repeats)


def _held(market: Market, rewards: Rewards) -> _Held:
    """An LSE sells its fixed demand at the retail price, and so holds it as it would a contract."""
    agent, bus, price, contracted = holdings(market.case)
    lse_firms = rewards.firm[market.gencos :][: len(market.case.lses)]
    lses = np.flatnonzero(np.isin(lse_firms, rewards.firm[: len(market.choosers)]))
    return _Held(
        np.concatenate([agent, market.gencos + lses]),
        np.concatenate([bus, market.traders.bus[market.gencos + lses]]),
        np.concatenate([price, np.full(len(lses), rewards.retail_price)]),
        contracted,
        lses,
    )


def _movers(market: Market, firm: Ints, owner: Ints) -> Movers:
    """`owner` is the agent of each site. A trader with no block has one action, and never moves."""
    chosen = owner[: len(market.traders.edge) + len(market.calendar.bidders)]
    choosers = np.arange(len(market.choosers))
    own = np.searchsorted(chosen, choosers)
    end = np.searchsorted(chosen, choosers, "right")
    stakes = []
    for k in choosers:
        sites = np.flatnonzero(firm[owner] == firm[k])
        stakes.append(sites[(sites < own[k]) | (sites >= end[k])])
    actions = np.array([len(chooser.triples) for chooser in market.choosers])
    return Movers(own, end, actions, np.concatenate(stakes), np.cumsum([0, *map(len, stakes)]))


def _spans(offers: Floats, movers: Movers) -> Floats:
    """How far each mover's curve must be traced, to less output and to more."""
    spans = np.zeros((HOURS, len(movers.own), 2, 3))
    for k in np.flatnonzero(movers.own < movers.end):
        own = offers[:, movers.own[k] : movers.end[k]]
        lower = own[..., LOWER].sum(axis=1)
        upper = own[..., UPPER].sum(axis=1)
        lowest = (own[..., A] + 2 * own[..., B] * own[..., LOWER]).min(axis=(1, 2))
        highest = (own[..., A] + 2 * own[..., B] * own[..., UPPER]).max(axis=(1, 2))
        spans[:, k, 0] = np.column_stack([lower.min(axis=1), upper.min(axis=1), highest])
        spans[:, k, 1] = np.column_stack([upper.max(axis=1), lower.max(axis=1), lowest])
    return spans
