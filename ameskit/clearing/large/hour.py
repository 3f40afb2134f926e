"""One hour after another on a large grid, by the proximal method of multipliers.

An hour is first solved with each flat block tilted and each limit softened, which gives the least
outputs and congestion prices in a tie, as the tie rule asks. The tilt and the softening are then
centred on that answer, again and again, until neither has any effect (Rockafellar, 1976). Angles
are eliminated by shift factors, and a branch becomes a row only once a dispatch has reached it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing import kkt
from ameskit.clearing.arrays import INFEASIBLE, LOWER, OPEN, SOLVED, UPPER, A, B
from ameskit.clearing.large.path import ARRIVED, DIVERGING, Blocks, Factor, Rows, follow, measure
from ameskit.clearing.large.rows import new_matrix, watch
from ameskit.clearing.network import Indexes, Network
from ameskit.clearing.opf import Answer
from ameskit.compiled import in_place, specialised

TILT = 1e-4  # $/MWh over a block's range
SOFTNESS = 1e-6  # MW by which a limit gives, for each $/MWh of its price
EXACT = 1e-8  # MW or $/MWh
TOUCHING = 1e-7  # MW
CENTRINGS = 150
MAX_ROWS = 8000


class LargeHour:
    """The state of the search. `watched` lists the branches that follow the islands as rows."""

    def __init__(self, network: Network, block_bus: Indexes) -> None:
        self.network, self.block_bus = network, block_bus
        self.islands, self.home = np.unique(network.island[block_bus], return_inverse=True)
        self.matrix = new_matrix(network, block_bus, self.home)
        self.block = Blocks._make(np.zeros((len(Blocks._fields), len(block_bus))))
        room = len(self.matrix.branch)
        self._rows = np.zeros((len(Rows._fields), room))
        self.factor = Factor(np.zeros((0, 0)), np.zeros(room, np.int64), *np.zeros((2, room)))
        self.point, self.size = kkt.new_point(network, len(block_bus)), 0
        self._follow: Callable[..., tuple[int, int, int]] | None = None
        self._resize(len(self.islands))

    def _resize(self, rows: int) -> None:
        self.rows, self.row = rows, Rows._make(self._rows[:, :rows])
        self.watched = self.matrix.branch[len(self.islands) : rows]
        if rows > len(old := self.factor.triangle):
            self.factor = self.factor._replace(triangle=np.zeros((rows + rows // 2,) * 2))
            self.factor.triangle[: self.size, : self.size] = old[: self.size, : self.size]

    def restart(self, blocks: Floats, load: Floats, answer: Answer | None = None) -> None:
        """Start from the merit order, or from the binding set of one of Clarabel's answers."""
        block, count = self.block, len(self.islands)
        self._resize(count)
        self.size, self._rows[:, :count] = 0, 0.0
        # The system's condition grows as range / (tilt × softness), and must stay within rounding.
        self._easing = np.sqrt(max((blocks[UPPER] - blocks[LOWER]).max() / 200, 1))
        self.row.side[:], self.row.softness[:] = -1, self._easing * SOFTNESS / 100
        cost, unequal = blocks[A] + 2 * blocks[B] * blocks[LOWER], np.linspace(1, 2, len(self.home))
        if answer is None:
            span = blocks[UPPER] - blocks[LOWER]
            middle = cost + blocks[B] * span
            order = np.argsort(middle, kind="stable")
            last = span[order][:-1].cumsum().searchsorted(load.sum() - blocks[LOWER].sum())
            self.row.multiplier[:] = price = middle[order[last]]
            block.side[:] = np.where(cost >= price, -1, cost + 2 * blocks[B] * span <= price)
            block.output[:] = span / 2
            block.gap[:] = np.abs(middle - price) + 1e-7 * unequal
            return
        output = block.output[:] = answer.dispatch - blocks[LOWER]
        margin = cost + 2 * blocks[B] * output - answer.lmp[self.block_bus]
        block.side[:] = np.where(margin >= output, -1, -margin >= blocks[UPPER] - answer.dispatch)
        block.gap[:] = np.abs(margin) + 1e-7 * unequal
        slack = self.network.limit - np.abs(answer.flow)
        self._watch(binding := np.flatnonzero(np.abs(answer.branch_price) > slack))
        levels = answer.lmp[self.network.reference[self.islands]]
        self.row.multiplier[:] = np.append(levels, answer.branch_price[binding])
        self.row.side[count:] = -np.sign(answer.branch_price[binding])

    def saved(self) -> Callable[[], None]:
        """A function that brings the present state back, to the bit."""
        size, block, rows = self.size, np.array(self.block), np.array(self.row)
        triangle, held, floors = (values[:size] for values in self.factor[:3])
        triangle, held, floors = triangle[:, :size].copy(), held.copy(), floors.copy()

        easing = self._easing

        def restore() -> None:
            self._easing = easing
            self._resize(rows.shape[1])
            self.size, self._rows[:, : self.rows] = size, rows
            self.factor.triangle[:size, :size] = triangle
            self.factor.held[:size], self.factor.floors[:size] = held, floors
            for values, kept in zip(self.block, block, strict=True):
                values[:] = kept

        return restore

    def solve(
        self, blocks: Floats, load: Floats, budget: int, proves: Callable[[Floats, Floats], bool]
    ) -> int:
        """SOLVED, with `point` filled but unchecked; INFEASIBLE if `proves` took a proof; or OPEN.

        `proves` is offered multipliers of the islands and of the branches.
        """
        self._pose(blocks, load, budget, proves)
        count, centre = len(self.islands), np.zeros(len(self.home))
        while True:
            self.size = measure(self.block, self.row, self.matrix, self.factor, self.size)
            anchors = np.zeros(self.rows)
            for _ in range(3):  # Only the congestion prices are to be small, and not the levels.
                anchors[:count] = self.row.multiplier[:count]
                if (status := self._centred(centre, anchors)) != SOLVED:
                    return status
                if np.abs(self.row.multiplier[:count] - anchors[:count]).max() < 1e-6:
                    break
            if not len(news := self._news()):
                if (status := self._converge()) != SOLVED:
                    return status
                if not len(news := self._news()):
                    self._price()
                    return SOLVED
            if self.rows + len(news) > MAX_ROWS:
                return OPEN
            self._watch(news)

    def _pose(self, blocks: Floats, load: Floats, budget: int, proves: Any) -> None:
        self._load, self._least, self._budget, self._proves = load, blocks[LOWER], budget, proves
        self._cost, slope = blocks[A] + 2 * blocks[B] * blocks[LOWER], 2 * blocks[B]
        span = self.block.span[:] = blocks[UPPER] - blocks[LOWER]
        self.block.curvature[:] = np.maximum(slope, self._easing * TILT / np.maximum(span, 1e-3))
        self._tilt = self.block.curvature - slope
        self._ceiling = 30 * max(np.abs(self._cost + slope * span).max(), 1)
        self._idle = self._flows(self._least).copy()
        totals = np.bincount(self.network.island, load)[self.islands]
        self._demand = totals - np.bincount(self.home, self._least)

    def _centred(self, centre: Floats, anchors: Floats) -> int:
        """Solve with the tilt centred on these outputs, and the softening on these multipliers."""
        row, count = self.row, len(self.islands)
        self.block.cost[:] = self._cost - self._tilt * centre
        row.lower[:] = row.softness * anchors
        row.lower[:count] += self._demand
        row.lower[count:] -= self._idle[self.watched]
        row.upper[:], limit = row.lower, self.network.limit[self.watched]
        row.lower[count:] -= limit
        row.upper[count:] += limit
        while True:
            arguments = (
                self.block,
                row,
                self.matrix,
                self.factor,
                self.size,
                self._ceiling,
                self._budget,
            )
            self._follow = self._follow or specialised(follow, *arguments)
            ending, self.size, self._budget = self._follow(*arguments)
            if ending != DIVERGING:
                return SOLVED if ending == ARRIVED else OPEN
            if self._is_proof(row.multiplier):
                return INFEASIBLE
            self._ceiling = 4 * np.abs(row.multiplier).max()

    def _converge(self) -> int:
        """Where two steps in a row are alike, leap to where they lead, as Aitken's method does.

        A leap of the multipliers that overshoots is taken back, and the next ones are shorter.
        """
        outputs, multipliers = self.block.output, self.row.multiplier
        weights = self._tilt, self.row.softness
        centres, steps, error = [outputs.copy(), multipliers.copy()], None, np.inf
        reach, leap, take_off = 1e5, 0.0, None
        for turn in range(CENTRINGS):
            before, budget = steps, self._budget
            if (status := self._centred(*centres)) != SOLVED:
                return status
            steps = [outputs - centres[0], multipliers - centres[1]]
            errors = [
                np.abs(weight * step).max() for weight, step in zip(weights, steps, strict=True)
            ]
            if (error := max(errors)) < EXACT * (1 if turn < 20 else 30):
                return SOLVED
            if take_off and errors[1] > 20 * take_off[1]:
                centres, reach, steps, take_off = take_off[0], leap / 4, None, None
                continue
            take_off = None
            if turn % 8 == 3 and errors[1] > EXACT and self._is_proof(steps[1]):
                return INFEASIBLE
            centres = [outputs.copy(), multipliers.copy()]
            if budget != self._budget:
                steps = None
            elif before is not None:
                k = int(errors[1] > errors[0])
                ratio = (
                    (weights[k] * steps[k])
                    @ before[k]
                    / ((weights[k] * before[k]) @ before[k] or 1)
                )
                if 0.3 < ratio < 1.001:
                    leap = min(ratio / max(1 - ratio, 1e-5), 2.0 ** (3 + turn // 2), reach)
                    take_off = (list(centres), errors[1]) if k else None
                    centres[k], steps = centres[k] + leap * steps[k], None
        return SOLVED if error < kkt.TOLERANCE else OPEN

    def _news(self) -> Ints:
        """The branches to watch next. Relieving the worst overloads clears most of the lesser."""
        flow = self._flows(self._least + self.block.output.clip(0, self.block.span))
        overload = np.abs(flow) - self.network.limit
        overload[self.watched] = -np.inf
        news = np.flatnonzero(overload > -TOUCHING)
        most = max(16, len(self.watched) // 2)
        return (
            news if len(news) <= most else news[np.argsort(-overload[news], kind="stable")[:most]]
        )

    def _flows(self, dispatch: Floats) -> Floats:
        self.point.dispatch[:] = dispatch
        _find_flows(self.network, self.block_bus, self._load, self.point)
        return self.point.flow

    def _watch(self, branches: Ints) -> None:
        first, last = self.rows, self.rows + len(branches)
        self._resize(last)
        self.matrix.branch[first:last], self._rows[:, first:last] = branches, 0.0
        watch(self.matrix, first, last)
        self.row.softness[first:last] = self._easing * SOFTNESS
        self.row.below[first:last] = self.row.above[first:last] = (
            self.network.limit[branches] + 1e-3
        )

    def _spread(self, multipliers: Floats) -> tuple[Floats, Floats]:
        levels, prices = np.zeros(len(self.network.reference)), np.zeros(len(self.network.limit))
        levels[self.islands], prices[self.watched] = np.split(multipliers, [len(self.islands)])
        return levels, prices

    def _is_proof(self, multipliers: Floats) -> bool:
        return self._proves(*self._spread(multipliers))

    def _price(self) -> None:
        """A level is the cost of one more MW, or of the last MW if there is no more to be had."""
        block, multipliers = self.block, self.row.multiplier.copy()
        more, less = block.span - block.output >= TOUCHING, block.output >= TOUCHING
        for island in np.flatnonzero(np.bincount(self.home, more & less) == 0):
            rises, falls = (block.margin[can & (self.home == island)] for can in (more, less))
            rest = falls.max() if len(falls) else -multipliers[island]
            multipliers[island] += rises.min() if len(rises) else rest
        multipliers[np.abs(multipliers) < 1e-9] = 0.0
        self.point.island_price[:], self.point.branch_price[:] = self._spread(multipliers)


@in_place
def _find_flows(network: Network, block_bus: Indexes, load: Floats, point: kkt.Point) -> None:
    kkt.find_flows(network, block_bus, load, point)
