"""Waits that are not the market's: long data, and the first result after an install."""

import os
import subprocess
import sys
import tarfile
import tempfile
import time
from io import BytesIO
from pathlib import Path

import numpy as np
from common import Row, in_turns, public_grid

import ameskit as ak

ROOT, FIRST_RELEASE = Path(__file__).parents[2], "3f6b8a5"
FIRST_RESULT = "import ameskit as ak; ak.simulate(ak.load_case('five_bus'), 100)"


def long_data():
    grid = public_grid("case2000_goc")
    level = np.random.default_rng(0).uniform(0.9, 1, (365, 1))
    year, ten_days = (
        grid.replace(lses=[lse.replace(fixed_demand=lse.fixed_demand * days) for lse in grid.lses])
        for days in (level, level[:10])
    )
    cases = {"year": year, "ten days": ten_days}
    runs = {name: ak.simulate(case, 10, progress=False) for name, case in cases.items()}
    for what, work in {
        "a 10-day run": lambda name: ak.simulate(cases[name], 10, progress=False),
        "its chart of daily prices": lambda name: ak.plots.daily_prices(runs[name]),
        "its earnings_gain": lambda name: ak.measures.earnings_gain(runs[name]),
    }.items():
        long, short = in_turns(work, tuple(cases), turns=3)
        figures = f"{long:.2f} s, {long / short:.2f}× that on ten days of load (at most 1.5×)"
        yield Row(f"2,000 buses, a year: {what}", figures, long <= 1.5 * short)


def first_result(source):
    with tempfile.TemporaryDirectory() as cache:
        environment, start = os.environ | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
        environment["PYTHONPATH"] = str(source)
        subprocess.run([sys.executable, "-c", FIRST_RESULT], cwd=cache, env=environment, check=True)
        return time.perf_counter() - start


def imports():
    scripts = "import numpy, xarray, pydantic", "import ameskit", "from ameskit import clear"
    theirs, bare, used = in_turns(
        lambda code: subprocess.run([sys.executable, "-c", code]), scripts, 5
    )
    against = "× that of numpy, xarray and pydantic"
    yield Row(
        "import ameskit", f"{bare / theirs:.2f}{against} (at most 1.5×)", bare <= 1.5 * theirs
    )
    yield Row("  and all that clear needs", f"{used / theirs:.2f}{against}")


def measure():
    yield from imports()
    yield from long_data()
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        yield Row("the first result", f"{first_result(ROOT):.1f} s; no history to compare with")
        return
    with tempfile.TemporaryDirectory() as old, tarfile.open(fileobj=BytesIO(archive.stdout)) as tar:
        tar.extractall(old, filter="data")
        ours, theirs = in_turns(first_result, (ROOT, old), turns=2)
    figures = f"{ours:.1f} s, {ours / theirs:.2f}× that of version 0.1 (at most 0.5×)"
    yield Row("the first result, with nothing compiled", figures, ours <= 0.5 * theirs)
