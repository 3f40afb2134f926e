"""No writer loses an older file, under a real limit on the size of files."""

import signal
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


INTERRUPTED_SAVES = """
import os, random, signal, threading, time, ameskit as ak
signal.signal(signal.SIGINT, signal.default_int_handler)
runs = [ak.simulate("five_bus", 300, seed) for seed in (1, 2)]
ak.save(runs[0], "a.nc")
began = time.perf_counter()
ak.save(runs[0], "a.nc")
length = time.perf_counter() - began
for moment in range(36):
    timer = threading.Timer(length * (moment + 2) / 24, os.kill, (os.getpid(), signal.SIGINT))
    try:
        timer.start()
        while timer.is_alive():
            ak.save(random.choice(runs), "a.nc")
        time.sleep(1)
        print("swallowed")
    except KeyboardInterrupt:
        saved = ak.open_result("a.nc")
        print(any(saved.identical(run) for run in runs) and os.listdir() == ["a.nc"])
"""

SAVES_ON_A_FULL_DISK = """
import resource, ameskit as ak
from ameskit.formats.native import result_file
old, run = ak.simulate("five_bus", 1), ak.simulate("five_bus", 3000)
ak.save(old, "a.nc")
most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
for memory in (2**40, 0):
    result_file.free_memory = lambda: memory
    for size in (0, 100_000, 212_000, 212 * 1024, 9_000_000):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, most))
        try:
            ak.save(run, "a.nc")
        except OSError as error:
            print("too large" in str(error) and ak.open_result("a.nc").identical(old))
resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
ak.save(run, "a.nc")
print(ak.open_result("a.nc").identical(run))
"""


@pytest.mark.parametrize(
    ("script", "trials"),
    [(INTERRUPTED_SAVES, 36), (SAVES_ON_A_FULL_DISK, 11)],
    ids=["stop", "full"],
)
def test_a_save_that_is_cut_short_raises_and_leaves_a_whole_file(tmp_path, script, trials):
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split() == ["True"] * trials


def test_an_interrupt_as_the_file_is_renamed_loses_nothing(
    two_bus, tmp_path, monkeypatch, interruptible
):
    def then_interrupt(path, target, replace=Path.replace):
        moved = replace(path, target)
        signal.raise_signal(signal.SIGINT)
        return moved

    monkeypatch.setattr(Path, "replace", then_interrupt)
    with pytest.raises(KeyboardInterrupt):
        ak.save(two_bus, tmp_path / "two_bus.yaml")
    assert ak.load_case(tmp_path / "two_bus.yaml") == two_bus
