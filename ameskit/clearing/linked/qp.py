"""A sparse quadratic program, solved by Clarabel and then polished to rounding.

    minimise  cost·x + ½ xᵀ hessian x   subject to   lower ≤ (x, matrix·x) ≤ upper

The n columns and then the rows are the *constraints*, and share one index. An interior-point
answer shows which of them bind. On that set the optimality conditions are linear, and proximal
steps solve them even where they are singular. OSQP polishes in this way (Stellato et al., 2020).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ameskit.case import Floats, Ints
from ameskit.clearing.kkt import TOLERANCE
from ameskit.clearing.opf import ATTEMPTS, BASE, settings

PROXIMAL = 1e-7
EXACT = 1e-9  # MW or $/MWh
CORRECTIONS = 6  # Of the binding set, before Clarabel is asked again.


class Entries(NamedTuple):
    """A sparse matrix. Entries at one place add up."""

    row: Ints
    column: Ints
    value: Floats

    def times(self, x: Floats, rows: int) -> Floats:
        """The product with a vector."""
        return np.bincount(self.row, self.value * x[self.column], rows).astype(float, copy=False)

    def transposed(self) -> "Entries":
        return Entries(self.column, self.row, self.value)

    def within(self, rows: Any, columns: Any) -> "Entries":
        """The part in the rows and columns that two masks mark, numbered afresh."""
        kept = np.flatnonzero(rows[self.row] & columns[self.column])
        row, column = rows.cumsum()[self.row[kept]], columns.cumsum()[self.column[kept]]
        return Entries(row - 1, column - 1, self.value[kept])


def joined(*parts: Entries) -> Entries:
    """The sum of some matrices."""
    return Entries._make(map(np.concatenate, zip(*parts, strict=True)))


def diagonal(values: Floats, first: int = 0) -> Entries:
    """A matrix with these values on its diagonal, from the row and column `first`."""
    places = np.flatnonzero(values)
    return Entries(places + first, places + first, values[places])


class Problem(NamedTuple):
    """The hessian has both its triangles. The bounds are those of every constraint."""

    hessian: Entries
    cost: Floats
    matrix: Entries
    lower: Floats
    upper: Floats

    def values(self, x: Floats) -> Floats:
        """The value of every constraint."""
        return np.concatenate([x, self.matrix.times(x, len(self.lower) - len(x))])

    def multipliers(self, x: Floats, of_rows: Floats) -> Floats:
        """The multiplier of every constraint: a column's is its cost less its worth in the rows."""
        gradient = self.cost + self.hessian.times(x, len(x))
        return np.concatenate([gradient - self.matrix.transposed().times(of_rows, len(x)), of_rows])


class Solution(NamedTuple):
    """By constraint. A multiplier is the cost of raising a bound, so ≥ 0 at a lower one."""

    value: Floats
    multiplier: Floats
    residual: float  # the greatest violation of the KKT conditions
    side: Ints  # -1 where held at the lower bound, 1 at the upper, and 0 where free
    slack: Callable[[], tuple[Floats, Floats]] | None = None
    """Gives random moves of the values and of the multipliers that keep both optimal."""


class Stalled(RuntimeError):
    """Clarabel neither solved a program nor proved it infeasible."""


def solution_at(problem: Problem, x: Floats, of_rows: Floats) -> Solution:
    """Check a point. A bound binds where its multiplier exceeds its slack."""
    value, multiplier = problem.values(x), problem.multipliers(x, of_rows)
    pushed, lower, upper = value - multiplier, problem.lower, problem.upper
    residual = float(np.abs(value - pushed.clip(lower, upper)).max(initial=0))
    side = np.where((pushed <= lower) | (lower == upper), -1, pushed >= upper)
    return Solution(value, multiplier, residual if residual == residual else np.inf, side)


def solve(problem: Problem) -> Solution | None:
    """The optimum, or None if there is proof that no point is feasible."""
    best = None
    for changes in ATTEMPTS:
        status, found = _interior_point(problem, changes)
        if status == "PrimalInfeasible" and best is None:
            return None
        if found is not None:
            polished = _polished(problem, found)
            if polished.residual <= TOLERANCE:
                return polished
            if status == "Solved" and (best is None or polished.residual < best.residual):
                best = polished
    if best is None:
        raise Stalled
    return best


