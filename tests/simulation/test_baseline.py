"""Treatments are compared at the baseline's retail price and bids."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from random_grids import random_case

import ameskit as ak

SIX_BUS = Path(__file__).parents[2] / "notebooks" / "data" / "six_bus.m"


def totals(case):
    run = ak.clear(case, keep="daily")
    return run.total_net_surplus.item(), run.avoidable_cost.sum().item()


def test_tightening_a_line_costs_what_it_adds_to_true_cost(five_bus):
    free = five_bus.vary(branch_limits=None)
    (loose, cheap), (tight, dear) = totals(free), totals(free.vary({"Branch1.limit": 250}))
    assert dear - cheap == pytest.approx(75_854, abs=1)
    assert tight - loose == pytest.approx(cheap - dear)


def test_a_sweep_agrees_with_separate_calls(five_bus):
    study = ak.sweep(five_bus.vary(learning=False), 1, vary={"load_scale": [0.5, 1]})
    half = ak.clear(five_bus.vary(load_scale=0.5))
    assert set(study.retail_price.values.ravel()) == {half.retail_price}
    assert half.retail_price == ak.clear(five_bus).retail_price
    assert study.total_net_surplus.sel(load_scale=0.5).item() == half.total_net_surplus.item()


def test_default_bids_do_not_follow_the_limits():
    case = ak.load_case(SIX_BUS).vary(price_sensitivity=1, retail_price=50)
    assert totals(case.vary(branch_limits=80))[0] < totals(case.vary(branch_limits=None))[0]


def test_default_bids_follow_the_baseline_under_the_same_load(two_bus):
    # With 225 MW fixed the baseline's LMP is 31.25, so the bid is 31.25 (1 − s / 225). With no
    # limit it meets G1's 10 + 0.04 s.
    case = two_bus.vary({"Line.limit": None}, load_scale=0.5, price_sensitivity=1)
    bought = ak.clear(case).power.sel(agent="LSE")
    np.testing.assert_allclose(bought, 21.25 / (0.04 + 31.25 / 225))


def test_replace_starts_a_new_baseline_and_the_treatments_do_not(five_bus):
    wind = ak.GenCo(name="Wind", bus=2, a=0, upper=100)
    treated = five_bus.vary(load_scale=0.9).add(wind).remove("GenCo1")
    assert treated.baseline is five_bus
    assert pickle.loads(pickle.dumps(treated)).baseline == five_bus
    fresh = treated.replace(name="fresh")
    assert fresh.baseline is fresh
    assert ak.clear(fresh).lse_net_surplus.item() == pytest.approx(0, abs=1e-6)
    assert ak.clear(treated).lse_net_surplus.item() > 1000


def test_a_baseline_that_serves_nobody_says_what_stands_in(two_bus):
    short = two_bus.replace(retail_price=None, load_scale=3)
    with pytest.warns(ak.CaseWarning, match="highest marginal cost, 60.00"):
        assert ak.clear(short.vary(load_scale=1)).retail_price == 60


@pytest.mark.parametrize("seed", range(40))
def test_more_room_never_lowers_total_net_surplus(seed):
    rng, case = np.random.default_rng(seed), random_case(seed, penalty=0)
    lses = [ak.LSE(name=lse.name, bus=lse.bus, fixed_demand=lse.fixed_demand) for lse in case.lses]
    case = case.replace(lses=lses, retail_price=None, value_of_lost_load=500)
    case = case.vary({f"{g.name}.lower": 0 for g in case.gencos}, price_sensitivity=seed % 3 / 2)
    plant = ak.GenCo(name="New", bus=rng.choice(case.buses), a=rng.uniform(0, 50), upper=80)
    wider = {b.name: b.limit and b.limit * rng.uniform(1, 2) for b in case.branches}
    before = ak.clear(case)
    assert before.solved.all()
    for relaxed in (case.add(plant), case.vary(branch_limits=wider)):
        assert totals(relaxed)[0] >= before.total_net_surplus.item() - 1e-4


def test_a_short_run_on_long_data_matches_the_whole(five_bus):
    scale = np.linspace(0.6, 1, 40)[:, None]
    lses = [
        ak.LSE(name=x.name, bus=x.bus, fixed_demand=scale * x.fixed_demand) for x in five_bus.lses
    ]
    case = five_bus.replace(lses=lses).vary(price_sensitivity=0.3, learning=False)
    whole, short = ak.simulate(case, 45), ak.simulate(case, 18)
    assert short.equals(whole.sel(day=short.day))
    np.testing.assert_array_equal(whole.lmp.sel(day=42), whole.lmp.sel(day=2))
    fixed = (whole.power - whole.price_sensitive_power).sel(day=35, agent=lses[0].name)
    np.testing.assert_allclose(fixed, 0.7 * lses[0].fixed_demand[34])
