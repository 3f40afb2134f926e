"""Proofs that an hour has no feasible dispatch (Farkas's lemma).

Take any multipliers μ on the branches and any price at each reference bus, and let y be the bus
prices that they imply. Every feasible hour satisfies

    y·load  ≤  Σ_blocks max(y x)  +  Σ |μ| limit  +  μ·(the flows that phase shifters drive)

So multipliers that break this prove an hour infeasible. Clarabel finds them for one hour, and
the sum is then a cheap test of any other.
"""

from typing import NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing.arrays import INFEASIBLE, LOWER, SOLVED, UPPER
from ameskit.clearing.network import Indexes, Network, respond, shift_factors
from ameskit.clearing.opf import Answer
from ameskit.compiled import compiled

MARGIN = 1e-7  # MW by which the inequality must fail, on top of a bound on its rounding.


class Proofs(NamedTuple):
    """The prices y by [proof, bus], and the terms of each inequality that no hour changes."""

    prices: Floats
    allowance: Floats


def with_proof(proofs: Proofs, network: Network, answer: Answer) -> Proofs:
    """The proofs, and one more from an answer's multipliers."""
    # Rounding clears an interior-point solver's dust. Any multipliers give a valid inequality.
    size = max(np.abs(answer.lmp).max(), np.abs(answer.branch_price).max(initial=0), 1e-300)
    branch_price, level = (
        np.where(np.abs(values) < 1e-7 * size, 0, values / size)
        for values in (answer.branch_price, answer.lmp[network.reference])
    )
    prices = level[network.island] + shift_factors(network, branch_price)
    driven = respond(network, np.zeros((1, len(prices))))[0][0]
    used = branch_price != 0
    allowance = np.abs(branch_price[used]) @ network.limit[used] + branch_price @ driven
    return Proofs(np.vstack([proofs.prices, prices]), np.append(proofs.allowance, allowance))


@compiled
def apply_proofs(
    proofs: Proofs, block_bus: Indexes, blocks: Floats, load: Floats, status: Ints
) -> int:
    """Mark the undecided hours that a proof rules out, and count those that remain."""
    remaining = 0
    for run in range(status.shape[0]):
        for hour in range(status.shape[1]):
            if status[run, hour] in (SOLVED, INFEASIBLE):
                continue
            for proof in range(len(proofs.allowance)):
                excess, size = -proofs.allowance[proof], 0.0
                for k in range(load.shape[1]):
                    excess += proofs.prices[proof, k] * load[hour, k]
                    size += abs(load[hour, k])
                for i in range(len(block_bus)):
                    price = proofs.prices[proof, block_bus[i]]
                    excess -= price * blocks[run, hour, UPPER if price > 0 else LOWER, i]
                if excess > MARGIN + 1e-11 * size:
                    status[run, hour] = INFEASIBLE
                    break
            else:
                remaining += 1
    return remaining
