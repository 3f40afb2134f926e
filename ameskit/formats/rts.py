"""A folder in the format of RTS-GMLC, with its day-ahead series."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ameskit.case import HOURS, Case, Floats
from ameskit.errors import CaseError
from ameskit.formats.files import build_case, read_text
from ameskit.formats.matpower.tables import BASE_VOLTAGE, Row, branch_fields
from ameskit.formats.notes import some, warn
from ameskit.formats.period import Dates, chosen_dates

BASE_MVA = 100.0
POUND = 0.45359237e-3  # t
_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
_RENEWABLE = ("WIND", "PV", "RTPV", "HYDRO", "ROR")
_STAMP = {"Year": (1678, 2261), "Month": (1, 12), "Day": (1, 31), "Period": (1, HOURS)}
"""The range of each. The years are those that pandas can hold."""


def source_folder(folder: Path) -> Path | None:
    """Where the tables are: in this folder, in its `SourceData`, or in `RTS_Data/SourceData`."""
    places = (_find(folder, inner) for inner in (".", "SourceData", "RTS_Data/SourceData"))
    return next((place for place in places if _find(place, "gen.csv").is_file()), None)


def read_rts(folder: Path, encoding: str | None, dates: Dates) -> Case:
    """The case for the days from one date to another, by default for all of them."""
    reader = _Reader(source_folder(folder) or folder, encoding, dates)
    case = build_case({"name": folder.resolve().name} | reader.fields(), folder)
    warn(folder, reader.notes)
    return case


def _find(folder: Path, relative: str) -> Path:
    """A path whose names may differ in letter case, as the publisher's pointers do."""
    for name in relative.replace("\\", "/").split("/"):
        exact = folder / name
        others = () if exact.exists() or not folder.is_dir() else sorted(folder.iterdir())
        folder = next((path for path in others if path.name.lower() == name.lower()), exact)
    return folder


class _Table:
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


