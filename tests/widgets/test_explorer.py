"""The explorer, driven through its widgets."""

import html
import io
import re

import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from numpy.testing import assert_allclose

import ameskit as ak
from ameskit.formats.native.yaml_data import read_yaml

pytestmark = pytest.mark.filterwarnings("ignore::ameskit.UnsolvedWarning")

FIVE, TWO = ak.load_case("five_bus"), ak.load_case("two_bus")


@pytest.fixture
def panel():
    return ak.explore(FIVE, days=6)


def text(widget):
    return html.unescape(re.sub("<[^>]*>", "", widget.value))


def chart(panel):
    return panel.tabs.children[panel.tabs.selected_index]


def drawn(picture, series):
    table = ak.plots.figure_data(picture.figure)
    return table[table.series == series]


def replayed(path):
    """The run that a params file describes."""
    parameters = read_yaml(path)[0]["parameters"]
    name = parameters["case"]
    case = ak.load_case(path.parent / name if name.endswith(".yaml") else name)
    return ak.simulate(
        case.vary(**parameters["treatments"]), parameters["days"], parameters["seed"]
    )


def test_the_sliders_move_the_pictures_and_run_nothing(panel):
    run, before = panel.result, bytes(panel.map.image.value)
    xr.testing.assert_identical(run, ak.simulate(FIVE, 6))
    assert (panel.day.value, panel.hour.value) == (6, 17)
    panel.day.value, panel.hour.value = 2, 4
    assert panel.result is run and bytes(panel.map.image.value) != before
    buses = drawn(panel.map, "LMP")
    assert_allclose(buses.y, run.lmp.sel(day=2, hour=4, bus=list(buses.x)))
    assert_allclose(drawn(chart(panel), "Bus 2").y, run.lmp.sel(day=2, bus=2))
    assert f"{run.lmp.sel(day=2, hour=4).max().item():,.2f}" in text(panel.readout)


def test_only_the_open_tab_is_drawn(panel):
    assert [bool(tab.image.value) for tab in panel.tabs.children] == [True, False, False, False]
    panel.tabs.selected_index = 3
    panel.controls.inputs["load_scale"].value = 0.9
    assert_allclose(drawn(chart(panel), "ISO").y, panel.result.iso_net_surplus)
    panel.tabs.selected_index = 0
    assert_allclose(drawn(chart(panel), "Bus 3").y, panel.result.lmp.sel(day=6, bus=3))


@pytest.mark.parametrize("tab", range(4))
def test_a_picture_does_not_depend_on_those_before_it(panel, tab):
    panel.tabs.selected_index = tab
    first = [bytes(picture.image.value) for picture in (panel.map, chart(panel))]
    inputs = panel.controls.inputs
    for name, value in (("load_scale", 2), ("days", 1), ("load_scale", 1), ("days", 6)):
        inputs[name].value = value
    panel.controls.inputs["seed"].value = 3
    panel.reset.click()
    again = [bytes(picture.image.value) for picture in (panel.map, chart(panel))]
    assert [one == other for one, other in zip(first, again, strict=True)] == [True, True]


def test_the_image_is_what_matplotlib_draws(panel):
    canvas = FigureCanvasAgg(panel.map.figure)
    canvas.draw()
    image = imread(io.BytesIO(panel.map.image.value))
    difference = image - np.asarray(canvas.buffer_rgba()) / 255
    assert np.abs(difference).mean() < 0.1 * (1 - image).mean()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("price_cap", 120),
        ("price_cap", None),
        ("price_sensitivity", 0.3),
        ("load_scale", 0.85),
        ("outages", ["Branch6", "GenCo2"]),
        ("offers", "hourly"),
        ("learning", False),
        ("rule", "epsilon_greedy"),
        ("recency", 0.5),
        ("beta", 20),
        ("max_upper_range", 0.4),
    ],
)
def test_a_control_is_a_treatment(panel, name, value, tmp_path):
    widget, first = panel.controls.inputs[name], panel.result
    before, widget.value = widget.value, value
    assert panel.settings["treatments"] == {name: value}
    assert panel.case == FIVE.vary(**{name: value})
    xr.testing.assert_identical(panel.result, ak.simulate(panel.case, 6))
    xr.testing.assert_identical(panel.result, replayed(panel.save_params(tmp_path / "a.yaml")))
    widget.value = before
    assert panel.result is first


def test_a_slider_and_its_box_for_none(panel):
    cap = panel.controls.inputs["price_cap"]
    cap.none.value = True
    assert panel.case.price_cap is None
    cap.slider.value = 10**2.08
    assert panel.case.price_cap == 120 and not cap.none.value


def test_each_branch_keeps_its_limit(panel):
    controls = panel.controls
    controls.limit.slider.value = 300
    controls.branch.value = "Branch2"
    assert controls.limit.value == 150
    controls.limit.none.value = True
    controls.branch.value = "Branch1"
    assert controls.limit.value == 300
    assert panel.settings["treatments"] == {"branch_limits": {"Branch1": 300, "Branch2": None}}


def test_days_and_seed(panel):
    panel.controls.inputs["seed"].value = 7
    panel.controls.inputs["days"].value = 9
    xr.testing.assert_identical(panel.result, ak.simulate(FIVE, 9, 7))
    assert panel.day.value == panel.day.max == 9
    panel.day.value = 4
    panel.controls.inputs["days"].value = 5
    assert panel.settings == {"treatments": {}, "days": 5, "seed": 7, "day": 4, "hour": 17}


