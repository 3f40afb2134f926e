"""Time and peak memory as runs grow. Memory is a fresh process's peak, imports included."""

import multiprocessing
import re
import time
import warnings
from functools import partial
from pathlib import Path

from common import Row, in_turns, public_grid

import ameskit as ak


def peak(name, days, keep):
    """Seconds, and the MB of the result and of the process's peak."""
    warnings.simplefilter("ignore")
    case = public_grid(name) if name.startswith("case") else ak.load_case(name)
    start = time.perf_counter()
    result = ak.simulate(case, days, keep=keep, progress=False)
    seconds = time.perf_counter() - start
    kilobytes = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return seconds, result.nbytes / 1e6, int(kilobytes) * 1024 / 1e6


def in_parts(days, keep, parts):
    """Ten short runs take about as long as one long run, so both meet the same machine."""
    case = ak.load_case("five_bus")
    for _ in range(parts):
        ak.simulate(case, days // parts, keep=keep, progress=False)


def measure():
    for days, keep in [(1000, "all"), (10_000, "daily")]:
        ten_short, long = in_turns(partial(in_parts, 10 * days, keep), (10, 1), turns=5)
        short = ten_short / 10
        what = f"five_bus, {10 * days:,} days against {days:,}"
        yield Row(what, f"{long / short:.1f}× the time (at most 11×)", long / short <= 11)
    if not Path("/proc/self/status").exists():
        yield Row("peak memory", "is measured only on Linux")
        return
    for name, days, keep, most in [
        ("five_bus", 1000, "all", None),
        ("five_bus", 100_000, "all", None),
        ("five_bus", 100_000, "daily", None),
        ("case2000_goc", 100, "all", None),
        ("case10000_goc", 1, "all", 2000),
    ]:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, size, used = pool.apply(peak, (name, days, keep))
        most = most or 2 * size + 300
        figures = (
            f"{seconds:5.1f} s, result {size:4.0f} MB, peak {used:4.0f} MB (at most {most:.0f})"
        )
        yield Row(f"{name}, days={days:,}, keep={keep}", figures, used <= most)
