"""One of the folder's CSV files."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ameskit.case import Floats
from ameskit.errors import CaseError
from ameskit.formats.files import read_text

_HEAD = 30  # The lines within which the header must stand.
_KEYS = {"bus id", "gen uid", "uid", "simulation", "period"}


def find(folder: Path, relative: str) -> Path:
    """A path whose names may differ in letter case, as the publisher's pointers do."""
    for name in relative.replace("\\", "/").split("/"):
        exact = folder / name
        others = () if exact.exists() or not folder.is_dir() else sorted(folder.iterdir())
        folder = next((path for path in others if path.name.lower() == name.lower()), exact)
    return folder


class Table:
    """A CSV file whose faults name their line and column."""

    def __init__(self, path: Path, encoding: str | None, may_be_empty: bool = False) -> None:
        self.path = path
        lines = read_text(path, encoding).split("\n")
        mark = max(",;\t", key=lambda mark: sum(line.count(mark) for line in lines[:_HEAD]))
        # A title has no heading that every such table has one of.
        headed = (k for k, line in enumerate(lines[:_HEAD]) if _KEYS & {*_cells(line, mark)})
        self.first_line = next(headed, 0)
        text = io.StringIO("\n".join(lines[self.first_line :]))
        try:
            self.frame = pd.read_csv(
                text,
                sep=mark,
                dtype=str,
                skipinitialspace=True,
                index_col=False,
                skip_blank_lines=False,
            ).dropna(how="all")
        except ValueError as error:
            raise CaseError(f"{path}: not a table: {' '.join(str(error).split())}") from None
        if not (len(self.frame) or may_be_empty):
            raise CaseError(f"{path}: it has headings, but no rows")
        self.decimal_comma = mark == ";"
        self.headings = {_label(name).lower(): name for name in self.frame}

    def text(self, heading: str, needed: bool = True) -> list[str]:
        if heading.lower() not in self.headings:
            if not needed:
                return [""] * len(self.frame)
            place = f"{self.path}, line {self.first_line + 1}"
            raise CaseError(f"{place}: there is no column {str(heading)!r}")
        return [cell.strip() for cell in self.frame[self.headings[heading.lower()]].fillna("")]

    def labels(self, heading: str) -> list[str]:
        """A column of names, in which a spreadsheet may have made 1.0 of 1."""
        return [*map(_label, self.text(heading))]

    def numbers(self, heading: str, needed: Any = True) -> Floats:
        """A column. It may be absent, and a cell may be blank, only where it is not `needed`."""
        if not np.any(needed) and heading.lower() not in self.headings:
            return np.full(len(self.frame), np.nan)
        cells = self.text(heading)
        plain = [cell.replace(",", ".") for cell in cells] if self.decimal_comma else cells
        values = np.asarray(pd.to_numeric(plain, errors="coerce"), float)
        for row in np.flatnonzero(~np.isfinite(values)):
            if cells[row] or np.broadcast_to(needed, len(cells))[row]:
                raise self.fault(row, f"{heading} must be a number, but is {cells[row]!r}")
        return values

    def whole_numbers(self, heading: str, least: int, most: int) -> Floats:
        """A column of counts within a range."""
        values = self.numbers(heading)
        wrong = np.flatnonzero((values < least) | (values > most) | (values != values.round()))
        if len(wrong):
            wanted = f"a whole number from {least} to {most}"
            cell = self.text(heading)[wrong[0]]
            raise self.fault(wrong[0], f"{heading} must be {wanted}, but is {cell!r}")
        return values

    def fault(self, row: Any, cause: str) -> CaseError:
        return CaseError(
            f"{self.path}, line {self.first_line + self.frame.index[row] + 2}: {cause}"
        )


def _cells(line: str, mark: str) -> list[str]:
    return [cell.strip(' "').lower() for cell in line.split(mark)]


def _label(cell: object) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", str(cell).strip())
