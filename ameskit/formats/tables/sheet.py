"""The cells of a CSV file, a workbook or a DataFrame, under their header."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ameskit.errors import CaseError, suggest
from ameskit.formats.files import PathLike, read_bytes, read_text

MAX_CELLS = 50_000_000
MAX_UNZIPPED_BYTES = 1_000_000_000
SHEET_ROWS = 1_048_576
UNCOMPUTED = "=formula without a saved value; open the workbook in Excel and save it"

_HEAD = 100  # The rows within which the header must stand.
_UNITS_ROW = re.compile(r"[(\[]?(mwh?|h|-|units?)?[)\]]?", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totals?|sum|average|mean|min(imum)?|max(imum)?|peak):?", re.I)
_TIME_HEADING = re.compile(r"^$|^h[ebr]?$|time|date|day|hour|period|snapshot", re.IGNORECASE)

Rows = list[tuple[int, tuple[Any, ...]]]
"""The rows that are not blank, each with its number. A blank cell is an empty string."""


@dataclass
class Sheet:
    """A rectangle of cells that can name the place of any of them."""

    origin: str
    header: list[str]
    cells: NDArray[np.object_]
    rows: Sequence[int]
    delimiter: str = ""

    def fault(self, row: int | None, column: int | None, cause: str) -> CaseError:
        place = [self.origin]
        if row is not None:
            place.append(f"row {self.rows[row]}")
        if column is not None:
            label = self.header[column]
            place.append(f"column {label!r:.60}" if label else "the column without a name")
        return CaseError(f"{', '.join(place)}: {cause}")


def read_sheet(
    table: PathLike | pd.DataFrame | pd.Series,
    is_label: Callable[[str], bool],
    sheet: str | int | None,
    encoding: str | None,
) -> Sheet:
    """Read a table. `is_label` recognises the words of a header, to tell it from a title."""
    if isinstance(table, pd.DataFrame | pd.Series):
        return _from_frame(table)
    if not isinstance(table, str) and not hasattr(table, "__fspath__"):
        raise CaseError(f"a table is a path or a DataFrame, not {type(table).__name__}")
    content = read_bytes(table)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise CaseError(f"{table}: an old or password-protected workbook; save it as plain .xlsx")
    if not content.startswith(b"PK\x03\x04"):
        return _from_text(read_text(table, encoding), str(table), is_label)
    sheets = _read_workbook(content, table, sheet)
    likely = [name for name, rows in sheets.items() if len(rows) > 1 and _header(rows, is_label)[1]]
    names = likely or list(sheets)
    if len(names) > 1:
        raise CaseError(f"{table}: choose one of the sheets {', '.join(names)} with sheet=")
    if not names:
        raise CaseError(f"{table}: the {'workbook' if sheet is None else 'sheet'} is empty")
    return _from_rows(sheets[names[0]], f"{table}, sheet {names[0]!r}", is_label)


def label_of(cell: Any) -> str:
    """A cell as a name: 2.0 is ``2``, and the quote that keeps ``=A`` text is dropped."""
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
    return re.sub(r"^'(?=[=+\-@])|^Unnamed: \d+$", "", text)


def _from_frame(table: pd.DataFrame | pd.Series) -> Sheet:
    if isinstance(table, pd.Series):
        table = table.to_frame("total" if table.name is None else table.name)
    if table.empty or table.columns.nlevels > 1:
        raise CaseError("the DataFrame: it must have rows, and one level of column names")
    header = ["" if name is None else label_of(name) for name in (*table.index.names, *table)]
    parts = [table.index.to_frame(index=False), table]
    cells = np.column_stack([_objects(column) for part in parts for _, column in part.items()])
    filled = np.flatnonzero((cells[:, table.index.nlevels :] != "").any(axis=1) | _is_timed(table))
    if not len(filled):
        raise CaseError("the DataFrame: every cell is blank")
    return Sheet("the DataFrame", header, cells[filled], (filled + 1).tolist())


def _objects(column: pd.Series) -> NDArray[np.object_]:
    if column.dtype.kind != "M":
        return np.where(column.isna(), "", column.astype(object))
    # A long table repeats its times, and making a Timestamp of each is slow.
    codes, distinct = pd.factorize(column)
    return np.array([*map(str, distinct), ""], dtype=object)[codes]


def _is_timed(table: pd.DataFrame) -> bool:
    """Whether the index carries meaning, so that a row of blanks is a gap in the data."""
    return table.shape[1] == 1 or not isinstance(table.index, pd.RangeIndex)


def _from_text(text: str, origin: str, is_label: Callable[[str], bool]) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text)
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise CaseError(f"{origin}: the table has more than the limit of {MAX_CELLS:,} cells")
    # The csv module's strict mode would also refuse a space after a closing quote.
    lines = io.StringIO(re.sub(r'" +(?=[,;|\t\n])', '"', text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: Rows = []
    try:
        for row in reader:
            if any(cells := tuple(map(str.strip, row))):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        cause = f"{error}; a quotation mark is unmatched, or the file is cut short"
        raise CaseError(f"{origin}, row {rows[-1][0] + 1 if rows else 1}: {cause}") from None
    sheet = _from_rows(rows, origin, is_label)
    sheet.delimiter = delimiter
    if text[-1] in "0123456789." and sheet.rows[-1] == reader.line_num:
        _check_last_cell(sheet)
    return sheet


def _check_last_cell(sheet: Sheet) -> None:
    """With no line end after it, a number shorter than all of its kind has lost digits."""
    # A table of few rows has its hours across.
    *others, last = sheet.cells[:, -1] if len(sheet.cells) >= 23 else sheet.cells[-1, -23:]
    sizes = [(len(cell), len(re.sub(r"^[^.,]*", "", cell))) for cell in (last, *others)]
    shorter = len(others) >= 22 and (sizes[0] < np.min(sizes[1:], axis=0)).any()
    if shorter or last.endswith("."):
        cause = f"the file seems cut short at {last!r}; if it is whole, end its last line"
        raise sheet.fault(-1, -1, cause)


def _delimiter(text: str) -> str:
    """The first candidate that most lines hold. A comma comes late, since it may be decimal."""
    bare = re.sub(r'"[^"\n]*"', "", text[-1_000_000:])
    lines = [line for line in bare.split("\n") if line.strip()][-20:]
    data = [line for line in lines if not line.startswith("#")]
    found = (mark for mark in ";\t|, " if 2 * sum(mark in line for line in data) > len(data))
    return next(found, ",")


def _read_workbook(content: bytes, path: PathLike, sheet: str | int | None) -> dict[str, Rows]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNZIPPED_BYTES:
                cause = f"unzipped, it is larger than the limit of {MAX_UNZIPPED_BYTES:,} bytes"
                raise CaseError(f"{path}: {cause}")
            parts = (archive.read(name) for name in archive.namelist() if "sheets/" in name)
            has_formulas = any(re.search(rb"[<:]f[ >/]", part) for part in parts)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            books = [
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
                for values in (True, False)[: 1 + has_formulas]
            ]
            titles = [page.title for page in books[0].worksheets]
            if sheet is None:
                chosen = [title for title in titles if books[0][title].sheet_state == "visible"]
            else:
                chosen = [
                    t
                    for i, t in enumerate(titles)
                    if sheet in (i, t) or str(sheet).lower() == t.lower()
                ][:1]
                if not chosen:
                    raise CaseError(
                        f"{path}: there is no sheet {sheet!r}; {suggest(sheet, titles)}"
                    )
            sheets = {
                name: list(_sheet_rows([book[name] for book in books], path)) for name in chosen
            }
    except CaseError:
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, expat or openpyxl.
        raise CaseError(
            f"{path}: not an xlsx workbook, or damaged or cut short ({error})"
        ) from None
    return {name: rows for name, rows in sheets.items() if rows}


def _sheet_rows(pages: list[Any], path: PathLike) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """`pages` is a sheet's saved values and, if the workbook has any, its formulas."""
    for page in pages:
        page.reset_dimensions()
    count = 0
    for number, (row, *formulas) in enumerate(zip(*(page.rows for page in pages), strict=True), 1):
        count += len(row)
        if count > MAX_CELLS or number > SHEET_ROWS:
            raise CaseError(f"{path}: a sheet is past {MAX_CELLS:,} cells or {SHEET_ROWS:,} rows")
        cells = ["" if cell.value is None else cell.value for cell in row]
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
        for column, source in enumerate(formulas[0] if formulas else ()):
            if source.data_type == "f" and cells[column] == "" and row[column].data_type == "n":
                cells[column] = UNCOMPUTED
        if cells.count("") < len(cells):
            yield number, tuple(cells)


