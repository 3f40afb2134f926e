"""The days of a large grid. Each starts from nothing, so it depends on no other."""

import numpy as np

from ameskit.case import Floats
from ameskit.clearing import kkt
from ameskit.clearing.arrays import INFEASIBLE, OPEN, SOLVED, Load, Outcome
from ameskit.clearing.large.hour import LargeHour
from ameskit.clearing.network import Indexes, Network
from ameskit.clearing.opf import Answer, solve_opf
from ameskit.clearing.proofs import Proofs

WORK_PER_BUS = 150_000
"""The multiplications that an hour may take before Clarabel gets it: about as long as its solve.
A day's first hour gets half, since one that is still far off by then seldom arrives."""
POLISH_WORK_PER_BUS = 1_000_000


class LargeDays:
    """Clears hours in order of load, so that each is near the one before."""

    def __init__(self, network: Network, block_bus: Indexes, proofs: Proofs) -> None:
        self.network, self.block_bus, self.proofs = network, block_bus, proofs
        self.search = LargeHour(network, block_bus)

    def clear(self, blocks: Floats, load: Load, outcome: Outcome) -> int:
        """Fill `outcome`, and return the number of hours left OPEN."""
        order = np.argsort(load.at_bus.sum(axis=1), kind="stable")
        for run, day in enumerate(blocks):
            before, warm = None, False
            for hour in order:
                own, at_bus = day[hour], load.at_bus[hour]
                if before is not None and (
                    np.array_equal(at_bus, load.at_bus[before]) and np.array_equal(own, day[before])
                ):
                    for values in outcome:
                        values[run, hour] = values[run, before]
                    continue
                before, outcome.status[run, hour] = hour, INFEASIBLE
                if self.proofs.rule_out(own, at_bus):
                    continue
                if not warm:
                    self.search.restart(own, at_bus)
                restore = self.search.saved()
                place, work = (outcome, run, hour), WORK_PER_BUS // (1 if warm else 2)
                if (status := self._solve(own, at_bus, work, *place)) == OPEN:
                    answer = solve_opf(self.network, self.block_bus, own, at_bus)
                    status = self._from_answer(answer, own, at_bus, *place)
                if status == SOLVED:
                    warm = True
                else:  # An hour that an old proof rules out leaves the search as it was, too.
                    restore()
        return int((outcome.status == OPEN).sum())

    def polish(self, answer: Answer, blocks: Floats, load: Load, outcome: Outcome) -> bool:
        """Solve one hour from Clarabel's answer."""
        return self._from_answer(answer, blocks[0, 0], load.at_bus[0], outcome, 0, 0) == SOLVED

    def _from_answer(
        self, answer: Answer, blocks: Floats, load: Floats, outcome: Outcome, run: int, hour: int
    ) -> int:
        if answer.status in ("Solved", "AlmostSolved"):
            self.search.restart(blocks, load, answer)
            return self._solve(blocks, load, POLISH_WORK_PER_BUS, outcome, run, hour)
        if self.proofs.add(answer.lmp[self.network.reference], answer.branch_price, blocks, load):
            outcome.status[run, hour] = INFEASIBLE
        return int(outcome.status[run, hour])

    def _solve(
        self, blocks: Floats, load: Floats, work: int, outcome: Outcome, run: int, hour: int
    ) -> int:
        def proves(levels: Floats, branch_prices: Floats) -> bool:
            return self.proofs.add(levels, branch_prices, blocks, load)

        point = self.search.point
        for _ in range(10):  # Each turn measures the point afresh, which clears its rounding.
            if (status := self.search.solve(blocks, load, work * len(load), proves)) != SOLVED:
                break
            checks, status = kkt.complete(self.network, self.block_bus, blocks, load, point), OPEN
            if checks[1] <= kkt.TOLERANCE:
                kkt.record(outcome, run, hour, point, *checks)
                return SOLVED
        outcome.status[run, hour] = status
        return status