class _Reader:
    def __init__(self, folder: Path, encoding: str | None, dates: Dates) -> None:
        self.folder, self.encoding, self.dates = folder, encoding, dates
        self.notes: list[str] = []
        self.left_out: dict[str, str] = {}
        self.days: pd.DatetimeIndex | None = None
        self.files: dict[str, _Table] = {}
        pointers = self.table("timeseries_pointers.csv")
        columns = map(pointers.text, ("Simulation", "Category", "Object", "Parameter", "Data File"))
        self.pointers = {
            (category.lower(), name, parameter.lower()): file
            for simulation, category, name, parameter, file in zip(*columns, strict=True)
            if simulation.upper() == "DAY_AHEAD"
        }

    def table(self, name: str, may_be_empty: bool = False) -> _Table:
        return _Table(_find(self.folder, name), self.encoding, may_be_empty)

    def fields(self) -> Row:
        table = self.table("bus.csv")
        buses = table.numbers("Bus ID").tolist()
        kinds, areas = table.text("Bus Type"), table.text("Area")
        points = np.column_stack([table.numbers(name, False) for name in ("lng", "lat")]).tolist()
        fields = {
            "base_voltage": BASE_VOLTAGE,
            "buses": buses,
            "reference_bus": next(
                (b for b, k in zip(buses, kinds, strict=True) if k.lower() == "ref"), None
            ),
            "bus_names": {
                b: name for b, name in zip(buses, table.text("Bus Name"), strict=True) if name
            },
            "areas": {b: int(a) if a.isdigit() else a for b, a in zip(buses, areas, strict=True)},
            "coordinates": {
                b: p for b, p in zip(buses, points, strict=True) if np.isfinite(p).all()
            }
            or None,
            "lses": list(self._loads(buses, np.array(areas), table.numbers("MW Load"))),
            "branches": list(self._branches(needed=len(buses) > 1)),
            "links": list(self._links()),
        } | self._plants()
        if products := sorted({name for kind, name, _ in self.pointers if kind == "reserve"}):
            advice = "case.vary(reserve=MW) sets one requirement"
            self.notes.append(f"the reserve products are left out ({some(products)}): {advice}")
        assert self.days is not None
        span = f"{self.days[0]:%Y-%m-%d} to {self.days[-1]:%Y-%m-%d}"
        source = f"RTS-GMLC format, day-ahead series from {span}"
        return fields | {"source": source, "left_out": self.left_out or None}

    def series(self, category: str, name: str, parameter: str) -> Floats | None:
        """The MW that a pointer leads to, by [day, hour]."""
        if (file := self.pointers.get((category, name, parameter))) is None:
            return None
        if file not in self.files:
            self.files[file] = self._chosen_days(self.table(file))
        return self.files[file].numbers(name).reshape(-1, HOURS)

    def _chosen_days(self, table: _Table) -> _Table:
        year, month, day, period = (table.whole_numbers(k, *ends) for k, ends in _STAMP.items())
        dates = pd.DatetimeIndex(
            pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce")
        )
        if dates.hasnans:
            row = dates.isna().argmax()
            raise table.fault(row, f"month {month[row]:.0f} has no day {day[row]:.0f}")
        if self.days is None:
            first, last = chosen_dates(self.dates, dates.min(), dates.max(), table.path)
            self.days = pd.date_range(first, last)
        kept = dates.isin(self.days)
        wanted = self.days.repeat(HOURS) + pd.to_timedelta(
            np.tile(range(HOURS), len(self.days)), "h"
        )
        found = dates[kept] + pd.to_timedelta(period[kept] - 1, "h")
        table.frame = table.frame[kept]
        if len(lacking := wanted.difference(found)):
            when = f"period {lacking[0].hour + 1} of {lacking[0]:%Y-%m-%d}"
            raise CaseError(f"{table.path}: there is no row for {when}")
        if len(found) > len(wanted):
            row = found.duplicated().argmax()
            raise table.fault(row, "a day has the periods 1 to 24, each once")
        table.frame = table.frame.iloc[found.argsort()]
        return table

    def _loads(self, buses: list[float], areas: Any, peak: Floats) -> Iterator[Row]:
        totals = {
            area: self.series("area", area, "mw load") for area in np.unique(areas[peak != 0])
        }
        if not totals or (lacking := [area for area in totals if totals[area] is None]):
            which = f"area {lacking[0]}" if totals else "any area"
            raise CaseError(
                f"{self.folder}: timeseries_pointers.csv has no DAY_AHEAD load for {which}"
            )
        for bus, area, own in zip(buses, areas, peak, strict=True):
            if own:
                share = own / peak[areas == area].sum()
                yield {"name": f"LSE{bus:.0f}", "bus": bus, "fixed_demand": share * totals[area]}

    def _branches(self, needed: bool) -> Iterator[Row]:
        table = self.table("branch.csv", may_be_empty=not needed)
        columns = map(table.numbers, ("From Bus", "To Bus", "X", "Tr Ratio", "Cont Rating"))
        for name, start, end, x, ratio, limit in zip(table.text("UID"), *columns, strict=True):
            fields = branch_fields(x, limit, ratio or 1.0, 0.0, BASE_MVA)
            yield fields | {"name": name, "from_bus": start, "to_bus": end}

    def _links(self) -> Iterator[Row]:
        if _find(self.folder, "dc_branch.csv").is_file():
            table = self.table("dc_branch.csv", may_be_empty=True)
            columns = map(table.numbers, ("From Bus", "To Bus", "MW Load"))
            for name, start, end, most in zip(table.text("UID"), *columns, strict=True):
                yield {
                    "name": name,
                    "from_bus": start,
                    "to_bus": end,
                    "lower": -most,
                    "upper": most,
                }

    def _plants(self) -> Row:
        table = self.table("gen.csv")
        kinds = [kind.upper() for kind in table.text("Unit Type")]
        names, buses, upper = (
            table.text("GEN UID"),
            table.numbers("Bus ID"),
            table.numbers("PMax MW"),
        )
        gencos, stores, thermal = [], [], _thermal_units(table, np.isin(kinds, _THERMAL))
        for row, (name, kind) in enumerate(zip(names, kinds, strict=True)):
            plant = {"name": name, "bus": buses[row]}
            if kind in _THERMAL:
                gencos.append(plant | thermal[row])
            elif kind in _RENEWABLE:
                gencos.append(plant | self._renewable(name, upper[row]))
            elif kind == "STORAGE":
                stores.append(plant | self._store(table, row, name, upper[row]))
            elif kind in ("CSP", "SYNC_COND"):
                self.left_out[name] = f"a {kind} unit, which is left out"
            else:
                raise table.fault(row, f"{name} has the unknown Unit Type {kind!r}")
        if solar := [name for name, kind in zip(names, kinds, strict=True) if kind == "CSP"]:
            self.notes.append(f"CSP is left out ({some(solar)})")
        return {"gencos": gencos, "storage": stores}

    def _renewable(self, name: str, capacity: float) -> Row:
        """A unit with a series for its minimum too must run at it."""
        available = self.series("generator", name, "pmax mw")
        upper = capacity if available is None else max(capacity, available.max())
        lower = upper * (("generator", name, "pmin mw") in self.pointers)
        fields = {"a": 0.0, "lower": lower, "upper": upper, "available": available}
        return fields | {"learning": {"rule": "true_cost"}}

    def _store(self, plants: _Table, row: int, name: str, power: float) -> Row:
        table, own = self.table("storage.csv"), np.arange(len(plants.frame)) == row
        rows = list(zip(table.text("GEN UID"), map(str.lower, table.text("position")), strict=True))
        if (name, "head") not in rows:
            raise CaseError(f"{table.path}: there is no row for the head storage of {name}")
        head = rows.index((name, "head"))
        one_way = math.sqrt(max(plants.numbers("Storage Roundtrip Efficiency", own)[row], 0) / 100)
        return {
            "power": power,
            "charge_power": plants.numbers("Pump Load MW", own)[row],
            "energy": 1000 * table.numbers("Max Volume GWh")[head],
            "initial": 1000 * table.numbers("Initial Volume GWh")[head],
            "charge_efficiency": one_way,
            "discharge_efficiency": one_way,
        }


