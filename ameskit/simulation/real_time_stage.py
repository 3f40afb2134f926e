"""The real-time market: the day-ahead offers and bids, cleared against the day as it turns out."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.case.features import features
from ameskit.clearing.arrays import LOWER, SOLVED, A, Load, load_of, new_outcome
from ameskit.clearing.linked.arrays import State
from ameskit.settlement.accounts import TOTALS, new_accounts
from ameskit.settlement.terms import Day, RealDay
from ameskit.simulation.bids import Bids
from ameskit.simulation.engines import LinkedDay, Typical, engine_for
from ameskit.simulation.real_time_limits import RealLimits
from ameskit.simulation.real_time_units import RealUnits
from ameskit.simulation.stages import Stage
from ameskit.simulation.variables import roles
from ameskit.simulation.weather import Weather

if TYPE_CHECKING:
    from ameskit.simulation.market import Market

REAL_TIME = "real_time"


class RealTime(Stage):
    """Its blocks are the day-ahead ones, and then one for each bus at which output may be spilt."""

    name = REAL_TIME

    def __init__(self, market: "Market", typical: Typical) -> None:
        case = market.case
        traders = market.traders
        self.market = market
        self.weather = Weather(case, market.calendar)
        self.parts = market.engine.iso.parts if isinstance(market.engine, LinkedDay) else None
        self.first_spill = len(traders.owner)
        self.spill_bus = _where_output_may_be_forced(case, traders.bus)
        self.block_bus = np.append(traders.bus[traders.owner], self.spill_bus)
        owner = np.append(traders.owner, np.full(len(self.spill_bus), len(traders.bus)))
        blocks, load = typical
        typical = np.pad(blocks, ((0, 0), (0, len(self.spill_bus)))), load
        network = market.network
        engine = engine_for(_unlinked(case), network, self.block_bus, owner, typical, market.fast)
        super().__init__(case, traders, network, np.arange(len(case.buses)), engine)

    def prepare(self, day: Day) -> None:
        runs, periods, agents = day.accounts.earnings.shape
        cleared = self._new_day(runs, HOURS, new_accounts(agents, len(TOTALS), runs, periods))
        day.real = RealDay(cleared, new_accounts(agents, len(TOTALS), runs, periods))
        day.outcomes[REAL_TIME] = cleared.outcome

    def _new_day(self, runs: int, hours: int, accounts: Any) -> Day:
        blocks = np.zeros((runs, hours, 4, len(self.block_bus)))
        blocks[:, :, A, self.first_spill :] = -(self.case.value_of_lost_load or 0)
        day = Day(blocks, new_outcome(self.network, runs, hours, len(self.block_bus)), accounts)
        self.engine.prepare(day)
        return day

    def clear(self, day: Day, bids: Bids, opening: State | None) -> None:
        self.clear_under(day, self.weather.of_day(day.seeds, day.index))

    def clear_under(self, day: Day, actual: Bids) -> None:
        """Clear the real hours of a day whose day-ahead market has closed."""
        assert day.real is not None
        real = day.real.cleared
        self.market.blocks_under(day, actual, real.blocks)
        load = self._with_stores(day, actual.load) if self.case.storage else actual.load
        units = None
        if self.parts is not None and self.parts.fleet.has_units:
            units = RealUnits(self.case, self.parts.fleet, day, real.blocks, actual.available)
        if units is None and not self.case.limits:
            self._clear_hours(real, load)
        else:
            self._clear_in_order(day, real, load, units)
        if units is not None:
            day.real.cost_changes = units.cost_changes(real.outcome.dispatch)
            units.close()

        day.real.fixed_demand = actual.fixed_demand
        status = real.outcome.status
        if np.count_nonzero(status) or np.count_nonzero(day.outcome.status):  # SOLVED is 0.
            np.maximum(status, day.outcome.status, out=status)
            forecast = self.market.bids(day.index).fixed_demand
            happened = (
                actual.fixed_demand.reshape(-1, *forecast.shape) if forecast.size else forecast
            )
            settled = np.where(status[..., None] == SOLVED, happened, forecast)
            day.real.fixed_demand = settled.reshape(status.size, forecast.shape[1])

    def _clear_hours(self, real: Day, load: Load) -> None:
        if len(self.spill_bus):
            self._allow_spill(real.blocks, load)
        self.engine.clear(real, load, None)

    def _clear_in_order(self, day: Day, real: Day, load: Load, units: RealUnits | None) -> None:
        """One hour after another. An hour with no solution is taken to go as it was scheduled."""
        assert self.parts is not None
        one = self._new_day(len(real.blocks), 1, real.accounts)
        limits = RealLimits(self.parts.limits, day) if self.case.limits else None
        real.limit_bounds = None if limits is None else limits.given
        for hour in range(HOURS):
            if units is not None:
                units.limit(hour)
            if limits is not None:
                one.limit_bounds = limits.bounds(hour)
            one.blocks[:, 0] = real.blocks[:, hour]
            self._clear_hours(one, Load._make(values[hour::HOURS].copy() for values in load))
            for values, found in zip(real.outcome, one.outcome, strict=True):
                values[:, hour] = found[:, 0]
            if self.case.links:
                real.schedule.link_flow[:, hour] = one.schedule.link_flow[:, 0]
                real.schedule.link_cost[:, hour] = one.schedule.link_cost[:, 0]
            solved = one.outcome.status == SOLVED
            if units is not None:
                dispatch = one.outcome.dispatch[:, 0, : self.first_spill]
                units.note(hour, np.where(solved, dispatch, day.outcome.dispatch[:, hour]))
            if limits is not None:
                limits.note(hour, one.more["limit_value"][:, 0], solved)

    def _allow_spill(self, blocks: Floats, load: Load) -> None:
        """No more than is forced at each bus, so that spilling is never a load in its own right."""
        at_bus = load.at_bus.reshape(-1, blocks.shape[1], load.at_bus.shape[1])
        forced = np.zeros((*blocks.shape[:2], at_bus.shape[2])) + np.maximum(-at_bus, 0)
        least = blocks[:, :, LOWER, : self.first_spill].clip(0)
        np.add.at(forced.T, self.block_bus[: self.first_spill], least.T)
        blocks[:, :, LOWER, self.first_spill :] = -forced[..., self.spill_bus]

    def _with_stores(self, day: Day, load: Load) -> Load:
        """Stores keep their schedules."""
        buses = load.at_bus.shape[1]
        at_bus = np.zeros((len(day.blocks), HOURS, buses)) + load.at_bus.reshape(-1, HOURS, buses)
        store_bus = self.traders.bus[roles(self.case)["storage"]]
        np.subtract.at(at_bus.T, store_bus, day.schedule.storage_power.T)
        return load_of(self.network, at_bus.reshape(-1, buses))

    def hourly_arrays(self, day: Day) -> Iterator[tuple[Any, ...]]:
        assert day.real is not None
        real = day.real.cleared
        role = roles(self.case)
        dispatch = real.outcome.dispatch
        yield "real_time_status", real.outcome.status
        yield "real_time_lmp", real.outcome.lmp
        yield "real_time_flow", real.outcome.flow[..., : len(self.case.branches)]
        yield "real_time_power", real.accounts.power
        shed = slice(self.first_spill - len(self.case.lses), self.first_spill)
        yield "real_time_unserved", dispatch[..., shed], role["lse"]
        yield "real_time_spill", dispatch[..., self.first_spill :]
        if self.case.storage:
            yield "real_time_power", day.schedule.storage_power, role["storage"]
        if self.case.links:
            yield "real_time_link_flow", real.schedule.link_flow

    def make_variables(self, arrays: dict[str, Floats]) -> None:
        spill = np.zeros_like(arrays["real_time_lmp"])
        spill[..., self.spill_bus] = 0.0 - arrays["real_time_spill"]
        arrays["real_time_spill"] = spill
        arrays["real_time_lmp"][..., ~self.has_price()] = np.nan
        unsolved = arrays.pop("real_time_status") != SOLVED
        for name, values in arrays.items():
            if name.startswith(REAL_TIME):
                values[unsolved] = np.nan


def _unlinked(case: Case) -> Case:
    """The case as one real hour sees it. It is not checked again, so limits may name its stores."""
    limits = tuple(limit.replace(per="hour") for limit in case.limits)
    return case.model_copy(update={"storage": (), "commitment": False, "limits": limits})


def _where_output_may_be_forced(case: Case, agent_bus: Ints) -> Ints:
    has_ramps = "unit_state" in features(case)
    gencos = [genco.lower > 0 or has_ramps for genco in case.gencos]
    series = [(lse.fixed_demand, lse.actual_demand) for lse in case.lses]
    lses = [any(each is not None and each.min() < 0 for each in pair) for pair in series]
    return np.unique(agent_bus[np.array(gencos + lses + [True] * len(case.storage))])