def _width(cells: Sequence[Any]) -> int:
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell != ""), 0)


def _header(rows: Rows, is_label: Callable[[str], bool]) -> tuple[int, int]:
    """The row with the most labels above the first full row of figures, and their count."""
    head = [[label_of(cell) for cell in cells] for _, cells in rows[:_HEAD]]
    usual = Counter(map(_width, head)).most_common(1)[0][0]
    figures = (
        i for i, cells in enumerate(head) if _width(cells) == usual and cells[0][:1].isdigit()
    )
    scores = [
        (sum(is_label(cell) for cell in cells if not cell.isdigit()), _width(cells))
        for cells in head[: max(next(figures, _HEAD), 1)]
    ]
    full = [score if score[1] >= usual else (-1, 0) for score in scores]
    best = max(full if max(full)[0] >= 0 else scores)
    # Where no row has a known label, the header is the one nearest to the figures.
    places = [index for index, score in enumerate(scores) if score == best]
    return places[-1 if not best[0] and len(scores) < len(head) else 0], best[0]


def _from_rows(rows: Rows, origin: str, is_label: Callable[[str], bool]) -> Sheet:
    if not rows:
        raise CaseError(f"{origin}: the table is empty")
    start = _header(rows, is_label)[0]
    top = rows[start][1]
    width = _width(top)
    body = [row for row in rows[start + 1 :] if row[1] != top and not _is_comment(row[1])]
    if body and all(_UNITS_ROW.fullmatch(str(cell)) for cell in body[0][1]):
        del body[0]
    while body and width > 1 and _is_footer(body[-1][1], top):
        del body[-1]
    if not body:
        raise CaseError(f"{origin}: there are no rows under the header in row {rows[start][0]}")
    if len(body) * width > MAX_CELLS:
        raise CaseError(f"{origin}: the table has more than the limit of {MAX_CELLS:,} cells")
    for index, (number, cells) in enumerate(body):
        if len(cells) != width:
            if _width(cells) > width:
                cause = (
                    f"has {_width(cells)} cells, but the header in row {rows[start][0]} has {width}"
                )
                raise CaseError(f"{origin}, row {number}: {cause}")
            body[index] = number, cells[:width] + ("",) * (width - len(cells))
    grid = np.array([cells for _, cells in body], dtype=object)
    header = [label_of(cell) for cell in top[:width]]
    header[0] = header[0].removeprefix("#").strip()
    return Sheet(origin, header, grid, [number for number, _ in body])


def _is_comment(cells: Sequence[Any]) -> bool:
    return isinstance(cells[0], str) and cells[0].startswith("# ")


def _is_footer(cells: Sequence[Any], header: Sequence[Any]) -> bool:
    """Whether a last row is a note, or has a word such as Total in the place of its time."""
    if _width(cells) == 1 and re.match(r"[*#]|[^\W\d]{2,}[:,]? +[^\W\d]{2}", str(cells[0])):
        return True
    return bool(_SUMMARY.fullmatch(str(cells[0])) and _TIME_HEADING.search(str(header[0])))