def _thermal_units(table: _Table, thermal: Any) -> dict[int, Row]:
    """By row. Heat rates are in BTU/kWh, and the first is the average at the least output."""
    needed = ["PMin MW", "PMax MW", "Fuel Price $/MMBTU", "VOM", "HR_avg_0", "Ramp Rate MW/Min"]
    needed += [
        "Min Up Time Hr",
        "Min Down Time Hr",
        "Start Heat Cold MBTU",
        "Non Fuel Start Cost $",
    ]
    optional = ["Non Fuel Shutdown Cost $", "Emissions CO2 Lbs/MMBTU"]
    columns = [table.numbers(name, thermal) for name in needed]
    columns += [np.nan_to_num(table.numbers(name, False)) for name in optional]
    count = sum(name.startswith("hr_incr_") for name in table.headings)
    shares = np.array([table.numbers(f"Output_pct_{k}", False) for k in range(count)]).T
    rates = np.array(
        [table.numbers(f"HR_incr_{k + 1}", thermal & (k == 0)) for k in range(count or 1)]
    ).T
    units = {}
    for row in np.flatnonzero(thermal).tolist():
        lower, upper, fuel, vom, average, ramp, up, down, heat, start, stop, carbon = (
            c[row] for c in columns
        )
        used = np.isfinite(rates[row])
        prices, edges = rates[row, used] * fuel / 1000 + vom, shares[row, used] * upper
        widths = np.diff([lower, *edges[1:], upper])
        full_heat = (average * lower + rates[row, used] @ widths) / 1000
        units[row] = {
            "a": prices[0],
            "lower": lower,
            "upper": upper,
            "steps": list(zip(edges[1:], prices[1:], strict=True)),
            "ramp_up": 60 * ramp,
            "ramp_down": 60 * ramp,
            "emissions": carbon * POUND * full_heat / (upper or 1),
            "commitment": {
                "no_load_cost": (average * fuel / 1000 + vom - prices[0]) * lower,
                "start_cost": heat * fuel + start,
                "stop_cost": stop,
                "min_up": math.ceil(up),
                "min_down": math.ceil(down),
            },
        }
    return units
