"""The first runs after an install, which have no machine code."""

import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import psutil
import pytest
from random_grids import random_case

import ameskit as ak

# One small loop stands for them all, since it compiles in a second.
FLOW = """
import os, sys, time, numpy, psutil, ameskit as ak
from ameskit.clearing import network
from ameskit.compiled import loop

grid = network.network_of(ak.load_case("two_bus"))

def flow(rows=1):
    return round(network.respond(grid, numpy.tile([7.0, -7.0], (rows, 1)))[0][0, 0])

def is_compiled():
    return bool(network._solve_each.code.dispatcher.signatures)

def run_until_compiled():
    while not is_compiled():
        assert flow() == 7
        time.sleep(0.05)
    assert flow() == 7

def compiler():
    while not psutil.Process().children():
        time.sleep(0.01)
    return psutil.Process().children()[0].pid
"""
IN_A_KERNEL = "sys.modules['ipykernel'] = sys\n"
PATIENCE = 200  # seconds, after which a process is taken to hang


def started(script, cache, **settings):
    environment = {k: v for k, v in os.environ.items() if k != "AMESKIT_COMPILE_FIRST"}
    environment |= {"NUMBA_CACHE_DIR": str(cache)} | settings
    command = [sys.executable, "-c", FLOW + textwrap.dedent(script)]
    return subprocess.Popen(command, env=environment, cwd=cache, stdout=subprocess.PIPE, text=True)


def output_of(process):
    words = process.communicate(timeout=PATIENCE)[0].split()
    assert process.returncode == 0
    return words


def test_a_short_script_compiles_nothing_and_starts_nothing(tmp_path):
    script = "ak.simulate('five_bus', 2); print(len(psutil.Process().children()))"
    assert output_of(started(script, tmp_path)) == ["0"]
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_large_call_waits_for_machine_code(tmp_path):
    script = "print(flow(), is_compiled(), flow(100_000), is_compiled())"
    assert output_of(started(script, tmp_path)) == ["7", "False", "7", "True"]


def test_two_long_jobs_at_once_take_over_code_that_neither_waited_for(tmp_path):
    script = """
        loop.SHORT_JOB = 0
        run_until_compiled()
        print(len(network._solve_each.code.dispatcher.stats.cache_hits))
    """
    both = [started(script, tmp_path) for _ in range(2)]
    assert [output_of(each) for each in both] == [["1"], ["1"]]
    assert output_of(started("print(flow(), is_compiled())", tmp_path)) == ["7", "True"]


@pytest.mark.parametrize("ending", ["", "os._exit(0)"])
def test_the_compiler_ends_with_its_caller(tmp_path, ending):
    """Compiling the whole market takes far longer than the caller lives."""
    script = IN_A_KERNEL + f"ak.clear('five_bus'); print(compiler(), flush=True); {ending}"
    (compiler,) = output_of(started(script, tmp_path))
    try:
        process = psutil.Process(int(compiler))
        while process.status() != psutil.STATUS_ZOMBIE:
            psutil.wait_procs([process], timeout=0.1)
    except psutil.NoSuchProcess:
        pass
    assert not list(tmp_path.rglob("*clear_hours*.nbc"))


def test_a_compiler_that_is_killed_only_delays_the_code(tmp_path):
    script = IN_A_KERNEL + "flow(); psutil.Process(compiler()).kill(); run_until_compiled()"
    assert output_of(started(script + "; print(flow())", tmp_path)) == ["7"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_does_not_wait_for_its_parents_thread(tmp_path):
    script = IN_A_KERNEL + textwrap.dedent("""
        flow()
        compiler()
        if not os.fork():
            run_until_compiled()
            os._exit(0)
        print(os.wait()[1])
    """)
    assert output_of(started(script, tmp_path)) == ["0"]


def test_an_install_and_a_home_that_cannot_be_written(tmp_path):
    """A file stands where each cache would go, since permissions do not stop root."""
    package = tmp_path / "ameskit"
    shutil.copytree(Path(ak.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    script = IN_A_KERNEL + "run_until_compiled(); print(ak.__file__, loop.numba.config.CACHE_DIR)"
    settings = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
    file, cache = output_of(started(script, tmp_path, **settings))
    assert Path(file).parent == package
    assert "ameskit" in Path(cache).name and not Path(cache).exists()


def varied_markets():
    """Between them they call every loop that may run as plain Python."""
    for seed in range(18):
        case = random_case(seed, awkward=bool(seed % 2)).vary(lower_steps=3, upper_steps=2)
        yield case.vary(
            rule=("variant_roth_erev", "q_learning", "regret_matching")[seed % 3],
            pricing="pay_as_bid" if seed % 5 == 0 else "lmp",
            lse_learning=seed % 4 == 0,
        )


@pytest.mark.filterwarnings("ignore::ameskit.CaseWarning", "ignore::ameskit.LearningWarning")
def test_plain_python_gives_the_same_bits(tmp_path):
    script = f"""
        sys.path.append({str(Path(__file__).parent)!r})
        from test_compiled import varied_markets
        for k, case in enumerate(varied_markets()):
            run = ak.simulate(case, 3)
            numpy.savez(str(k), **{{name: run[name].values for name in run}})
    """
    plain = started(script, tmp_path, NUMBA_DISABLE_JIT="1", PYTHONWARNINGS="ignore")
    runs = [ak.simulate(case, 3) for case in varied_markets()]
    output_of(plain)
    for k, run in enumerate(runs):
        with np.load(tmp_path / f"{k}.npz") as found:
            for name in run:
                np.testing.assert_array_equal(found[name], run[name], err_msg=f"{k} {name}")
