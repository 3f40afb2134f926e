"""One day's program, put together from a case's parts, and its solution read back."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.clearing.arrays import UPPER
from ameskit.clearing.kkt import TOLERANCE
from ameskit.clearing.linked import commitment, qp
from ameskit.clearing.linked.arrays import State
from ameskit.clearing.linked.flow_rows import Flows
from ameskit.clearing.linked.grid import add_grid
from ameskit.clearing.linked.leeway import Leeway, Yielding
from ameskit.clearing.linked.limits import Limits
from ameskit.clearing.linked.links import Links
from ameskit.clearing.linked.outages import Outages
from ameskit.clearing.linked.problem import Solution, solution_at
from ameskit.clearing.linked.program import Program
from ameskit.clearing.linked.ramps import add_ramps
from ameskit.clearing.linked.reserve import add_reserve, add_shortfall, reserve_held
from ameskit.clearing.linked.storage import Stores
from ameskit.clearing.linked.ties import GridPrices, Reported, break_ties
from ameskit.clearing.linked.units import Fleet, Units
from ameskit.clearing.network import Network, shift_factors
from ameskit.clearing.security import Security

LARGE_GRID = 300  # buses
ZERO_PRICE = 1e-9  # $/MWh


class Task(NamedTuple):
    """All that one run's day depends on, by [hour, ·]. It has more hours if the ISO looks ahead."""

    blocks: Floats
    load: Floats
    reserve: Floats | None
    before: State
    store_shares: Floats | None = None  # by store, where they bid
    limit_bounds: Floats | None = None  # by [lower or upper, hour, limit], in real time

    def during(self, hours: slice) -> "Task":
        """Some hours of a day whose hours are not linked."""
        bounds = None if self.limit_bounds is None else self.limit_bounds[:, hours]
        return self._replace(blocks=self.blocks[hours], load=self.load[hours], limit_bounds=bounds)


class Cleared(NamedTuple):
    """`hourly` has fields of `Outcome` and of `Schedule`, and other variables, for one run."""

    hourly: dict[str, Floats]
    gap: float


class Parts:
    """What every day of a case has in common."""

    def __init__(self, case: Case, network: Network, block_bus: Ints, block_owner: Ints) -> None:
        self.case, self.network = case, network
        self.fleet = Fleet(case, block_bus, block_owner)
        self.stores, self.links = Stores(case), Links(case)
        self.limits = Limits(case)
        self.security = Security(case, network) if case.contingencies else None

    def reserve(self, day: int, hours: int) -> Floats | None:
        """The requirement in some hours from the start of a day, which is counted from 0."""
        reserve = self.case.reserve
        if reserve is None or not self.case.commitment:
            return None
        return reserve.take(day * HOURS + np.arange(hours), mode="wrap")

    def key(self, task: Task) -> bytes:
        """The same for tasks that have the same answer."""
        hours_on, *levels = task.before
        spell = hours_on.clip(-self.fleet.min_down, self.fleet.min_up)
        arrays = [task.blocks, task.load, task.reserve, spell, *levels]
        arrays += [task.store_shares, task.limit_bounds]
        return b"".join(values.tobytes() for values in arrays if values is not None)

    def state_after(self, task: Task, cleared: Cleared) -> State:
        """The state at the end of a solved day. It is rounded, so that a steady one repeats."""
        (hours_on, power, stored), fleet, hourly = task.before, self.fleet, cleared.hourly
        if fleet.has_units:
            capacity = fleet.by_genco(task.blocks[:HOURS, UPPER])
            hours_on = commitment.hours_on_after(fleet, hourly["committed"], capacity, task.before)
            still_on = capacity.any(axis=0) & (hourly["committed"][-1] > 0)
            matters = fleet.committed | (fleet.ramps & still_on)
            power = np.where(matters, fleet.by_genco(hourly["dispatch"][-1]).round(9), np.nan)
        if len(stored):
            stored = np.where(self.stores.cyclic, np.nan, hourly["stored"][-1].round(9))
        return State(hours_on, power + 0.0, stored + 0.0)


