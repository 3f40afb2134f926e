"""No writer loses an older file, under a real limit on the size of files."""

import stat
import subprocess
import sys
from pathlib import Path

import pytest

import ameskit as ak

pytest.importorskip("resource")
EVERY_WRITER = """
import gc, pathlib, resource, ameskit as ak
case = ak.load_case("five_bus")
run, other = ak.simulate(case, 1), ak.simulate(case, 30)
figure = ak.plots.prices(run).figure
writers = {
    "a.nc": lambda run: ak.save(run, "a.nc"),
    "a.yaml": lambda run: ak.save(case, "a.yaml"),
    "a.dat": lambda run: ak.save(case.vary(price_cap=1000), "a.dat"),
    "a.csv": lambda run: ak.export(run, "a.csv"),
    "a.xlsx": lambda run: ak.export(run, "a.xlsx"),
    "a.tex": lambda run: ak.export(run.lmp, "a.tex"),
    "fig.": lambda run: ak.publish(figure, "fig", "."),
}
def files():
    return {path: path.read_bytes() for path in pathlib.Path().rglob("*") if path.is_file()}
for write in writers.values():
    write(run)
before, most = files(), resource.getrlimit(resource.RLIMIT_FSIZE)[1]
trials = [(name, 1000) for name in writers] + [("a.nc", size) for size in (0, 40_000, 300_000)]
for name, size in [*trials, ("a.csv", 100_000), ("a.xlsx", 100_000), ("fig.", 20_000)]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, most))
    try:
        writers[name](other)
    except OSError as error:
        print(name in str(error) and "too large" in str(error) and files() == before, name, size)
    gc.collect()
try:
    ak.sweep(case, 30, store="store")
except OSError as error:
    print("resumes" in str(error))
"""


def test_a_full_disk_is_one_error_and_leaves_the_old_files(tmp_path):
    command = [sys.executable, "-c", EVERY_WRITER]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert [line.split()[0] for line in done.stdout.splitlines()] == ["True"] * 14, done.stdout


def test_saving_keeps_permissions(two_bus, tmp_path):
    path = tmp_path / "run.nc"
    path.touch(0o600)
    ak.save(ak.clear(two_bus), path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_second_export_leaves_nothing_of_the_first(two_bus, tmp_path):
    run, mine = ak.clear(two_bus), tmp_path / "run_notes.csv"
    mine.touch()
    for part in (run, run[["payment", "efficiency"]], run.lmp):
        written = ak.export(part, tmp_path / "run.csv")
        assert set(tmp_path.iterdir()) == {*written, mine}


def test_an_export_that_cannot_replace_one_file_replaces_none(two_bus, tmp_path, monkeypatch):
    before = {path: path.read_bytes() for path in ak.export(ak.clear(two_bus), tmp_path / "a.csv")}

    def unless_open(path, target, replace=Path.replace):
        if "a_day.csv" in (path.name, target.name):
            raise PermissionError(13, "It is open in another program")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    with pytest.raises(PermissionError, match="another program"):
        ak.export(ak.simulate(two_bus, 2), tmp_path / "a.csv")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
