"""What goes into clearing and what comes out, as arrays.

A *block* injects ``lower ≤ x ≤ upper`` MW at its bus, at the cost ``a x + b x²``. An offer is a
block. So is a bid: with ``x = −s``, its benefit ``c s − d s²`` is the cost ``c x + d x²``.
Blocks travel as one array of [run, hour, (A, B, LOWER, UPPER), block].
"""

from typing import NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing.network import Network, respond

A, B, LOWER, UPPER = range(4)

SOLVED, INFEASIBLE, SUSPECT, OPEN = range(4)
"""An hour's status. SUSPECT (it seems infeasible) and OPEN last only until Clarabel decides."""


class Load(NamedTuple):
    """Fixed demand, and what it would do if the reference buses served it all.

    Each array is by [hour, ·]. Where the runs differ, it has the hours of one run after another.
    """

    at_bus: Floats
    flow: Floats
    penalty_gradient: Floats

    def of_run(self, run: int, hours: int) -> "Load":
        """One run's hours."""
        first = run * hours % len(self.at_bus)
        return Load._make(values[first : first + hours] for values in self)


class Outcome(NamedTuple):
    """Solutions, by [run, hour, ·]. Only `status` has meaning where an hour is unsolved."""

    status: Ints
    dispatch: Floats
    lmp: Floats
    angle: Floats
    flow: Floats
    branch_price: Floats  # The cost of raising a limit's flow: ≤ 0 if it binds from → to.
    angle_spread: Floats
    kkt_residual: Floats


def load_of(network: Network, at_bus: Floats) -> Load:
    """The load for fixed demand by [hour, bus]."""
    at_bus = np.ascontiguousarray(at_bus, dtype=float)
    return Load(at_bus, *respond(network, -at_bus))


def new_outcome(network: Network, runs: int, hours: int, blocks: int) -> Outcome:
    """Room for the solutions."""
    buses, branches = len(network.island), len(network.limit)
    sizes = [(blocks,), (buses,), (buses,), (branches,), (branches,), (), ()]
    values = [np.zeros((runs, hours, *size)) for size in sizes]
    return Outcome._make([np.full((runs, hours), OPEN), *values])
