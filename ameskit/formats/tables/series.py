"""A table's hourly series, in MW."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ameskit.case import HOURS, Floats, Ints
from ameskit.errors import CaseError
from ameskit.formats.files import PathLike
from ameskit.formats.notes import some
from ameskit.formats.period import chosen_dates
from ameskit.formats.tables.days import Days, as_days
from ameskit.formats.tables.headings import role_of, units_of
from ameskit.formats.tables.layout import Layout, listed
from ameskit.formats.tables.numbers import read_numbers
from ameskit.formats.tables.options import Options
from ameskit.formats.tables.sheet import Sheet, label_of, read_sheet
from ameskit.formats.tables.targets import Targets
from ameskit.formats.tables.timing import Times, read_times

Table: TypeAlias = PathLike | pd.DataFrame | pd.Series
SLIGHTLY = 0.05  # The share of a plant's greatest output that it may draw when idle.
_MEGAWATTS = {"k": 1e-3, "m": 1.0, "g": 1e3}


class Series(NamedTuple):
    """One label's values by [day, hour]. `fault` words an error at the place that names it."""

    label: str
    values: Floats
    scale: float  # what turned them into MW
    unit: str
    fault: Callable[[str], CaseError]


def read_series(
    table: Table, targets: Targets, options: Options, notes: list[str]
) -> tuple[list[Series], str]:
    """The series of a table, under the labels that `use=` gives them, and the table's origin."""
    sheet = read_sheet(table, _is_label(targets, options), options.sheet, options.encoding)
    layout = Layout(sheet, options, targets)
    groups, columns, name_column = layout.choose()

    # An entry is one time of one name: a row, or a cell where the hours run across.
    rows = np.concatenate(list(groups.values()))
    group = np.repeat(np.arange(len(groups)), [len(each) for each in groups.values()])
    where, across = np.tile(columns, (len(rows), 1)), None
    if layout.across is not None:
        row, hour = np.nonzero(sheet.cells[rows][:, columns] != "")
        rows, group, across = rows[row], group[row], layout.across[hour]
        where = np.array(columns)[hour, None]
    times = read_times(sheet, layout.roles, rows, across, group, options, notes)
    span, kept = _chosen_days(times, options, sheet.origin)
    if (stray := kept & (times.minute % times.step != 0)).any():
        notes.append(f"{stray.sum():,} rows between the {times.step}-minute marks are left out")
    times, rows, group, where = (
        times.take(kept := kept & ~stray),
        rows[kept],
        group[kept],
        where[kept],
    )

    def cell_fault(index: Any, cause: str) -> CaseError:
        return sheet.fault(rows[index // where.shape[1]], where.flat[index], cause)

    values = read_numbers(
        sheet.cells[rows[:, None], where], options.decimal, sheet.delimiter, cell_fault
    )
    units = [
        _unit(sheet, column, options, times.step, notes) for column in columns[: where.shape[1]]
    ]
    scales = [_MEGAWATTS[u[0]] * (60 / times.step if "h" in u else 1) if u else 1 for u in units]
    time_column = layout.roles.get("stamp", layout.roles.get("hour", layout.roles.get("day")))
    series: list[Series] = []
    found: dict[str, Days] = {}
    for k, name in enumerate(groups):
        if not len(own := np.flatnonzero(group == k)):
            raise sheet.fault(None, name_column, f"{name} has no row on these dates")

        def fault(
            entry: int, column: int | None, cause: str, own: Ints = own, name: str = name
        ) -> CaseError:
            place = time_column if column is None else where[own[entry], column]
            cell = "" if column is None else sheet.cells[rows[own[entry]], place]
            what = f"{cell!r} is not a number, so " if cell else "the cell is blank, so "
            cause = f"{name}: " * bool(name) + what * (column is not None) + cause
            return sheet.fault(rows[own[entry]], place, cause)

        if targets.kind == "GenCo":
            draws = values[own] < -SLIGHTLY * np.nanmax(values[own], axis=0, initial=0)
            for entry, column in np.argwhere(draws)[:1]:
                index = own[entry] * where.shape[1] + column
                raise cell_fault(index, f"must not be negative, but is {values.flat[index]:g}")
        found[name] = days = as_days(times.take(own), values[own], span, options.fill, fault)
        first = next(iter(found))
        if (days.first, len(days.values)) != (found[first].first, len(found[first].values)):
            spans = [f"{n} runs from {_span(times, found[n])}" for n in (first, name)]
            advice = "; start= and end= choose the days" * times.dated
            raise sheet.fault(rows[own[-1]], None, ", but ".join(spans) + advice)
        for index, column in enumerate(columns[: where.shape[1]]):
            label = name or (
                layout.labels[column] if across is None else layout.rename("total") or ""
            )
            place = (
                (rows[own[0]], name_column)
                if name
                else (None, None if across is not None else column)
            )
            hourly = days.values[..., index] * scales[index]
            series.append(
                Series(label, hourly, scales[index], units[index], partial(sheet.fault, *place))
            )
    notes += _notes(list(found.values()), times)
    return _as_used(series, options.use, targets), sheet.origin


def _is_label(targets: Targets, options: Options) -> Callable[[str], bool]:
    use = options.use.values() if isinstance(options.use, Mapping) else [options.use]
    given = [*(name for entry in use for name in listed(entry)), *(options.columns or ())]
    words = {label_of(word).casefold() for word in given}
    return lambda label: bool(
        label.casefold() in words or targets.spelling(label) or role_of(label)
    )


def _chosen_days(times: Times, options: Options, origin: str) -> tuple[range, Any]:
    """The days that are asked for, and the entries that they need."""
    first, last = int(times.day.min()), int(times.day.max())
    if options.start is not None or options.end is not None:
        if not times.dated:
            raise CaseError(f"{origin}: start= and end= need dates, and the table has none")
        earliest, latest = map(pd.Timestamp.fromordinal, (first, last))
        chosen = chosen_dates((options.start, options.end), earliest, latest, origin)
        first, last = (day.toordinal() for day in chosen)
    margin = math.ceil(options.fill / HOURS) + bool(options.fill)
    return range(first, last + 1), (times.day >= first - margin) & (times.day <= last + margin)


def _unit(sheet: Sheet, column: int, options: Options, step: int, notes: list[str]) -> str:
    units = {options.unit.lower()} if options.unit else units_of(sheet, column)
    if len({unit if step < 60 else unit[0] for unit in units}) > 1:
        raise sheet.fault(None, column, "several units are stated; say which, as in unit='MW'")
    note = f"no unit is stated, so {step}-minute values are averaged as MW; unit='MWh' sums them"
    if not units and step < 60 and note not in notes:
        notes.append(note)
    return min(units, default="")


def _span(times: Times, days: Days) -> str:
    return f"{times.name_day(days.first)} to {times.name_day(days.first + len(days.values) - 1)}"


def _notes(found: list[Days], times: Times) -> list[str]:
    partial, changed, filled = (
        some(dict.fromkeys(each for days in found for each in getattr(days, kind)))
        for kind in ("partial", "changed", "filled")
    )
    rule = "a skipped hour is the mean of its neighbours, and a repeated hour the mean of the two"
    caveat = f" ({times.caveat})" if times.caveat else ""
    return (
        [f"days that are not whole are dropped: {partial}{caveat}"] * bool(partial)
        + [f"daylight saving changes the clock on {changed}: {rule}"] * bool(changed)
        + [f"gaps are interpolated, from {filled}"] * bool(filled)
    )


def _as_used(series: list[Series], use: Any, targets: Targets) -> list[Series]:
    if use is None:
        return series
    if not isinstance(use, Mapping):
        if targets.kind != "LSE" or targets.by:
            use = {name: name for name in listed(use)}
        else:
            use = {"": use}
    by_label, used = {one.label: one for one in series}, []
    for target, names in use.items():
        parts, label = [by_label[name] for name in listed(names)], label_of(target)
        if targets.find(label) is None and not targets.is_total(label):
            example = targets.example(listed(names))
            raise CaseError(
                f"use: {targets.unknown(label)} Map from the case's names, as in {example}"
            )
        used.append(
            parts[0]._replace(label=label, values=np.sum([p.values for p in parts], axis=0))
        )
    return used
