"""Regret and best-response iteration, against games small enough to enumerate."""

import itertools
from functools import partial

import numpy as np
import pytest
from always import Always
from numpy.testing import assert_allclose
from random_grids import random_case

import ameskit as ak


def earnings(case, actions):
    learners = {
        g.name: partial(Always, action=int(a)) for g, a in zip(case.gencos, actions, strict=True)
    }
    return ak.simulate(case, 1, learners=learners).net_surplus.values[0, : len(actions)]


def test_a_local_monopolist_by_hand(two_bus):
    # G2 must make 250 MW. Its true 42.5 becomes 30 + 90 × 250 / 600 = 67.5 at the steeper offer.
    case = two_bus.vary(lower_steps=1, upper_steps=2, max_upper_range=0.5)
    found = ak.regret(ak.clear(case)).sel(agent="G2")
    assert_allclose(found.payoff / 24, [1562.5, 1562.5 + 250 * 25])
    assert (found.best_action, found.regret) == (1, pytest.approx(24 * 250 * 25))


def test_each_payoff_is_what_that_action_would_have_earned(five_bus):
    case = five_bus.vary(price_sensitivity=0.3)
    run = ak.simulate(case, 9, seed=4)
    found, actions = ak.regret(run, day=6), run.action.sel(day=6).values[:5]
    assert_allclose(found.chosen_payoff, run.net_surplus.sel(day=6)[:5], atol=1e-6)
    for k, action in itertools.product(range(5), (0, 37, 99)):
        moved = np.where(np.arange(5) == k, action, actions)
        assert found.payoff[k, action] == pytest.approx(earnings(case, moved)[k], abs=1e-6)
    assert_allclose(found.regret, found.payoff.max("action") - found.chosen_payoff, atol=1e-6)
    assert found.nash_gap == found.regret.max()


def test_regret_of_a_study_and_of_hourly_offers(five_bus):
    study = ak.sweep(five_bus, 3, [1, 2], {"offers": ["daily", "hourly"]})
    found = ak.regret(study)
    for offers in ("daily", "hourly"):
        run = ak.simulate(five_bus.vary(offers=offers), 3, 2)
        assert_allclose(found.regret.sel(offers=offers, seed=2), ak.regret(run).regret)


@pytest.mark.parametrize("seed", range(12))
def test_best_response_ends_as_it_says(seed):
    case = random_case(seed, penalty=0).vary(lower_steps=3, upper_steps=2)
    path = ak.best_response(case, rounds=50)
    assert path.attrs["stop_reason"] in ("equilibrium", "cycle")
    assert (ak.regret(path).nash_gap == 0) == (path.attrs["stop_reason"] == "equilibrium")


def test_a_price_war_is_reported_as_a_cycle():
    # Off peak the cheaper takes all, so they undercut until one does better pricing for the peak.
    learning = {"lower_steps": 20, "upper_steps": 1}
    gencos = [
        ak.GenCo(name=name, bus=1, a=a, upper=80, learning=learning)
        for name, a in [("A", 10), ("B", 10.3)]
    ]
    lse = ak.LSE(name="Town", bus=1, fixed_demand=[70] * 12 + [100] * 12)
    case = ak.Case(buses=[1], gencos=gencos, lses=[lse])
    path = ak.best_response(case)
    assert (path.attrs["stop_reason"], path.attrs["cycle_length"] > 1) == ("cycle", True)
    assert all(ak.regret(path, day).nash_gap > 0 for day in path.day.values)
    assert ak.best_response(case, rounds=3).attrs["stop_reason"] == "last_day"
