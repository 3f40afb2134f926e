"""From a slider's move to the explorer's new pictures, and the time that it takes to open."""

import time
from statistics import median

from common import Row, public_grid

import ameskit as ak
from ameskit.plots import positions, selection

TARGET = 0.3


def moves(slider, values):
    """The median time that the kernel takes to answer a move, up to the encoded images."""
    seconds = []
    for value in values:
        start = time.perf_counter()
        slider.value = value
        seconds.append(time.perf_counter() - start)
    return median(seconds)


def opening(case, repeats=3):
    """The median time to run a case and show it, with no map laid out beforehand."""
    seconds = []
    for _ in range(repeats):
        positions._positions.cache_clear()
        selection._facts.clear()
        start = time.perf_counter()
        panel = ak.explore(case)
        seconds.append(time.perf_counter() - start)
    return median(seconds), panel


def row(what, seconds, target=None):
    figures = f"{1000 * seconds:5.0f} ms" + (f" (target {1000 * target:.0f})" if target else "")
    return Row(what, figures, target and seconds <= target)


def measure():
    panel = ak.explore(ak.load_case("five_bus"), days=1000)
    yield row("five buses: day slider", moves(panel.day, range(50, 1000, 90)), TARGET)
    yield row("five buses: hour slider", moves(panel.hour, range(11)), TARGET)
    for name, slider, values in (
        ("load scale", panel.controls.inputs["load_scale"], [0.8 + k / 50 for k in range(9)]),
        ("price cap", panel.controls.inputs["price_cap"].slider, range(80, 260, 20)),
    ):
        panel.reset.click()
        yield row(f"five buses: {name} slider, 1,000 days", moves(slider, values), TARGET)
    for name in ("case118_ieee", "case2000_goc"):
        seconds, panel = opening(public_grid(name))
        what = f"{len(panel.case.buses):,} buses"
        yield row(f"{what}: opening, {panel.settings['days']}-day run", seconds)
        yield row(f"{what}: hour slider", moves(panel.hour, range(5)))
