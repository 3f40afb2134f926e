"""One of the folder's CSV files."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ameskit.case import Floats
from ameskit.errors import CaseError
from ameskit.formats.files import read_text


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
        self.path, text = path, read_text(path, encoding)
        heading = text.lstrip().partition("\n")[0]
        mark = max(",;\t", key=heading.count)
        try:
            self.frame = pd.read_csv(
                io.StringIO(text), sep=mark, dtype=str, skipinitialspace=True, index_col=False
            ).dropna(how="all")
        except ValueError as error:
            raise CaseError(f"{path}: not a table: {' '.join(str(error).split())}") from None
        if not (len(self.frame) or may_be_empty):
            raise CaseError(f"{path}: it has headings, but no rows")
        self.decimal_comma = mark == ";"
        self.headings = {str(name).strip().lower(): name for name in self.frame}

    def text(self, heading: str) -> list[str]:
        if heading.lower() not in self.headings:
            raise CaseError(f"{self.path}, line 1: there is no column {str(heading)!r}")
        return [cell.strip() for cell in self.frame[self.headings[heading.lower()]].fillna("")]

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
        return CaseError(f"{self.path}, line {self.frame.index[row] + 2}: {cause}")