def _interior_point(problem: Problem, changes: dict[str, Any]) -> tuple[str, Solution | None]:
    """Clarabel sees only the columns that have a range, and the rows that they enter."""
    n, matrix = len(problem.cost), problem.matrix
    free = problem.lower[:n] < problem.upper[:n]
    x = np.where(free, 0.0, problem.lower[:n])
    value = problem.values(x)
    lower, upper = (problem.lower - value) / BASE, (problem.upper - value) / BASE
    own = np.flatnonzero(free)
    entered = free[matrix.column] & (matrix.value != 0)
    constraint = np.concatenate([own, n + matrix.row[entered]])
    column = (free.cumsum() - 1)[np.concatenate([own, matrix.column[entered]])]
    weight = np.concatenate([np.ones(len(own)), matrix.value[entered]])
    used = np.zeros(len(lower), bool)
    used[constraint] = True
    if np.where(used, lower - upper, np.maximum(lower, -upper)).max() > TOLERANCE / BASE:
        return "PrimalInfeasible", None
    if not len(own):
        return "Solved", solution_at(problem, x, np.zeros(len(lower) - n))

    # Its rows are the equalities, the upper bounds, and the lower bounds with their signs turned.
    ranged = used & (lower < upper)
    kinds = np.array([used & ~ranged, ranged & (upper < np.inf), ranged & (lower > -np.inf)])
    signs, places = np.array([1.0, 1.0, -1.0]), kinds.cumsum().reshape(3, -1) - 1
    kind, entry = np.nonzero(kinds[:, constraint])
    rows = Entries(places[kind, constraint[entry]], column[entry], signs[kind] * weight[entry])
    right, equalities = np.array([upper, upper, -lower])[kinds], int(kinds[0].sum())
    hessian = problem.hessian.within(free, free)
    above = hessian.row <= hessian.column
    hessian = Entries(hessian.row[above], hessian.column[above], BASE * hessian.value[above])
    answer = clarabel.DefaultSolver(
        _by_columns(hessian, len(own), len(own)),
        (problem.cost + problem.hessian.times(x, n))[free].tolist(),
        _by_columns(rows, len(right), len(own)),
        right.tolist(),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(right) - equalities)],
        settings(**changes),
    ).solve()
    if "Infeasible" in (status := str(answer.status)):
        return status, None
    x[free], duals = BASE * np.array(answer.x), np.zeros(kinds.shape)
    duals[kinds] = answer.z
    return status, solution_at(problem, x, -(signs @ duals)[n:])


def _by_columns(entries: Entries, rows: int, columns: int) -> sparse.csc_matrix:
    order = np.argsort(entries.column * rows + entries.row, kind="stable")
    starts = np.zeros(columns + 1, np.int32)
    np.cumsum(np.bincount(entries.column, minlength=columns), out=starts[1:])
    data = entries.value[order], entries.row[order].astype(np.int32), starts
    matrix = sparse.csc_matrix(data, (rows, columns))
    matrix.sum_duplicates()
    return matrix


def _polished(problem: Problem, start: Solution) -> Solution:
    """The best point that correcting the binding set reaches, or else the start."""
    best, side = start, start.side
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
    free, held = side[:n] == 0, side[n:] != 0
    x = np.where(free, start.value[:n], bound[:n])
    of_rows, count = np.where(held, start.multiplier[n:], 0.0), int(free.sum())
    row, column, value = problem.matrix.within(held, free)
    damping = np.repeat([PROXIMAL / BASE, -PROXIMAL * BASE], [count, held.sum()])
    system = joined(
        problem.hessian.within(free, free),
        Entries(count + row, column, -value),
        Entries(column, count + row, -value),
        diagonal(damping),
    )
    if not len(damping):
        return solution_at(problem, x, of_rows)
    matrix = _by_columns(system, len(damping), len(damping))
    factors = splu(matrix, "COLAMD", diag_pivot_thresh=0.01, relax=1, panel_size=1)
    before = np.inf
    for _ in range(20):
        force, excess = problem.multipliers(x, of_rows)[:n], problem.values(x)[n:] - bound[n:]
        right = np.concatenate([-force[free], excess[held]])
        if not EXACT / 100 < (error := np.abs(right).max()) < 0.9 * before:
            break
        step, before = factors.solve(right), error
        x[free] += step[:count]
        of_rows[held] += step[count:]

    def slack() -> tuple[Floats, Floats]:
        move = np.sin(1e3 * np.arange(1, 1 + len(damping)) ** 1.5)
        for _ in range(4):  # Each step all but wipes out whatever the conditions fix.
            move = factors.solve(damping * move)
        along, prices = np.zeros(n), np.zeros(len(held))
        along[free], prices[held] = move[:count], move[count:]
        worth = problem.matrix.transposed().times(prices, n)
        return problem.values(along), np.concatenate([-worth, prices])

    return solution_at(problem, x, of_rows)._replace(slack=slack)
