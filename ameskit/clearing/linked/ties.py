"""The tie rule of the hourly engine, for a linked day. Each choice is a small program of its own.

Dispatch: stores and links move no more than they must, and tied blocks share by their ranges.
Prices: the multipliers of lines, ramps and reserve have the least sum of squares. Each price level
is then the cost of one more MW, or of the last MW if there is no more to be had.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing.kkt import TOLERANCE
from ameskit.clearing.linked import qp
from ameskit.clearing.linked.program import Columns
from ameskit.clearing.linked.qp import Problem, Solution

MOVES = 1e-9  # of a random move of size 1
MATTERS = 1e-5
TOUCHES = 1e-7  # MW or $/MWh


class Reported(NamedTuple):
    """The constraints whose ties matter. A tie among the others is left as Clarabel found it."""

    values: Ints
    prices: Ints
    blocks: Ints  # [hour, block]
    levels: Ints  # the balances of the reference buses, by [hour, island]
    block_island: Ints


def break_ties(problem: Problem, columns: Columns, found: Solution, shown: Reported) -> Solution:
    """The rule's choice among the optima. Where a choice cannot be made exactly, it is not made."""
    if found.slack is None:
        return found
    n, (values, prices) = len(problem.cost), map(np.abs, found.slack())
    x, of_rows = found.value[:n], found.multiplier[n:]
    if values[shown.values].max(initial=0) > MATTERS:
        x = _dispatch(problem, columns, found, values[:n] > MOVES)
    if prices[shown.prices].max(initial=0) > MATTERS:
        of_rows = _prices(problem, found, prices[n:] > MOVES, shown)
    elif values[shown.values].max(initial=0) <= MATTERS:
        return found
    chosen = qp.solution_at(problem, x, of_rows)
    return chosen if chosen.residual <= max(found.residual, TOLERANCE) else found


def dispatch_from_vertex(problem: Problem, columns: Columns, x: Floats, of_rows: Floats) -> Floats:
    """The rule's dispatch, from a simplex answer. Whatever has no multiplier may move."""
    found = qp.solution_at(problem, x, of_rows)
    side = found.side * ((np.abs(found.multiplier) > TOUCHES) | (problem.lower == problem.upper))
    return _dispatch(problem, columns, found._replace(side=side), side[: len(x)] == 0)


def prices_from_vertex(problem: Problem, x: Floats, of_rows: Floats, shown: Reported) -> Floats:
    """The rule's multipliers, likewise. Whatever is at a bound may have one."""
    found = qp.solution_at(problem, x, of_rows)
    low, high = found.value <= problem.lower + TOUCHES, found.value >= problem.upper - TOUCHES
    side = np.where(low & high, found.side, 1 * high - low)
    if (slack := qp.on_binding_set(problem, found, side).slack) is None:
        return of_rows
    if (prices := np.abs(slack()[1]))[shown.prices].max(initial=0) <= MATTERS:
        return of_rows
    return _prices(problem, found._replace(side=side), prices[len(x) :] > MOVES, shown)


def _dispatch(problem: Problem, columns: Columns, found: Solution, movable: Any) -> Floats:
    x, held = found.value[: len(movable)], found.side != 0
    lower = np.where(held, 0.0, np.minimum(problem.lower - found.value, 0))
    upper = np.where(held, 0.0, np.maximum(problem.upper - found.value, 0))
    slope = columns.tie_cost + columns.tie_curvature * x
    return x + _move(problem.matrix, movable, lower, upper, slope, columns.tie_curvature)


def _prices(problem: Problem, found: Solution, movable: Any, shown: Reported) -> Floats:
    n, side, ranged = len(problem.cost), found.side, problem.lower < problem.upper
    matrix = problem.matrix.transposed()._replace(value=-problem.matrix.value)

    def moved(of_rows: Floats, movable: Any, slope: Floats, curvature: Floats) -> Floats:
        """Here the rows' multipliers are the columns, so the two halves change places."""
        now = problem.multipliers(found.value[:n], of_rows)
        fall = np.where(~ranged | (side > 0), -np.inf, np.minimum(-now, 0) * (side != 0))
        rise = np.where(~ranged | (side < 0), np.inf, np.maximum(-now, 0) * (side != 0))
        lower, upper = np.roll(fall, -n), np.roll(rise, -n)
        return of_rows + _move(matrix, movable, lower, upper, slope, curvature)

    of_rows, limit = found.multiplier[n:], ranged[n:]
    if (movable & limit).any():
        of_rows = moved(of_rows, movable, limit * of_rows, limit.astype(float))
    if movable[levels := shown.levels - n].any():
        home = np.eye(levels.shape[1])[shown.block_island]
        more, less = ((ranged & (side != end))[shown.blocks] @ home > 0 for end in (1, -1))
        slope, curvature = np.zeros((2, len(of_rows)))
        curvature[levels] = 1e-6 * ~(more | less)
        slope[levels] = np.where(more, -1, np.where(less, 1, 1e-6 * of_rows[levels]))
        of_rows = moved(of_rows, movable & ~limit, slope, curvature)
    return of_rows


def _move(
    matrix: qp.Entries, movable: Any, lower: Floats, upper: Floats, slope: Floats, curvature: Floats
) -> Floats:
    """The best move of some columns, within bounds on the move of every constraint."""
    move, rows = np.zeros(len(movable)), np.zeros(len(lower) - len(movable), bool)
    rows[matrix.row[movable[matrix.column]]] = True
    kept = np.concatenate([movable, rows])
    hessian, matrix = qp.diagonal(curvature[movable]), matrix.within(rows, movable)
    with suppress(qp.Stalled):
        if best := qp.solve(Problem(hessian, slope[movable], matrix, lower[kept], upper[kept])):
            move[movable] = best.value[: movable.sum()]
    return move
