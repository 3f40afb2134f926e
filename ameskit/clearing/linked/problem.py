"""A sparse quadratic program, and the check of a solution.

    minimise  cost·x + ½ xᵀ hessian x   subject to   lower ≤ (x, matrix·x) ≤ upper

The n columns and then the rows are the *constraints*, and share one index.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing.linked.entries import Entries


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


class Moves(NamedTuple):
    """By constraint, an arbitrary move that keeps a solution optimal. It is 0 except in a tie."""

    values: Floats
    multipliers: Floats


class Solution(NamedTuple):
    """By constraint. A multiplier is the cost of raising a bound, so ≥ 0 at a lower one."""

    value: Floats
    multiplier: Floats
    residual: float  # the greatest violation of the KKT conditions
    side: Ints  # -1 where held at the lower bound, 1 at the upper, and 0 where free
    free_moves: Callable[[], Moves] | None = None  # Only a polished solution has them.


class Stalled(RuntimeError):
    """A solver neither solved a program nor proved it infeasible."""


def solution_at(problem: Problem, x: Floats, of_rows: Floats) -> Solution:
    """Check a point. A bound binds where its multiplier exceeds its slack."""
    value = problem.values(x)
    multiplier = problem.multipliers(x, of_rows)
    # At an optimum, a multiplier pushes its value only against a bound, which puts it back.
    pushed = value - multiplier
    put_back = pushed.clip(problem.lower, problem.upper)
    residual = float(np.abs(value - put_back).max(initial=0))
    if np.isnan(residual):
        residual = np.inf
    at_lower = (pushed <= problem.lower) | (problem.lower == problem.upper)
    side = np.where(at_lower, -1, pushed >= problem.upper)
    return Solution(value, multiplier, residual, side)
