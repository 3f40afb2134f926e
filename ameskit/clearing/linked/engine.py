"""The ISO of a linked day. HiGHS decides who is on, and Clarabel's QP gives dispatch and prices.

A day's answer depends on its blocks, its load and its opening state, and on nothing else.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.case.data import what_links_hours
from ameskit.clearing.arrays import INFEASIBLE, LOWER, SOLVED, UPPER, Outcome
from ameskit.clearing.linked import commitment
from ameskit.clearing.linked.arrays import Schedule, State
from ameskit.clearing.linked.day import LARGE_GRID, Cleared, DayProgram, Parts, Task
from ameskit.clearing.linked.leeway import Leeway, leeway_of
from ameskit.clearing.linked.outages import Outages
from ameskit.clearing.linked.problem import Solution, Stalled
from ameskit.clearing.linked.ramps import add_reach
from ameskit.clearing.network import Network
from ameskit.errors import SolverError

REMEMBERED_BYTES = 50_000_000  # Learners that have settled repeat their offers.
BYTES_PER_KEY_BYTE = 3  # A day's answer is about twice the size of its key.


class LinkedISO:
    """Clears one case with one arrangement of blocks."""

    def __init__(self, case: Case, network: Network, block_bus: Ints, block_owner: Ints) -> None:
        self.parts = Parts(case, network, block_bus, block_owner)
        self.block_bus = block_bus
        self.linked = bool(what_links_hours(case))
        self._known: dict[bytes, Cleared | None] = {}

    def initial_state(self, runs: int) -> State:
        """The state before day 1."""
        fleet = self.parts.fleet
        initial = State(fleet.initial_hours, fleet.initial_power, self.parts.stores.initial)
        return State._make(np.tile(values, (runs, 1)) for values in initial)

    def new_schedule(self, runs: int, hours: int) -> Schedule:
        """Room for a day."""
        case = self.parts.case
        by_hour = (runs, hours)
        by_genco = (*by_hour, len(case.gencos))
        by_store = (*by_hour, len(case.storage))
        return Schedule(
            committed=np.zeros(by_genco),
            commitment_cost=np.zeros(by_genco),
            storage_power=np.zeros(by_store),
            storage_cost=np.zeros(by_store),
            stored=np.zeros(by_store),
            link_flow=np.zeros((*by_hour, len(case.links))),
            link_cost=np.zeros(by_hour),
            reserve=np.zeros(by_genco),
            reserve_price=np.zeros(by_hour),
            proved_gap=np.zeros(runs),
            closing=self.initial_state(runs),
        )

    def clear(
        self, task: Task, run: int, outcome: Outcome, schedule: Schedule, more: dict[str, Floats]
    ) -> None:
        """Fill one run's arrays. A day with no solution leaves the state as it was."""
        scheduled = schedule._asdict()
        del scheduled["closing"]
        for values in scheduled.values():
            values[run] = 0.0
        schedule.proved_gap[run] = np.nan
        outcome.status[run] = INFEASIBLE

        arrays = outcome._asdict() | scheduled | more
        after = task.before
        for hours, cleared in self._spans(task):
            if cleared is None:
                continue
            outcome.status[run, hours] = SOLVED
            schedule.proved_gap[run] = cleared.gap
            for name, values in cleared.hourly.items():
                arrays[name][run, hours] = values
            after = self.parts.state_after(task, cleared)
        for closing, values in zip(schedule.closing, after, strict=True):
            closing[run] = values

    def _spans(self, task: Task) -> list[tuple[slice, Cleared | None]]:
        """The whole day, or else each hour alone if only links call for this engine."""
        if self.linked or task.load.shape[1] < LARGE_GRID:
            whole = self._solve(task)
            if self.linked or whole is not None:
                return [(np.s_[:], whole)]
        hours = [np.s_[hour : hour + 1] for hour in range(len(task.load))]
        return [(hour, self._solve(task.during(hour))) for hour in hours]

    def _solve(self, task: Task) -> Cleared | None:
        key = self.parts.key(task)
        if key in self._known:
            return self._known[key]
        if len(self._known) * BYTES_PER_KEY_BYTE * len(key) > REMEMBERED_BYTES:
            self._known.clear()
        try:
            self._known[key] = solve_day(self.parts, task)
        except Stalled:
            raise SolverError(
                "the whole day: a solver stalled, so the day is neither solved nor proved"
                " infeasible. Look for extreme reactances, limits or costs"
            ) from None
        return self._known[key]


