"""Charts with controls."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from panels import drawn, text

import ameskit as ak

TWO = ak.load_case("two_bus")


def prices(limit):
    print(f"<b>${limit}$</b>")
    if limit == 0:
        warnings.warn("the line is shut", stacklevel=1)
    return ak.plots.prices(ak.clear(TWO.vary(branch_limits=limit)))


def test_a_control_draws_again_and_words_stay_text():
    figures = plt.get_fignums()
    panel = ak.interact(prices, limit=np.array([200, 300, 0, -1]))
    words = panel.children[-1]
    assert drawn(panel, "Bus 2").y.mean() == pytest.approx(42.5, abs=0.01)
    panel.controls["limit"].value = 300
    assert drawn(panel, "Bus 2").y.mean() == pytest.approx(37.5, abs=0.01)
    assert text(words) == "<b>$300$</b>" and "<b>" not in words.value
    panel.controls["limit"].value = 0
    assert "! the line is shut" in text(words)
    panel.controls["limit"].value = -1
    assert text(words).startswith("Not drawn") and panel.figure is None
    assert plt.get_fignums() == figures


@pytest.mark.parametrize(
    ("draw", "control", "words"),
    [
        (prices, [], "limit: a control is"),
        (prices, None, "a control is"),
        (prices, (4, 2, 1), "limit: a"),
        (prices, (0, 1, 0), "limit: a"),
        (lambda limit: None, [1], "must return axes"),
    ],
)
def test_bad_input_is_refused(draw, control, words):
    with pytest.raises(ak.CaseError, match=words):
        ak.interact(draw, limit=control)


@pytest.mark.parametrize(
    ("span", "shown"), [((0, 0.01, 0.001), "0.005"), ((0.0, 2.0, 0.25), "1.00")]
)
def test_a_slider_shows_the_value_that_it_gives(span, shown):
    slider = ak.interact(prices, limit=span).controls["limit"]
    assert format(slider.value, slider.readout_format) == shown
