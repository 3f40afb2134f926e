"""Stores:  stored = stored before + η_in × charge − discharge / η_out."""

from typing import NamedTuple

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.clearing.linked.program import Program, field
from ameskit.errors import CaseError

RELUCTANCE = 10.0  # In a tie, this outweighs any gain from sharing more evenly among blocks.
LEAST_EFFICIENCY = 1e-14  # HiGHS refuses a coefficient of 1e15.


class Places(NamedTuple):
    """By [hour, store]."""

    charge: Ints
    discharge: Ints
    stored: Ints


class Stores:
    """A case's stores. One that is out keeps what it holds."""

    def __init__(self, case: Case) -> None:
        stores, index = case.storage, {bus: k for k, bus in enumerate(case.buses)}
        live = np.array([store.name not in case.outages for store in stores])
        self.bus = np.array([index[store.bus] for store in stores], int)
        self.power = live * field(stores, "power")
        self.charge_power = live * field(stores, "charge_power", self.power)
        self.energy, self.cost = field(stores, "energy"), field(stores, "cost")
        self.gain = field(stores, "charge_efficiency")
        for store in stores:
            if store.discharge_efficiency < LEAST_EFFICIENCY:
                raise CaseError(
                    f"{store.name}: its discharge_efficiency of {store.discharge_efficiency:g} is"
                    f" too small to solve for; the least is {LEAST_EFFICIENCY:g}. For a store that"
                    " gives nothing out, set power=0 and a charge_power"
                )
        self.drain = 1 / field(stores, "discharge_efficiency")
        self.initial = field(stores, "initial")
        self.final = live * np.nan_to_num(field(stores, "final", self.initial))
        self.cyclic = np.isnan(self.initial)

    def add_to(self, program: Program, before: Floats, shares: Floats | None) -> Places:
        """`before` is the MWh in each store as the day opens. They offer `shares` of power."""
        count = len(self.bus)
        power = self.power
        charge_power = self.charge_power
        final = self.final
        if shares is not None:
            power = shares * power
            charge_power = shares * charge_power
            # A store that holds back may be unable to reach its final level, which then yields.
            final = np.fmin(final, before + program.hours * self.gain * charge_power)
        size = np.maximum(power + charge_power, 1e-3)
        ties = {"tie_cost": RELUCTANCE, "tie_curvature": 1 / size}
        charge = program.columns(count, 0.0, charge_power, **ties)
        discharge = program.columns(count, 0.0, power, cost=self.cost, **ties)
        least, carried = np.zeros((2, program.hours, count))
        least[-1] = final
        carried[0] = np.where(self.cyclic, 0.0, before)
        # A cyclic store that never fills could run at any level, so it takes the lowest.
        stored = program.columns(count, least, self.energy, tie_cost=1e-3 * self.cyclic)
        rows = program.rows(count, carried, carried)
        program.add(rows, stored)
        program.add(rows[1:], stored[:-1], -1.0)
        program.add(rows[0], stored[HOURS - 1], -1.0 * self.cyclic)
        if program.hours > HOURS:  # Nothing hands on a cyclic store's level, so each part closes.
            zeros = np.zeros(self.cyclic.sum())
            again = program.single_rows(zeros, zeros)
            program.add(again, stored[-1, self.cyclic])
            program.add(again, stored[HOURS - 1, self.cyclic], -1.0)
        program.add(rows, charge, -self.gain)
        program.add(rows, discharge, self.drain)
        program.inject(self.bus, charge, -1.0)
        program.inject(self.bus, discharge)
        return Places(charge, discharge, stored)
