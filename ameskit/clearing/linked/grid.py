"""The grid: angles, bus balances, branch limits and the angle penalty."""

from typing import NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing.linked.program import Program
from ameskit.clearing.network import Network


class Places(NamedTuple):
    """By [hour, ·]. A flow's row leaves out what a phase shifter drives."""

    angles: Ints
    balances: Ints
    flows: Ints


def add_grid(program: Program, network: Network, load: Floats) -> Places:
    """Balance every injection so far. An angle's column is in units of its bus's stiffness."""
    start, end = network.ends.T.astype(int)
    buses, scale, driven = program.buses, network.stiffness, network.susceptance * network.shift
    room = np.full(buses, np.inf)
    room[network.reference] = 0.0
    angles = program.columns(buses, -room, room)
    demand = load - network.shift_injection[:buses]
    balances = program.rows(buses, demand, demand)
    flows = program.rows(len(start), driven - network.limit, driven + network.limit)
    place, column, megawatts = program.injections()
    program.add(balances.ravel()[place], column, megawatts)

    def carry(branches: Ints | slice, columns: Ints, weight: Floats | float) -> None:
        program.add(flows[:, branches], columns, weight)
        program.add(balances[:, start[branches]], columns, -weight)
        program.add(balances[:, end[branches]], columns, weight)

    ends, signed = np.array([start, end]), np.array([scale[start], -scale[end]])
    across = angles[:, ends].swapaxes(0, 1)
    carry(slice(None), across, (network.susceptance * signed)[:, None])
    if len(couplers := np.flatnonzero(network.coupler >= 0)):
        carry(couplers, program.columns(len(couplers), -np.inf, np.inf), 1.0)
        size = np.abs(signed[:, couplers]).max(axis=0)
        shift = network.shift[couplers] / size
        joined = program.rows(len(couplers), shift, shift)
        program.add(joined, across[..., couplers], (signed[:, couplers] / size)[:, None])
    if network.penalty_weight:
        weight = 2 * network.penalty_weight * network.in_service * signed[:, None] * signed
        program.couple(across[:, None], across, weight[:, :, None])
    return Places(angles, balances, flows)
