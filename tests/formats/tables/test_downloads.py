"""Tables in the shapes that publishers issue. The right demand is 100 + h MW in local hour h."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ameskit as ak

DAY = 100.0 + np.arange(24)
TOWN = ak.Case(
    buses=[1],
    gencos=[ak.GenCo(name="Sun", bus=1, a=2, upper=5000)],
    lses=[ak.LSE(name="Town", bus=1, fixed_demand=100)],
)
SUN = [0] * 8 + [300] * 9 + [0] * 7


def read(table, **options):
    """The series that results, and the warning."""
    supply = "Sun" in options.get("use", ()) and isinstance(options["use"], dict)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = (ak.with_availability if supply else ak.with_demand)(TOWN, table, **options)
    values = case.gencos[0].available if supply else case.lses[0].fixed_demand
    return values, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("utc_days", {"timezone": "Europe/Berlin"}, [DAY], "2031-01-13, 2031-01-15"),
        ("ninja", {"use": {"Sun": "electricity"}}, [DAY / 1000], "not whole"),
        ("eia_export", {"use": "Total XYZ Demand (MWh)"}, [DAY], "2031-04-13, 2031-04-15"),
        ("aemo_30min", {"use": "TOTALDEMAND"}, [DAY], "taken to end"),
        ("smard_15min", {"use": "Gesamtverbrauch (Netzlast) [MWh]"}, [DAY], "^$"),
        ("smard_hourly", {"use": "Netzlast [MWh] Berechnete Auflösungen"}, [DAY + 1000.5], "^$"),
        ("entsoe_spring", {"use": "Actual Total Load [MW] - BZN|XX"}, [DAY], "daylight saving"),
        ("pjm_metered", {"use": "mw"}, [DAY], "^$"),
        ("pjm_solar", {"use": {"Sun": "solar_generation_mw"}}, [SUN], "slightly negative"),
        ("nyiso_zones", {"use": ["HILL", "VALE"]}, [2 * DAY + 100], "^$"),
        ("one_hour_missing", {"use": "Ontario Demand", "fill": 1}, [DAY, DAY], "interpolated"),
        ("autumn_hour_dropped", {"use": "XYZ_MW", "fill": 1}, [DAY], "interpolated"),
    ],
)
def test_the_shared_downloads(shared, name, options, expected, warning):
    values, said = read(shared / "downloads" / f"{name}.csv", **options)
    assert_allclose(values, expected)
    assert re.search(warning, said)


def clock(minutes, first="2024-11-02", zone="America/New_York", days=3):
    last = pd.Timestamp(first) + pd.Timedelta(days=days)
    starts = pd.date_range(first, last, freq=f"{minutes}min", tz=zone, inclusive="left")
    return starts, starts + pd.Timedelta(minutes=minutes), 100.0 + starts.hour


def text(times, form="%m/%d/%Y %H:%M"):
    return times.strftime(form)


def zones(columns, load, heading, value):
    """A long table, with a second name and an ID for each."""
    parts = [columns | {heading: n, "ID": k, value: load + 7 * k} for k, n in enumerate("AB")]
    return pd.concat(map(pd.DataFrame, parts)).sort_index(kind="stable")


def shapes(first):
    starts, ends, load = clock(60, first)
    utc = starts.tz_convert("UTC")
    count = pd.Series(starts.date).groupby(starts.date).cumcount().to_numpy() + 1
    hours = [f"{t:%m/%d/%Y} {t.hour + 1:02}:00{' DST' * t.fold}" for t in starts]
    yield {"Hour Ending": hours, "NORTH": 1, "SYSTEM LOAD": load}, {"use": "system load"}
    columns = {"datetime_beginning_utc": text(utc), "datetime_beginning_ept": text(starts)}
    yield zones(columns, load, "load_area", "mw"), {"use": "A"}
    columns = {"Data Date": text(starts, "%m/%d/%Y"), "Hour Number": count}
    columns |= {"Local Time at End of Hour": text(ends), "Forecast (MW)": 2 * load}
    columns["UTC Time at End of Hour"] = text(ends.tz_convert("UTC"))
    yield zones(columns, load, "Authority", "Demand (MW)"), {"use": "A", "values": "Demand"}
    columns = {"INTERVALSTARTTIME_GMT": utc, "INTERVALENDTIME_GMT": ends.tz_convert("UTC")}
    columns |= {"OPR_DT": starts.date, "OPR_HR": count, "OPR_INTERVAL": 0}
    yield zones(columns, load, "TAC_AREA", "MW").sample(frac=1, random_state=0), {"use": ["A"]}
    columns["OPR_HR"] = [25 if t.fold else t.hour + 1 for t in starts.to_pydatetime()]
    for seed in range(3):  # Here the hour that repeats is the 25th.
        yield zones(columns, load, "TAC_AREA", "MW").sample(frac=1, random_state=seed), {"use": "A"}
    columns = {"period": text(utc, "%Y-%m-%dT%H") + "-00", "value": load, "units": "megawatthours"}
    yield pd.DataFrame(columns)[::-1], {"use": "value", "timezone": "America/New_York"}
    yield (
        {"utc_timestamp": utc, "local": starts, "XX_load": load, "YY_load": None},
        {"use": "XX_load"},
    )

    starts, ends, load = clock(5, first)
    columns = {"Time Stamp": text(starts), "Time Zone": text(starts, "%Z")}
    yield zones(columns, load, "Name", "Load"), {"use": {"Town": "A"}}
    starts, ends, load = clock(15, first)
    yield {"Time": text(starts) + " - " + text(ends), "Actual [kW]": 1000 * load}, {"use": "Actual"}
    columns = {"Datum": text(starts, "%d.%m.%Y"), "Anfang": text(starts, "%H:%M")}
    yield (
        columns | {"Ende": text(ends, "%H:%M"), "Last [MWh] roh": load / 4},
        {"use": "Last [MWh] roh"},
    )
    form = "%b %d, %Y %I:%M %p"
    yield {"Start date": text(starts, form), "End date": text(ends, form), "load": load}, {}
    columns = {
        name.title(): getattr(starts, name) for name in ("year", "month", "day", "hour", "minute")
    }
    yield columns | {"total": load / 4}, {"unit": "MWh"}
    starts, ends, load = clock(30, first)
    count = pd.Series(starts.date).groupby(starts.date).cumcount().to_numpy() + 1
    columns = {"SETTLEMENT_DATE": text(starts, "%d-%b-%Y"), "SETTLEMENT_PERIOD": count}
    yield columns | {"ND": load, "TSD": 0}, {"use": "ND"}


@pytest.mark.parametrize(
    ("table", "options"),
    [shape for first in ("2024-11-02", "2024-03-09", "2024-06-01") for shape in shapes(first)],
)
def test_other_shapes_across_changes_of_the_clock(table, options, tmp_path):
    pd.DataFrame(table).to_csv(tmp_path / "load.csv", index=False)
    assert_allclose(read(tmp_path / "load.csv", **options)[0], [DAY] * 3)


def followed(table, **options):
    """What comes of doing as each error advises."""
    for _ in range(4):
        try:
            return read(table, **options)[0]
        except ak.CaseError as error:
            assert not re.search("daylight|cut short", str(error))
            advice = re.search(r"(fill)=(\d+)|as in (\w+)=('[^']*')", str(error))
            options[advice[1] or advice[3]] = eval(advice[2] or advice[4])
            options |= dict(re.findall(r", (values)='([^']*)'", str(error)))
    raise AssertionError(options)


def test_advice_leads_to_the_right_demand():
    starts, _, load = clock(60, "2024-05-13")
    table = pd.DataFrame({"time": text(starts), "Zone 7": load, "Price": 30})
    assert_allclose(followed(table.drop([28, 29])), [DAY] * 3)
    assert_allclose(followed(table.replace({"Zone 7": {105: "n/a"}})), [DAY] * 3)
    long = zones({"time": text(starts), "price": 2 * load}, load, "zone", "mw")
    assert_allclose(followed(long), [DAY] * 3)
    assert_allclose(followed(long, use="A"), [DAY] * 3)


def test_dates_are_chosen_before_gaps_count():
    starts, _, load = clock(15, "2024-05-13")
    table = pd.DataFrame({"time": starts, "total (MW)": load + starts.day}).drop(range(99, 130))
    assert_allclose(read(table, start="2024-05-15")[0], [DAY + 15])
    assert_allclose(read(table, end="2024-05-13")[0], [DAY + 13])
    with pytest.raises(ak.CaseError, match=r"the interval 0:45 of 2024-05-14 is missing.*fill=8"):
        read(table, fill=7)
    with pytest.raises(ak.CaseError, match="outside the data"):
        read(table, start="2023-01-01")


def test_a_conversion_never_decides_that_times_end_their_hour():
    utc = pd.date_range("2024-01-13", periods=48, freq="h", tz="UTC")
    local = utc.tz_convert("Europe/Berlin")
    table = pd.DataFrame({"time": local, "total": 100 + local.hour})
    with pytest.raises(ak.CaseError, match="hour_ending=False or"):
        read(table)
    assert_allclose(read(table, hour_ending=False)[0], [DAY])
    assert_allclose(read(table.assign(utc=utc))[0], [DAY])


@pytest.mark.parametrize(
    ("remarks", "scale"),
    [
        ("# All values in kW\n# Times are UTC\n", 1000),
        ('# {"units": {"time": "UTC", "total": "GW", "other": "kW"}}\n', 0.001),
        ("A 50 kW site\nTime zone: Europe/London\n", 1),
    ],
)
def test_a_unit_or_zone_above_the_header(remarks, scale, tmp_path):
    utc = pd.date_range("2024-01-12 23:00", periods=24, freq="h")
    table = pd.DataFrame({"time": utc, "total": DAY * scale, "other": 0}).to_csv(index=False)
    (tmp_path / "load.csv").write_text(remarks + table)
    assert_allclose(read(tmp_path / "load.csv", use="total", timezone="Europe/Berlin")[0], [DAY])


def test_an_old_workbook(tmp_path):
    xlwt = pytest.importorskip("xlwt")
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="M/D/YY h:mm")
    sheet = book.add_sheet("load")
    for column, heading in enumerate(["Hour_End", "COAST"]):
        sheet.write(0, column, heading)
    for hour in range(24):
        sheet.write(hour + 1, 0, 45304 + (hour + 1) / 24 - 3e-8, style)
        sheet.write(hour + 1, 1, DAY[hour])
    book.save(tmp_path / "load.xls")
    assert_allclose(read(tmp_path / "load.xls", use="COAST")[0], [DAY])


def test_an_areas_load_is_shared_among_its_buses():
    lses = [ak.LSE(name=f"L{bus}", bus=bus, fixed_demand=10 * bus) for bus in (1, 2, 3)]
    case = TOWN.replace(buses=[1, 2, 3], lses=lses, areas={1: 2, 2: 1, 3: 2})
    table = pd.DataFrame({1: DAY, 2: 4 * DAY})
    for options in ({}, {"use": {1: 1, "Area 2": 2}}):
        lses = ak.with_demand(case, table, by="area", **options).lses
        assert_allclose([lse.fixed_demand[0] for lse in lses], [DAY, DAY, 3 * DAY])
    with pytest.warns(ak.CaseWarning, match="read as buses; by='area'"):
        ak.with_demand(case, table)
