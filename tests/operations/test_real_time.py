"""The real-time market, in cases solved by hand, and its weather."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from towns import GAS, STEP, first_day, town, unit

import ameskit as ak

V = 1000
WIND = unit("Wind", 0, 200, available=100, actual_available=60)


def real(demand, *gencos, **fields):
    return town(demand, *gencos, value_of_lost_load=V, **fields)


def output(day, name):
    return day.real_time_power.sel(agent=name).values


def test_wind_that_falls_short():
    day = first_day(real(300, GAS, WIND))
    assert_allclose(day.lmp, 30)
    assert_allclose(day.real_time_lmp, 34)
    assert_allclose(day.payment / 24, [7360, 1640, 9000])
    assert_allclose(day.real_time_payment / 24, [1360, -1360, 0], atol=1e-6)
    assert day.avoidable_cost.sum() / 24 == pytest.approx(5280)
    assert_allclose(day.energy / 24, [240, 60, 300])
    assert day.efficiency == pytest.approx(1)
    assert ak.measures.average_lmp(day) == pytest.approx(30)


def test_more_wind_than_was_forecast_is_offered_too():
    assert_allclose(
        output(first_day(real(300, GAS, WIND.replace(actual_available=150))), "Wind"), 150
    )


def test_demand_that_is_higher_and_is_shed():
    day = first_day(real(80, unit("Gas", 20, 100), actual=130, retail_price=50))
    assert_allclose(day.real_time_lmp, V)
    assert_allclose(day.real_time_unserved.sel(agent="Town"), 30)
    assert day.unserved_energy == pytest.approx(24 * 30)
    assert day.payment.sel(agent="Town") / 24 == pytest.approx(80 * 20 + 20 * V)
    assert day.total_net_surplus / 24 == pytest.approx(50 * 130 - 30 * V - 100 * 20)
    assert ak.measures.average_lmp(day) == pytest.approx(20)
    assert ak.measures.consumer_cost(day) == pytest.approx((80 * 20 + 50 * V) / 130)


def test_actual_demand_is_scaled_as_its_forecast_is():
    case = real(100, actual=110).vary(load_scale=2, load_shape=[1] * 12 + [0.5] * 12)
    assert_allclose(output(first_day(case), "Town"), [220] * 12 + [110] * 12)


@pytest.mark.parametrize("change", [{}, {"price_sensitivity": 0.3, "lse_learning": True}])
def test_with_no_surprise_nothing_moves(five_bus, change):
    plain = five_bus.vary(change, value_of_lost_load=V)
    both = plain.vary({f"{lse.name}.actual_demand": lse.fixed_demand for lse in plain.lses})
    before, after = ak.simulate(plain, 60), ak.simulate(both, 60)
    assert after.action.equals(before.action)
    assert_allclose(after.real_time_lmp, before.lmp, atol=1e-6)
    for name in ("payment", "net_surplus", "efficiency"):
        assert_allclose(after[name], before[name], atol=1e-4)


def test_ramps_hold_from_the_last_real_hour_and_into_the_next_day():
    coal = unit("Coal", 10, 400, ramp_up=10, ramp_down=200, initial_power=100)
    run = ak.simulate(
        real(100, coal, unit("Gas", 50, 400), actual=[100] * 20 + [200] * 4, learning=False), 2
    )
    assert_allclose(output(run.sel(day=1), "Coal")[19:], [100, 110, 120, 130, 140])
    assert_allclose(run.real_time_lmp.sel(day=1, hour=20), 50)
    assert run.opening_power.sel(day=2, agent="Coal") == pytest.approx(140)


def test_output_that_cannot_be_backed_down_is_spilt():
    coal = unit("Coal", 10, 400, ramp_down=30)
    day = first_day(real(200, coal, actual=[200] * 12 + [100] * 12))
    assert_allclose(day.real_time_spill[11:16, 0], [0, 70, 40, 10, 0], atol=1e-6)
    assert_allclose(day.real_time_lmp[12:15], -V)
    assert day.total_net_surplus == pytest.approx(day.retail_price * 3600 - 10 * 3720)


def test_a_store_keeps_its_schedule_and_reserve_is_released():
    store = ak.Storage(name="Store", bus=1, power=50, energy=600)
    gas = GAS.replace(upper=300)
    day = first_day(real(STEP, gas, storage=[store], reserve=50, actual=[100] * 12 + [340] * 12))
    assert_allclose(output(day, "Store"), day.power.sel(agent="Store"))
    assert_allclose(output(day, "Gas")[12:], 290)
    assert day.real_time_payment.sel(agent="Store") == 0


PEAK = ak.Commitment(start_cost=1000, no_load_cost=200, min_up=2, initial_hours=-5)


@pytest.mark.parametrize("quick", [False, True])
def test_only_a_quick_unit_starts_in_real_time(quick):
    """At full output the peaker costs 30 × 100 + 200 + 1000 / 2, which is 37 for each MWh."""
    peak = unit("Peak", 30, 100, lower=50, commitment=PEAK.replace(quick_start=quick))
    run = ak.simulate(real(80, unit("Base", 10, 100), peak, actual=120, learning=False), 2)
    day = run.sel(day=1)
    assert_allclose(day.real_time_lmp, 37 if quick else V)
    assert_allclose(output(day, "Peak"), 20 * quick)
    assert day.avoidable_cost.sel(agent="Peak") == pytest.approx(24 * 20 * 37 * quick)
    assert run.opening_hours.sel(day=2, agent="Peak") == -29
    assert run.opening_power.sel(day=2, agent="Peak") == 0


def test_a_unit_that_fails_buys_back_its_schedule_and_bears_no_cost():
    coal = unit("Coal", 10, 100, lower=40, outage_rate=1, commitment=PEAK.replace(initial_hours=9))
    run = ak.simulate(real(90, coal, unit("Gas", 50, 400), learning=False), 2)
    day = run.sel(day=1)
    assert_allclose(output(day, "Coal"), 0)
    assert day.real_time_payment.sel(agent="Coal") == pytest.approx(-24 * 90 * 50)
    assert day.avoidable_cost.sel(agent="Coal") == pytest.approx(0, abs=1e-6)
    assert run.opening_hours.sel(day=2, agent="Coal") < 0


def test_a_daily_limit_still_holds_in_real_time():
    water = ak.Limit("Water", {"Hydro": 1}, upper=1200, per="day")
    day = first_day(real(STEP, GAS, unit("Hydro", 0, 200), limits=[water], actual=350))
    assert day.energy.sel(agent="Hydro") == pytest.approx(1200)


@pytest.mark.parametrize(("budget", "shed"), [(6000, 0), (5000, 0), (4850, 50)])
def test_a_real_hour_has_all_that_is_left_of_a_daily_limit(budget, shed):
    """The schedule uses 4,800 MWh, and the last hour needs 100 more."""
    limit = ak.Limit("Fuel", {"Gas": 1}, upper=budget, per="day")
    day = first_day(real(STEP, GAS, limits=[limit], actual=[*STEP[:23], 400]))
    assert day.unserved_energy == pytest.approx(shed, abs=1e-4)


def test_a_unit_with_no_minimum_ramps_back_from_a_failure():
    gas = GAS.replace(ramp_up=20, outage_rate=1)
    run = ak.simulate(real(300, gas, unit("Oil", 90, 400), learning=False), 2)
    assert_allclose(run.power.sel(day=2, agent="Gas")[:3], [20, 40, 60], atol=1e-6)


@pytest.mark.parametrize("cap", [None, 45])
def test_a_quick_units_true_cost_does_not_depend_on_what_it_offers(cap):
    """At full output it costs 3000 + 1000 + 200 + 500, so 47 for each MWh. The cap leaves 75 MW."""
    peak = unit("Peak", 30, 100, b=0.1, lower=50, commitment=PEAK.replace(quick_start=True))
    day = first_day(real(80, unit("Base", 10, 100), peak, actual=120, price_cap=cap))
    assert day.avoidable_cost.sel(agent="Peak") == pytest.approx(24 * 20 * 47)


def test_a_comparison_says_what_real_time_hides_or_adds():
    failing = real(300, GAS.replace(upper=200), unit("Oil", 50, 400, outage_rate=1), learning=False)
    forced = failing.add(ak.Limit("Must", {"Oil": 1}, lower=1))
    options = {"days": 10, "seeds": range(2), "behaviours": ["true_cost"]}
    with pytest.warns(ak.UnsolvedWarning, match="consumer_cost counts hours"):
        ak.measures.consumer_cost(ak.clear(forced))
    found = ak.compare({"free": failing, "forced": forced}, "consumer_cost", **options)
    assert "100.0% of the hours have no real-time dispatch in 'forced'" in str(
        found.cautions.values
    )

    ramped = real(STEP, GAS.replace(ramp_down=50), unit("Oil", 60, 400), learning=False)
    arms = {"none": ramped, "errors": ramped.vary(forecast_error=0.02)}
    assert "forecast_error=0" in str(ak.compare(arms, "consumer_cost", **options).cautions.values)
    arms["none"] = ramped.vary(forecast_error=0)
    assert "Only one arm" not in str(ak.compare(arms, "consumer_cost", **options).cautions.values)


def test_an_hour_with_no_real_solution_settles_day_ahead_alone():
    least = ak.Limit("Least", {"Wind": 1}, lower=80)
    case = real(300, GAS, WIND.replace(actual_available=[100] * 23 + [60]), limits=[least])
    with pytest.warns(ak.UnsolvedWarning, match="1 of 24 hours have no real-time"):
        result = ak.clear(case)
    assert result.real_time_lmp.isnull().sum() == 1
    assert_allclose(result.payment[0] / 24, [6000, 3000, 9000])
    assert (ak.diagnose(result).cause, ak.diagnose(result).hour) == ("real_time", 23)


def test_forecast_errors_have_their_size_and_their_correlation():
    run = ak.simulate(real(300, forecast_error=0.05, learning=False), 2000)
    error = output(run, "Town") / 300 - 1
    assert error.mean() == pytest.approx(0, abs=0.003)
    assert_allclose(error.std(axis=0), 0.05, rtol=0.06)
    assert np.corrcoef(error[:, :-1].ravel(), error[:, 1:].ravel())[0, 1] == pytest.approx(
        0.9, abs=0.01
    )


def test_errors_are_cut_at_zero_and_at_capacity():
    wind = unit("Wind", 0, 120, available=100)
    given = output(
        ak.simulate(real(900, GAS, wind, forecast_error={"Wind": 1}, learning=False), 50), "Wind"
    )
    assert (given.min(), given.max()) == (0, 120)


def test_units_fail_at_their_rate_and_for_whole_days():
    run = ak.simulate(real(300, GAS, unit("Coal", 5, 100, outage_rate=0.2), learning=False), 2000)
    energy = run.energy.sel(agent="Coal").values
    assert set(energy.round(6)) == {0, 2400}
    assert (energy == 0).mean() == pytest.approx(0.2, abs=0.03)


@pytest.fixture(scope="module")
def stormy(five_bus):
    return five_bus.vary({"GenCo1.outage_rate": 0.3}, value_of_lost_load=V, forecast_error=0.05)


def wanted(run):
    return (run.real_time_power + run.real_time_unserved).sel(agent="LSE2")


def test_two_treatments_meet_the_same_weather_and_no_learners_draws_move(five_bus, stormy):
    run = ak.simulate(stormy, 5, seed=7)
    other = stormy.remove("LSE1").vary(price_cap=90, learning=False)
    assert_allclose(wanted(ak.simulate(other, 5, seed=7)), wanted(run))
    assert_allclose(wanted(ak.clear(stormy, seed=7)), wanted(run)[:1])
    assert not np.allclose(wanted(ak.clear(stormy, seed=8)), wanted(run)[:1])
    assert run.action[0].equals(ak.simulate(five_bus, 1, seed=7).action[0])


@pytest.mark.parametrize("change", [{}, {"GenCo5.ramp_up": 60}])
def test_a_study_is_its_runs_and_each_is_judged_in_its_own_weather(stormy, change):
    case = stormy.vary(change, lower_steps=6, upper_steps=5)
    study = ak.sweep(case, 3, [1, 2], keep="all", workers=1)
    run, true = ak.simulate(case, 3, seed=2), ak.simulate(case.vary(learning=False), 3, seed=2)
    for name in run:
        assert study[name].sel(seed=2, drop=True).equals(run[name]), name
    assert_allclose(run.efficiency_loss, true.total_net_surplus - run.total_net_surplus, atol=1e-4)
    gain = (run.net_surplus - true.net_surplus).isel(agent=slice(5))
    assert_allclose(ak.measures.earnings_gain(study).sel(seed=2), gain, atol=1e-4)
    earned = ak.regret(study.sel(seed=2)).chosen_payoff
    assert_allclose(earned, run.net_surplus[-1, :5], atol=1e-4)


def test_the_true_cost_control_meets_every_seeds_weather():
    case = real(300, forecast_error=0.1)
    scenarios = {"calm": case.vary(forecast_error=0), "windy": case}
    found = ak.compare(scenarios, days=50, seeds=range(3), behaviours="true_cost")
    assert (found.high > found.low).sel(scenario="windy")


def test_an_environment_is_a_run_in_the_same_weather(stormy):
    run = ak.simulate(stormy, 2, seed=3)
    env = ak.trader_env(stormy, "GenCo3", days=2)
    env.reset(seed=3)
    rewards = [env.step(int(action))[1] for action in run.action.sel(agent="GenCo3")]
    assert_allclose(rewards, run.net_surplus.sel(agent="GenCo3"))


def test_best_responses_may_not_know_the_weather(stormy):
    with pytest.raises(ak.CaseError, match="know its weather"):
        ak.best_response(stormy)


def test_the_table_readers_fill_the_actual_series():
    import pandas as pd

    table = pd.DataFrame({"hour": range(24), "total": 330, "Wind": 70})
    case = real(300, GAS, WIND.replace(actual_available=None))
    case = ak.with_demand(case, table, actual=True, use="total")
    case = ak.with_availability(case, table, actual=True, use={"Wind": "Wind"})
    day = first_day(case)
    assert_allclose(day.power[0], [200, 100, 300])
    assert_allclose(day.real_time_power[0], [260, 70, 330])
    with pytest.raises(ak.CaseError, match=r"price for shortages.*10_000\)$"):
        ak.with_demand(town(300), table, actual=True, use="total")


def test_rts_gmlcs_real_wind(shared):
    folder = shared / "public" / "rts-gmlc"
    with pytest.warns(ak.CaseWarning, match="REAL_TIME_regional_[lL]oad.csv"):
        case = ak.load_case(folder, start="2020-01-02", end="2020-01-02", real_time=True)
    rows = np.genfromtxt(
        folder / "timeseries_data_files/WIND/REAL_TIME_wind.csv",
        delimiter=",",
        names=True,
        max_rows=576,
    )
    gencos = {genco.name: genco for genco in case.gencos}
    assert_allclose(
        gencos["309_WIND_1"].actual_available[0],
        rows["309_WIND_1"][288:].reshape(24, 12).mean(axis=1),
    )
    quick = {name for name, g in gencos.items() if g.commitment and g.commitment.quick_start}
    assert quick == {name for name in gencos if "_CT_" in name}
    assert case.value_of_lost_load == 10_000
