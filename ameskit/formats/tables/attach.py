"""Hourly demand and available capacity, from CSV files, workbooks and DataFrames."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ameskit.case import LSE, Case, Floats, GenCo
from ameskit.errors import CaseError, suggest
from ameskit.formats.notes import some, warn
from ameskit.formats.tables.layout import Options, Series, Table, key_of, read_series

_TOTAL = {"total", "system", "load", "demand", "totalload", "totaldemand", "systemload", "sum", ""}


def with_demand(
    case: Case,
    table: Table,
    *,
    columns: Mapping[Any, Any] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    hour_ending: bool | None = None,
    timezone: str | None = None,
) -> Case:
    """A copy of `case` whose fixed demand, in MW, comes from a table of any number of days.

    `table` is a CSV, TSV or xlsx file, or a DataFrame. It is wide or long, and has timestamps
    or days and hours. It names LSEs or their buses, or gives one ``total``, which the LSEs share
    as they share the case's demand. An LSE that it omits keeps its demand, with a warning.

    The options are needed only where an error asks for one:

    - `columns` maps the table's names to the case's, to ``"total"``, ``"day"`` or ``"hour"``,
      or to None to leave one out.
    - `sheet` is a name, or a position from 0. `encoding` is a code page.
    - `decimal` is ``"."`` or ``","``. `dayfirst` says whether 01/02/2024 is in February.
    - `hour_ending` says whether a time marks the end of its hour.
    - `timezone`, such as ``"Europe/Berlin"``, is the market's clock. Times with a UTC offset
      are converted to it.
    """
    options = Options(columns, sheet, encoding, decimal, dayfirst, hour_ending, timezone)
    names = _Names(case, case.lses, "LSE")
    series, origin, changed = read_series(table, names.spelling, options, signed=True)
    totals = [one for one in series if names.is_total(one.label)][:1]
    parts = [one for one in series if not totals or one is not totals[0]]
    demand = names.assign(parts) if parts else _share(case, totals[0])
    if parts and totals:
        _check_total(totals[0], parts)
    notes = _clock_notes(changed)
    if kept := [lse.name for lse in case.lses if lse.follows_load and lse.name not in demand]:
        notes.append(f"the case's own demand stays for LSEs that the table omits ({some(kept)})")
    if case.load_scale != 1:
        notes.append(f"the case's load_scale of {case.load_scale:g} multiplies this demand too")
    lses = [_shaped(lse, case.load_shape) for lse in case.lses]
    lses = [
        lse.replace(fixed_demand=demand[lse.name]) if lse.name in demand else lse for lse in lses
    ]
    return _finish(case, {"lses": lses, "load_shape": None}, origin, notes)


def with_availability(
    case: Case,
    table: Table,
    *,
    per_unit: bool | None = None,
    columns: Mapping[Any, Any] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    hour_ending: bool | None = None,
    timezone: str | None = None,
) -> Case:
    """A copy of `case` in which the GenCos that a table names have its hourly capacity.

    Values are MW or, with ``per_unit=True``, shares of each GenCo's upper limit. Other GenCos
    stay as they are. The table and the other options are as for `with_demand`.
    """
    options = Options(columns, sheet, encoding, decimal, dayfirst, hour_ending, timezone)
    names = _Names(case, case.gencos, "GenCo")
    series, origin, changed = read_series(table, names.spelling, options, signed=False)
    available = names.assign(series)
    notes, gencos, above = _clock_notes(changed), [], []
    for genco in case.gencos:
        if (values := available.get(genco.name)) is not None:
            if per_unit is None and 0 < values.max() <= 1 and genco.upper > 2:
                cause = f"the values of {genco.name} are at most 1, and may be shares or MW"
                raise CaseError(
                    f"{origin}: {cause}; say which with per_unit=True or per_unit=False"
                )
            if per_unit and values.max() > 1.001:
                cause = f"{genco.name} reaches {values.max():g}, but a share is at most 1"
                raise CaseError(f"{origin}: with per_unit=True, {cause}")
            if not per_unit and values.max() > genco.upper:
                above.append(genco.name)
            genco = genco.replace(available=values * max(genco.upper, 0) if per_unit else values)
        gencos.append(genco)
    if above:
        notes.append(f"the upper limit still holds where the table exceeds it ({some(above)})")
    return _finish(case, {"gencos": gencos}, origin, notes)


class _Names:
    """The agents that a label can mean: by name, then in any letter case, then by bus."""

    def __init__(self, case: Case, agents: Sequence[GenCo | LSE], kind: str) -> None:
        self.kind = kind
        self.exact = {agent.name: agent for agent in agents}
        self.loose: dict[str, list[str]] = defaultdict(list)
        self.at_bus: dict[str, list[str]] = {key_of(str(bus)): [] for bus in case.buses}
        for agent in agents:
            self.loose[key_of(agent.name)].append(agent.name)
            if getattr(agent, "follows_load", True):
                self.at_bus[key_of(str(agent.bus))].append(agent.name)

    def find(self, label: str) -> list[str] | None:
        """None for an unknown label, and an empty list for a bus that has no such agent."""
        if label in self.exact:
            return [label]
        key = key_of(label)
        return self.loose.get(key) or self.at_bus.get(key, self.at_bus.get(key.removeprefix("bus")))

    def is_total(self, label: str) -> bool:
        return bool(label) and self.find(label) is None and key_of(label) in _TOTAL

    def spelling(self, label: str) -> str | None:
        """The one spelling of a label that the case knows. A bus number stays as it is."""
        found = self.find(label)
        if found is None:
            return label if self.is_total(label) else None
        return found[0] if len(found) == 1 and key_of(label) in self.loose else label

    def assign(self, series: Sequence[Series]) -> dict[str, Floats]:
        assigned: dict[str, Floats] = {}
        for label, values, fault in series:
            found = self.find(label)
            if found is None:
                raise fault(
                    f"no {self.kind} or bus is named {label!r:.60}; {suggest(label, self.exact)}"
                    f" (columns={{{label!r:.60}: name}} renames it, and None leaves it out)"
                )
            if len(found) > 1:
                raise fault(f"{label!r} may mean any of {some(found)}; say which with columns=")
            if not found and values.any():
                raise fault(f"there is no {self.kind} at bus {label}; add one, or use columns=")
            if found and assigned.setdefault(found[0], values) is not values:
                raise fault(f"{found[0]} is given twice (a duplicate)")
        return assigned


def _share(case: Case, total: Series) -> dict[str, Floats]:
    means = {lse.name: lse.fixed_demand.mean() for lse in case.lses if lse.follows_load}
    if len(means) == 1:
        return dict.fromkeys(means, total.values)
    whole = sum(means.values())
    if whole <= 0:
        raise total.fault("the case has no fixed demand by which to share out a total; name LSEs")
    return {name: total.values * (mean / whole) for name, mean in means.items()}


def _check_total(total: Series, parts: Sequence[Series]) -> None:
    """Beside its parts a total says nothing new, so long as it is their sum, after rounding."""
    added = np.sum([part.values for part in parts], axis=0)
    if len(wrong := np.argwhere(~np.isclose(total.values, added, rtol=1e-3, atol=len(parts) / 2))):
        day, hour = wrong[0]
        raise total.fault(
            f"the total is {total.values[day, hour]:g} on day {day + 1}, hour {hour}, but the rest"
            f" add up to {added[day, hour]:g}; leave it out with columns={{{total.label!r}: None}}"
        )


def _shaped(lse: LSE, shape: Sequence[float] | None) -> LSE:
    """The LSE with a load shape worked in, so that the shape does not also bend the table."""
    if shape is None or not lse.follows_load:
        return lse
    most = None if lse.price_sensitive_max is None else lse.price_sensitive_max * shape
    return lse.replace(fixed_demand=lse.fixed_demand * shape, price_sensitive_max=most)


def _clock_notes(changed: list[str]) -> list[str]:
    rule = "a skipped hour is the mean of its neighbours, and a repeated hour the mean of the two"
    return [f"daylight saving changes the clock on {some(changed)}: {rule}"] if changed else []


def _finish(case: Case, fields: dict[str, Any], origin: str, notes: list[str]) -> Case:
    try:
        case = case.replace(**fields)
    except CaseError as error:
        advice = "every hourly series of a case has one day, or the same number of days"
        raise CaseError(f"{origin}: does not fit the case: {error}; {advice}") from None
    warn(origin, notes)
    return case
