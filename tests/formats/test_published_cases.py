"""Cases in the shapes that others publish: AMES V4 and V5, MATPOWER's extras, and RTS-GMLC."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import ameskit as ak

pytestmark = pytest.mark.filterwarnings("ignore::ameskit.CaseWarning")
DEMAND = "".join(
    f"// Name ID atBus {' '.join(f'H-{h:02}' for h in range(at, at + 8))}\nL 1 2{' 100' * 8}\n"
    for at in (0, 8, 16)
)


def ames(tmp_path, **sections):
    sections = {"LineData": "Line 1 2 500 0.2\n", "LSEDataFixedDemand": DEMAND} | sections
    text = "".join(f"#{name}Start\n{rows}#{name}End\n" for name, rows in sections.items() if rows)
    (tmp_path / "a.dat").write_text("BASE_V 10\n" + text)
    return ak.load_case(tmp_path / "a.dat")


V5 = {
    "BusData": "// NB PenaltyWeight\n2 0.05\n",
    "GenData": "// Name ID atBus SCost b c PMin PMax NS InitMoney\nG01 1 1 5 20 0.01 0 400 5 0\n",
    "GenCost": "// Name a COldStartHours ColdStartUpCost HotStartUpCost ShutDownCostCoefficient\n"
    "G1 70 2 300 200 40\n",
    "ScucInputData": "G1 0 -4 2 3 1 0 2 0\n",
}


def test_ames_v5_with_its_constant_in_gencost(tmp_path):
    with pytest.warns(ak.CaseWarning, match=r"case.vary\(commitment=True\)"):
        case = ames(tmp_path, **V5)
    (genco,), rule = case.gencos, case.gencos[0].commitment
    assert (genco.fixed_cost, genco.ramp_up, genco.ramp_down, rule.start_limit) == (
        75,
        60,
        None,
        120,
    )
    assert (rule.initial_hours, rule.min_up, rule.min_down, rule.stop_cost) == (-4, 2, 3, 40)
    always, committed = (
        ak.clear(case.vary(commitment=on)).sel(agent="G01") for on in (False, True)
    )
    assert always.lmp.values == pytest.approx(22, abs=1e-3)
    assert committed.avoidable_cost - always.avoidable_cost == pytest.approx(300 + 24 * 70)
    assert committed.net_surplus - committed.profit == pytest.approx(24 * 5)


def test_ames_v4_has_hourly_ramps(tmp_path):
    v4 = {"NodeData": "2 0.05\n", "LineData": "", "BranchData": "Line 1 2 500 0.2\n"}
    v4 |= {"GenData": "G1 1 1 5 20 0.01 0 400 0\n", "GenCost": "G1 70 300 200 40\n"}
    (genco,) = ames(tmp_path, **v4, ScucInputData="G1 90 1 0 0 30 0 0 0 1 1\n").gencos
    assert (genco.fixed_cost, genco.commitment.no_load_cost, genco.commitment.start_cost) == (
        5,
        70,
        300,
    )
    assert (genco.ramp_up, genco.initial_power) == (30, 90)
    with pytest.warns(ak.CaseWarning, match="cannot be used.*no such GenCo"):
        assert (
            ames(tmp_path, **v4, ScucInputData="G2 0 1 0 0 0 0 0 0\n").gencos[0].commitment is None
        )


def test_the_ames_format_refuses_what_it_cannot_hold(two_bus, tmp_path):
    store = ak.Storage(name="S", bus=1, power=1, energy=1)
    with pytest.raises(ak.CaseError, match=r"the store S.*carbon_price.*pay_as_bid.*firms"):
        ak.save(
            two_bus.vary(add=store, carbon_price=1, pricing="pay_as_bid", owners="A"),
            tmp_path / "a.dat",
        )


def matpower(tmp_path, more="", status=1, angles="-360 360"):
    (tmp_path / "grid.m").write_text(
        "function mpc = grid\nmpc.baseMVA = 100;\n"
        "mpc.bus = [11 3 30 0 0 0 1; 12 1 150 0 0 0 2];\n"
        f"mpc.gen = [11 0 0 0 0 1 100 1 300 0; 12 0 0 0 0 1 100 {status} 300 0];\n"
        f"mpc.branch = [11 12 0 0.1 0 100 0 0 0 0 1 {angles}];\n"
        "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 40 0];\n"
        "mpc.gen_name = {'Coal 1' 'ST'; 'Gas 1' 'CT'};\nmpc.bus_name = {'Zürich'; 'Bern'};\n"
        + more,
        encoding="utf-8",
    )
    return ak.load_case(tmp_path / "grid.m")


def test_matpower_names_serve_tables_and_treatments(tmp_path):
    case, hours = matpower(tmp_path), np.arange(24)
    assert case.areas == {11: 1, 12: 2}
    assert case.vary({"Gas 1.upper": 7}) == case.vary({"GenCo2.upper": 7})
    assert ak.with_demand(case, pd.DataFrame({"Zürich": hours})).lses[0].fixed_demand[0, 5] == 5
    table = pd.DataFrame({"Gas 1": hours})
    assert ak.with_availability(case, table).gencos[1].available[0, 5] == 5
    with pytest.raises(ak.CaseError, match=r"row 2 of mpc.gen, which is out of service"):
        ak.with_availability(matpower(tmp_path, status=0), table)


def test_a_one_sided_angle_limit_is_named(tmp_path):
    with pytest.warns(ak.CaseWarning, match="angle limits"):
        matpower(tmp_path, angles="0 360")


@pytest.mark.parametrize(("losses", "lmp", "sent"), [("0 0", 10, 50), ("2 0.2", 12.5, 65)])
def test_a_dc_line(tmp_path, losses, lmp, sent):
    day = ak.clear(
        matpower(tmp_path, f"mpc.dcline = [11 12 1 0 0 0 0 1 1 -80 80 0 0 0 0 {losses}];")
    )
    assert day.lmp[0, 0].values == pytest.approx([10, lmp])
    assert day.link_flow.sel(link="Link1").values == pytest.approx(sent)


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("a.json", '{"_class": "pandapowerNet"}', "from_pandapower"),
        ("a.json", '{"time_periods": 48, "thermal_generators": {}}', "pglib-uc"),
        ("a.json", '{"elements": {"bus": {}}, "system": {}}', "Egret"),
        ("a.json", "[1]", "no kind of JSON"),
        ("a.raw", "", "no costs"),
    ],
)
def test_other_tools_files_get_advice(name, text, advice, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(ak.CaseError, match=advice):
        ak.load_case(tmp_path / name)


def test_the_ercot_papers_case(shared):
    lmp = ak.clear(shared / "public/8BusTestCaseERCOTPaper.WIF1.0.dat").lmp
    assert [lmp.min(), lmp.max()] == pytest.approx([36.74, 59.50], abs=0.005)


RTS = {
    "SourceData/bus.csv": "Bus ID,Bus Name,Bus Type,MW Load,Area,lat,lng\n"
    "1,A,Ref,10,1,3,4\n2,B,PQ,30,1,5,6",
    "SourceData/branch.csv": "UID,From Bus,To Bus,X,Tr Ratio,Cont Rating\nA1,1,2,0.1,0,500",
    "SourceData/gen.csv": "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,"
    "Min Up Time Hr,"
    "Ramp Rate MW/Min,Start Heat Cold MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,"
    "Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM\n"
    "CT,1,CT,100,20,1.5,2,3,50,10,2,0.2,0.6,1,15000,10000,12000,1\nSun,2,PV,30,0,0,0,0,0,0,0,,,,,,,0",
    "SourceData/timeseries_pointers.csv": "Simulation,Category,Object,Parameter,Data File\n"
    "DAY_AHEAD,Area,1,MW Load,../SERIES/all.csv\nDAY_AHEAD,Generator,Sun,PMax MW,../SERIES/all.csv",
    "Series/all.csv": "Year,Month,Day,Period,1,Sun\n"
    + "".join(f"2020,1,{day},{hour},{50 * day},20\n" for day in (1, 2) for hour in range(1, 25)),
}


def test_a_small_folder_in_the_rts_format(tmp_path):
    for name, text in RTS.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert ak.load_case(tmp_path).data_days == 2
    case = ak.load_case(tmp_path, start="2020-01-02")
    assert [lse.fixed_demand[0, 0] for lse in case.lses] == [25, 75]
    assert (case.gencos[0].commitment.start_cost, case.gencos[0].commitment.min_down) == (110, 2)
    assert ak.clear(case).avoidable_cost.sum() == pytest.approx(24 * (20 * 31 + 40 * 21 + 20 * 25))
    (tmp_path / "SourceData/branch.csv").write_text(
        RTS["SourceData/branch.csv"].replace("0.1", "x")
    )
    with pytest.raises(ak.CaseError, match=r"branch.csv, line 2: X must be a number"):
        ak.load_case(tmp_path)


def test_rts_gmlc_has_the_reference_demand(shared):
    year = ak.load_case(shared / "public/rts-gmlc")
    demand = sum(lse.fixed_demand for lse in year.lses).sum(axis=1)
    for date, day in json.loads((shared / "reference/rts/days.json").read_text()).items():
        assert demand[pd.Timestamp(date).dayofyear - 1] == pytest.approx(day["demand"], abs=0.1)


def rts_folder(folder, changes):
    for name, text in (RTS | changes).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: "RTS-GMLC, as saved in 2033\n\n" + text,
        lambda text: pd.read_csv(io.StringIO(text)).to_csv(),
        lambda text: "".join(f",{line}\n" for line in text.splitlines()),
        lambda text: re.sub(r"(?<![^,\n])(\d+)(?![^,\n])", r"\1.0", text),
    ],
    ids=["title", "index", "blank column", "1.0"],
)
@pytest.mark.parametrize("name", RTS)
def test_an_rts_table_as_a_spreadsheet_saves_it(tmp_path, name, resave):
    clean = ak.load_case(rts_folder(tmp_path, {}))
    assert ak.load_case(rts_folder(tmp_path, {name: resave(RTS[name])})) == clean
    assert str(clean.first_date) == "2020-01-01"


def test_fuels_come_with_the_plants(shared, tmp_path):
    rts = ak.load_case(shared / "public/rts-gmlc", start="2020-07-06", end="2020-07-06")
    assert rts.table("gencos").fuel[["101_STEAM_3", "309_WIND_1"]].tolist() == ["Coal", "Wind"]
    assert matpower(tmp_path, "mpc.genfuel = {'coal'; 'ng'};").gencos[0].fuel == "coal"


@pytest.mark.parametrize("name", RTS)
def test_an_rts_table_with_only_headings_is_refused(tmp_path, name):
    rts_folder(tmp_path, {name: RTS[name].partition("\n")[0]})
    with pytest.raises(ak.CaseError, match=name.partition("/")[2] + ": it has headings, but no"):
        ak.load_case(tmp_path)


@pytest.mark.parametrize(
    ("stamp", "words"),
    [
        ("2020,1,1,1e300", "Period must be a whole number from 1 to 24, but is '1e300'"),
        ("2020,1,1,1.5", "Period must be a whole number"),
        ("1e300,1,1,2", "Year must be a whole number"),
        ("2020,2,30,2", "month 2 has no day 30"),
    ],
)
def test_a_bad_time_in_an_rts_series_is_named(tmp_path, stamp, words):
    series = RTS["Series/all.csv"].replace("2020,1,1,2,", stamp + ",")
    with pytest.raises(ak.CaseError, match="all.csv, line 3: " + words):
        ak.load_case(rts_folder(tmp_path, {"Series/all.csv": series}))