class DayProgram:
    """The columns and rows of each kind of part.

    `on` and `leeway` are None where no GenCo needs a status.
    """

    def __init__(
        self,
        parts: Parts,
        task: Task,
        outages: Outages | None,
        on: Floats | None,
        leeway: Leeway | None,
    ) -> None:
        self.parts = parts
        self.task = task
        self.outages = outages
        self.on = on
        case = parts.case
        self.program = program = Program(*task.load.shape)
        self.units = units = Units(program, parts.fleet, task.blocks, on)
        if on is not None and leeway is not None:
            self.yielding = Yielding(program, leeway)
            self.switches = commitment.add_switches(units, on, task.before, self.yielding)
            add_ramps(units, self.switches, task.before.power, self.yielding)
        self.shortfall = self.stores = self.sent = None
        if task.reserve is not None:
            self.reserve = add_reserve(units, task.reserve)
            if case.reserve_value is not None:
                self.shortfall = add_shortfall(program, self.reserve, case.reserve_value)
        if case.storage:
            self.stores = parts.stores.add_to(program, task.before.stored, task.store_shares)
        if case.links:
            self.sent = parts.links.add_to(program)
        self.load = task.load.copy()
        np.subtract.at(self.load.T, parts.fleet.block_bus, units.always.T)

        if case.limits or outages is not None:
            self.flows = Flows(program, parts.network, self.load)
        if case.limits:
            terms = units, self.stores, self.sent
            self.limits = parts.limits.add_to(self.flows, *terms, task.limit_bounds)
        self.outage_rows = np.zeros(0, int)
        if outages is not None and len(outages.hour):
            entries, lower, upper = outages.rows(self.flows)
            self.outage_rows = program.single_rows(lower, upper)
            program.add(self.outage_rows[entries.row], entries.column, entries.value)

    def price_leeway_alone(self) -> None:
        """Seek the least leeway in place of the least cost."""
        columns = self.program.all_columns()
        columns.cost[:] = 0.0
        columns.curvature[:] = 0.0
        columns.cost[self.yielding.columns] = 1.0
        self.units.minimum_cost = np.zeros_like(self.units.minimum_cost)

    def solve(self) -> Solution | None:
        """Add the grid, and solve with the commitment as it was given."""
        network = self.parts.network
        proposal = None
        if self._suits_simplex():
            from ameskit.clearing.linked.simplex import propose  # This loads HiGHS.

            with suppress(RuntimeError):  # It stalled, or met a singular system.
                proposal = propose(self.program, network, self.load, self._reported())
                if proposal is None:
                    return None
        self.grid = add_grid(self.program, network, self.load)
        self.problem = self.program.problem()
        if proposal is not None:
            x = np.concatenate([proposal.x, proposal.angle / network.stiffness], axis=None)
            rows = [proposal.of_rows, proposal.lmp, proposal.branch_price]
            found = solution_at(self.problem, x, np.concatenate(rows, axis=None))
            if found.residual <= TOLERANCE:
                return found
        return qp.solve(self.problem)

    def _suits_simplex(self) -> bool:
        network = self.parts.network
        is_curved = network.penalty_weight or self.program.all_columns().curvature.any()
        has_couplers = (network.coupler >= 0).any()
        return self.program.buses >= LARGE_GRID and not is_curved and not has_couplers

    def cost(self, found: Solution) -> float:
        """The day's cost as offered, without the angle penalty."""
        columns, x = self.program.all_columns(), found.value[: self.program.width]
        return float((columns.cost + columns.curvature * x / 2) @ x) + self.units.constant_cost

    def with_ties_broken(self, found: Solution) -> Solution:
        """The optimum that the tie rule chooses."""
        n = self.program.width
        grid_rows = np.append(self.grid.balances, self.grid.flows)
        levels = self.grid.balances[:, self.parts.network.reference]
        grid = GridPrices(n + grid_rows, n + levels)
        return break_ties(self.problem, self.program.all_columns(), found, self._reported(), grid)

    def read(self, found: Solution, gap: float, hours: int) -> Cleared:
        """Name the parts of a solution's first hours."""
        n = self.program.width
        columns = found.value[:n].clip(self.problem.lower[:n], self.problem.upper[:n])
        price = np.where(np.abs(found.multiplier[n:]) > ZERO_PRICE, found.multiplier[n:], 0.0)
        hourly = self._read_grid(columns, found.value[n:], price) | self._read_parts(columns, price)
        hourly["kkt_residual"] = np.full(self.program.hours, found.residual)
        return Cleared({name: values[:hours] for name, values in hourly.items()}, gap)

    def _read_grid(self, columns: Floats, rows: Floats, price: Floats) -> dict[str, Floats]:
        network = self.parts.network
        angle = columns[self.grid.angles] * network.stiffness
        opening = network.in_service * np.subtract(*angle.T[network.ends.T]).T
        hourly = {
            "lmp": price[self.grid.balances],
            "angle": angle,
            "flow": rows[self.grid.flows] - network.susceptance * network.shift,
            "branch_price": price[self.grid.flows],
            "angle_spread": (opening**2).sum(axis=1),
        }
        if self.outages is not None:
            hourly |= self.outages.prices(price[self.outage_rows], self.program.hours)
        if self.parts.case.limits:
            hourly |= self.parts.limits.read(self.limits, columns, price)
        # One more MW of load moves the bounds of the rows over flows, too.
        for name in ("contingency_flow_price", "limit_flow_price"):
            for hour in np.flatnonzero(hourly[name].any(axis=1)) if name in hourly else ():
                hourly["lmp"][hour] += shift_factors(network, hourly[name][hour])
        return hourly

    def _read_parts(self, columns: Floats, price: Floats) -> dict[str, Floats]:
        parts = self.parts
        hourly = {"dispatch": self.units.dispatch(columns)}
        if self.on is not None:
            hourly["committed"] = self.on
            hourly["commitment_cost"] = commitment.commitment_cost(
                parts.fleet, self.on, self.task.before
            )
        if self.on is not None and self.task.reserve is not None:
            power = parts.fleet.by_genco(hourly["dispatch"])
            hourly["reserve"] = reserve_held(self.units, self.on, power, self.task.reserve)
            hourly["reserve_price"] = price[self.reserve]
        if self.shortfall is not None:
            hourly["reserve_shortfall"] = columns[self.shortfall].sum(axis=1)
        if self.stores is not None:
            charge, discharge, hourly["stored"] = (columns[places] for places in self.stores)
            hourly["storage_power"] = discharge - charge
            hourly["storage_cost"] = parts.stores.cost * discharge
        if self.sent is not None:
            hourly["link_flow"] = columns[self.sent]
            hourly["link_cost"] = hourly["link_flow"] @ parts.links.cost
        return hourly

    def _reported(self) -> Reported:
        parts = self.parts
        stored = None if self.stores is None else self.stores.stored
        values = [self.units.blocks, stored, self.sent, self.shortfall]
        priced_rows = [self.outage_rows]
        if self.task.reserve is not None:
            priced_rows.append(self.reserve)
        if parts.case.limits:
            priced_rows.append(self.limits.bounded)
        return Reported(
            np.concatenate([each for each in values if each is not None], axis=None),
            self.program.width + np.concatenate(priced_rows, axis=None),
            self.units.blocks,
            parts.network.island[parts.fleet.block_bus].astype(int),
        )
