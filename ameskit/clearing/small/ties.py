"""The one rule that picks an answer where the optimum is not unique.

Dispatch: tied blocks share in proportion to their ranges. A flat block is tilted by a price far
below any that matters, which makes that the only optimum.

Prices: the congestion prices have the least sum of squares, so twin lines share equally. The
price level is then the cost of one more MW, or of the last MW if there is no more to be had.
"""

import math

from ameskit.case import Floats
from ameskit.clearing.arrays import LOWER, UPPER, A, B
from ameskit.clearing.network import Indexes
from ameskit.clearing.small.polish import OPTIMAL, polish
from ameskit.clearing.small.program import Program
from ameskit.compiled import inner, step, whole

TILT = 1e-8  # $/MWh over a block's range
TILT_UNDER_PENALTY = 1e-11  # Less again than the angle penalty, which settles ties first.
TOUCHING = 1e-7  # MW
UNBOUNDED = 1e20
INDEPENDENT = (1e-1, 1e-2, 1e-3, 1e-5, 1e-8)  # The clearest first, to keep the system well posed.


@inner
def share_at_buses(p: Program, block_bus: Indexes, blocks: Floats) -> None:
    """Make the shares exact among flat blocks of one price at one bus."""
    for k in range(p.state.free):
        i = p.free[k]
        if blocks[B, i] > 0:
            continue
        used = room = 0.0
        for j in range(len(block_bus)):
            if block_bus[j] == block_bus[i] and blocks[B, j] == 0 and blocks[A, j] == blocks[A, i]:
                used += p.value[j] - blocks[LOWER, j]
                room += blocks[UPPER, j] - blocks[LOWER, j]
        for j in range(len(block_bus) if room > 0 else 0):
            if block_bus[j] == block_bus[i] and blocks[B, j] == 0 and blocks[A, j] == blocks[A, i]:
                p.value[j] = blocks[LOWER, j] + used / room * (blocks[UPPER, j] - blocks[LOWER, j])


@inner
def _touches(p: Program, j: int) -> tuple[bool, bool]:
    return p.value[j] - p.lower[j] < TOUCHING, p.upper[j] - p.value[j] < TOUCHING


@inner
def prices_may_differ(p: Program) -> bool:
    """Whether a constraint outside the binding set is at a bound, so that it could replace one."""
    for j in range(p.state.variables + p.state.rows):
        if p.side[j] == 0 and min(p.value[j] - p.lower[j], p.upper[j] - p.value[j]) < TOUCHING:
            return True
    return False


@inner
def _price_room(p: Program, i: int) -> tuple[float, float]:
    """How far the price at a block may fall and rise, with its dispatch still optimal."""
    at_lower, at_upper = _touches(p, i)
    fall = -UNBOUNDED if at_lower else min(p.multiplier[i], 0.0) * at_upper
    rise = UNBOUNDED if at_upper else max(p.multiplier[i], 0.0) * at_lower
    return fall, rise


@inner
def choose_prices(p: Program, prices: Program, islands: int) -> None:
    """Move the rows' multipliers to the rule's choice. The first rows are the islands'."""
    n, rows = p.state.variables, p.state.rows
    if rows > islands:
        _least_congestion(p, prices, islands)
    for island in range(islands):
        fall, rise = -UNBOUNDED, UNBOUNDED
        for i in range(n):
            if p.rows[island, i] != 0:
                own_fall, own_rise = _price_room(p, i)
                fall, rise = max(fall, own_fall), min(rise, own_rise)
        if rise < UNBOUNDED or fall > -UNBOUNDED:
            p.multiplier[n + island] += rise if rise < UNBOUNDED else fall
        else:  # Nobody on this island can respond to a price.
            p.multiplier[n + island] = 0.0


@step
def _least_congestion(p: Program, q: Program, islands: int) -> None:
    """Solve `q` for the change in the multiplier of each row of `p` that is at a bound."""
    n = p.state.variables
    size = 0
    for r in range(p.state.rows):
        at_lower, at_upper = _touches(p, n + r)
        if at_lower or at_upper:
            now = p.multiplier[n + r]
            q.curvature[size], q.cost[size] = (1e-12, 0.0) if r < islands else (1.0, now)
            q.lower[size] = -UNBOUNDED if at_upper else -now
            q.upper[size] = UNBOUNDED if at_lower else -now
            for i in range(n):
                q.rows[i, size] = p.rows[r, i]
            size += 1
    for i in range(n):
        q.lower[size + i], q.upper[size + i] = _price_room(p, i)
    for j in range(size + n):
        q.side[j] = 0
        q.gap[j, 0] = q.gap[j, 1] = 1.0 + j / (size + n)
    q.state.variables, q.state.rows, q.state.factored = size, n, False
    if _hold_fixed_prices(q) == size or polish(q, 1e-9) != OPTIMAL:
        return
    size = 0
    for r in range(p.state.rows):
        at_lower, at_upper = _touches(p, n + r)
        if at_lower or at_upper:
            p.multiplier[n + r] += q.value[size]
            size += 1
    for i in range(n):
        p.multiplier[i] -= q.value[size + i]


@inner
def _hold_fixed_prices(q: Program) -> int:
    """Start with an independent set of the rows that are equalities, found by Gram-Schmidt.

    These are the marginal blocks, and they are most of the answer. Returns their number.
    """
    size, rank = q.state.variables, whole(0)
    for least in INDEPENDENT:
        for i in range(q.state.rows if size <= len(q.system) else 0):
            j = size + i
            if rank < size and q.side[j] == 0 and q.lower[j] == q.upper[j]:
                q.side[j] = -extend_basis(q.system, rank, q.rows[i, :size], least)
                rank -= q.side[j]
    return rank


@inner
def extend_basis(basis: Floats, rank: int, row: Floats, least: float) -> int:
    """Add what a row has outside the basis, if its squared length is at least `least`."""
    for k in range(len(row)):
        basis[rank, k] = row[k]
    for other in range(rank + 1):
        overlap = 0.0
        for k in range(len(row)):
            overlap += basis[rank, k] * basis[other, k]
        for k in range(len(row) if other < rank else 0):
            basis[rank, k] -= overlap * basis[other, k]
    for k in range(len(row) if overlap >= least else 0):
        basis[rank, k] /= math.sqrt(overlap)
    return int(overlap >= least)
