"""Studies: equal to their runs wherever they are run, and safe in their stores."""

import errno
import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import psutil
import pytest
import xarray as xr

import ameskit as ak
from ameskit.study import workers
from ameskit.study.fingerprint import fingerprint

VARY = {"price_cap": [None, 120], "price_sensitivity": [0, 0.5]}


def coin(fatal=None, death=None):
    """A learner defined as in a notebook cell, where no worker can import it."""

    class Coin:
        def __init__(self, n_actions, rng):
            self.n_actions, self.rng = n_actions, rng
            if fatal is not None and rng.bit_generator.seed_seq.entropy[0] == fatal:
                death()

        def choose(self):
            return self.rng.integers(self.n_actions)

        def learn(self, reward):
            pass

    return {"GenCo1": Coin}


SEED_42 = -1170105035 % 2**32  # What seed 42 gives the first GenCo.


@pytest.fixture(scope="module")
def study(five_bus):
    return ak.sweep(five_bus, 12, [41, 42, 43], VARY, learners=coin(), workers=1)


@pytest.fixture
def computed(monkeypatch):
    """The seeds of the runs that this process computes."""
    seeds, perform = [], workers.perform

    def counting(task, after_day):
        seeds.extend(task.seeds.values())
        return perform(task, after_day)

    monkeypatch.setattr(workers, "perform", counting)
    return seeds


def test_each_cell_is_its_run(five_bus, study):
    for cap, share in [(None, 0), (120, 0.5)]:
        case = five_bus.vary(price_cap=cap, price_sensitivity=share)
        run = ak.simulate(case, 12, 42, keep="last", learners=coin())
        cell = study.sel(price_cap=cap, price_sensitivity=share, seed=42)
        assert ak.case_of(cell) == case
        assert cell.retail_price == run.retail_price
        xr.testing.assert_equal(cell.drop_vars([*VARY, "seed"])[list(run)], run)


def test_runs_that_stop_early_are_padded(five_bus):
    case = five_bus.vary(beta=1000)
    study = ak.sweep(case, 100, range(4), stop="probability")
    assert len(np.unique(study.last_day)) > 1
    for seed in range(4):
        run, cell = ak.simulate(case, 100, seed, stop="probability"), study.sel(seed=seed)
        assert (cell.last_day, cell.stop_reason) == (run.sizes["day"], run.stop_reason)
        xr.testing.assert_equal(cell.money.drop_vars("seed"), run.money.reindex_like(cell.day))
        xr.testing.assert_equal(ak.hourly(cell).drop_vars("seed")[list(run)], run.isel(day=[-1]))


def test_every_kind_of_level_is_labelled_and_saved(five_bus, tmp_path):
    vary = {
        "retail_price": [None, np.float32(50)],
        "learning": [False, True],
        "outages": [[], ["Branch6", "GenCo4"]],
        "branch_limits": [{"Branch1": None}, {"Branch1": 300}],
        "load_shape": np.array([[1] * 24, [0.5] * 24]),
    }
    study = ak.sweep(five_bus, 2, vary=vary)
    ak.save(study, tmp_path / "study.nc")
    opened = ak.open_result(tmp_path / "study.nc")
    xr.testing.assert_identical(opened, study)
    cell = opened.sel(retail_price=None, learning=False, outages="Branch6, GenCo4")
    case = ak.case_of(cell.sel(branch_limits="Branch1=300", load_shape="shape 2"))
    with pytest.raises(ak.CaseError, match="a case for each treatment"):
        ak.load_case(tmp_path / "study.nc")
    assert (case.outages, case.branches[0].limit) == (("Branch6", "GenCo4"), 300)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seeds": 30}, "range"),
        ({"seeds": []}, "seeds"),
        ({"seeds": [1, 1]}, "twice"),
        ({"vary": {"price_cap": 90}}, "list of levels"),
        ({"vary": {"price_cap": [90, 90.0]}}, "twice"),
        ({"vary": {"price_cap": [90, -1]}}, "greater than 0"),
        ({"vary": {"prise_cap": [90]}}, "did you mean 'price_cap'"),
        ({"vary": {"price_cap": [object()]}}, "price_cap"),
        ({"workers": 0}, "workers"),
        ({"client": "tcp://somewhere"}, "distributed.Client"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(five_bus, computed, arguments, words):
    with pytest.raises(ak.CaseError, match=words):
        ak.sweep(five_bus, 2, **arguments)
    assert not computed


def test_workers_change_nothing(five_bus, study):
    found = ak.sweep(five_bus, 12, [41, 42, 43], VARY, learners=coin(), workers=2)
    xr.testing.assert_identical(found, study)


@pytest.mark.parametrize(
    ("death", "workers", "cause"),
    [(lambda: 1 / 0, 1, "ZeroDivisionError"), (lambda: os._exit(1), 2, "TerminatedWorkerError")],
)
def test_one_failing_run_loses_no_other(five_bus, study, death, workers, cause):
    learners, vary = coin(SEED_42, death), {"price_cap": [None], "price_sensitivity": [0]}
    with pytest.warns(ak.FailedRunWarning, match=f"1 of 3 runs.*seed=42.*{cause}"):
        found = ak.sweep(five_bus, 12, [41, 42, 43], vary, learners=learners, workers=workers)
    assert found.money.sel(seed=42).isnull().all()
    xr.testing.assert_equal(found.sel(seed=[41, 43]), study.sel(vary).sel(seed=[41, 43]))


def test_an_interrupt_returns_the_finished_runs(five_bus, monkeypatch, interruptible):
    monkeypatch.setattr("ameskit.study.sweep.BATCH_RUNS", 1)
    learners = coin(SEED_42, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.warns(UserWarning, match="1 of 3 runs"):
        found = ak.sweep(five_bus, 12, [41, 42, 43], learners=learners)
    assert found.stop_reason.values.tolist() == ["last_day", "missing", "missing"]


def test_a_dask_cluster_survives_a_killed_worker(five_bus, study, tmp_path):
    distributed = pytest.importorskip("distributed")

    def kill_once(mark=tmp_path / "killed"):
        if not mark.exists():
            mark.touch()
            psutil.Process().kill()

    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        learners = coin(SEED_42, kill_once)
        found = ak.sweep(five_bus, 12, [41, 42, 43], VARY, learners=learners, client=client)
    assert (tmp_path / "killed").exists()
    xr.testing.assert_identical(found, study)


def test_a_store_is_lazy_and_computes_only_what_is_new(five_bus, study, tmp_path, computed):
    small = {"price_sensitivity": [0.0], "price_cap": [120.0, None]}
    ak.sweep(five_bus, 12, [43, 41], small, learners=coin(), store=tmp_path)
    computed.clear()
    found = ak.sweep(five_bus, 12, [41, 42, 43], VARY, learners=coin(), store=tmp_path)
    assert sorted(computed) == [41, 41, 42, 42, 42, 42, 43, 43]
    assert found.lmp.chunks is not None
    xr.testing.assert_identical(found.compute(), study)
    xr.testing.assert_equal(ak.open_result(tmp_path).reindex_like(study).compute(), study)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: b"",
        lambda content: content[:2000] + b"\xff" * 8 + content[2008:],
    ],
)
def test_a_damaged_run_is_done_again(five_bus, tmp_path, computed, damage):
    first = ak.sweep(five_bus, 12, range(3), store=tmp_path).compute()
    (path,) = tmp_path.glob("runs/*_1.npz")
    path.write_bytes(damage(path.read_bytes()))
    xr.testing.assert_identical(ak.sweep(five_bus, 12, range(3), store=tmp_path).compute(), first)
    assert computed == [0, 1, 2, 1]


