"""The user's limits on weighted sums of flows and outputs, for each hour or for each day."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.clearing.linked import storage
from ameskit.clearing.linked.flow_rows import Flows
from ameskit.clearing.linked.program import Program, field
from ameskit.clearing.linked.units import Units


class Places(NamedTuple):
    """By [hour, limit]: a column for the sum, and the rows that define it and that bound it."""

    value: Ints
    definition: Ints
    bounded: Ints


class Limits:
    """The weights of a case's limits, by [limit, part]."""

    def __init__(self, case: Case) -> None:
        def weights(parts: Sequence[Any]) -> Floats:
            table = [[limit.terms.get(part.name, 0.0) for part in parts] for limit in case.limits]
            return np.reshape(table, (len(case.limits), len(parts)))

        self.branches = weights(case.branches)
        self.links = weights(case.links)
        self.gencos = weights(case.gencos)
        self.stores = weights(case.storage)
        self.lower = field(case.limits, "lower", -np.inf)
        self.upper = field(case.limits, "upper", np.inf)
        self.is_daily = np.array([limit.per == "day" for limit in case.limits], bool)

    def add_to(
        self,
        flows: Flows,
        units: Units,
        stores: storage.Places | None,
        sent: Ints | None,
        bounds: Floats | None,
    ) -> Places:
        """`bounds`, by [lower or upper, hour, limit], take the place of the hourly limits' own."""
        program = units.program
        count = len(self.lower)
        if bounds is None:
            bounds = np.where(self.is_daily, [[-np.inf], [np.inf]], [self.lower, self.upper])
        value = program.columns(count, -np.inf, np.inf)
        offers = len(units.fleet.owner)
        of_blocks = self.gencos[:, units.fleet.owner]
        constant = flows.idle @ self.branches.T + units.always[:, :offers] @ of_blocks.T
        definition = program.rows(count, -constant, -constant)
        program.add(definition, value, -1.0)

        _add_terms(program, definition, units.blocks[:, :offers], of_blocks)
        if units.fleet.has_units:
            limit, genco = np.nonzero(self.gencos)
            least = units.least[:, genco] * self.gencos[limit, genco]
            program.add(definition[:, limit], units.on[:, genco], least)
        if stores is not None:
            _add_terms(program, definition, stores.discharge, self.stores)
            _add_terms(program, definition, stores.charge, -self.stores)
        if sent is not None:
            _add_terms(program, definition, sent, self.links)
        self._add_flows(program, definition, flows)

        hourly = program.rows(count, *bounds)
        program.add(hourly, value)
        bounded = np.where(self.is_daily, self._add_days(program, value), hourly)
        return Places(value, definition, bounded)

    def read(self, places: Places, value: Floats, price: Floats) -> dict[str, Floats]:
        """By [hour, ·], from the values of the columns and the multipliers of the rows."""
        return {
            "limit_value": value[places.value],
            "limit_price": np.abs(price[places.bounded]),
            "limit_flow_price": price[places.definition] @ self.branches,
        }

    def _add_flows(self, program: Program, definition: Ints, flows: Flows) -> None:
        hours = np.arange(program.hours)
        for limit, weights in enumerate(self.branches):
            branches = np.tile(np.flatnonzero(weights), (len(hours), 1))
            if branches.size:
                entries, _ = flows.rows(hours, branches, weights[branches])
                program.add(definition[entries.row, limit], entries.column, entries.value)

    def _add_days(self, program: Program, value: Ints) -> Ints:
        """The row of each hour's day. A part of a day, seen ahead, has its share of the bounds."""
        day = np.arange(program.hours) // HOURS
        share = np.bincount(day)[:, None] / HOURS
        lower = np.where(self.is_daily, share * self.lower, -np.inf)
        upper = np.where(self.is_daily, share * self.upper, np.inf)
        rows = program.single_rows(lower.ravel(), upper.ravel()).reshape(lower.shape)[day]
        program.add(rows[:, self.is_daily], value[:, self.is_daily])
        return rows


def _add_terms(program: Program, rows: Ints, columns: Ints, weights: Floats) -> None:
    limit, part = np.nonzero(weights)
    program.add(rows[:, limit], columns[:, part], weights[limit, part])
