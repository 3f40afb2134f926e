"""Results as tidy tables, in CSV files or an xlsx workbook."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ameskit.errors import CaseError
from ameskit.formats.files import PathLike, replacing
from ameskit.formats.table_cells import SHEET_ROWS

CELL_CHARACTERS = 32_767
_WITHIN_RUN = ("day", "kept_day", "hour", "bus", "branch", "agent")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def export(result: xr.Dataset | xr.DataArray, path: PathLike) -> list[Path]:
    """Write a result as tables with one row per observation, and return the files written.

    Variables with the same dimensions share a table, which is named after those dimensions.
    ``run.xlsx`` gets a sheet per table, and the sheets ``units`` and ``attributes``.
    ``run.csv`` is the table itself if there is only one. Otherwise each sheet becomes a file,
    such as ``run_day_hour_bus.csv``, and ``run.csv`` lists the variables, units and files.
    """
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise CaseError(f"{path}: tables are exported to .csv or .xlsx")
    if isinstance(result, xr.DataArray):
        unnamed = result.name is None or result.name in result.coords
        result = result.to_dataset(name="value" if unnamed else result.name)
    if not isinstance(result, xr.Dataset) or not result.data_vars:
        raise CaseError(f"{path}: expected a result, or a selection of it that has variables")
    tables = _tables(result)
    attributes = pd.DataFrame(
        [(key, _plain(value)) for key, value in result.attrs.items()], columns=["name", "value"]
    )
    if path.suffix.lower() == ".xlsx":
        _write_workbook(tables, attributes, path)
        return [path]
    if len(tables) == 1:
        write_csv(_tidy(*tables.values()), path)
        return [path]

    files = {name: path.with_stem(f"{path.stem}_{name}") for name in (*tables, "attributes")}
    # No file is replaced until all are written, so that two runs are never mixed.
    with ExitStack() as stack:
        index = _units({files[name].name: table for name, table in tables.items()})
        _write_text(index, stack.enter_context(replacing(path)))
        for name, file in files.items():
            frame = _tidy(tables[name]) if name in tables else attributes
            _write_text(frame, stack.enter_context(replacing(file)))
    return [path, *files.values()]


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a DataFrame as UTF-8 CSV: whole or not at all, and the same bytes everywhere.

    The index is written unless it is a plain row count. Text that a spreadsheet would run as a
    formula gets a leading apostrophe.
    """
    counted = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    with replacing(path) as scratch:
        _write_text(frame if counted else frame.reset_index(allow_duplicates=True), scratch)


def _write_text(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.copy(deep=False)
    for position, kind in enumerate(frame.dtypes):
        if kind.kind in "OUS":
            frame.isetitem(position, frame.iloc[:, position].astype(object).map(_inert))
    frame = frame.rename(columns=_inert).rename_axis(columns=_inert)
    frame.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, str | int | float | None) else str(value)


def _tables(result: xr.Dataset) -> dict[str, xr.Dataset]:
    groups: dict[frozenset[Any], list[Any]] = {}
    for name, variable in result.data_vars.items():
        groups.setdefault(frozenset(variable.dims), []).append(name)
    tables: dict[str, xr.Dataset] = {}
    for names in groups.values():
        dims = result[names[0]].dims
        words = [str(dim) for dim in dims if dim in _WITHIN_RUN] or ["run" if dims else "scalars"]
        name = stem = "_".join(words).replace("kept_day", "day")
        count = 1
        while name in tables:
            count += 1
            name = f"{stem}_{count}"
        tables[name] = result[names]
    return tables


def _tidy(table: xr.Dataset) -> pd.DataFrame:
    """Labels first, and then one column per variable."""
    dims = list(next(iter(table.data_vars.values())).dims)
    if not dims:
        names = [*table.coords, *table.data_vars]
        return pd.DataFrame({name: [table[name].to_numpy()[()]] for name in names})
    frame = table.to_dataframe(dim_order=dims)
    frame = frame.drop(columns=frame.index.names, errors="ignore")
    labels = [name for name in frame if name not in table.data_vars]
    frame = frame[[*labels, *table.data_vars]].reset_index()
    return frame if "day" in frame else frame.rename(columns={"kept_day": "day"})


def _units(tables: dict[str, xr.Dataset]) -> pd.DataFrame:
    rows = [
        (name, variable.attrs.get("units", ""), variable.attrs.get("long_name", ""), place)
        for place, table in tables.items()
        for name, variable in table.data_vars.items()
    ]
    return pd.DataFrame(rows, columns=["variable", "units", "long_name", "table"])


def _write_workbook(tables: dict[str, xr.Dataset], attributes: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook

    for name, table in tables.items():
        if (rows := math.prod(table.sizes.values())) >= SHEET_ROWS:
            raise CaseError(
                f"{path}: the table {name} has {rows:,} rows, and a sheet holds"
                f" {SHEET_ROWS - 1:,}; export to .csv, or select fewer days or variables"
            )
    frames = {name: _tidy(table) for name, table in tables.items()}
    frames["units"] = _units(tables)
    frames["attributes"] = pd.DataFrame(_in_pieces(attributes), columns=attributes.columns)
    book = Workbook(write_only=True)
    for name, frame in frames.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        sheet.append([_cell(sheet, column) for column in frame])
        for row in frame.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    with replacing(path) as scratch:
        book.save(scratch)


def _in_pieces(attributes: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    """Text that is too long for a cell, as a large case is, goes on in the rows below."""
    size = CELL_CHARACTERS // 2  # Excel counts some characters twice.
    for name, value in attributes.itertuples(index=False):
        if isinstance(value, str) and len(value) > size:
            yield from ((name, value[at : at + size]) for at in range(0, len(value), size))
        else:
            yield name, value


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float) and math.isfinite(value):
        return value
    if pd.isna(value) is True:
        return None
    value = str(value) if isinstance(value, float) else _plain(value)
    if not isinstance(value, str):
        return value
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(
        sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", value)
    )
    cell.data_type = "s"  # Left alone, openpyxl takes =A for a formula and #N/A for an error.
    if _FORMULA.match(value):
        cell.quotePrefix = True
    return cell
