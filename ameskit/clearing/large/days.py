"""The days of a large grid. Each starts from nothing, so it depends on no other."""

import numpy as np

from ameskit.case import Floats
from ameskit.clearing import kkt
from ameskit.clearing.arrays import INFEASIBLE, OPEN, SOLVED, Load, Outcome
from ameskit.clearing.large.hour import LargeHour
from ameskit.clearing.network import Indexes, Network
from ameskit.clearing.opf import Answer
from ameskit.clearing.proofs import Proofs

WORK_PER_BUS = 600_000
"""The multiplications that an hour may take before Clarabel gets it: about two of its solves."""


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
                if self._solve(own, at_bus, outcome, run, hour) == SOLVED:
                    warm = True
                else:  # An hour that an old proof rules out leaves the search as it was, too.
                    restore()
        return int((outcome.status == OPEN).sum())

    def polish(self, answer: Answer, blocks: Floats, load: Load, outcome: Outcome) -> bool:
        """Solve one hour from Clarabel's answer."""
        if answer.status not in ("Solved", "AlmostSolved"):
            return False
        self.search.restart(blocks[0, 0], load.at_bus[0], answer)
        return self._solve(blocks[0, 0], load.at_bus[0], outcome, 0, 0) == SOLVED

    def _solve(self, blocks: Floats, load: Floats, outcome: Outcome, run: int, hour: int) -> int:
        def proves(levels: Floats, branch_prices: Floats) -> bool:
            return self.proofs.add(levels, branch_prices, blocks, load)

        status = self.search.solve(blocks, load, WORK_PER_BUS * len(load), proves)
        if status == SOLVED:
            point = self.search.point
            checks = kkt.complete(self.network, self.block_bus, blocks, load, point)
            if checks[1] <= kkt.TOLERANCE:
                kkt.record(outcome, run, hour, point, *checks)
            else:
                status = OPEN
        outcome.status[run, hour] = status
        return status