class Solved(NamedTuple):
    """A day's program under the best commitment, its solution, and the gap that was proved."""

    day: DayProgram
    found: Solution
    gap: float


def solve_day(parts: Parts, task: Task, hours: int = HOURS) -> Cleared | None:
    """The first `hours` of the least-cost schedule, or None if there is no feasible one."""
    outages = None if parts.security is None else Outages(parts.security)
    program_for = partial(DayProgram, parts, task, outages)
    if parts.fleet.has_units:
        best = _with_least_leeway(parts, task, program_for)
    else:
        best = _best_commitment(partial(program_for, leeway=None), None)
    if best is None:
        return None
    return best.day.read(best.day.with_ties_broken(best.found), best.gap, hours)


def _with_least_leeway(
    parts: Parts, task: Task, program_for: Callable[..., DayProgram]
) -> Solved | None:
    """The best day in which limits yield to a loss of capacity by no more than they must."""
    lower = parts.fleet.by_genco(task.blocks[:, LOWER])
    upper = parts.fleet.by_genco(task.blocks[:, UPPER])
    on = commitment.known_status(parts.fleet, upper, task.before)
    leeway = leeway_of(parts.fleet, lower, upper, task.before)

    def cheapest(allowed: Leeway) -> Solved | None:
        return _best_commitment(partial(program_for, leeway=allowed), on)

    def leeway_program(status: Floats | None) -> DayProgram:
        day = program_for(status, leeway)
        day.price_leeway_alone()
        return day

    best = cheapest(Leeway(leeway.least, leeway.least))
    if best is not None or np.array_equal(leeway.least, leeway.most):
        return best
    # The grid cannot do without the output that ramping around the loss would take.
    sparing = _best_commitment(leeway_program, on)
    if sparing is None:
        return None
    return cheapest(sparing.day.yielding.taken(sparing.found.value))


def _best_commitment(
    program_for: Callable[[Floats | None], DayProgram], on: Floats | None
) -> Solved | None:
    """Solve the program for the status `on`, and search for it where that is NaN."""
    if on is None or not np.isnan(on).any():
        return _dispatch(program_for, on)

    from ameskit.clearing.linked.search import search  # Only this loads HiGHS.

    def attempt(status: Floats) -> Any:
        solved = _dispatch(program_for, status)
        if solved is None:
            return None
        fixed, found, _ = solved
        return fixed.cost(found), found.value[: fixed.program.width], solved

    day = program_for(on)
    commitment.add_decisions(day.units, day.switches, day.task.before)
    add_reach(day.units, day.switches, day.task.before, day.yielding.leeway)
    gap = day.parts.case.commitment_gap
    best = search(day.units, day.parts.network, day.load, day.outages, gap, attempt)
    if best is None:
        return None
    solved, proved_gap = best
    return solved._replace(gap=proved_gap)


def _dispatch(
    program_for: Callable[[Floats | None], DayProgram], on: Floats | None
) -> Solved | None:
    """Solve for a known status, and again for as long as that reaches limits after an outage."""
    while True:
        day = program_for(on)
        found = day.solve()
        if found is None:
            return None
        if day.outages is None:
            return Solved(day, found, 0.0)
        # Another optimum may reach other limits, so it is the chosen one that must be checked.
        found = day.with_ties_broken(found)._replace(free_moves=None)
        if not day.outages.watch(day.flows.at(found.value)):
            return Solved(day, found, 0.0)
