"""Why there is no solution, where the answer is known by construction."""

import pytest

import ameskit as ak


def one_bus(load, *gencos, **fields):
    units = [ak.GenCo(name=f"G{k}", bus=1, a=10, **each) for k, each in enumerate(gencos)]
    return ak.Case(
        buses=[1], gencos=units, lses=[ak.LSE(name="L", bus=1, fixed_demand=load)], **fields
    )


def test_a_cap_that_withdraws_the_local_plant_is_not_the_lines_fault(two_bus):
    why = ak.diagnose(two_bus.vary(price_cap=29))
    assert (why.cause, why.megawatts) == ("capacity", pytest.approx(250))
    assert "cut by the price cap (G1, G2)" in why.detail
    assert ak.diagnose(two_bus.vary(price_cap=29, outages="Line")).cause == "capacity"


def test_the_cap_and_the_lines_may_share_the_blame(two_bus):
    why = ak.diagnose(two_bus.vary({"G1.upper": 2000, "G1.b": 0}, load_scale=2, price_cap=50))
    assert (why.cause, why.megawatts) == ("lines", pytest.approx(300))
    assert "200 MW is due to capacity that is cut by the price cap (G2)" in why.detail


STEP = [100] * 12 + [180] * 12
OFF = {"initial_hours": -1, "min_down": 3}
STORE = ak.Storage(name="S", bus=1, power=9, energy=90, initial=0, final=48)


@pytest.mark.parametrize(
    ("case", "cause", "words"),
    [
        (one_bus(STEP, {"upper": 200, "ramp_up": 50}), "ramps", "30 MWh in all"),
        (one_bus(100, {"upper": 200}, reserve=110), "reserve", "240 MWh in all"),
        (
            one_bus(100, {"upper": 60}, {"upper": 60, "commitment": OFF}),
            "commitment",
            "hours 0, 1.",
        ),
        (one_bus(100, {"upper": 101}, storage=[STORE]), "storage", "24 MWh in all"),
        (one_bus(STEP, {"upper": 170, "commitment": {}}), "capacity", "120 MWh in all"),
        (one_bus(100, {"upper": 200, "lower": 120, "ramp_up": 5}), "must_run", "480 MWh"),
        (one_bus(100, {"upper": 200, "ramp_up": 5}, price_cap=5), "capacity", "price cap (G0)"),
    ],
)
def test_a_linked_day(case, cause, words):
    for why in (ak.diagnose(case), ak.diagnose(ak.clear(case))):
        assert why.cause == cause
        assert words in repr(why)


def test_lines_and_links(two_bus):
    link = ak.Link(name="DC", from_bus=1, to_bus=2, upper=40)
    why = ak.diagnose(two_bus.add(link).vary(load_shape=[1] * 20 + [2] * 4))
    assert (why.cause, why.hour, why.branches) == ("lines", 20, {"Line": 200})
    assert why.shortfall == pytest.approx({2: 60})


def test_a_ramp_across_midnight():
    case = one_bus([[100] * 24, [180] * 24], {"upper": 200, "ramp_up": 50})
    for why in (ak.diagnose(case), ak.diagnose(ak.clear(case)), ak.diagnose(case, day=2)):
        assert (why.day, why.hour, why.cause) == (2, 0, "ramps")
        assert why.megawatts == pytest.approx(30)


def across_a_link(load, **link):
    case = one_bus(0, {"upper": 100}).replace(buses=[1, 2])
    town = ak.LSE(name="Town", bus=2, fixed_demand=load)
    return case.add(town, ak.Link(name="DC", from_bus=1, to_bus=2, upper=50, **link))


@pytest.mark.parametrize(
    ("case", "cause", "words"),
    [
        (across_a_link(10, lower=30), "links", "No shedding"),
        (across_a_link(80), "links", "by 30 MW"),
        (one_bus(20, {"upper": 100, "lower": 60, "commitment": {}}), "must_run", "every hour"),
        (
            one_bus([50] * 23 + [150], {"upper": 100, "lower": 60, "ramp_up": 500}),
            "capacity",
            "by 50 MW",
        ),
        (across_a_link(10).vary({"G0.ramp_up": 5}, remove="DC"), "island", "island of bus 2"),
        (
            one_bus(100, {"upper": 200}, limits=[ak.Limit("Cap", {"G0": 1}, upper=90)]),
            "limits",
            "by 10 MW",
        ),
        (
            one_bus([[100] * 24, [300] * 24], {"upper": 200, "ramp_up": 150}, look_ahead=2),
            "look_ahead",
            "past midnight",
        ),
    ],
)
def test_the_cause_is_something_that_the_case_has(case, cause, words):
    why = ak.diagnose(case)
    assert why.cause == cause
    assert words in repr(why)


def test_what_the_lines_add_to_a_shortage_is_said(two_bus):
    why = ak.diagnose(two_bus.vary({"G2.upper": 0}, load_scale=2))
    assert (why.cause, why.megawatts) == ("capacity", pytest.approx(700))
    assert "Another 400 MW is due to the grid" in why.detail