def test_the_runs_vouch_for_a_store_whose_manifest_is_damaged(five_bus, tmp_path, computed):
    ak.sweep(five_bus, 12, range(3), store=tmp_path)
    (tmp_path / "study.json").write_text('{"ameskit_st')
    with pytest.raises(ak.CaseError, match="holds something else"):
        ak.sweep(five_bus, 13, range(3), store=tmp_path)
    found = ak.sweep(five_bus, 12, range(3), store=tmp_path)
    assert computed == [0, 1, 2]
    ak.save(found, tmp_path / "all.nc")
    xr.testing.assert_identical(
        ak.open_result(tmp_path / "all.nc"), ak.sweep(five_bus, 12, range(3))
    )


def test_a_full_disk_keeps_what_was_saved(five_bus, tmp_path, computed, monkeypatch):
    def two_fit(path, savez=np.savez, **arrays):
        savez(path, **arrays)
        if len(list(tmp_path.glob("runs/[!.]*"))) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space.*resumes"):
        patch.setattr(np, "savez", two_fit)
        ak.sweep(five_bus, 12, range(4), store=tmp_path)
    with pytest.warns(ak.CaseWarning, match="2 of 4 runs are missing"):
        ak.open_result(tmp_path)
    found = ak.sweep(five_bus, 12, range(4), store=tmp_path)
    assert computed[4:] == [2, 3]
    xr.testing.assert_identical(found.compute(), ak.sweep(five_bus, 12, range(4)))


def test_a_killed_study_resumes(five_bus, tmp_path, computed):
    code = """
import os, sys, psutil, ameskit as ak
synced = []
def die_in_the_third_run(file):
    synced.append(file)
    if len(synced) == 4:
        psutil.Process().kill()
os.fsync = die_in_the_third_run
ak.sweep(ak.load_case("five_bus"), 12, range(5), store=sys.argv[1])
"""
    assert subprocess.run([sys.executable, "-c", code, tmp_path]).returncode != 0
    found = ak.sweep(five_bus, 12, range(5), store=tmp_path)
    assert computed == [2, 3, 4]
    xr.testing.assert_identical(found.compute(), ak.sweep(five_bus, 12, range(5)))


def test_workers_do_not_outlive_a_killed_caller():
    code = """
import psutil, ameskit as ak
ak.study.workers.IDLE_SECONDS = None
ak.sweep(ak.load_case("two_bus"), 2, range(4), workers=2)
print(len(psutil.Process().children()), flush=True)
psutil.Process().kill()
"""
    # The output ends only when the last worker has let go of it.
    assert int(
        subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=300).stdout
    )


def test_a_learners_settings_are_part_of_its_fingerprint():
    class Factory:
        def __init__(self, epsilon):
            self.epsilon = epsilon

        def __call__(self, n_actions, rng):
            return ak.EpsilonGreedy(n_actions, rng, epsilon=self.epsilon)

    for make in (Factory, coin, lambda epsilon: partial(ak.EpsilonGreedy, epsilon=epsilon)):
        assert fingerprint(make(0.1)) == fingerprint(make(0.1)) != fingerprint(make(0.2))


def test_a_store_of_another_study_is_refused(five_bus, tmp_path):
    same = {"case": five_bus, "days": 3, "learners": coin(), "store": tmp_path / "store"}
    ak.sweep(**same)
    for name, changes in {
        "case": {"case": five_bus.vary(load_scale=0.9)},
        "days": {"days": 4},
        "keep": {"keep": "all"},
        "stop": {"stop": "probability"},
        "treatments": {"vary": VARY},
        "learners": {"learners": coin(fatal=5)},
    }.items():
        with pytest.raises(ak.CaseError, match=f"differs in its {name}"):
            ak.sweep(**same | changes)
    with pytest.raises(ak.CaseError, match="not a store"):
        ak.sweep(**same | {"store": tmp_path})
