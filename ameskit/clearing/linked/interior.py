"""A `Problem` as Clarabel solves it, in units of 100 MW."""

from typing import Any

import clarabel
import numpy as np

from ameskit.case import Bools
from ameskit.clearing.kkt import TOLERANCE
from ameskit.clearing.linked.entries import Entries, joined, renumbered
from ameskit.clearing.linked.problem import Problem, Solution, solution_at
from ameskit.clearing.opf import BASE, settings

SIGNS = np.array([1.0, 1.0, -1.0])
"""Of Clarabel's three kinds of row: equalities, upper bounds, and lower bounds turned round."""


def interior_point(problem: Problem, changes: dict[str, Any]) -> tuple[str, Solution | None]:
    """Clarabel's status and answer. It sees only the columns that have a range, and their rows."""
    n = len(problem.cost)
    free = problem.lower[:n] < problem.upper[:n]
    unknowns = int(free.sum())
    x = np.where(free, 0.0, problem.lower[:n])
    fixed_part = problem.values(x)
    lower = (problem.lower - fixed_part) / BASE
    upper = (problem.upper - fixed_part) / BASE
    constraints = _in_free_columns(problem.matrix, free)
    used = np.zeros(len(lower), bool)
    used[constraints.row] = True

    # A constraint with no free column is now 0, and must hold as it is.
    violation = np.where(used, lower - upper, np.maximum(lower, -upper))
    if violation.max() > TOLERANCE / BASE:
        return "PrimalInfeasible", None
    if not unknowns:
        return "Solved", solution_at(problem, x, np.zeros(len(lower) - n))

    ranged = used & (lower < upper)
    has_row = np.array([used & ~ranged, ranged & (upper < np.inf), ranged & (lower > -np.inf)])
    right = np.array([upper, upper, -lower])[has_row]
    equalities = int(has_row[0].sum())
    gradient = problem.cost + problem.hessian.times(x, n)
    answer = clarabel.DefaultSolver(
        _upper_triangle(problem.hessian.within(free, free)).by_columns(unknowns, unknowns),
        gradient[free].tolist(),
        _rows(constraints, has_row).by_columns(len(right), unknowns),
        right.tolist(),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(right) - equalities)],
        settings(**changes),
    ).solve()
    status = str(answer.status)
    if "Infeasible" in status:
        return status, None

    x[free] = BASE * np.array(answer.x)
    duals = np.zeros(has_row.shape)
    duals[has_row] = answer.z
    multipliers = -(SIGNS @ duals)
    return status, solution_at(problem, x, multipliers[n:])


def _in_free_columns(matrix: Entries, free: Bools) -> Entries:
    """A row for every constraint, and a column for each free one of the problem's."""
    own = np.flatnonzero(free)
    bounds = Entries(own, own, np.ones(len(own)))
    kept = free[matrix.column] & (matrix.value != 0)
    rows = Entries(len(free) + matrix.row[kept], matrix.column[kept], matrix.value[kept])
    both = joined(bounds, rows)
    return both._replace(column=renumbered(free)[both.column])


def _rows(constraints: Entries, has_row: Bools) -> Entries:
    """Clarabel's matrix. `has_row` is by [kind of row, constraint]."""
    kind, entry = np.nonzero(has_row[:, constraints.row])
    row = renumbered(has_row)[kind, constraints.row[entry]]
    return Entries(row, constraints.column[entry], SIGNS[kind] * constraints.value[entry])


def _upper_triangle(hessian: Entries) -> Entries:
    """In Clarabel's units."""
    above = hessian.row <= hessian.column
    return Entries(hessian.row[above], hessian.column[above], BASE * hessian.value[above])
