"""A case's first date, the pairing of tables by date, and the dates of results."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from test_downloads import TOWN

import ameskit as ak

pytestmark = pytest.mark.filterwarnings("error::ameskit.CaseWarning")


def table(name, first, days):
    """Each value is 100 times its day of the month."""
    times = pd.date_range(f"2033-02-{first:02}", periods=24 * days, freq="h", name="time")
    return pd.DataFrame({name: 100.0 * times.day}, times)


@pytest.fixture
def dated():
    return ak.with_demand(TOWN, table("Town", 7, 3))


def test_a_table_that_covers_the_cases_days_is_cut_to_them(dated):
    case = ak.with_availability(dated, table("Sun", 5, 9))
    assert case.first_date == dt.date(2033, 2, 7)
    assert case.gencos[0].available[:, 0].tolist() == [700, 800, 900]


@pytest.mark.parametrize(("first", "days"), [(8, 3), (6, 3), (8, 1)])
def test_one_that_covers_some_is_refused_with_both_ranges(dated, first, days):
    wind = table("Sun", first, days)
    with pytest.raises(ak.CaseError, match=f"2033-02-0{first} to .* 2033-02-07 to 2033-02-09"):
        ak.with_availability(dated, wind)
    shared = ak.with_demand(TOWN, table("Town", 7, 3), start="2033-02-08", end="2033-02-08")
    assert (ak.with_availability(shared, wind).gencos[0].available == 800).all()


def test_one_with_none_in_common_is_paired_by_position(dated):
    with pytest.warns(ak.CaseWarning, match="paired by position"):
        case = ak.with_availability(dated, table("Sun", 20, 3))
    assert case.first_date == dated.first_date
    assert case.gencos[0].available[:, 0].tolist() == [2000, 2100, 2200]


def test_what_happened_is_paired_with_its_forecast(dated):
    case = ak.with_demand(dated.vary(value_of_lost_load=900), table("Town", 1, 20), actual=True)
    assert np.array_equal(case.lses[0].actual_demand, case.lses[0].fixed_demand)


def test_a_table_that_replaces_the_only_series_brings_its_dates(dated):
    assert ak.with_demand(dated, table("Town", 8, 5)).first_date == dt.date(2033, 2, 8)
    assert ak.with_demand(dated, table("Town", 8, 1).reset_index(drop=True)).first_date is None


def test_a_date_in_doubt_is_not_kept():
    day = table("Town", 7, 1)
    day.index = day.index.strftime("%d/%m/%Y %H:%M")
    assert ak.with_demand(TOWN, day).first_date is None
    assert ak.with_demand(TOWN, day, dayfirst=True).first_date == dt.date(2033, 2, 7)


def test_results_have_the_dates_of_their_data(dated, tmp_path):
    run = ak.simulate(dated, 4)
    assert run.day.values.tolist() == [1, 2, 3, 4]
    assert run.date.dt.day.values.tolist() == [7, 8, 9, 7]
    assert (run.energy.sel(agent="Town") == 2400 * run.date.dt.day).all()
    assert ak.measures.average_lmp(run).date.equals(run.date)
    ak.save(run, tmp_path / "run.nc")
    assert ak.open_result(tmp_path / "run.nc").identical(run)
    ak.save(dated, tmp_path / "case.yaml")
    assert ak.load_case(tmp_path / "case.yaml") == dated
    assert "ameskit_case: 3" in (tmp_path / "case.yaml").read_text()


@pytest.mark.parametrize("keep", ["all", "last", [3]])
def test_a_study_has_them_too(dated, keep, tmp_path):
    study = ak.sweep(dated, 3, [1, 2], {"price_cap": [50, 60]}, keep=keep, store=tmp_path / "s")
    assert ak.open_result(tmp_path / "s").date.equals(study.date)
    assert ak.hourly(study).date.dt.day.values[-1] == 9
    assert ak.measures.volatility(study).date.dt.day.values[-1] == 9


def test_scenarios_of_other_dates_have_none(dated):
    other = dated.replace(first_date="2040-01-01")
    assert "date" not in ak.sweep({"now": dated, "later": other}, 2).coords


def test_plots_and_exports_use_them(dated, tmp_path):
    run = ak.clear(dated)
    assert "2033-02-09" in ak.plots.prices(run).get_title()
    ax = ak.plots.daily_prices(run)
    assert "08 Feb" in [label.get_text() for label in ax.get_xticklabels()]
    ak.export(ak.clear(dated, keep=[2]), tmp_path / "run.xlsx")
    sheets = pd.read_excel(tmp_path / "run.xlsx", sheet_name=None).values()
    daily = [sheet for sheet in sheets if "day" in sheet]
    assert {(d, t) for s in daily for d, t in zip(s.day, s.date, strict=True)} == {
        (day, f"2033-02-0{6 + day}") for day in (1, 2, 3)
    }
