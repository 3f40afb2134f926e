"""A `Problem`, solved by Clarabel and then polished to rounding.

An interior-point answer shows which constraints bind. On that set the optimality conditions are
linear, and proximal steps solve them even where they are singular. OSQP polishes in this way
(Stellato et al., 2020).
"""

import numpy as np
from scipy.sparse.linalg import splu

from ameskit.case import Bools, Floats, Ints
from ameskit.clearing.kkt import TOLERANCE
from ameskit.clearing.linked.entries import Entries, diagonal, joined
from ameskit.clearing.linked.interior import interior_point
from ameskit.clearing.linked.problem import Moves, Problem, Solution, Stalled, solution_at
from ameskit.clearing.opf import ATTEMPTS, BASE

PROXIMAL = 1e-7  # The damping that makes a singular system regular, in Clarabel's units.
EXACT = 1e-9  # MW or $/MWh
CORRECTIONS = 6  # Of the binding set, before Clarabel is asked again.
STEPS = 20  # On one binding set.
PROGRESS = 0.9  # A step that leaves more of the error than this is the last.
PURIFYING_STEPS = 4  # Each all but wipes out the part of a move that the conditions forbid.


def solve(problem: Problem) -> Solution | None:
    """The optimum, or None if there is proof that no point is feasible."""
    best = None
    for changes in ATTEMPTS:
        status, found = interior_point(problem, changes)
        if status == "PrimalInfeasible" and best is None:
            return None
        if found is None:
            continue
        polished = _polished(problem, found)
        if polished.residual <= TOLERANCE:
            return polished
        if status == "Solved" and (best is None or polished.residual < best.residual):
            best = polished
    if best is None:
        raise Stalled
    return best


def _polished(problem: Problem, start: Solution) -> Solution:
    """The best point that correcting the binding set reaches, or else the start."""
    best = start
    side = start.side
    for _ in range(CORRECTIONS):
        try:
            found = on_binding_set(problem, start, side)
        except RuntimeError:  # The system is singular to working precision.
            break
        if found.residual <= max(best.residual, EXACT):
            best = found._replace(side=side)
        if found.residual <= 10 * EXACT or np.array_equal(found.side, side):
            break
        side = found.side
    return best


def on_binding_set(problem: Problem, start: Solution, side: Ints) -> Solution:
    """The point nearest the start that meets the optimality conditions with these bounds held."""
    n = len(problem.cost)
    bound = np.where(side > 0, problem.upper, problem.lower)
    free = side[:n] == 0
    held = side[n:] != 0
    x = np.where(free, start.value[:n], bound[:n])
    of_rows = np.where(held, start.multiplier[n:], 0.0)
    if not (free.any() or held.any()):
        return solution_at(problem, x, of_rows)

    conditions = _Conditions(problem, free, held)
    error_before = np.inf
    for _ in range(STEPS):
        force = problem.multipliers(x, of_rows)[:n]
        excess = problem.values(x)[n:] - bound[n:]
        errors = np.concatenate([-force[free], excess[held]])
        error = np.abs(errors).max()
        if not EXACT / 100 < error < PROGRESS * error_before:
            break
        error_before = error
        step = conditions.factors.solve(errors)
        x[free] += step[: conditions.columns]
        of_rows[held] += step[conditions.columns :]
    return solution_at(problem, x, of_rows)._replace(free_moves=conditions.free_moves)


class _Conditions:
    """The damped optimality conditions, in the free columns and then the held rows' multipliers."""

    def __init__(self, problem: Problem, free: Bools, held: Bools) -> None:
        self.problem = problem
        self.free = free
        self.held = held
        self.columns = int(free.sum())
        self.damping = np.repeat([PROXIMAL / BASE, -PROXIMAL * BASE], [self.columns, held.sum()])
        row, column, value = problem.matrix.within(held, free)
        rows = Entries(self.columns + row, column, -value)
        hessian = problem.hessian.within(free, free)
        system = joined(hessian, rows, rows.transposed(), diagonal(self.damping))
        matrix = system.by_columns(len(self.damping), len(self.damping))
        self.factors = splu(matrix, "COLAMD", diag_pivot_thresh=0.01, relax=1, panel_size=1)

    def free_moves(self) -> Moves:
        """Start from a scattered move of size 1, and keep only what the conditions leave free."""
        move: Floats = np.sin(1e3 * np.arange(1, 1 + len(self.damping)) ** 1.5)
        for _ in range(PURIFYING_STEPS):
            move = self.factors.solve(self.damping * move)
        of_columns = np.zeros(len(self.free))
        of_columns[self.free] = move[: self.columns]
        of_rows = np.zeros(len(self.held))
        of_rows[self.held] = move[self.columns :]
        worth = self.problem.matrix.transposed().times(of_rows, len(self.free))
        return Moves(self.problem.values(of_columns), np.concatenate([-worth, of_rows]))
