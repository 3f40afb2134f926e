"""Finding the hourly series in a table: wide, long, or with one column per hour."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ameskit.case import HOURS, Floats, Ints
from ameskit.errors import CaseError
from ameskit.formats.files import PathLike
from ameskit.formats.tables.dates import Stamps, hour_in, looks_like_date, read_hours, read_stamps
from ameskit.formats.tables.days import as_days, times_of
from ameskit.formats.tables.numbers import read_numbers
from ameskit.formats.tables.sheet import Sheet, label_of, read_sheet

Table: TypeAlias = PathLike | pd.DataFrame | pd.Series

_ROLE_WORDS = {
    "day": "day date datetime timestamp snapshot snapshots daynumber",
    "hour": "hour hours hr h time period he hb hourending hourbeginning hrend hourofday hourindex",
    "year": "year",
    "month": "month",
    "name": "name lse genco agent generator unit zone bus node variable",
    "aside": "dst dstflag repeatedhourflag note notes comment comments remark remarks weekday",
}
_ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
_UNIT = re.compile(r"[(\[]([kmg])wh?[)\]]$|[ _]([kmg])wh?$|^([kmg])wh?$", re.IGNORECASE)
_MEGAWATTS = {"k": 1e-3, "m": 1.0, "g": 1e3}


@dataclass(frozen=True)
class Options:
    """What settles an ambiguous table. `with_demand` describes each."""

    columns: Mapping[Any, Any] | None
    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    dayfirst: bool | None
    hour_ending: bool | None
    timezone: str | None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise CaseError(f"decimal: must be '.' or ',', but is {self.decimal!r}")
        if not isinstance(self.columns, Mapping | None):
            raise CaseError("columns: must map the table's names to the case's, or to None")
        for name in ("dayfirst", "hour_ending"):
            if getattr(self, name) not in (None, True, False):
                raise CaseError(f"{name}: must be True or False, but is {getattr(self, name)!r}")
        try:
            ZoneInfo("UTC" if self.timezone is None else self.timezone)
        except (KeyError, ValueError, TypeError, OSError):
            cause = f"unknown zone {self.timezone!r}; give a name such as 'America/Chicago'"
            raise CaseError(f"timezone: {cause}") from None


class Series(NamedTuple):
    """One name's MW by [day, hour]. `fault` words an error at the place that names it."""

    label: str
    values: Floats
    fault: Callable[[str], CaseError]


def key_of(label: str) -> str:
    """A label without its letter case, spacing or unit."""
    return re.sub(r"[\s_]+", "", _UNIT.sub("", unicodedata.normalize("NFKC", label)).casefold())


