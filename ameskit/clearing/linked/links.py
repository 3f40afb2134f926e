"""Links: lines whose flow the ISO chooses."""

import numpy as np

from ameskit.case import Case, Ints
from ameskit.clearing.linked.program import Program, field


class Links:
    """A case's links. One that is out carries nothing."""

    def __init__(self, case: Case) -> None:
        links, index = case.links, {bus: k for k, bus in enumerate(case.buses)}
        live = np.array([link.name not in case.outages for link in links])
        self.lower, self.upper = live * field(links, "lower"), live * field(links, "upper")
        self.efficiency, self.cost = field(links, "efficiency"), field(links, "cost")
        self.start = np.array([index[link.from_bus] for link in links], int)
        self.end = np.array([index[link.to_bus] for link in links], int)

    def add_to(self, program: Program) -> Ints:
        """The MW sent, by [hour, link]."""
        ease = 1e-3 / np.maximum(self.upper - self.lower, 1e-3)  # So blocks share across a link.
        sent = program.columns(
            len(ease), self.lower, self.upper, cost=self.cost, tie_curvature=ease
        )
        program.inject(self.start, sent, -1.0)
        program.inject(self.end, sent, self.efficiency)
        return sent
