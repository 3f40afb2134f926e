import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from ameskit import CaseError
from ameskit.formats.export import export, write_csv

LMP = np.arange(2 * 1 * 24 * 3).reshape(2, 1, 24, 3) / 7
RESULT = xr.Dataset(
    {
        "lmp": (("seed", "kept_day", "hour", "bus"), LMP, {"units": "$/MWh", "long_name": "LMP"}),
        "angle": (("seed", "bus", "kept_day", "hour"), -LMP.transpose(0, 3, 1, 2)),
        "profit": (("seed", "day", "agent"), [[[1.5, np.nan]], [[-2.0, np.inf]]]),
        "days_run": ("seed", [1, 1]),
        "retail_price": 30.5,
    },
    {
        "seed": [4, 9],
        "day": [1],
        "kept_day": [1],
        "hour": range(24),
        "bus": [10, 20, 30],
        "agent": ["=1+1", "@Zürich"],
        "role": ("agent", ["genco", "lse"]),
    },
    {"case": "x" * 40_000, "version": np.int64(1)},
)


def check_prices(table):
    assert list(table) == ["seed", "day", "hour", "bus", "lmp", "angle"]
    row = table.query("seed == 9 and hour == 5 and bus == 20").squeeze()
    assert len(table) == LMP.size and row.lmp == -row.angle == pytest.approx(88 / 7, rel=1e-15)


def test_csv_has_a_file_per_table_and_an_index(tmp_path):
    files = export(RESULT, tmp_path / "run.csv")
    assert sorted(files) == sorted(tmp_path.iterdir())
    index = pd.read_csv(tmp_path / "run.csv", index_col="variable")
    assert set(index.index) == set(RESULT) and index.units["lmp"] == "$/MWh"
    check_prices(pd.read_csv(tmp_path / index.table["lmp"]))
    assert (tmp_path / "run_day_agent.csv").read_text("utf-8").splitlines() == [
        "seed,day,agent,role,profit",
        "4,1,'=1+1,genco,1.5",
        "4,1,'@Zürich,lse,",
        "9,1,'=1+1,genco,-2.0",
        "9,1,'@Zürich,lse,inf",
    ]
    assert (tmp_path / "run_scalars.csv").read_text() == "retail_price\n30.5\n"


def test_one_table_is_the_named_file(tmp_path):
    path = tmp_path / "lmp.csv"
    assert export(RESULT.lmp.sel(seed=9, bus=20, kept_day=1), path) == [path]
    table = pd.read_csv(path, float_precision="round_trip")
    assert table.lmp.tolist() == LMP[1, 0, :, 1].tolist() and (table.bus == 20).all()


def test_workbook(tmp_path):
    export(RESULT, tmp_path / "run.xlsx")
    sheets = pd.read_excel(tmp_path / "run.xlsx", sheet_name=None)
    assert list(sheets) == ["day_hour_bus", "day_agent", "run", "scalars", "units", "attributes"]
    check_prices(sheets["day_hour_bus"])
    assert "".join(sheets["attributes"].query("name == 'case'").value) == RESULT.attrs["case"]
    cell = openpyxl.load_workbook(tmp_path / "run.xlsx")["day_agent"]["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_refusals_write_nothing(tmp_path):
    with pytest.raises(CaseError, match="1,048,576 rows"):
        export(xr.DataArray(np.zeros((1024, 1024)), dims=["day", "bus"]), tmp_path / "big.xlsx")
    with pytest.raises(CaseError, match=r"\.csv or \.xlsx"):
        export(RESULT, tmp_path / "run.json")
    assert not list(tmp_path.iterdir())


def test_write_csv_guards_text_but_not_numbers(tmp_path):
    frame = pd.DataFrame(
        {"+x": [-1.5, 2], "mixed": [-3, "-a"], "kind": pd.Categorical(["@a", "b"])},
        pd.Index(["=A1", "ok"], name="who"),
    )
    before = frame.copy()
    write_csv(frame, tmp_path / "t.csv")
    expected = b"who,'+x,mixed,kind\n'=A1,-1.5,-3,'@a\nok,2.0,'-a,b\n"
    assert (tmp_path / "t.csv").read_bytes() == expected
    pd.testing.assert_frame_equal(frame, before)