def read_series(
    table: Table, name_of: Callable[[str], str | None], options: Options, signed: bool
) -> tuple[list[Series], str, list[str]]:
    """The series of a table, its origin, and the days on which its clock changes.

    `name_of` gives the case's own spelling of a label, or None for one that it does not know.
    """
    renames = {key_of(label_of(old)): new for old, new in (options.columns or {}).items()}

    def rename(label: str) -> str | None:
        new = renames.get(key_of(label), label)
        return None if new is None else name_of(label_of(new)) or label_of(new)

    def is_name(label: str) -> bool:
        return name_of(label) is not None

    def is_label(label: str) -> bool:
        return is_name(label) or key_of(label) in renames or _role_word(label) is not None

    sheet = read_sheet(table, is_label, options.sheet, options.encoding)
    if re.search(r"\d:\d\d", sheet.header[0]) and looks_like_date(sheet.header[0]):
        raise sheet.fault(None, None, "there is no header; add a first row such as time,total")
    labels = [rename(label) for label in sheet.header]
    roles, columns = _find_roles(sheet, labels, is_name)
    rows, where, stamps, stamped = _read_times(sheet, roles, columns, labels, options)
    time_column = roles.get("day") if stamped else roles.get("hour", roles.get("day"))
    by_hour = where.shape[1] < len(columns)
    if "name" in roles and where.shape[1] > 1:
        found = ", ".join(repr(sheet.header[column]) for column in columns[:10])
        cause = f"a table with a column of names has one column of values, not {found}"
        raise sheet.fault(None, None, f"{cause}; leave others out with columns={{name: None}}")

    groups: dict[str, Ints] = {"": np.arange(len(rows))}
    if "name" in roles:
        groups = _group(sheet, rows, roles["name"], rename)
        kept = np.sort(np.concatenate(list(groups.values())))
    else:
        kept = groups[""]

    def cell_fault(index: int, cause: str) -> CaseError:
        entry, column = divmod(int(index), where.shape[1])
        column = where[kept[entry], column]
        if not by_hour and "name" not in roles and not is_name(labels[column] or ""):
            cause += "; the case has no such name, so columns={name: None} may leave it out"
        return sheet.fault(rows[kept[entry]], column, cause)

    values = np.zeros(where.shape)
    cells = sheet.cells[rows[kept, None], where[kept]]
    values[kept] = read_numbers(cells, options.decimal, sheet.delimiter, cell_fault)
    if not signed and len(wrong := np.flatnonzero(values[kept] < 0)):
        raise cell_fault(wrong[0], f"must not be negative, but is {cells.flat[wrong[0]]}")
    values *= np.array([_megawatts(label) for label in sheet.header])[where]

    ending = options.hour_ending
    if ending is None and time_column is not None:
        ending = re.search(r"^he$|end(ing)?\b", key_of(sheet.header[time_column])) and True
    times = times_of(
        stamps,
        stamped,
        ending,
        options.timezone,
        lambda index, cause: sheet.fault(rows[index], time_column, cause),
    )
    series, spans = [], {}
    changed: list[str] = []
    # A name that the case lacks is the likelier cause of any gap in the others, so it goes first.
    for name, members in sorted(groups.items(), key=lambda group: is_name(group[0])):

        def fault(index: int, cause: str, name: str = name, members: Ints = members) -> CaseError:
            if name and not is_name(name):
                cause = f"the case has no name or bus {name!r:.60}, and {cause}"
            elif name:
                cause = f"{name}: {cause}"
            return sheet.fault(rows[members[index]], time_column, cause)

        days, changed = as_days(times.take(members), values[members], fault)
        first = int(times.day[members].min())
        spans[f"{times.name_day(first)} to {times.name_day(first + len(days) - 1)}"] = name
        if len(spans) > 1:
            cause = ", but ".join(f"{who} runs from {span}" for span, who in spans.items())
            raise sheet.fault(rows[members[-1]], None, cause)
        if name:
            series.append(
                Series(name, days[..., 0], partial(sheet.fault, rows[members[0]], roles["name"]))
            )
        elif by_hour:
            series.append(
                Series(rename("total") or "", days[..., 0], partial(sheet.fault, None, None))
            )
        else:
            series += [
                Series(labels[column] or "", days[..., index], partial(sheet.fault, None, column))
                for index, column in enumerate(columns)
            ]
    return series, sheet.origin, changed


def _role_word(label: str) -> str | None:
    return _ROLES.get(re.sub(r"[(\[].*|[^a-z0-9]", "", label.lower()))


def _megawatts(label: str) -> float:
    unit = _UNIT.search(label)
    return _MEGAWATTS["".join(unit.groups("")).lower()] if unit else 1.0


def _find_roles(
    sheet: Sheet, labels: list[str | None], is_name: Callable[[str], bool]
) -> tuple[dict[str, int], list[int]]:
    """The columns that give the time and the name, and those that hold values."""
    roles: dict[str, int] = {}
    columns: list[int] = []
    counters = []
    for column, label in enumerate(labels):
        if label is None or (not label and (sheet.cells[:, column] == "").all()):
            continue
        first = sheet.cells[0, column]
        role = None if is_name(label) else _role_word(label)
        if role == "aside":
            continue
        serial = role == "hour" and re.fullmatch(r"\d{5,}([.,]\d+)?", label_of(first))
        if not is_name(label) and role != "name" and (looks_like_date(first) or serial):
            role = "day"
        elif (
            not (role or is_name(label))
            and isinstance(first, str)
            and re.search(r"^\D", first)
            and is_name(first)
        ):
            role = "name"
        elif not label and not np.isnan(hour_in(first)) and not columns:
            counters.append(column)
            continue
        if role is None:
            columns.append(column)
        elif roles.setdefault(role, column) != column:
            cause = f"{sheet.header[roles[role]]!r} also gives the {role}"
            raise sheet.fault(None, column, f"{cause}; leave one out with columns={{name: None}}")
    if counters and not roles:
        roles["counter"] = counters[0]
    if not columns:
        raise sheet.fault(None, None, f"no column holds values; the header is {sheet.header}")
    return roles, columns


