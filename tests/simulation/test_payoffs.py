"""The traced payoffs of every action, against clearing and settling each action in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_grids import random_case

import ameskit as ak
from ameskit.simulation.market import Market
from ameskit.simulation.opening import INITIAL
from ameskit.simulation.payoffs import Payoffs


def with_rules(seed):
    """Odd seeds have round numbers, twin lines and common prices, so that much is tied."""
    rng = np.random.default_rng(seed)
    case = random_case(seed, awkward=bool(seed % 2), most_buses=10)

    def sometimes(chance):
        return rng.random() < chance

    def anywhere():
        return int(rng.choice(case.buses))

    change = {"lower_steps": 4, "upper_steps": 3, "rule": "random"}
    change["pricing"] = rng.choice(["lmp", "lmp", "pay_as_bid", "zonal"]).item()
    if change["pricing"] == "zonal":
        change["zones"] = {bus: int(rng.integers(3)) for bus in case.buses}
    if sometimes(0.5):
        change |= {"capacity_steps": 3, "min_capacity_share": rng.choice([0, 0.5])}
    if sometimes(0.4):
        change["price_cap"] = rng.choice([45, 80])
    if sometimes(0.5):
        change["value_of_lost_load"] = rng.choice([80, 500])
    if sometimes(0.4):
        change["offer_prices"] = [-5, 10, 20, 30, 40, 80]
    if sometimes(0.5):
        change["owners"] = {g.name: rng.choice(["A", "B", "L0"]).item() for g in case.gencos[1:]}
    if sometimes(0.2):
        change["offers"] = "hourly"
    elif sometimes(0.4):
        change["lse_learning"] = True
        change |= {f"{lse.name}.lower_steps": 2 for lse in case.lses}
    if sometimes(0.3) and case.branches:
        change["outages"] = [case.branches[0].name]
    if sometimes(0.4):
        forward = ak.Contract("C", "G0", "L0", anywhere(), rng.uniform(0, 90, 24), 30)
        change["add"] = [forward]
        if len(case.buses) > 1:
            change["add"].append(ak.TransmissionRight("R", "G1", *case.buses[:2], 40))
    for genco in case.gencos:
        if sometimes(0.3):
            change[f"{genco.name}.steps"] = [(50, genco.a + 10), (75, genco.a + 20)]
        if sometimes(0.2):
            change[f"{genco.name}.available"] = rng.choice([0, 60, 400], (2, 24))
        if sometimes(0.2):
            change[f"{genco.name}.extra_cost"] = rng.choice([0, 10], 24)
    return case.vary(change)


def traced_and_cleared(case, seed, runs=3):
    """Both tables, and the share of the first that needed no full clearing."""
    market, rng = Market(case), np.random.default_rng(seed)
    fast, plain = Payoffs(market), Payoffs(market)
    plain.tracer = None
    profiles = rng.integers(-1, fast.sizes, (runs, fast.periods, len(fast.sizes)))
    movers = np.flatnonzero(fast.sizes > 1)
    tables = [each.of_actions(profiles, movers, 1, INITIAL) for each in (fast, plain)]
    if fast.tracer is None or not len(movers):
        return *tables, 0.0
    traced = fast.tracer.payoffs(market.clear(profiles, 1), profiles, movers)
    return *tables, np.isfinite(traced[np.isfinite(tables[1])]).mean()


@pytest.mark.parametrize("seed", [*range(80), 567])  # In the last, a line's price is all but 0.
def test_tracing_gives_what_clearing_does(seed):
    traced, cleared, _ = traced_and_cleared(with_rules(seed), seed)
    assert_allclose(traced, cleared, rtol=1e-7, atol=0.01)


@pytest.mark.parametrize("name", ["five_bus", "thirty_bus"])
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"owners": "One"},
        {"pricing": "zonal"},
        {"pricing": "pay_as_bid", "offers": "hourly"},
        {"price_sensitivity": 0.5, "lse_learning": True},
        {"price_cap": 120, "capacity_steps": 2, "min_capacity_share": 0.5},
        {"value_of_lost_load": 1000, "offer_prices": "to_cap"},
    ],
)
def test_the_bundled_cases_are_traced_almost_whole(name, change):
    traced, cleared, share = traced_and_cleared(ak.load_case(name).vary(change), 0, runs=2)
    assert_allclose(traced, cleared, rtol=1e-8, atol=1e-3)
    assert share > 0.9
