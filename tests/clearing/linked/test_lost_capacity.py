"""A loss of capacity makes a unit's limits yield, by no more than they must."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from textbook import linked_case

import ameskit as ak

HOUR = np.arange(24)
OUT_FROM_6 = np.where(HOUR < 6, 100, 0)


def town(demand, coal, gas_upper=400, gas_price=50, **fields):
    gencos = [
        ak.GenCo(**{"name": "Coal", "bus": 1, "a": 10, "upper": 100} | coal),
        ak.GenCo(name="Gas", bus=1, a=gas_price, upper=gas_upper),
    ]
    lses = [ak.LSE(name="Town", bus=1, fixed_demand=demand)]
    return ak.Case(buses=[1], gencos=gencos, lses=lses, retail_price=100, **fields)


def coal_output(case):
    result = ak.clear(case)
    assert result.solved.all()
    return result.power.sel(agent="Coal").values.ravel()


@pytest.mark.parametrize(
    "limits",
    [
        {"ramp_down": 20},
        {"ramp_down": 20, "commitment": ak.Commitment()},
        {"commitment": ak.Commitment(min_up=8, initial_hours=-1)},
    ],
)
def test_the_outage_example(limits):
    case = town(100, {"lower": 40, "available": OUT_FROM_6} | limits)
    assert ak.clear(case).avoidable_cost.sum() == pytest.approx(96_000)


def test_the_derate_example():
    coal = {"upper": 400, "ramp_down": 50, "available": [[400] * 24, [150] * 24]}
    second = ak.clear(town(450, coal, gas_price=60)).sel(day=2)
    assert_allclose(second.power.sel(agent="Coal"), 150)
    assert_allclose(second.lmp, 60)


def test_a_unit_ramps_down_ahead_of_a_derate():
    case = town(100, {"ramp_down": 30, "available": np.where(HOUR < 6, 100, 10)})
    assert_allclose(coal_output(case)[2:8], [100, 100, 70, 40, 10, 10])


def test_a_ramp_yields_by_what_could_not_be_shed_in_time():
    available = np.where(HOUR < 2, 100, 10)
    case = town(100, {"ramp_down": 20, "initial_power": 100, "available": available})
    assert_allclose(coal_output(case)[:3], [80, 60, 10])


@pytest.mark.parametrize("commitment", [None, ak.Commitment(start_cost=10)])
def test_a_ramp_yields_by_what_the_load_cannot_do_without(commitment):
    """The gas has 30 MW, so the coal must give 70 until the load falls."""
    coal = {"ramp_down": 20, "available": np.where(HOUR < 6, 100, 10), "commitment": commitment}
    case = town(np.where(HOUR < 6, 100, 35), coal | {"lower": 5}, gas_upper=30)
    if commitment:  # It may as well stop, were that not too little for the load.
        assert ak.clear(case).committed.sel(agent="Coal").all()
    assert_allclose(coal_output(case)[3:7], [100, 90, 70, 10], atol=1e-6)


def test_a_unit_comes_back_to_its_minimum_from_a_deep_derate():
    available = np.where((HOUR == 5) | (HOUR == 23), 10, 100)
    coal = {"lower": 40, "ramp_up": 20, "ramp_down": 20, "available": [available] * 2}
    power = coal_output(town(100, coal))
    assert_allclose(power[3:8], [60, 40, 10, 40, 60])
    assert_allclose(power[23:26], [10, 40, 60])


@pytest.mark.parametrize(("out_from", "expected"), [(6, [70, 50, 0]), (2, [80, 60, 0])])
def test_a_stop_limit_yields_only_if_there_is_no_time_to_reach_it(out_from, expected):
    rule = ak.Commitment(stop_limit=50, initial_hours=5)
    coal = {"lower": 40, "ramp_down": 20, "initial_power": 100, "commitment": rule}
    power = coal_output(town(100, coal | {"available": np.where(out_from > HOUR, 100, 0)}))
    assert_allclose(power[out_from - 2 : out_from + 1], expected)


def test_a_unit_that_was_off_at_midnight_starts_as_it_likes():
    available = [OUT_FROM_6] * 2
    power = coal_output(town(100, {"lower": 40, "ramp_up": 20, "available": available}))
    assert_array_equal(power, np.ravel(available))


def test_a_learner_may_withhold_more_than_it_can_ramp():
    case = town(450, {"upper": 400, "ramp_down": 20}, value_of_lost_load=1000)
    case = case.vary(lower_steps=2, upper_steps=1, capacity_steps=5, min_capacity_share=0.1)
    run = ak.simulate(case.vary(rule="epsilon_greedy"), days=20, seed=1)
    assert run.solved.all()
    assert np.diff(run.power.sel(agent="Coal").values.ravel()).min() < -100


def test_diagnose_blames_the_capacity_that_is_missing():
    case = town(100, {"lower": 40, "ramp_down": 20, "available": OUT_FROM_6}, gas_upper=70)
    found = ak.diagnose(case)
    assert (found.cause, found.hour) == ("capacity", 6)
    assert found.megawatts == pytest.approx(30)


@pytest.mark.parametrize("seed", range(12))
def test_with_lost_load_priced_any_loss_of_capacity_is_solved(seed):
    rng = np.random.default_rng(seed)
    case = linked_case(seed).vary(reserve=None, branch_limits=None, commitment_gap=0.05)
    # The sink takes whatever a unit cannot shed, which is no loss of capacity.
    sink = ak.LSE(name="Sink", bus=1, fixed_demand=0, c=0, d=0.01, price_sensitive_max=1000)
    gencos = []
    for genco in case.gencos:
        shares = rng.choice([0, 0.05, 0.5, 1], (2, 8), p=[0.15, 0.15, 0.2, 0.5]).repeat(3, axis=1)
        gencos.append(genco.replace(available=shares * genco.upper))
    result = ak.clear(case.replace(gencos=gencos, value_of_lost_load=1000).add(sink))
    assert result.solved.all()
    assert result.kkt_residual.max() <= 1e-6
    for genco in gencos:
        assert (result.power.sel(agent=genco.name) <= genco.available + 1e-6).all()


def test_a_store_whose_level_the_iso_chooses_opens_where_it_closes():
    store = ak.Storage(name="Store", bus=1, power=50, energy=600, initial=None)
    case = town(np.where(HOUR < 12, 150, 50), {}).add(store)
    result = ak.simulate(case.vary(learning=False), days=2).sel(agent="Store")
    assert_allclose(result.opening_stored, 600)


@pytest.mark.parametrize("hour", [6, 23])
def test_a_short_outage_begins_no_minimum_time_off(hour):
    available = np.where(hour == HOUR, 0, 100)
    coal = {"lower": 40, "commitment": ak.Commitment(min_down=8, initial_hours=10)}
    case = town(100, coal | {"available": [available] * 2})
    assert_array_equal(coal_output(case), np.tile(available, 2))


def test_a_ramp_yields_on_the_way_back_if_the_load_needs_it():
    coal = {"ramp_up": 10, "available": np.where(HOUR == 6, 0, 100)}
    case = town(np.where(HOUR == 6, 40, 100), coal, gas_upper=50)
    assert_allclose(coal_output(case)[5:10], [100, 0, 50, 60, 70], atol=1e-6)


def test_diagnose_finds_the_hour_in_which_an_outage_takes_the_reserve():
    coal = {"lower": 40, "available": np.where(HOUR == 6, 0, 100)}
    found = ak.diagnose(town(50, coal, gas_upper=10, reserve=20, value_of_lost_load=1000))
    assert (found.cause, found.hour, found.megawatts) == ("reserve", 6, 10)
