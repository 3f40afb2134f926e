"""Ramp limits, which hold between two hours in which a GenCo is on."""

import numpy as np

from ameskit.case import Floats
from ameskit.clearing.linked.commitment import Switches
from ameskit.clearing.linked.leeway import FALL, RISE, Yielding
from ameskit.clearing.linked.units import Units


def add_ramps(units: Units, switches: Switches, power_before: Floats, yielding: Yielding) -> None:
    """Limit each rise and fall in output above the minimum. A start or a stop lifts the limit."""
    program, fleet = units.program, units.fleet
    before = np.where(units.most.any(axis=0), power_before, np.nan)  # One that is out is free.
    least = np.vstack([np.nan_to_num(before), units.least])
    span = np.vstack([np.zeros(len(before)), units.most - units.least])
    for way, sign, ramp, higher, switch, limit in (
        (RISE, 1.0, fleet.ramp_up, np.s_[1:], switches.start, fleet.start_limit),
        (FALL, -1.0, fleet.ramp_down, np.s_[:-1], switches.stop, fleet.stop_limit),
    ):
        room = ramp - sign * np.diff(least, axis=0)
        can_bind = room < span[higher]
        can_bind[0] &= ~np.isnan(before)
        gencos = np.flatnonzero(can_bind.any(axis=0))
        rows = program.rows(len(gencos), upper=np.where(can_bind, 0.0, np.inf)[:, gencos])
        units.add_above_minimum(rows, gencos, sign, np.s_[:])
        units.add_above_minimum(rows[1:], gencos, -sign, np.s_[:-1])
        program.add(rows, units.on[:, gencos], -room[:, gencos])
        program.add(rows, switches.start[:, gencos], room[:, gencos])
        jump = np.minimum(span[higher], np.maximum(limit - least[higher], 0))
        program.add(rows, switch[:, gencos], -jump[:, gencos])
        yielding.loosen(rows, gencos, way)