@pytest.mark.parametrize(
    ("name", "value"), [("days", 0), ("days", 10**10), ("seed", 2**31), ("alpha", -1)]
)
def test_an_invalid_setting_says_why_and_keeps_the_run(panel, name, value):
    widget, run, settings = panel.controls.inputs[name], panel.result, panel.settings
    before, widget.value = widget.value, value
    assert name in text(panel.error)
    assert panel.result is run and panel.settings == settings
    widget.value = before
    assert not panel.error.value


def test_an_unsolved_hour_is_diagnosed_in_plain_text():
    name = r"<img src=x> $a$ \(b\)"
    panel = ak.explore(
        TWO.replace(name=name, branches=[TWO.branches[0].replace(name=name)]), days=2
    )
    assert not panel.diagnosis.value
    panel.controls.inputs["load_scale"].value = 2
    assert "48 of 48 hours" in text(panel.diagnosis)
    assert "Day 2, hour 0 has no solution: line limits, by 100 MW" in text(panel.diagnosis)
    for widget in (panel.diagnosis, panel.heading):
        assert name in text(widget)
        assert not re.search(r"<img|\$a|\\\(", widget.value)


def test_a_result_is_shown_as_it_is_until_a_setting_changes():
    run = ak.simulate(FIVE.vary(price_cap=150), 5, seed=3, keep=[2])
    panel = ak.explore(run)
    assert panel.result is run and panel.day.value == 2
    assert panel.controls.inputs["price_cap"].value == 150
    panel.day.value = 3
    assert "hours were not kept" in text(panel.map.excuse)
    panel.rerun.click()
    assert not panel.map.excuse.value
    xr.testing.assert_identical(panel.result, ak.simulate(FIVE.vary(price_cap=150), 5, seed=3))


@pytest.mark.parametrize(
    "select",
    [
        lambda run: run.sel(day=2),
        lambda run: run.sel(hour=3),
        lambda run: run.sel(bus=2, agent="GenCo1"),
        lambda run: run[["lmp", "solved"]],
        lambda run: ak.simulate(FIVE, 2, keep="daily"),
        lambda run: ak.best_response(TWO, 2),
    ],
)
def test_any_result_opens(select):
    result = select(ak.simulate(FIVE.vary(load_scale=1.3), 3))
    panel = ak.explore(result)
    for tab in range(4):
        panel.tabs.selected_index = tab
        assert chart(panel).image.value or chart(panel).excuse.value
    assert panel.result is result


def test_a_study_is_shown_one_cell_at_a_time(tmp_path):
    study = ak.sweep(FIVE, 4, [5, 6], {"price_cap": [200, None], "branch_limits": [500, 600]})
    panel = ak.explore(study)
    panel.cell["price_cap"].value, panel.cell["seed"].value = "none", "6"
    xr.testing.assert_identical(panel.result, study.sel(price_cap=None, branch_limits=500, seed=6))
    assert panel.settings["treatments"] == {"price_cap": None, "branch_limits": 500}
    again = replayed(panel.save_params(tmp_path / "cell.yaml"))
    assert_allclose(again.net_surplus, panel.result.net_surplus)
    panel.controls.limit.slider.value = 280
    assert [branch.limit for branch in panel.case.branches] == [280] + [500] * 5
    assert panel.result.attrs["seed"] == 6


def test_the_params_file(panel, tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path / "notebooks")
    panel.controls.inputs["load_scale"].value = 0.9
    panel.hour.value = 3
    panel.save.click()
    assert [path.name for path in (tmp_path / "params").iterdir()] == ["my_market.yaml"]
    run = {"treatments": {"load_scale": 0.9}, "days": 6, "seed": FIVE.seed, "day": 6, "hour": 3}
    assert read_yaml(tmp_path / "params" / "my_market.yaml")[0] == {
        "ameskit_params": 1,
        "notebook": "market",
        "parameters": {"case": "five_bus", **run},
        "quick": {},
    }


def test_a_changed_case_is_saved_beside_the_file(tmp_path):
    panel = ak.explore(FIVE.vary(retail_price=50), days=2)
    path = panel.save_params(tmp_path / "dear.yaml")
    assert read_yaml(path)[0]["parameters"]["case"] == "dear.case.yaml"
    xr.testing.assert_identical(replayed(path), panel.result)


def test_the_button_asks_before_it_overwrites(panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "params" / "my_market.yaml"
    path.parent.mkdir()
    path.write_text("mine")
    panel.save.click()
    assert path.read_text() == "mine" and "exists already" in text(panel.saved)
    assert panel.save.description == "Overwrite"
    panel.save.click()
    assert read_yaml(path)[0]["notebook"] == "market"
    for name in ("", "x.case", "params/my_market.yaml/x"):
        panel.file_name.value = name
        panel.save.click()
        assert "Not saved" in text(panel.saved) and panel.save.description == "Save params"


def test_saving_what_a_params_file_cannot_repeat_warns(tmp_path):
    panel = ak.explore(ak.best_response(TWO, 2))
    with pytest.warns(ak.CaseWarning, match="another result"):
        panel.save_params(tmp_path / "best.yaml")


def test_a_large_grid_opens_with_fewer_days_and_one_bus_opens():
    def chain(count):
        return ak.Case(
            buses=list(range(count)),
            branches=[
                ak.Branch(name=f"L{k}", from_bus=k // 2, to_bus=k, reactance=0.01)
                for k in range(1, count)
            ],
            gencos=[ak.GenCo(name="G", bus=0, a=10, b=0.01, upper=100)],
            lses=[ak.LSE(name="D", bus=count - 1, fixed_demand=50)],
        )

    small, large = ak.explore(chain(1)), ak.explore(chain(2000))
    assert small.settings["days"] == 100 and large.settings["days"] < 5
    assert len(drawn(small.map, "LMP")) == 1 and len(drawn(large.map, "LMP")) == 2000
