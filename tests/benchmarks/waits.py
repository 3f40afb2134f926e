"""Waits that are not the market's: long data, and the first result after an install."""

import os
import subprocess
import sys
import tempfile

import numpy as np
from common import Row, in_turns, public_grid

import ameskit as ak

FIRST_RESULTS = {
    "the first clear": ("ak.clear('five_bus')", 1.5),
    "the first 100 learning days": ("ak.simulate('five_bus', 100)", 3),
}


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


def first_results():
    """Whole processes, with no machine code on disk and with all of it."""
    as_installed = {k: v for k, v in os.environ.items() if k != "AMESKIT_COMPILE_FIRST"}
    for what, (call, target) in FIRST_RESULTS.items():
        command = [sys.executable, "-c", f"import ameskit as ak; {call}"]
        subprocess.run(command, check=True)  # This one compiles.

        def process(first, command=command):
            with tempfile.TemporaryDirectory() as empty:
                cache = {"NUMBA_CACHE_DIR": empty} if first else {}
                subprocess.run(command, env=as_installed | cache, check=True)

        first, later = in_turns(process, (True, False), turns=5)
        figures = f"{first:.1f} s, {first / later:.2f}× a later one (at most {target}×)"
        yield Row(what, figures, first <= target * later)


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
    yield from first_results()
    yield from imports()
    yield from long_data()
