"""A table is read only when its time, its interval and its unit are accounted for."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from test_downloads import DAY, TOWN, read

import ameskit as ak

CHICAGO = {"timezone": "America/Chicago"}
HOURS = pd.date_range("2033-02-14", periods=24, freq="h")


def following_advice(table, **options):
    """The series, after each error's first advice for each option has been followed."""
    for _ in range(3):
        try:
            return read(table, **options)[0]
        except ak.CaseError as error:
            advice = re.findall(r"(\w+)=(\{.*?\}|'.*?')", str(error))
            assert advice, error
            options |= {name: ast.literal_eval(value) for name, value in reversed(advice)}
    raise AssertionError(f"the advice leads nowhere: {options}")


@pytest.mark.parametrize(
    ("name", "options", "days"),
    [
        ("half_hours", {"use": "Last", "columns": {"Dag": "day", "Halvtimme": "period"}}, 1),
        ("ten_thousand_kw", {"use": "実績(万kW)"}, 1),
        ("thousand_mwh", {"use": "Load (thousand MWh)"}, 1),
        ("unmarked_utc", {"use": "XYZ", "clock": "UTC"} | CHICAGO, 1),
        ("gmt_in_heading", {"use": "Actual"} | CHICAGO, 1),
        ("date_rows", {"use": "XYZ ActualLoad (MWh)"}, 2),
        ("extra_readings", {"use": "HILL"}, 1),
        ("every_other_row", {"use": "Consommation"}, 2),
        ("two_name_columns", {"use": "HILL", "where": {"MARKET_RUN_ID": "ACTUAL"}}, 1),
        ("quarter_hour_columns", {}, 2),
    ],
)
def test_the_shared_downloads(shared, name, options, days):
    assert_allclose(read(shared / "downloads" / f"{name}.csv", **options)[0], [DAY] * days)


def test_what_the_shared_downloads_warn_of(shared):
    folder = shared / "downloads"
    assert "taken as local" in read(folder / "unmarked_utc.csv", use="XYZ", **CHICAGO)[1]
    assert "between the 5-minute marks" in read(folder / "extra_readings.csv", use="HILL")[1]
    values, said = read(
        folder / "midnight_clock_change.csv", use="XX", timezone="America/Sao_Paulo"
    )
    assert "daylight saving" in said
    assert values.shape == (3, 24)
    assert values[values != DAY] == pytest.approx([(123 + 101) / 2])


@pytest.mark.parametrize("periods", [24, 48, 96])
def test_a_column_that_is_not_understood_never_leaves_rows_to_be_hours(periods):
    table = pd.DataFrame({"Päivä": 20330214, "Jakso": np.arange(periods) + 1})
    table["Kuorma"] = DAY.repeat(periods // 24)
    with pytest.raises(ak.CaseError, match="'Päivä', 'Jakso' may"):
        read(table, use="Kuorma")
    assert_allclose(following_advice(table, use="Kuorma"), [DAY])


@pytest.mark.parametrize(
    ("unit", "megawatts"),
    [
        ("thousand kW", 1),
        ("'000 MWh", 1e3),
        ("10^3 kW", 1),
        ("千kW", 1),
        ("万kWh", 10),
        ("in Mio. kWh", 1e3),
        ("x1000 kW", 1),
        ("average MW", 1),
    ],
)
def test_a_word_before_a_unit_multiplies_it(unit, megawatts):
    table = pd.DataFrame({"time": HOURS, f"Load ({unit})": DAY / megawatts})
    assert_allclose(read(table, use=table.columns[1])[0], [DAY])


@pytest.mark.parametrize(
    ("heading", "megawatts"),
    [
        ("LoadKW", 1e-3),
        ("ConsumptionkWh", 4e-3),
        ("Нагрузка (кВт)", 1e-3),
        ("负荷(万千瓦)", 10),
        ("负荷(亿千瓦时)", 4e5),
        ("Lakh kWh", 400),
        ("Load (MW·h)", 4),
        ("Load (MW-hr)", 4),
        ("Load in megawatt hours", 4),
    ],
)
def test_other_spellings_of_a_unit(heading, megawatts):
    times = pd.date_range("2033-02-14", periods=96, freq="15min")
    table = pd.DataFrame({"time": times, heading: DAY.repeat(4) / megawatts})
    assert_allclose(read(table, use=heading)[0], [DAY])


def test_a_column_of_units_under_any_heading():
    table = pd.DataFrame({"time": HOURS, "Town": 1000 * DAY, "Einheit": "kW"})
    assert_allclose(read(table)[0], [DAY])


@pytest.mark.parametrize(
    "unit",
    [
        "tuhatta kW",
        "GJ",
        "20 thousand kW",
        "MW x 1000",
        "MW, thousands",
        "thousands",
        "MW/10",
        "kMW",
    ],
)
def test_a_unit_that_is_not_understood_is_refused(unit):
    table = pd.DataFrame({"time": HOURS, f"Load ({unit})": DAY})
    with pytest.raises(ak.CaseError, match="unit="):
        read(table, use=table.columns[1])
    assert_allclose(following_advice(table, use=table.columns[1]), [DAY])


@pytest.mark.parametrize(
    ("heading", "offset"),
    [
        *[(utc, 0) for utc in ("HourUTC", "GMT Interval", "timestamputc", "Time (Z)", "t (UTC+0)")],
        ("Time (UTC+1)", 1),
        ("Time (UTC +0100)", 1),
        ("time_utc_plus_1", 1),
        ("Time (UTC−05:00)", -5),
        ("Time (Etc/GMT+5)", -5),
    ],
)
def test_a_heading_names_the_clock(heading, offset):
    times = (HOURS + pd.Timedelta(hours=6 + offset)).astype(str)
    options = CHICAGO | {"hour_ending": False}
    assert_allclose(read(pd.DataFrame({heading: times, "Town": DAY}), **options)[0], [DAY])
    unmarked = pd.DataFrame({"time": times, "Town": DAY})
    assert_allclose(read(unmarked, clock=f"UTC{offset:+}", **options)[0], [DAY])


def test_periods_that_were_called_hours_are_settled_by_the_advice():
    table = pd.DataFrame({"date": "2033-02-14", "Nr": np.arange(96) + 1, "Town": DAY.repeat(4)})
    assert_allclose(following_advice(table, columns={"Nr": "hour"}), [DAY])


def test_any_zone_can_be_the_clock():
    table = pd.DataFrame({"time": HOURS + pd.Timedelta(hours=1), "Town": DAY})
    assert_allclose(read(table, clock="America/New_York", hour_ending=False, **CHICAGO)[0], [DAY])


def test_two_columns_of_names_are_settled_by_the_advice():
    parts = [
        pd.DataFrame({"time": HOURS, "Run": run, "Zone": zone, "MW": DAY + 50 * k})
        for k, (run, zone) in enumerate(["AX", "AY", "BX", "BY"])
    ]
    assert_allclose(following_advice(pd.concat(parts)), [DAY])
    with pytest.raises(ak.CaseError, match="where: no row has 'C'"):
        read(pd.concat(parts), use="X", where={"Run": "C"})


def test_it_says_how_a_table_was_read(capsys):
    ak.with_demand(TOWN, pd.DataFrame({"HourUTC": HOURS, "Town (kW)": DAY}))
    said = capsys.readouterr().err
    for words in ("'Town (kW)' in kW", "60-minute", "clock of UTC", "2033-02-14 to 2033-02-14"):
        assert words in said
