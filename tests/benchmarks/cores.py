"""A large study on two cores against one. The time to start the workers is counted."""

import loky
from common import Row, in_turns

import ameskit as ak


def study(workers):
    vary = {"price_sensitivity": [0, 0.2, 0.4, 0.6, 0.8, 1]}
    ak.sweep(ak.load_case("thirty_bus"), 1000, range(100), vary, workers=workers, progress=False)
    loky.get_reusable_executor().shutdown(wait=False)


def measure():
    one, two = in_turns(study, (1, 2), turns=2)
    figures = f"{two:.1f} s against {one:.1f} s: {one / two:.2f}× (target 1.7×)"
    yield Row("thirty_bus, 6 levels × 100 seeds × 1,000 days", figures, one / two >= 1.7)
