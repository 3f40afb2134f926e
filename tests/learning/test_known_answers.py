"""Games whose equilibria are in the textbooks."""

import numpy as np
import pytest

import ameskit as ak

DEMAND = {"c": 100, "d": 0.05, "price_sensitive_max": 1000}


def duopoly(genco, demand, **treatments):
    gencos = [ak.GenCo(name=name, bus=1, **genco) for name in "AB"]
    case = ak.Case(buses=[1], gencos=gencos, lses=[ak.LSE(name="Town", bus=1, **demand)])
    return case.vary(treatments, rule="regret_matching")


def received(case, days):
    """What the GenCos get for a MWh, over the last fifth of a run."""
    run = ak.simulate(case, days, 1, keep="daily")
    late = run.isel(day=slice(-days // 5, None)).sel(agent=["A", "B"])
    return float(late.payment.sum() / late.energy.sum())


@pytest.mark.parametrize(
    ("demand", "pricing", "days", "low", "high"),
    [
        (80, "lmp", 3000, 10, 14),
        (150, "lmp", 3000, 95, 100.01),
        (150, "pay_as_bid", 3000, 69, 73),
    ],
)
def test_bertrand_and_capacity_bound_auctions(demand, pricing, days, low, high):
    rules = {"price_cap": 100, "offer_prices": range(10, 101, 2), "pricing": pricing}
    case = duopoly({"a": 10, "upper": 100}, {"fixed_demand": demand}, **rules)
    assert low <= received(case, days) <= high
    if pricing == "lmp":  # Under pay-as-bid no pair of offers is an equilibrium.
        assert ak.best_response(case).lmp[-1].mean() == pytest.approx(
            10 if demand < 100 else 100, abs=2.01
        )


FORWARDS = [ak.Contract(name, name, "Town", 1, 180, 28) for name in "AB"]


@pytest.mark.parametrize(
    ("change", "price"), [({}, 40), ({"owners": "One"}, 55), ({"add": FORWARDS}, 28)]
)
def test_cournot_and_forward_contracts(change, price):
    quantities = {"lower_steps": 1, "upper_steps": 1, "capacity_steps": 61, "min_capacity_share": 0}
    case = duopoly({"a": 10, "upper": 600}, DEMAND, **quantities, **change)
    assert received(case, 500) == pytest.approx(price, abs=1)
    assert ak.best_response(case).lmp[-1].mean() == pytest.approx(price, abs=1)


def test_linear_supply_functions():
    slopes = {"lower_steps": 1, "upper_steps": 200, "max_upper_range": 0.6}
    case = duopoly({"a": 0, "b": 0.05, "upper": 1000}, DEMAND, **slopes)
    last = ak.simulate(case, 300).isel(day=-1)
    assert 1 / (2 * last.offer_b.values[:2]) == pytest.approx(5 * (np.sqrt(5) - 1), rel=0.02)
    assert last.lmp.mean() == pytest.approx(44.7, rel=0.01)


@pytest.mark.parametrize(("pricing", "earned"), [("zonal", 1900), ("lmp", 0)])
def test_the_inc_dec_game(pricing, earned):
    case = ak.Case(
        buses=[1, 2],
        branches=[ak.Branch(name="Line", from_bus=1, to_bus=2, reactance=0.01, limit=100)],
        gencos=[
            ak.GenCo(name="A", bus=1, a=10, upper=100),
            ak.GenCo(name="B", bus=1, a=40, upper=100),
            ak.GenCo(name="C", bus=2, a=30, upper=200),
        ],
        lses=[ak.LSE(name="Town", bus=2, fixed_demand=280)],
    ).vary(rule="true_cost", pricing=pricing)
    case = case.vary(rule={"B": "regret_matching"}, offer_prices={"B": [11]})
    last = ak.simulate(case, 20).isel(day=-1).sel(agent="B")
    assert last.net_surplus / 24 == pytest.approx(earned, abs=1e-3)
    assert last.energy == pytest.approx(0, abs=1e-6)
