"""A case made ready to offer, clear and settle any day, for any actions."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.case.costs import costed_gencos, highest_cost, step_jumps
from ameskit.case.features import features
from ameskit.clearing.arrays import SOLVED, new_outcome
from ameskit.errors import SolverError
from ameskit.learning.choosers import TRUE_OFFER, Chooser, choosers_of, choosing
from ameskit.learning.domain import CAPACITY_SHARE, action_domains
from ameskit.learning.shading import shade_bids
from ameskit.settlement.accounts import Traders, new_accounts
from ameskit.settlement.pricing import posted_prices
from ameskit.settlement.rules import Settlement
from ameskit.settlement.terms import Ahead, Day
from ameskit.simulation.bids import Bids, Calendar, bids_from_prices
from ameskit.simulation.engines import LinkedDay, engine_for, network_for
from ameskit.simulation.opening import INITIAL, Opening
from ameskit.simulation.own_rules.apply import payment_term, revise_offers
from ameskit.simulation.own_rules.offer import put_offer
from ameskit.simulation.own_rules.rulebook import Rules
from ameskit.simulation.real_time_stage import RealTime
from ameskit.simulation.stages import Stage
from ameskit.simulation.supply import UNCAPPED, add_extra_cost, fill_blocks, supply_of
from ameskit.simulation.zonal_stage import zonal_stage


class Market:
    """The arrays of a case. Days count from 0 here, and start over when the data ends."""

    def __init__(
        self, case: Case, fast: bool = True, rules: Rules = (), day_ahead_only: bool = False
    ) -> None:
        self.case, self.fast, self.rules = case, fast, rules
        self.gencos, self.data_days = len(case.gencos), case.data_days
        self.network = network_for(case)
        self.domains = action_domains(case)
        self.supply, self.lines = supply_of(case, self.domains)
        index = {bus: k for k, bus in enumerate(case.buses)}
        bus = np.array([index[agent.bus] for agent in case.agents])
        lse_bus = bus[self.gencos : self.gencos + len(case.lses)]
        self.calendar = Calendar(case, self.network, lse_bus, self._default_bids)
        self._defaults: dict[int, tuple[Floats, Floats]] = {}
        gencos = costed_gencos(case)
        self.traders = Traders(
            bus,
            np.concatenate([self.supply.owner, self.gencos + self.calendar.block_lse]),
            np.array([genco.a for genco in gencos]),
            np.array([genco.b for genco in gencos]),
            self.supply.edge,
            np.array([jump for genco in gencos for jump in (0.0, *step_jumps(genco))]),
        )
        self.settlement = Settlement(case, self.traders, ["rule_payment"] if rules else [])
        owner = self.traders.owner
        typical = self.blocks_for(self.true_actions(UNCAPPED), 0)[0, 0], self.bids(0).load.at_bus[0]
        self.engine = engine_for(case, self.network, bus[owner], owner, typical, fast)
        self.iso = self.engine.iso
        nodal = Stage(case, self.traders, self.network, np.arange(len(case.buses)), self.engine)
        self.stages = [*zonal_stage(case, self.traders, typical, fast), nodal]
        """In the order in which they clear."""
        self._used = features(case)
        self.real_time = None
        if "real_time" in self._used and not day_ahead_only:
            self.real_time = RealTime(self, typical)
            self.stages.append(self.real_time)

    def true_actions(self, kind: int = TRUE_OFFER) -> Ints:
        """The actions of one run in which nobody learns."""
        return np.full((1, 1, len(choosing(self.case))), kind)

    def bids(self, day: int) -> Bids:
        """The demand and availability of a day."""
        return self.calendar[day]

    def blocks_for(self, actions: Ints, day: int) -> Floats:
        """The blocks that the ISO would see."""
        return self._fill(actions, self.calendar[day], np.empty(self._shape(len(actions))))

    def blocks_under(self, day: Day, bids: Bids, into: Floats) -> Floats:
        """A day's offers, as any rules revised them, on a later day's data or the actual."""
        self._fill(day.actions, bids, into)
        for run, offers in enumerate(day.revised):
            for k, offer in offers.items():
                put_offer(self, k, offer, bids.of_run(run), into[run])
        return into

    def _fill(self, actions: Ints, bids: Bids, blocks: Floats) -> Floats:
        fill_blocks(self.supply, actions, bids.available, bids.blocks, blocks)
        if bids.extra_cost is not None:
            add_extra_cost(self.supply, actions, bids.extra_cost, self.case.price_cap, blocks)
        if self.case.lse_learning:
            shade_bids(*self.shading, actions, blocks)
        return blocks

    @cached_property
    def choosers(self) -> list[Chooser]:
        """The traders that have an action."""
        return choosers_of(self.case, self.domains, self.calendar[0].blocks)

    @cached_property
    def shading(self) -> tuple[Floats, Ints]:
        """The triples of the LSEs that bid a price, and the places that `shade_bids` takes."""
        columns = self.gencos + self.calendar.bidders
        grids = [self.choosers[k].triples for k in columns]
        first = np.cumsum([0, *map(len, grids)])[:-1]
        places = np.column_stack([len(self.supply.owner) + np.arange(len(grids)), columns, first])
        return np.concatenate([np.zeros((0, 3)), *grids]), places

    def new_day(self, runs: int, periods: int = 1) -> Day:
        """Room for a day."""
        shape, totals = self._shape(runs), len(self.settlement.totals)
        accounts = new_accounts(len(self.traders.bus), totals, runs, periods)
        day = Day(np.empty(shape), new_outcome(self.network, runs, HOURS, shape[-1]), accounts)
        for stage in self.stages:
            stage.prepare(day)
        return day

    def clear(
        self, actions: Ints, day: int, into: Day | None = None, opening: Opening = INITIAL
    ) -> Day:
        """Clear and settle a day, for actions by [run, period, chooser].

        `closing` gives the `opening` of the next day.
        """
        into = self.offer(actions, day, into)
        if self.rules:
            revise_offers(self, into, opening)
        self.clear_blocks(into, opening)
        if self.rules:
            self.settlement.add(into, payment_term(self, into, opening))
        return into

    def offer(self, actions: Ints, day: int, into: Day | None = None) -> Day:
        """A day with the blocks that these actions make."""
        into = into or self.new_day(*actions.shape[:2])
        into.index = day
        into.actions = actions
        self._fill(actions, self.calendar[day], into.blocks)
        return into

    def clear_blocks(self, day: Day, opening: Opening) -> Day:
        """Clear and settle a day's blocks as they stand, with none of the user's rules."""
        day.seeds = opening.seeds or (self.case.seed,)
        if "bidding_stores" in self._used:
            day.store_shares = self._store_shares(day.actions)
        if "look_ahead" in self._used:
            day.ahead = self._ahead(day)
        bids = self.calendar[day.index]
        try:
            for stage in self.stages:
                stage.clear(day, bids, opening.state)
        except SolverError as error:
            raise SolverError(f"{self.case.name}, day {day.index + 1}, {error}") from None
        self.settlement.settle(day, bids.fixed_demand, bids.blocks)
        return day

    def opening(self, day: Day) -> Opening:
        """What a cleared day met."""
        return Opening(day.opening if isinstance(self.engine, LinkedDay) else None, day.seeds)

    def closing(self, day: Day) -> Opening:
        """What it leaves for the next."""
        is_linked = isinstance(self.engine, LinkedDay)
        return Opening(day.schedule.closing if is_linked else None, day.seeds)

    def _store_shares(self, actions: Ints) -> Floats:
        """By [run, store]. One that does not choose offers all its power."""
        first = len(self.choosers) - len(self.case.storage)
        shares = np.ones((len(actions), len(self.case.storage)))
        for store, chooser in enumerate(self.choosers[first:]):
            action = actions[:, 0, first + store]
            shares[action >= 0, store] = chooser.triples[action[action >= 0], CAPACITY_SHARE]
        return shares

    def _ahead(self, day: Day) -> Ahead:
        hours = self.case.look_ahead
        later = [self.calendar[day.index + 1 + k] for k in range(math.ceil(hours / HOURS))]
        blocks = [self.blocks_under(day, bids, np.empty(day.blocks.shape)) for bids in later]
        load = np.concatenate([bids.load.at_bus for bids in later])
        return Ahead(np.concatenate(blocks, axis=1)[:, :hours], load[:hours])

    @cached_property
    def posted_prices(self) -> Callable[[Day], Floats]:
        """Gives the prices that a day's traders face, by [run, hour, bus]."""
        return posted_prices(self.case)

    @cached_property
    def cap_cuts_true_offers(self) -> bool:
        """Whether the price cap may take anything from a true offer."""
        cap = self.case.price_cap
        return cap is not None and highest_cost(self.case) > cap

    def _shape(self, runs: int) -> tuple[int, int, int, int]:
        return runs, HOURS, 4, len(self.traders.owner)

    @cached_property
    def _reference(self) -> "Market":
        """The baseline under this case's load, with its demand fixed."""
        case = self.case
        load = {"load_scale": case.load_scale, "load_shape": case.load_shape}
        return Market(
            case.baseline.vary(load, price_sensitivity=None, lse_learning=False),
            self.fast,
            day_ahead_only=True,
        )

    def _default_bids(self, day: int) -> tuple[Floats, Floats]:
        """Where the baseline's hour is unsolved, its highest marginal cost stands for the price."""
        if day not in self._defaults:
            market = self._reference
            outcome = market.clear(market.true_actions(UNCAPPED), day).outcome
            solved = outcome.status[0, :, None] == SOLVED
            prices = np.where(solved, outcome.lmp[0], highest_cost(market.case))
            self._defaults[day] = bids_from_prices(self.case, market.case, prices, day)
        return self._defaults[day]
