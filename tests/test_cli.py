"""The command line, as a user sees it."""

import subprocess
import sys
import warnings

import pytest
import xarray as xr

import ameskit as ak
from ameskit.cli import main
from ameskit.simulation.batch import Batch


@pytest.fixture
def ameskit(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder, and return its exit status or message and its output."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["ameskit", *line.split()])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, capsys.readouterr().out

    return run


def test_run(ameskit, five_bus):
    status, text = ameskit("run five_bus --days 3 --seed -7 --out run.nc")
    expected = ak.simulate(five_bus, 3, -7)
    assert status == 0
    assert f"{expected.iso_net_surplus[-1]:,.2f}" in text
    xr.testing.assert_identical(ak.open_result("run.nc"), expected)


def test_check(ameskit, two_bus):
    assert ameskit("check two_bus")[1].endswith("The average LMP is 42.50 $/MWh.\n")
    ak.save(two_bus.vary(load_scale=2), "tight.yaml")
    status, text = ameskit("check tight.yaml")
    assert (status, "line limits, by 100 MW" in text) == (1, True)


def test_a_bad_case_prints_no_traceback(two_bus, tmp_path):
    path = tmp_path / "bad.yaml"
    ak.save(two_bus, path)
    path.write_text(path.read_text().replace("to_bus: 2", "to_bus: 9"))
    command = [sys.executable, "-m", "ameskit", "run", path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith(f"error: {path}, line ")
    assert done.stderr.endswith("branches row 1 (Line): unknown bus 9\n")


def test_sweep_a_yaml_study(ameskit, five_bus, tmp_path):
    (tmp_path / "study.yaml").write_text(
        "ameskit_study: 1\ncase: five_bus\ndays: 4\nseeds: {first: 1, last: 3}\n"
        "treatments: {load_scale: 0.9}\nvary: {price_cap: [null, 1.2e2]}\n"
    )
    assert ameskit("sweep study.yaml --out study.nc --store store")[0] == 0
    expected = ak.sweep(five_bus.vary(load_scale=0.9), 4, [1, 2, 3], {"price_cap": [None, 120]})
    xr.testing.assert_equal(ak.open_result("study.nc"), expected)


def test_sweep_an_ames_batch(ameskit, five_bus, tmp_path):
    seeds = "#RandomSeedsDataStart\n5\n-6\n#RandomSeedsDataEnd\n"
    cases = "#MultiCasesDataStart\na.dat\nb.dat\n#MultiCasesDataEnd\n"
    (tmp_path / "seeds.bth").write_text(seeds)
    (tmp_path / "both.bth").write_text(seeds + cases)
    ak.save(five_bus, "a.dat")
    ak.save(five_bus.vary(load_scale=0.5), "b.dat")
    assert "give --case" in ameskit("sweep seeds.bth")[0]
    assert ameskit("sweep seeds.bth --case b.dat --days 3 --out one.nc")[0] == 0
    assert ameskit("sweep both.bth --days 3 --out both.nc")[0] == 0
    expected = ak.sweep(ak.load_case("b.dat"), 3, [5, -6])
    for name in ("one.nc", "both_2_b.nc"):
        xr.testing.assert_equal(ak.open_result(name), expected)


@pytest.mark.parametrize("line", ["run two_bus --days 9", "sweep study.yaml --workers 1"])
def test_an_interrupt_replaces_no_finished_file(ameskit, monkeypatch, tmp_path, line):
    (tmp_path / "study.yaml").write_text(
        "ameskit_study: 1\ncase: two_bus\ndays: 3\nvary: {load_scale: [1, 0.9]}\n"
    )
    assert ameskit(f"{line} --out a.nc")[0] == 0
    finished, days = (tmp_path / "a.nc").read_bytes(), iter(range(4))

    def advance(batch, actions, advance=Batch.advance):
        if next(days, None) is None:
            raise KeyboardInterrupt
        return advance(batch, actions)

    monkeypatch.setattr(Batch, "advance", advance)
    assert ameskit(f"{line} --out a.nc")[0] == 130
    assert (tmp_path / "a.nc").read_bytes() == finished
    assert ak.open_result("a.interrupted.nc").total_net_surplus.count() in (3, 4)
