"""Linked days that can be solved on paper."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ameskit as ak

HOUR = np.arange(24)


def town(demand, *gencos, **fields):
    gencos = [ak.GenCo(**{"name": f"G{k}", "bus": 1} | g) for k, g in enumerate(gencos, 1)]
    lses = [ak.LSE(name="Town", bus=1, fixed_demand=demand)]
    return ak.Case(**{"buses": [1], "gencos": gencos, "lses": lses, "retail_price": 100} | fields)


def battery(**fields):
    return ak.Storage(**{"name": "Battery", "bus": 1, "power": 50, "energy": 600} | fields)


def first_day(case):
    return ak.clear(case).isel(day=0)


BASE = {"a": 10, "upper": 100}
PEAKER = {"a": 30, "lower": 50, "upper": 100, "commitment": ak.Commitment(start_cost=1000)}
PEAK = np.where((HOUR >= 8) & (HOUR <= 15), 120, 80)


def test_a_store_flattens_prices():
    case = town(np.repeat([100, 300], 12), {"a": 10, "b": 0.05, "upper": 1000}).add(battery())
    day = first_day(case)
    assert_allclose(day.lmp.squeeze(), np.repeat([25, 35], 12))
    assert_allclose(day.stored.sel(agent="Battery", hour=[0, 11, 23]), [50, 600, 0], atol=1e-8)
    assert_allclose([day.storage_net_surplus, day.net_surplus.sel(agent="Battery")], 6000)
    assert day.role.sel(agent="Battery") == "storage"


def test_a_ramp_makes_a_negative_price():
    cheap, dear = {"a": 10, "upper": 500, "ramp_up": 50}, {"a": 50, "upper": 500}
    day = first_day(town(np.repeat([100, 180], 12), cheap, dear))
    assert_allclose(day.lmp.sel(hour=[10, 11, 12, 13]).squeeze(), [10, -30, 50, 10])


def test_uplift_pays_for_a_peaker_that_never_sets_the_price():
    day = first_day(town(PEAK, BASE, PEAKER))
    assert_allclose(day.lmp, 10)
    assert_array_equal(day.committed.sel(agent="G2"), PEAK > 100)
    assert_allclose(day.uplift, [0, 9000, np.nan])
    assert_allclose([day.net_surplus.sel(agent="G2"), day.iso_net_surplus], [0, -9000], atol=1e-6)


def test_without_commitment_every_unit_is_on():
    day = first_day(town(PEAK, BASE, PEAKER, reserve=500, commitment=False))
    assert_allclose(day.power.sel(agent="G2"), 50)
    assert "committed" not in day


def test_a_minimum_time_carries_over_midnight():
    peaker = PEAKER | {"commitment": ak.Commitment(min_up=5, initial_hours=-9)}
    run = ak.simulate(town(np.where(HOUR == 22, 120, 80), BASE, peaker, learning=False), 2)
    on = run.committed.sel(agent="G2")
    assert [np.flatnonzero(day).tolist() for day in on] == [[22, 23], [0, 1, 2, 22, 23]]


def test_reserve_is_paid_what_it_costs_to_hold():
    # G2 can hold only 10, so G1 backs off by 20, which G2 makes for $20 more.
    dear = {"a": 30, "upper": 200, "ramp_up": 10}
    day = first_day(town(150, BASE, dear, reserve=30))
    assert_allclose(day.power.sel(hour=5), [80, 70, 150])
    assert_allclose(day.reserve_price, 20)
    assert_allclose(day.reserve_payment / 24, [400, 200, np.nan])


def test_a_link_carries_power_with_its_losses_and_cost():
    link = ak.Link(name="DC", from_bus=2, to_bus=1, upper=200, efficiency=0.8, cost=2)
    case = town(80, {"a": 10, "upper": 500, "bus": 2}, {"a": 40, "upper": 500}, buses=[1, 2])
    day = first_day(case.add(link))
    assert_allclose(day.link_flow, 100)
    assert_allclose(day.lmp.sel(hour=0), [15, 10])
    assert_allclose(day.iso_net_surplus, 0, atol=1e-6)


def test_a_link_alone_leaves_the_hours_apart():
    link = ak.Link(name="DC", from_bus=2, to_bus=1, upper=100)
    case = town(PEAK, {"a": 10, "upper": 500, "bus": 2}, buses=[1, 2]).add(link)
    assert_array_equal(first_day(case).solved, PEAK < 100)


def test_an_unsolved_day_leaves_the_state_as_it_was():
    demand = [[50] * 24, [50] * 23 + [500], [50] * 24]
    run = ak.clear(town(demand, BASE).add(battery(initial=10, final=40)))
    assert run.unsolved_hours.values.tolist() == [0, 24, 0]
    assert_allclose(run.opening_stored.sel(agent="Battery"), [10, 40, 40])


@pytest.mark.parametrize(("demand", "price"), [(0, 20), (100, 35), (200, 35)])
@pytest.mark.parametrize("power", [0, 10])
def test_on_a_step_the_price_follows_the_hourly_rule(demand, price, power):
    case = town(demand, {"a": 20, "upper": 100}, {"a": 35, "upper": 100})
    assert_allclose(first_day(case.add(battery(power=power))).lmp, price)


def test_tied_units_share_by_range_and_a_store_with_nothing_to_gain_is_idle():
    case = town(PEAK, {"a": 0, "upper": 100}, {"a": 0, "upper": 300})
    day = first_day(case.add(battery(charge_efficiency=0.9, initial=100)))
    assert_allclose(day.power.sel(agent="G2"), 0.75 * PEAK)
    assert_allclose(day.stored.sel(agent="Battery"), 100)


def test_lost_load_is_shed_pro_rata_after_the_store_is_used():
    case = town(np.where(HOUR == 20, 150, 0), BASE, value_of_lost_load=1000)
    day = first_day(case.add(ak.LSE(name="Mill", bus=1, fixed_demand=50), battery(power=20)))
    assert_allclose(day.unserved.sel(hour=20, agent=["Town", "Mill"]), [60, 20])
    assert_allclose(day.lmp.sel(hour=20), 1000)


def test_a_unit_that_is_out_is_off_whatever_its_past():
    rule = ak.Commitment(min_up=9, initial_hours=1, stop_limit=50, no_load_cost=-5)
    peaker = PEAKER | {"commitment": rule, "initial_power": 90, "ramp_down": 5}
    day = first_day(town(80, BASE, peaker, outages=["G2"]))
    assert_allclose([day.committed.sel(agent="G2").sum(), day.avoidable_cost.sel(agent="G2")], 0)
