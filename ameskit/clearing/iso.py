"""The ISO: clears hours by the compiled loop, and gives Clarabel whatever that leaves open."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import qr

from ameskit.case import Floats, Ints
from ameskit.clearing import kkt
from ameskit.clearing.arrays import (
    INFEASIBLE,
    LOWER,
    OPEN,
    SOLVED,
    SUSPECT,
    UPPER,
    A,
    B,
    BindingSet,
    Load,
    Outcome,
    new_outcome,
)
from ameskit.clearing.hours import MAX_WATCHED, Layout, clear_hours, new_workspace
from ameskit.clearing.network import Network, respond, shift_factors
from ameskit.clearing.opf import ATTEMPTS, Answer, solve_opf, solve_shortfall
from ameskit.clearing.proofs import Proofs, apply_proofs, with_proof
from ameskit.compiled import specialised
from ameskit.errors import SolverError

FEASIBLE = 1e-8  # MW by which a polished solution may break a bound
BARELY_FEASIBLE = 8e-7  # The same, for an hour too close to the edge to be proved infeasible.
MAX_COUPLED_BLOCKS = 2500  # Past this, an angle penalty leaves every hour to Clarabel.


class ISO:
    """Clears one grid with one arrangement of blocks.

    Clarabel finds the binding set of the `typical` hour, from which every day starts. With
    `fast` off it finds the set of every hour.
    """

    def __init__(
        self, network: Network, block_bus: Ints, typical: tuple[Floats, Floats], fast: bool = True
    ) -> None:
        self.network, self.block_bus = network, block_bus.astype(np.uint32)
        self.can_polish = not network.penalty_weight or len(block_bus) <= MAX_COUPLED_BLOCKS
        self.fast = fast and self.can_polish
        islands = np.unique(network.island[block_bus]).astype(np.int64)
        self.layout = Layout(self.block_bus, islands, self._coupling())
        self._workspace = new_workspace(network, self.layout)
        self._loop: Callable[..., int] | None = None
        self.proofs = Proofs(np.empty((0, len(network.island))), np.empty(0))
        if self.fast:
            self.start = self._binding_set(solve_opf(network, self.block_bus, *typical), typical[0])

    def clear(self, blocks: Floats, load: Load, outcome: Outcome) -> None:
        """Fill `outcome`. Every hour ends SOLVED or INFEASIBLE, or `SolverError` is raised.

        The arrays must be whole and in C order, as they are when newly made.
        """
        if not self.fast:
            outcome.status[:] = OPEN
        elif not self._clear_from(self.start, blocks, load, FEASIBLE, outcome):
            return
        while apply_proofs(self.proofs, self.block_bus, blocks, load.at_bus, outcome.status):
            for run, hour in np.argwhere(outcome.status >= SUSPECT):
                window = np.s_[run : run + 1, hour : hour + 1]
                one_load = Load._make(values[hour : hour + 1] for values in load)
                one_outcome = Outcome._make(values[window] for values in outcome)
                if not self._decide(blocks[window], one_load, one_outcome):
                    raise SolverError(
                        f"hour {hour}: Clarabel stalled, so the hour is neither solved nor proved"
                        " infeasible. Look for extreme reactances, limits or costs"
                    )
                if outcome.status[run, hour] == INFEASIBLE:
                    break  # The new proof may settle other hours.

    def _clear_from(
        self, start: BindingSet, blocks: Floats, load: Load, tolerance: float, outcome: Outcome
    ) -> int:
        arguments = (
            self.network,
            self.layout,
            self._workspace,
            start,
            blocks,
            load,
            tolerance,
            outcome,
        )
        self._loop = self._loop or specialised(clear_hours, *arguments)
        return self._loop(*arguments)

    def _decide(self, blocks: Floats, load: Load, outcome: Outcome) -> bool:
        """Solve one hour with Clarabel and polish it, or prove it infeasible."""
        hour = (self.network, self.block_bus, blocks[0, 0], load.at_bus[0])
        suspect = outcome.status[0, 0] == SUSPECT
        if suspect and self._proves(solve_shortfall(*hour), blocks, load, outcome):
            return True
        unpolished = None
        for changes in ATTEMPTS:
            answer = solve_opf(*hour, **changes)
            if self.can_polish and self._polishes(answer, blocks, load, outcome):
                return True
            if answer.status == "Solved":
                unpolished = answer
            elif self._proves(answer, blocks, load, outcome):
                return True
        if not suspect and self._proves(solve_shortfall(*hour), blocks, load, outcome):
            return True
        if unpolished is not None:
            self._accept(unpolished, blocks, load, outcome)
        return unpolished is not None

    def _proves(self, answer: Answer, blocks: Floats, load: Load, outcome: Outcome) -> bool:
        proofs = with_proof(self.proofs, self.network, answer)
        if apply_proofs(proofs, self.block_bus, blocks, load.at_bus, outcome.status):
            return False
        self.proofs = proofs
        return True

    def _polishes(self, answer: Answer, blocks: Floats, load: Load, outcome: Outcome) -> bool:
        start = self._binding_set(answer, blocks[0, 0])
        polished = new_outcome(self.network, 1, 1, len(self.block_bus))
        for tolerance in (FEASIBLE, BARELY_FEASIBLE):
            if not self._clear_from(start, blocks, load, tolerance, polished):
                for values, found in zip(outcome, polished, strict=True):
                    values[:] = found
                return True
        return False

    def _accept(self, answer: Answer, blocks: Floats, load: Load, outcome: Outcome) -> None:
        """Take Clarabel's answer as it is, with its own KKT residual."""
        point = kkt.new_point(self.network, len(self.block_bus))
        point.dispatch[:] = answer.dispatch.clip(*blocks[0, 0, LOWER:])
        point.branch_price[:] = np.where(np.abs(answer.branch_price) > 1e-7, answer.branch_price, 0)
        point.island_price[:] = answer.lmp[self.network.reference]
        checks = kkt.complete(self.network, self.block_bus, blocks[0, 0], load.at_bus[0], point)
        angles = point.angles[: len(point.lmp)]
        found: list[Any] = [point.dispatch, point.lmp, angles, point.flow, point.branch_price]
        for values, value in zip(outcome, [SOLVED, *found, *checks], strict=True):
            values[0, 0] = value

    def _coupling(self) -> Floats:
        """The angle penalty's second derivatives, a few buses at a time."""
        network, n = self.network, len(self.block_bus)
        if not (network.penalty_weight and self.can_polish):
            return np.empty((0, 0))
        unshifted = network._replace(shift_injection=np.zeros(len(network.order)))
        coupling = np.empty((n, n))
        for first in range(0, n, 64):
            unit = self.block_bus[first : first + 64, None] == np.arange(len(network.island))
            coupling[first : first + 64] = respond(unshifted, 1.0 * unit)[1][:, self.block_bus]
        return coupling

    def _binding_set(self, answer: Answer, blocks: Floats) -> BindingSet:
        """Read the binding set off an answer: a bound binds if its multiplier exceeds its slack.

        Without an answer, every block starts at its lower bound.
        """
        network, islands, n = self.network, self.layout.islands, len(self.block_bus)
        if answer.status not in ("Solved", "AlmostSolved"):
            side = np.repeat([-1, 0], [n, len(islands)])
            return BindingSet(side, np.ones((len(side), 2)), np.zeros(0, np.int64))
        slack = network.limit - np.abs(answer.flow)
        branches = np.flatnonzero(np.abs(answer.branch_price) > slack)[:MAX_WATCHED]
        margin = blocks[A] + 2 * blocks[B] * answer.dispatch - answer.lmp[self.block_bus]
        limit, flow = network.limit[branches], answer.flow[branches]
        balances = np.zeros(len(islands))
        push = np.concatenate([margin, balances + 1, answer.branch_price[branches]])
        above = np.concatenate([answer.dispatch - blocks[LOWER], balances, limit + flow])
        below = np.concatenate([blocks[UPPER] - answer.dispatch, balances, limit - flow])
        side = np.where(push >= above, -1, np.where(-push >= below, 1, 0))

        # Keep only rows that are independent on the free blocks.
        free = self.block_bus[side[:n] == 0]
        rows = [1.0 * (network.island[free] == island) for island in islands]
        rows += [shift_factors(network, 1.0 * (np.arange(len(slack)) == k))[free] for k in branches]
        triangle, order = qr(np.array(rows).T, mode="r", pivoting=True)
        side[n + order[(np.abs(triangle.diagonal()) > 1e-7).sum() :]] = 0
        gap = np.column_stack([np.where(side < 0, push, above), np.where(side > 0, -push, below)])
        return BindingSet(side, gap, branches)
