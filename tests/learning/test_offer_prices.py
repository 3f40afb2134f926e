"""Offers as prices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ameskit as ak


def plant(genco=(), **treatments):
    """Its marginal cost rises from 12 at 10 MW to 32 at 110."""
    own = ak.GenCo(
        **{"name": "G", "bus": 1, "a": 10, "b": 0.1, "lower": 10, "upper": 110} | dict(genco)
    )
    rival = ak.GenCo(name="Rival", bus=1, a=60, upper=200, learning={"rule": "true_cost"})
    lse = ak.LSE(name="L", bus=1, fixed_demand=80)
    case = ak.Case(buses=[1], gencos=[own, rival], lses=[lse])
    return case.vary(treatments, rule={"G": "random"})


def domain(case):
    """By action, the price at 10 MW, that at its capacity, and the capacity."""
    views = []

    class Looks(ak.Random):
        def observe(self, view):
            views.append(view)

    ak.simulate(case, 1, learners={"G": Looks})
    a, b, capacity = views[0].offers.T
    return np.column_stack([a + 2 * b * 10, a + 2 * b * capacity, capacity])


def test_the_domain_by_hand():
    shares = {"capacity_steps": 2, "min_capacity_share": 0.5}
    found = domain(plant(offer_prices=[-5, 20, 50, 51], price_cap=50, **shares))
    below, between = [[-5, 15, 110], [-5, 5, 60]], [[20, 32, 110], [20, 22, 60]]
    assert_allclose(found, [[12, 32, 110], *below, *between, [50, 50, 110], [50, 50, 60]])


@pytest.mark.parametrize(
    ("rules", "first", "last"),
    [
        ({"price_cap": 300, "value_of_lost_load": 900}, 12, 300),
        ({"value_of_lost_load": 900}, 12, 900),
        ({"price_cap": 300, "G.a": -20}, 1, 300),
        ({"price_cap": 300, "carbon_price": 8, "G.emissions": 1}, 20, 300),
    ],
)
def test_to_cap(rules, first, last):
    prices = domain(plant(offer_prices="to_cap", **rules))[1:, 0]
    assert_allclose(prices, first * (last / first) ** (np.arange(25) / 24))


def test_an_offer_at_the_value_of_lost_load_is_taken_before_load_is_shed():
    case = plant(offer_prices="to_cap", value_of_lost_load=900).remove("Rival")
    last = ak.best_response(case).isel(day=-1)
    assert last.unserved_energy == 0
    assert_allclose(last.lmp, 900, rtol=1e-6)


@pytest.mark.parametrize("linked", [False, True])
def test_an_offer_below_cost_is_a_line_even_over_steps(linked):
    steps = {"b": 0, "steps": [(30, 50)], "ramp_up": 500 if linked else None}
    env = ak.trader_env(plant(steps, offer_prices={"G": [5]}), "G", days=1)
    env.reset()
    env.step(1)
    run = env.result()
    # The line runs from 5 at 10 MW to 45 at 110, and the true cost is 10 and then 50.
    assert_allclose(run.lmp, 33)
    assert run.net_surplus.sel(agent="G") / 24 == pytest.approx(33 * 80 - 10 * 30 - 50 * 50)
    assert_allclose(ak.measures.lerner_index(run).sel(agent="G"), (33 - 50) / 33)
    assert ak.measures.economic_withholding(run).sel(agent="G") == 0
    drawn = ak.plots.figure_data(ak.plots.offers(run).figure).query("series == 'G: reported'")
    assert_allclose(drawn.y, 5 + 0.4 * (drawn.x - 10))


def test_a_continuous_action_is_a_price_within_the_list():
    env = ak.trader_env(plant(offer_prices={"G": [40, 20, 50]}), "G", days=3, continuous=True)
    env.reset()
    for first in (-1, 1 / 3, 1):
        env.step([first, 0, 1])
    assert_allclose(env.result().lmp[:, 0, 0], [20 + 0.7 * 12, 40, 50])


def test_regret_and_its_chart_name_the_prices():
    regret = ak.regret(ak.simulate(plant(offer_prices={"G": [40, 59]}), 2))
    assert_allclose(regret.offer_price.sel(agent="G")[:3], [12, 40, 59])
    assert regret.best_action.sel(agent="G") == 2
    drawn = ak.plots.figure_data(ak.plots.payoffs(regret).figure)
    assert_allclose(drawn.query("series == 'G: price'").y, [12, 40, 59])


def test_it_is_saved_as_version_3_and_is_a_level_of_a_study(tmp_path):
    case = plant(offer_prices=np.arange(20.0, 50, 10), price_cap=100)
    for each in (case, case.replace().vary(offer_prices=None, rule="exp3")):
        ak.save(each, tmp_path / "case.yaml")
        assert (tmp_path / "case.yaml").read_text().startswith("ameskit_case: 3")
        assert ak.load_case(tmp_path / "case.yaml") == each
    levels = {"offer_prices": [None, "to_cap", [15, 25]]}
    ak.save(ak.sweep(case, 10, [0], levels), tmp_path / "study.nc")
    last = ak.open_result(tmp_path / "study.nc").isel(offer_prices=2)
    assert ak.case_of(last).gencos[0].learning.offer_prices == (15, 25)
    with pytest.raises(ak.CaseError, match="offer_prices"):
        ak.save(case, tmp_path / "case.dat")


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ([], "is empty"),
        ([10, np.nan], "finite number"),
        ([np.inf], "finite number"),
        (["10"], "finite number"),
        ([[10, 20]], "finite number"),
        ([10, 10.0], "10 is given twice"),
        (30, "must be a list"),
        ("cap", "must be a list"),
        ("to_cap", "needs a price_cap or a value_of_lost_load"),
        ({"L": [10]}, "for GenCos"),
    ],
)
def test_bad_prices(prices, words):
    with pytest.raises(ak.CaseError, match=words):
        plant(offer_prices=prices)
