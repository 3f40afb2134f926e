"""A store gives its own study's numbers, whoever else uses its folder."""

import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

import ameskit as ak
from ameskit.study import manifest


def with_wind(case, megawatts):
    return {"base": case, "wind": case.add(ak.GenCo(name="Wind", bus=2, a=0, upper=megawatts))}


def test_a_lazy_study_gives_its_own_numbers_or_refuses(two_bus, tmp_path):
    def grown(megawatts):
        shutil.rmtree(tmp_path / "store", ignore_errors=True)
        ak.sweep({"base": two_bus}, 2, store=tmp_path / "store")
        return ak.sweep(with_wind(two_bus, megawatts), 2, store=tmp_path / "store")

    made, opened = grown(50), ak.open_result(tmp_path / "store")
    own = made.compute()
    grown(80)
    for study in (made, opened):
        with pytest.raises(ak.CaseError, match="another run was saved here"):
            study.payment.compute()
    grown(50)
    xr.testing.assert_identical(made.compute(), own)
    shutil.rmtree(tmp_path / "store")
    with pytest.raises(ak.CaseError, match="deleted"):
        made.payment.compute()


@pytest.mark.parametrize("second", [{"days": 3}, {"seeds": [1]}])
def test_of_two_writers_at_once_the_second_sees_the_first(two_bus, tmp_path, monkeypatch, second):
    writing, write = threading.Event(), manifest._write

    def slowly(store):
        writing.set()
        time.sleep(0.3)
        write(store)

    monkeypatch.setattr(manifest, "_write", slowly)
    first = {"case": two_bus, "days": 2, "seeds": [0], "store": tmp_path}
    with ThreadPoolExecutor() as pool:
        pool.submit(ak.sweep, **first)
        writing.wait()
        error = pool.submit(ak.sweep, **first | second).exception()
    assert ("differs in its days" in str(error)) == ("days" in second)
    assert ak.open_result(tmp_path).seed.values.tolist() == [0, *second.get("seeds", [])]


def test_a_writer_leaves_a_folder_that_another_study_has_taken(two_bus, tmp_path):
    class Usurped(ak.Exp3):
        def learn(self, reward):
            shutil.rmtree(tmp_path / "store")
            ak.sweep(two_bus, 3, store=tmp_path / "store")

    with pytest.raises(ak.CaseError, match="another study has taken"):
        ak.sweep(two_bus, 1, learners={"G1": Usurped}, store=tmp_path / "store")
    xr.testing.assert_identical(ak.open_result(tmp_path / "store").compute(), ak.sweep(two_bus, 3))


def test_the_lock_of_a_killed_process_blocks_nothing(two_bus, tmp_path):
    code = """
import sys, psutil, ameskit as ak
ak.study.manifest._write = lambda store: psutil.Process().kill()
ak.sweep("two_bus", 2, store=sys.argv[1])
"""
    assert subprocess.run([sys.executable, "-c", code, tmp_path]).returncode != 0
    assert ak.sweep(two_bus, 2, store=tmp_path).last_day == 2


def test_a_grown_store_keeps_its_runs_when_its_manifest_is_lost(two_bus, tmp_path):
    ak.sweep({"base": two_bus, "tight": two_bus.vary(branch_limits=100)}, 2, store=tmp_path)
    ak.sweep(with_wind(two_bus, 50), 2, store=tmp_path)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*")}
    (tmp_path / "study.json").write_text("{}")
    ak.sweep(with_wind(two_bus, 50), 2, store=tmp_path)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*")} == written

    other = {"base": two_bus, "tight": two_bus.vary(branch_limits=150)}
    with pytest.warns(ak.CaseWarning, match="another case under the same name"):
        found = ak.sweep(other, 2, store=tmp_path)
    xr.testing.assert_identical(found.compute(), ak.sweep(other, 2))
