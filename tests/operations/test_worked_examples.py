"""Looking ahead, scarce reserve, limits and stores that bid, in cases solved by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from towns import GAS, STEP, first_day, town, unit

import ameskit as ak

STORE = ak.Storage(name="Store", bus=1, power=50, energy=600)
TWO_DAYS = town([[100] * 24, [300] * 24], storage=[STORE])


@pytest.mark.parametrize(("hours", "prices"), [(0, [20, 40]), (24, [22.5, 37.5])])
def test_looking_ahead_carries_energy_over_midnight(hours, prices):
    result = ak.clear(TWO_DAYS.vary(look_ahead=hours))
    assert_allclose(result.lmp.isel(bus=0), np.repeat(prices, 24).reshape(2, 24), atol=1e-6)


def test_looking_ahead_sees_only_its_hours():
    """Six dear hours take 50 MW each, and 300 MWh spread over day 1 is 12.5 MW."""
    assert_allclose(first_day(TWO_DAYS.vary(look_ahead=6)).lmp, 21.25, atol=1e-6)


def test_a_day_is_looked_up_by_what_follows_it_too():
    case = town([[100] * 24, [100] * 24, [300] * 24, [100] * 24], storage=[STORE], look_ahead=24)
    assert_allclose(ak.clear(case).lmp.mean(["hour", "bus"]), [20, 22.5, 37.5, 20], atol=1e-6)


def test_looking_ahead_keeps_a_unit_on_for_the_morning():
    rule = ak.Commitment(start_cost=5000, no_load_cost=100, initial_hours=10)
    gencos = unit("Base", 10, 100), unit("Peak", 30, 100, commitment=rule)
    case = town([150] * 20 + [80] * 4, *gencos)
    for hours, last_hour_on in ((0, 0), (6, 1)):
        day = first_day(case.vary(look_ahead=hours))
        assert day.committed.sel(agent="Peak", hour=23) == last_hour_on


def test_a_store_whose_level_is_free_gets_no_energy_from_tomorrow():
    case = TWO_DAYS.vary({"Store.initial": None}, look_ahead=24)
    assert_allclose(ak.clear(case).energy.sel(agent="Store"), 0, atol=1e-6)


def test_the_hours_ahead_have_the_offers_as_revised():
    class Flat:
        def revise(self, day):
            return {"Gas": ak.Offer(30, 30, 1000)}

    day = first_day(TWO_DAYS.vary(look_ahead=24), market_rules=[Flat()])
    assert_allclose(day.stored.sel(agent="Store"), 0, atol=1e-6)


@pytest.mark.parametrize(
    ("value", "price"), [(300, 300), ([(4, 100), (8, 250)], 250), ([(15, 100), (8, 250)], 100)]
)
def test_scarce_reserve_raises_the_price_of_energy(value, price):
    day = first_day(town(90, unit("Gas", 20, 100), reserve=20, reserve_value=value))
    assert_allclose(day.reserve_shortfall, 10)
    assert_allclose(day.reserve_price, price)
    assert_allclose(day.lmp, 20 + price)
    assert day.reserve_payment.sel(agent="Gas") == pytest.approx(24 * 10 * price)


def test_beyond_its_last_step_the_reserve_is_firm():
    case = town(90, unit("Gas", 20, 100), reserve=20, reserve_value=[(4, 100)])
    assert first_day(case).unsolved_hours == 24
    assert (ak.diagnose(case).cause, ak.diagnose(case).megawatts) == ("reserve", pytest.approx(6))
    assert_allclose(first_day(case.vary(value_of_lost_load=900)).unserved.sel(agent="Town"), 6)


WATER = ak.Limit("Water", {"Hydro": 1}, upper=1200, per="day")
HYDRO = town(STEP, GAS, unit("Hydro", 0, 200), limits=[WATER])


def test_a_budget_of_water():
    day = first_day(HYDRO)
    assert_allclose(day.lmp.isel(bus=0), [20] * 12 + [30] * 12, atol=1e-6)
    assert_allclose(day.limit_price.sel(limit="Water"), 30, atol=1e-6)
    assert day.limit_value.sum() == pytest.approx(1200)


def test_each_day_ahead_has_its_own_budget():
    for hours in (6, 24):
        assert first_day(HYDRO.vary(look_ahead=hours)).limit_value.sum() == pytest.approx(1200)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_on_one_flow_is_a_lines_limit(five_bus, sign):
    free = five_bus.vary({"Branch1.limit": None})
    bound = {"upper": 250} if sign > 0 else {"lower": -250}
    ours, theirs = (
        first_day(free.add(ak.Limit("L", {"Branch1": sign}, **bound))),
        first_day(five_bus),
    )
    assert_allclose(ours.lmp, theirs.lmp, atol=1e-6)
    price = theirs.congestion_price.sel(branch="Branch1")
    assert_allclose(ours.limit_price.sel(limit="L"), price, atol=1e-6)
    for measure in (ak.measures.iso_surplus_by_branch, ak.measures.lmp_parts):
        found, expected = measure(ours), measure(theirs)
        if measure is ak.measures.lmp_parts:
            found, expected = found.congestion, expected.congestion
        assert_allclose(found, expected, atol=1e-4)


BIDDING = town(
    STEP, storage=[STORE.replace(power=100, energy=1200)], learning=False, storage_learning=True
)


def test_a_store_does_best_at_half_its_power():
    fair = first_day(BIDDING)
    assert_allclose(fair.lmp, 30, atol=1e-6)
    assert fair.storage_net_surplus == pytest.approx(0, abs=1e-3)
    best = ak.best_response(BIDDING).isel(day=-1)
    assert best.action.sel(agent="Store") == 5
    assert_allclose(best.lmp.isel(bus=0), [25] * 12 + [35] * 12, atol=1e-6)
    assert best.storage_net_surplus == pytest.approx(6000)


def test_a_stores_payoffs_and_regret():
    run = ak.simulate(BIDDING, 3)
    found = ak.regret(run).sel(agent="Store")
    share = np.linspace(1, 0, 11)
    assert_allclose(found.payoff[:11], 24_000 * share * (1 - share), atol=1e-3)
    earned = run.net_surplus.sel(agent="Store", day=3).item()
    assert found.regret == pytest.approx(6000 - earned, abs=1e-3)


def test_a_store_learns_its_best_share():
    run = ak.simulate(BIDDING.vary(rule="regret_matching"), 100)
    assert (run.action.sel(agent="Store")[-20:] == 5).all()
    assert ak.convergence(run).regret.sel(agent="Store") == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("power", "best"), [(1, 0), (100, 5)])
def test_a_stores_own_rule_finds_its_best_share_on_any_seed(power, best):
    study = ak.sweep(BIDDING.vary({"Store.power": power}), 300, range(4), workers=1)
    late = study.action.sel(agent="Store", day=slice(200, None))
    assert ((late == best).mean("day") > 0.8).all()


@pytest.mark.parametrize("change", [{"look_ahead": 6}, {"Store.final": 600}])
def test_a_store_that_buys_for_another_day_is_not_judged_in_silence(change, recwarn):
    for run in (ak.best_response, lambda case: ak.simulate(case, 1)):
        with pytest.warns(ak.LearningWarning, match="seem to gain by withholding"):
            run(BIDDING.vary(change))
    ak.simulate(BIDDING.vary(change | {"Store.initial": None, "Store.final": None}), 1)
    assert not recwarn


def test_a_stores_reward_is_its_firms():
    """Gas earns 0.05 p², which is greatest where the store leaves the load as uneven as it is."""
    case = BIDDING.vary(owners={"Gas": "A", "Store": "A"})
    share = np.linspace(1, 0, 11)
    gas = 12 * 0.05 * ((100 + 100 * share) ** 2 + (300 - 100 * share) ** 2)
    payoff = ak.regret(ak.simulate(case, 1)).payoff.sel(agent="Store")[:11]
    assert_allclose(payoff, gas + 24_000 * share * (1 - share), atol=1e-3)


def test_stores_that_bid_move_no_other_learners_draws(five_bus):
    case = five_bus.add(STORE.replace(bus=2))
    plain, bidding = ak.simulate(case, 1), ak.simulate(case.vary(storage_learning=True), 1)
    assert plain.action[0, :5].equals(bidding.action[0, :5])


def test_a_store_that_holds_back_need_not_reach_its_final_level():
    case = BIDDING.vary({"Store.final": 600})
    assert np.isfinite(ak.regret(ak.simulate(case, 1)).payoff.sel(agent="Store")[:11]).all()
    env = ak.trader_env(case, "Store", days=1)
    env.reset(seed=1)
    env.step(10)
    assert env.result().unsolved_hours == 0


@pytest.mark.parametrize(("continuous", "action"), [(False, 5), (True, [0, 0, 0])])
def test_a_store_can_be_moved_from_outside(continuous, action):
    env = ak.trader_env(BIDDING.vary(storage_learning=False), "Store", 1, continuous=continuous)
    env.reset(seed=1)
    observation, reward, *_ = env.step(np.array(action, np.float32) if continuous else action)
    assert reward == pytest.approx(6000)
    assert_allclose(observation[-25:-1], [-50] * 12 + [50] * 12, atol=1e-3)
