"""What the day-ahead commitment and the last real hour leave a GenCo free to do in real time."""

import numpy as np

from ameskit.case import HOURS, Bools, Case, Floats
from ameskit.case.costs import avoidable_cost, costed_gencos
from ameskit.clearing.arrays import LOWER, SOLVED, UPPER, A, B
from ameskit.clearing.linked.units import Fleet
from ameskit.settlement.terms import Day, as_offered

STATE_DIGITS = 9  # As in the day-ahead state, so that a steady one repeats.


class RealUnits:
    """The GenCos through one real day. Arrays are by [run, hour, GenCo].

    It changes the real day's blocks in place: once at the start, and then before each hour.
    """

    def __init__(
        self, case: Case, fleet: Fleet, day: Day, blocks: Floats, available: Floats
    ) -> None:
        self.case = case
        self.fleet = fleet
        self.day = day
        self.offers = blocks[..., : len(fleet.owner)]
        self.capacity = fleet.by_genco(self.offers[:, :, UPPER])
        upper = [genco.upper for genco in case.gencos]
        full_output = np.minimum(available.reshape(-1, HOURS, len(upper)), upper)
        self.full_output = np.broadcast_to(full_output, self.capacity.shape)  # None is withheld.
        self.is_out = np.array([fleet.is_out(capacity) for capacity in self.capacity])
        self.scheduled = ~fleet.committed | (day.schedule.committed > 0)
        self.running = self.scheduled & ~self.is_out
        is_quick = np.array([bool(g.commitment and g.commitment.quick_start) for g in case.gencos])
        self.on_call = is_quick & ~self.scheduled & (self.capacity > 0)
        # With no state, a unit counts as on, and its output is NaN.
        self._was_running = ~(day.opening.hours_on < 0)
        self._was_running &= ~(fleet.has_minimum & (day.opening.power <= 0))
        self._power = day.opening.power
        self._hourly_cost = fleet.no_load_cost + fleet.start_cost / fleet.min_up

        self._offer_quick_starts()
        is_off = (~self.running & ~self.on_call)[..., fleet.owner]
        self.offers[:, :, LOWER][is_off] = 0.0
        self.offers[:, :, UPPER][is_off] = 0.0

    def _offer_quick_starts(self) -> None:
        """From 0 MW, at the mean of what full output would cost as offered."""
        at_full = self.fleet.by_genco(as_offered(self.offers, self.offers[:, :, UPPER]))
        price = self._mean(at_full + self._hourly_cost)
        chosen = self.on_call[..., self.fleet.owner]
        self.offers[:, :, A][chosen] = price[..., self.fleet.owner][chosen]
        self.offers[:, :, B][chosen] = 0.0
        self.offers[:, :, LOWER][chosen] = 0.0

    def _mean(self, cost_at_full: Floats) -> Floats:
        return cost_at_full / np.where(self.on_call, self.capacity, 1.0)

    def limit(self, hour: int) -> None:
        """Hold an hour's blocks within reach of the last. A loss of capacity overrides a ramp."""
        fleet = self.fleet
        running = self.running[:, hour]
        ramping = running & self._was_running & ~np.isnan(self._power)
        floor = np.where(ramping, self._power - fleet.ramp_down, -np.inf)
        ceiling = np.where(ramping, self._power + fleet.ramp_up, np.inf)
        ceiling = np.where(running & ~self._was_running, fleet.start_limit, ceiling)
        if hour + 1 < HOURS:
            stopping = running & ~self.scheduled[:, hour + 1]
            before_stop = np.minimum(ceiling, np.maximum(fleet.stop_limit, floor))
            ceiling = np.where(stopping, before_stop, ceiling)

        lower = self.offers[:, hour, LOWER]
        upper = self.offers[:, hour, UPPER]
        below = upper.cumsum(axis=1) - upper
        below -= below[:, fleet.first_block][:, fleet.owner]  # MW in the GenCo's earlier blocks
        least, most = (
            (bound[:, fleet.owner] - below).clip(lower, upper) for bound in (floor, ceiling)
        )
        lower[:] = least
        upper[:] = most

    def note(self, hour: int, dispatch: Floats) -> None:
        """Take the hour's dispatch, by [run, block]."""
        self._power = self.fleet.by_genco(dispatch)
        self._was_running = self.running[:, hour]

    def cost_changes(self, dispatch: Floats) -> Floats:
        """What the true costs are, beyond the day-ahead commitment's and those of the output."""
        changes = np.where(self.is_out, -self.day.schedule.commitment_cost, 0.0)
        power = self.fleet.by_genco(dispatch)
        gencos = costed_gencos(self.case)
        for k in np.flatnonzero(self.on_call.any(axis=(0, 1))).tolist():
            on_call = self.on_call[..., k]
            full = self.full_output[..., k][on_call]
            output = power[..., k][on_call]
            mean_cost = (avoidable_cost(gencos[k], full) + self._hourly_cost[k]) / full
            changes[..., k][on_call] += mean_cost * output - avoidable_cost(gencos[k], output)
        return changes

    def close(self) -> None:
        """Make the day's closing state the real one. A unit that failed is off, and may restart."""
        fleet = self.fleet
        hours_on, power, _ = self.day.schedule.closing
        solved: Bools = self.day.outcome.status[:, -1:] == SOLVED
        running = self.running[:, -1] & self.capacity.any(axis=1)
        # With no output on record, a unit that has a minimum is free to return to it.
        idle = np.where(fleet.has_minimum & ~fleet.committed, np.nan, 0.0)
        real = np.where(running, self._power.round(STATE_DIGITS), idle)
        np.copyto(power, real + 0.0, where=solved & ~np.isnan(power))
        np.copyto(hours_on, -fleet.min_down, where=solved & ~running & (hours_on > 0))
