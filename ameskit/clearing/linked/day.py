"""One day's program, put together from a case's parts, and its solution read back."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ameskit.case import Case, Floats, Ints
from ameskit.clearing.arrays import UPPER
from ameskit.clearing.kkt import TOLERANCE
from ameskit.clearing.linked import commitment, qp
from ameskit.clearing.linked.arrays import State
from ameskit.clearing.linked.grid import add_grid
from ameskit.clearing.linked.leeway import Leeway, Yielding
from ameskit.clearing.linked.links import Links
from ameskit.clearing.linked.problem import Solution, solution_at
from ameskit.clearing.linked.program import Program
from ameskit.clearing.linked.ramps import add_ramps
from ameskit.clearing.linked.reserve import add_reserve, reserve_held
from ameskit.clearing.linked.storage import Stores
from ameskit.clearing.linked.ties import GridPrices, Reported, break_ties
from ameskit.clearing.linked.units import Fleet, Units
from ameskit.clearing.network import Network

LARGE_GRID = 300  # buses


class Task(NamedTuple):
    """All that one run's day depends on, by [hour, ·]."""

    blocks: Floats
    load: Floats
    reserve: Floats | None
    before: State

    def during(self, hours: slice) -> "Task":
        """Some hours of a day whose hours are not linked."""
        return self._replace(blocks=self.blocks[hours], load=self.load[hours])


class Cleared(NamedTuple):
    """`hourly` has fields of `Outcome` and of `Schedule`, for one run."""

    hourly: dict[str, Floats]
    gap: float


class Parts:
    """What every day of a case has in common."""

    def __init__(self, case: Case, network: Network, block_bus: Ints, block_owner: Ints) -> None:
        self.case, self.network = case, network
        self.fleet = Fleet(case, block_bus, block_owner)
        self.stores, self.links = Stores(case), Links(case)

    def task(self, blocks: Floats, load: Floats, day: int, before: State) -> Task:
        """The task of a day, counted from 0."""
        reserve = self.case.reserve if self.case.commitment else None
        return Task(blocks, load, None if reserve is None else reserve[day % len(reserve)], before)

    def key(self, task: Task) -> bytes:
        """The same for tasks that have the same answer."""
        hours_on, *levels = task.before
        spell = hours_on.clip(-self.fleet.min_down, self.fleet.min_up)
        arrays = [task.blocks, task.load, task.reserve, spell, *levels]
        return b"".join(values.tobytes() for values in arrays if values is not None)

    def state_after(self, task: Task, cleared: Cleared) -> State:
        """The state at the end of a solved day. It is rounded, so that a steady one repeats."""
        (hours_on, power, stored), fleet, hourly = task.before, self.fleet, cleared.hourly
        if fleet.has_units:
            capacity = fleet.by_genco(task.blocks[:, UPPER])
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

    def __init__(self, parts: Parts, task: Task, on: Floats | None, leeway: Leeway | None) -> None:
        self.parts, self.task, self.on = parts, task, on
        self.program = program = Program(*task.load.shape)
        self.units = units = Units(program, parts.fleet, task.blocks, on)
        if on is not None and leeway is not None:
            self.yielding = Yielding(program, leeway)
            self.switches = commitment.add_switches(units, on, task.before, self.yielding)
            add_ramps(units, self.switches, task.before.power, self.yielding)
        if task.reserve is not None:
            self.reserve = add_reserve(units, task.reserve)
        if parts.case.storage:
            self.stores = parts.stores.add_to(program, task.before.stored)
        if parts.case.links:
            self.sent = parts.links.add_to(program)
        self.load = task.load.copy()
        np.subtract.at(self.load.T, parts.fleet.block_bus, units.always.T)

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

    def read(self, found: Solution, gap: float) -> Cleared:
        """Break the ties of a solution, and name its parts."""
        parts, network, n = self.parts, self.parts.network, self.program.width
        grid_rows = np.append(self.grid.balances, self.grid.flows)
        grid = GridPrices(n + grid_rows, n + self.grid.balances[:, network.reference])
        found = break_ties(self.problem, self.program.all_columns(), found, self._reported(), grid)
        value = np.concatenate(
            [found.value[:n].clip(self.problem.lower[:n], self.problem.upper[:n]), found.value[n:]]
        )
        price = np.where(np.abs(found.multiplier[n:]) > 1e-9, found.multiplier[n:], 0.0)
        angle = value[self.grid.angles] * network.stiffness
        opening = network.in_service * np.subtract(*angle.T[network.ends.T]).T
        hourly = {
            "dispatch": self.units.dispatch(value),
            "lmp": price[self.grid.balances],
            "angle": angle,
            "flow": value[n + self.grid.flows] - network.susceptance * network.shift,
            "branch_price": price[self.grid.flows],
            "angle_spread": (opening**2).sum(axis=1),
            "kkt_residual": np.array(found.residual),
        }
        if self.on is not None:
            hourly["committed"] = self.on
            hourly["commitment_cost"] = commitment.commitment_cost(
                parts.fleet, self.on, self.task.before
            )
        if self.on is not None and self.task.reserve is not None:
            power = parts.fleet.by_genco(hourly["dispatch"])
            hourly["reserve"] = reserve_held(self.units, self.on, power, self.task.reserve)
            hourly["reserve_price"] = price[self.reserve]
        if parts.case.storage:
            charge, discharge, hourly["stored"] = (value[columns] for columns in self.stores)
            hourly["storage_power"] = discharge - charge
            hourly["storage_cost"] = parts.stores.cost * discharge
        if parts.case.links:
            hourly["link_flow"] = value[self.sent]
            hourly["link_cost"] = hourly["link_flow"] @ parts.links.cost
        return Cleared(hourly, gap)

    def _reported(self) -> Reported:
        parts = self.parts
        values = [self.units.blocks]
        if parts.case.storage:
            values.append(self.stores.stored)
        if parts.case.links:
            values.append(self.sent)
        priced_rows = np.zeros(0, int) if self.task.reserve is None else self.reserve.ravel()
        return Reported(
            np.concatenate(values, axis=None),
            self.program.width + priced_rows,
            self.units.blocks,
            parts.network.island[parts.fleet.block_bus].astype(int),
        )
