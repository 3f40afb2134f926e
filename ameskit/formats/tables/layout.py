"""Which cells of a table hold which series: it is wide, long, or has a column for each hour."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ameskit.case import HOURS, Floats, Ints
from ameskit.errors import CaseError, suggest
from ameskit.formats.notes import some
from ameskit.formats.tables.dates import hour_in, looks_like_date
from ameskit.formats.tables.headings import UNIT, key_of, role_of
from ameskit.formats.tables.numbers import MISSING, looks_like_number
from ameskit.formats.tables.options import Options
from ameskit.formats.tables.sheet import Sheet, label_of
from ameskit.formats.tables.targets import Targets
from ameskit.formats.tables.time_columns import find_time


class Choice(NamedTuple):
    """The rows of each name, or all under "", and the columns of values that they have."""

    groups: dict[str, Ints]
    columns: list[int]
    name_column: int | None = None


def listed(names: Any) -> list[str]:
    """The table's names in one entry of `use=`."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    found = [label_of(name) for name in (names if several else [names])]
    if not found or len(set(found)) < len(found):
        raise CaseError(f"use: give at least one name, and each once, not {names!r:.100}")
    return found


class Layout:
    """A sheet's columns by kind: those of time, of numbers and of text."""

    def __init__(self, sheet: Sheet, options: Options, targets: Targets) -> None:
        if re.search(r"\d:\d\d", sheet.header[0]) and looks_like_date(sheet.header[0]):
            raise sheet.fault(None, None, "there is no header; add a first row such as time,total")
        self.sheet, self.options, self.targets = sheet, options, targets
        self.renames = {_key(label_of(old)): new for old, new in (options.columns or {}).items()}
        renamed = {k: self.rename(label) for k, label in enumerate(sheet.header)}
        self.labels = {k: label for k, label in renamed.items() if label is not None}
        self.roles, taken = find_time(sheet, self.labels, self.knows)
        self.numbers: list[int] = []
        self.texts: list[int] = []
        for k, label in self.labels.items():
            role = None if self.knows(label) else role_of(label)
            if k not in taken and role != "aside" and (self.knows(label) or self._filled(k)):
                numeric = self.knows(label) or (role != "name" and self._is_numeric(k))
                (self.numbers if numeric else self.texts).append(k)
        if not self.numbers:
            raise sheet.fault(None, None, f"no column holds values; the header is {sheet.header}")
        self.across = self._hours_across()

    def knows(self, label: str) -> bool:
        return self.targets.spelling(label) is not None

    def rename(self, label: str) -> str | None:
        """A label as `columns=` has it, or None if that leaves it out."""
        new = self.renames.get(_key(label), label)
        return None if new is None else label_of(new)

    def _filled(self, column: int) -> Any:
        cells = self.sheet.cells[:, column]
        cells = cells[~pd.Series(cells, dtype=object).isin(MISSING)]
        return list(cells[:: len(cells) // 20 + 1])

    def _is_numeric(self, column: int) -> bool:
        return bool(np.mean([looks_like_number(cell) for cell in self._filled(column)]) > 0.5)

    def _hours_across(self) -> Floats | None:
        if self.roles.keys() & {"stamp", "hour"}:
            return None
        hours = {k: hour_in(label) for k, label in self.labels.items()}
        hours = {k: hour for k, hour in hours.items() if hour <= HOURS + 1}
        could_be_buses = not (self.roles or self.texts) and len(self.sheet.cells) % HOURS == 0
        if len(hours) < HOURS or could_be_buses:
            return None
        self.numbers = list(hours)
        return np.array(list(hours.values()))

    def choose(self) -> Choice:
        """What `use=` names, or else all, if the case knows every name."""
        sheet, use, everything = self.sheet, self.options.use, np.arange(len(self.sheet.cells))
        if use is None:
            return self._choose_all()
        entries = use.values() if isinstance(use, Mapping) else [use]
        wanted = list(dict.fromkeys(name for entry in entries for name in listed(entry)))
        if not wanted:
            raise CaseError("use: the mapping is empty")
        headings = {self.labels[k]: k for k in self.numbers} if self.across is None else {}
        if None not in (columns := [_match(name, headings) for name in wanted]):
            self._refuse_repeats(everything, columns)
            self.labels |= dict(zip(columns, wanted, strict=True))
            return Choice({"": everything}, columns)
        known: dict[str, Any] = dict(headings)
        for column in sorted(self.texts, key=lambda k: -len(self._groups(k))):
            known |= (groups := self._groups(column))
            rows = {name: _match(name, groups) for name in wanted}
            if all(each is not None for each in rows.values()):
                choice = Choice(rows, self._values(rows), column)
                for each in rows.values():
                    self._refuse_repeats(each, choice.columns)
                return choice
        if lost := [name for name in wanted if _match(name, known) is None]:
            cause = (
                f"no column of numbers and no name is {lost[0]!r:.80}; {suggest(lost[0], known)}"
            )
        else:
            cause = "its names must all be headings, or all stand in one column"
        raise sheet.fault(None, None, f"use: {cause}")

    def _choose_all(self) -> Choice:
        everything = np.arange(len(self.sheet.cells))
        ranked = sorted(self.texts, key=lambda k: -sum(map(self.knows, self._groups(k))))
        for column in ranked[:1]:
            groups = self._groups(column, self.targets.spelling)
            if any(map(self.knows, groups)) and not (len(groups) == 1 and self._all_known()):
                for name, rows in groups.items():
                    if not self.knows(name):
                        raise self._unknown(name, list(groups), rows[0], column)
                return Choice(groups, self._values(groups), column)
        self._refuse_repeats(everything, self.numbers)
        labels = [self.labels[k] for k in self.numbers]
        if self.across is None and not self._all_known() and [*map(key_of, labels)] != [""]:
            column = next(k for k in self.numbers if not self.knows(self.labels[k]))
            raise self._unknown(self.labels[column], labels, None, column)
        return Choice({"": everything}, self.numbers)

    def _all_known(self) -> bool:
        return self.across is None and all(self.knows(self.labels[k]) for k in self.numbers)

    def _unknown(self, name: str, names: list[str], row: Any, column: int) -> CaseError:
        cause = self.targets.unknown(name)
        cause += f" The table has {some([repr(each)[:80] for each in names], 30)}."
        return self.sheet.fault(
            row, column, f"{cause} Say what to read, as in {self.targets.example(names)}"
        )

    def _groups(self, column: int, spelling: Callable[[str], str | None] = str) -> dict[str, Ints]:
        """The rows of each name in a column, in the order in which they first come."""
        codes, distinct = pd.factorize(self.sheet.cells[:, column])
        names = [self.rename(label_of(cell)) for cell in distinct]
        names = [name and (spelling(name) or name) for name in names]
        groups = pd.Series(codes).groupby(np.array(names, dtype=object)[codes], sort=False).indices
        return dict(sorted(groups.items(), key=lambda group: group[1][0]))

    def _values(self, groups: Mapping[str, Ints]) -> list[int]:
        """A long table's column of values. An ID, the same in all of a name's rows, is not."""
        if self.across is not None:
            return self.numbers
        headings, cells = {self.labels[k]: k for k in self.numbers}, self.sheet.cells
        if (name := self.options.values) is not None:
            if (column := _match(label_of(name), headings)) is None:
                cause = f"values: no column of numbers is {name!r}; {suggest(name, headings)}"
                raise self.sheet.fault(None, None, cause)
            return [column]
        varying = [
            k
            for k in self.numbers
            if any((cells[r, k] != cells[r[0], k]).any() for r in groups.values())
        ]
        if len(columns := varying or self.numbers) > 1:
            found = [self.sheet.header[k] for k in columns]
            cause = f"the values may be any of {some([*map(repr, found)], 30)}"
            raise self.sheet.fault(
                None, None, f"{cause}; say which, as in {self._example(columns)}"
            )
        return columns

    def _example(self, columns: list[int]) -> str:
        """A `values=` for the last of these columns, or the last whose heading states a unit."""
        stated = [k for k in columns if UNIT.search(self.sheet.header[k])]
        return f"values={self.sheet.header[(stated or columns)[-1]]!r}"

    def _refuse_repeats(self, rows: Ints, columns: list[int]) -> None:
        """Where most times repeat, a column of names tells the rows apart."""
        times = [self.roles[role] for role in self.roles.keys() - {"zone", "source"}]
        if not times or not self.texts:
            return
        frame = pd.DataFrame(self.sheet.cells[rows])
        if frame.duplicated(times).mean() < 0.25:
            return
        for column in self.texts:
            if frame.duplicated([*times, column]).mean() < 0.01:
                names = [label_of(name) for name in frame[column].unique()]
                cause = f"each time has a row for each of {some([*map(repr, names)], 30)}"
                call = self.targets.example(names)
                if self.across is None and len(self.numbers) > 1:
                    call += f", {self._example(columns)}"
                raise self.sheet.fault(None, column, f"{cause}. Say what to read, as in {call}")


def _key(label: str) -> str:
    return key_of(label) or label.casefold()


def _match(name: str, known: Mapping[str, Any]) -> Any:
    """What a name stands for: as written, or else apart from letter case, spaces and units."""
    if name in known:
        return known[name]
    alike = [value for label, value in known.items() if _key(label) == _key(name)]
    return alike[0] if len(alike) == 1 else None