def _read_times(
    sheet: Sheet,
    roles: dict[str, int],
    columns: list[int],
    labels: list[str | None],
    options: Options,
) -> tuple[Ints, Ints, Stamps, bool]:
    """For each timed entry: its row, the columns of its values, and its time.

    The last result says whether the times are those of a running clock.
    """
    count = len(sheet.cells)
    blank = np.full(count, np.nan)
    stamps = Stamps(np.ones(count, dtype=np.int64), blank, blank, False)
    if "day" in roles:
        dates = sheet.cells[:, roles["day"]]
        if "hour" in roles:  # A day is often written once, or in a merged cell, beside its hours.
            dates = dates[np.maximum.accumulate(np.arange(count) * (dates != ""))]
        if "month" in roles and label_of(dates[0]).isdigit():
            if "year" not in roles:
                raise sheet.fault(None, roles["month"], "a month needs a column 'year' beside it")
            parts = sheet.cells[:, [roles["year"], roles["month"], roles["day"]]]
            dates = np.array(["-".join(map(label_of, date)) for date in parts], dtype=object)
        stamps = read_stamps(
            dates, options.dayfirst, lambda row, cause: sheet.fault(row, roles["day"], cause)
        )
    rows, where = np.arange(count), np.broadcast_to(columns, (count, len(columns)))
    if (stamps.hour > 0).any() and len(np.unique(stamps.hour)) > 1:
        if re.search(r"(utc|gmt)(?! ?[+-])", sheet.header[roles["day"]], re.IGNORECASE):
            stamps = stamps._replace(offset=np.nan_to_num(stamps.offset))
        return rows, where, stamps._replace(hour=np.nan_to_num(stamps.hour)), True

    stamps = stamps._replace(offset=blank)
    across = np.array([hour_in(labels[column]) for column in columns])
    could_be_buses = not roles.keys() & {"day", "name"} and count % HOURS == 0
    if (
        "hour" not in roles
        and len(across) >= HOURS
        and (across <= HOURS + 1).all()
        and not could_be_buses
    ):
        rows, index = np.nonzero(sheet.cells[:, columns] != "")
        if len(empty := np.setdiff1d(np.arange(count), rows)):
            raise sheet.fault(empty[0], columns[0], "the cell is blank, or the row is cut short")
        stamps = Stamps(stamps.day[rows], across[index], blank[rows], stamps.dated)
        return rows, np.array(columns)[index, None], stamps, False

    column = roles.get("hour", roles.get("counter"))
    if column is not None:
        hour = read_hours(
            sheet.cells[:, column], lambda row, cause: sheet.fault(row, column, cause)
        )
    elif roles.keys() & {"day", "name"}:
        cause = "no column gives the hour; if one does, name it with columns={name: 'hour'}"
        raise sheet.fault(None, None, cause)
    else:
        hour = rows.astype(float)
    if "day" not in roles and hour.max() > HOURS:
        return rows, where, stamps._replace(hour=hour), True
    if "day" not in roles:
        # With no day given, a new one starts wherever the hours start over.
        names = sheet.cells[:, roles["name"]] if "name" in roles else np.zeros(count)
        stamps = stamps._replace(
            day=pd.Series(hour).groupby([pd.factorize(names)[0], hour]).cumcount().to_numpy() + 1
        )
    # A date beside a time of day, whose midnight may close the day before.
    on_clock = hour.min() == 0 and hour.max() < HOURS and stamps.dated
    return rows, where, stamps._replace(hour=hour), bool(on_clock)


def _group(
    sheet: Sheet, rows: Ints, column: int, rename: Callable[[str], str | None]
) -> dict[str, Ints]:
    """The entries of each name in a long table, however its letter case varies."""
    codes, distinct = pd.factorize(sheet.cells[rows, column])
    names = []
    for code, cell in enumerate(distinct):
        name = rename(label_of(cell))
        if name == "":
            raise sheet.fault(rows[np.argmax(codes == code)], column, "the name is blank")
        names.append(name)
    groups = pd.Series(codes).groupby(np.array(names, dtype=object)[codes], sort=False).indices
    if not groups:
        raise sheet.fault(None, column, "columns= leaves out every name")
    return dict(sorted(groups.items(), key=lambda group: group[1][0]))
