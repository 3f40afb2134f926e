"""Spinning reserve: the headroom of the GenCos that are on, each up to its `ramp_up`."""

from typing import Any

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing.linked.program import Program
from ameskit.clearing.linked.storage import RELUCTANCE
from ameskit.clearing.linked.units import Units


def add_reserve(units: Units, required: Floats) -> Ints:
    """The rows of the requirement, by hour."""
    program, span = units.program, units.most - units.least
    total = program.rows(1, lower=np.where(required > 0, required, -np.inf)[:, None])
    is_slow = units.fleet.ramp_up < span.max(axis=0)
    quick, slow = np.flatnonzero(~is_slow), np.flatnonzero(is_slow)
    program.add(total, units.on[:, quick], span[:, quick])
    units.add_above_minimum(total.repeat(len(quick), axis=1), quick, -1.0, np.s_[:])

    held = program.columns(len(slow), -np.inf, np.inf)
    program.add(total, held)
    for most in (units.fleet.ramp_up[slow], span[:, slow]):
        rows = program.rows(len(slow), upper=0.0)
        program.add(rows, held)
        program.add(rows, units.on[:, slow], -most)
    units.add_above_minimum(rows, slow, 1.0, np.s_[:])
    return total[:, 0]


def add_shortfall(program: Program, requirement: Ints, value: Any) -> Ints:
    """Let the reserve fall short. Returns the MW on each step of its value, by [hour, step]."""
    steps = value if isinstance(value, tuple) else ((np.inf, value),)
    width, price = np.array(steps).T
    # In a tie, the reserve is held.
    short = program.columns(len(steps), 0.0, width, cost=price, tie_cost=RELUCTANCE)
    program.add(requirement[:, None], short)
    return short


def reserve_held(units: Units, on: Floats, power: Floats, required: Floats) -> Floats:
    """By [hour, GenCo]. Where there is more than enough, each holds its share of what is needed."""
    headroom = np.minimum(on * units.most - power, units.fleet.ramp_up).clip(0)
    return headroom * np.minimum(required / np.maximum(headroom.sum(axis=1), 1e-9), 1)[:, None]
