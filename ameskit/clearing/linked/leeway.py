"""How far a unit's ramps and stop limit yield to a loss of its capacity.

The ISO knows the day's capacities, so it ramps a unit down ahead of a loss. A limit yields only by
what the unit could not have shed in time, or else by the least that lets the day be solved.
"""

from typing import NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing.linked.arrays import State
from ameskit.clearing.linked.program import Program
from ameskit.clearing.linked.units import Fleet

RISE, FALL = 0, 1
ROUNDING = 1e-8  # MW. The state that crosses midnight is rounded.


class Leeway(NamedTuple):
    """MW beyond a limit on the way into each hour, by [rise or fall, hour, GenCo]."""

    least: Floats
    most: Floats


def leeway_of(fleet: Fleet, lower: Floats, upper: Floats, before: State) -> Leeway:
    """From what each unit needs by itself, to all that its loss of capacity could excuse.

    `lower` and `upper` bound its output while it is on, by [hour, GenCo].
    """
    out = fleet.is_out(upper)
    was_off = (before.hours_on < 0) | (fleet.has_minimum & (before.power <= 0))
    # The lowest and highest output that it can have reached. NaN follows an hour off.
    floor = np.where(was_off, np.nan, before.power)
    ceiling = floor.copy()
    capacity = floor.copy()
    least = np.zeros((2, *upper.shape))
    most = np.zeros((2, *upper.shape))
    for hour in range(len(upper)):
        can_leave_from = np.where(out[hour], fleet.stop_limit, upper[hour] + fleet.ramp_down)
        least[RISE, hour] = lower[hour] - fleet.ramp_up - ceiling
        least[FALL, hour] = floor - can_leave_from
        most[FALL, hour] = capacity - can_leave_from
        if hour > 0:  # Yesterday's capacity is not known, but only its output.
            most[RISE, hour] = upper[hour] - fleet.ramp_up - capacity

        floor = np.fmax(floor - fleet.ramp_down, lower[hour]).clip(max=upper[hour])
        ceiling = np.fmin(ceiling + fleet.ramp_up, upper[hour]).clip(min=lower[hour])
        capacity = upper[hour].copy()
        for reach in (floor, ceiling, capacity):
            reach[out[hour]] = np.nan
    least = np.where(least > ROUNDING, least, 0.0)
    most = np.where(most > ROUNDING, most, 0.0)
    return Leeway(least, np.maximum(least, most))


class Yielding:
    """A column for each MW of leeway. A GenCo that has none gets no columns."""

    def __init__(self, program: Program, leeway: Leeway) -> None:
        self.program = program
        self.leeway = leeway
        self.gencos = np.flatnonzero(leeway.most.any(axis=(0, 1)))
        bounds = zip(leeway.least[..., self.gencos], leeway.most[..., self.gencos], strict=True)
        self.columns = np.array([program.columns(len(self.gencos), *each) for each in bounds])

    def loosen(self, rows: Ints, gencos: Ints, way: int, where: Floats | float = 1.0) -> None:
        """Let rows by [hour, one of `gencos`] exceed their bounds by the leeway.

        Rows for fewer hours are those of the day's last hours. `where` has their shape.
        """
        _, theirs, ours = np.intersect1d(gencos, self.gencos, return_indices=True)
        weights = np.broadcast_to(where, rows.shape)[:, theirs]
        self.program.add(rows[:, theirs], self.columns[way, -len(rows) :][:, ours], -weights)

    def taken(self, value: Floats) -> Leeway:
        """The leeway that a solution uses, and no more."""
        used = self.leeway.least.copy()
        used[..., self.gencos] = value[self.columns]
        used = used.clip(self.leeway.least, self.leeway.most)
        return Leeway(used, used)
