"""The environments, by their libraries' own checks and against `simulate`."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ameskit as ak

pytest.importorskip("pettingzoo")
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

STORE = ak.Storage(name="S", bus=2, power=50, energy=100)


@pytest.mark.filterwarnings("ignore:.*not having a spec")
@pytest.mark.parametrize(
    ("offers", "continuous"), [("daily", False), ("daily", True), ("hourly", False)]
)
def test_the_libraries_checks(five_bus, offers, continuous):
    case = five_bus.vary(offers=offers)
    parallel_api_test(ak.market_env(case, days=5, continuous=continuous), num_cycles=8)
    parallel_seed_test(lambda: ak.market_env(case, ["GenCo1"], 5, continuous=continuous), 8)
    check_env(ak.trader_env(case, "GenCo3", 5, continuous=continuous))


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"pricing": "pay_as_bid", "price_sensitivity": 0.3, "lse_learning": True},
        {"add": STORE, "owners": {"GenCo3": "A", "S": "A"}},
    ],
)
def test_the_actions_of_a_run_give_its_rewards(five_bus, change, continuous):
    case = five_bus.vary(change)
    names, run = ["GenCo3", "LSE2" if case.lse_learning else "GenCo1"], ak.simulate(case, 4, -9)
    env = ak.market_env(case, names, 4, continuous=continuous)
    env.reset(seed=-9)
    for day in run.day.values:
        today = run.sel(day=day)
        actions = {name: int(today.action.sel(agent=name)) for name in names}
        if continuous:
            actions = {n: [a // 10 / 4.5 - 1, a % 10 / 4.5 - 1, 1] for n, a in actions.items()}
        seen, rewards, ended, truncated, _ = env.step(actions)
        firm = today.net_surplus.sel(agent=["GenCo3", "S"] if case.storage else ["GenCo3"]).sum()
        assert_allclose(
            list(rewards.values()), [firm, today.net_surplus.sel(agent=names[1])], atol=1e-4
        )
        assert_allclose(seen["GenCo3"][25:145], today.lmp.values.ravel(), rtol=1e-6)
        assert (ended["GenCo3"], truncated["GenCo3"]) == (False, day == 4)
        assert env.result().sizes["day"] == day
    assert env.agents == []
    for name in ("lmp", "money", "offer_a", "efficiency"):
        assert_allclose(env.result()[name], run[name], atol=1e-4)
    assert_allclose(
        ak.measures.lerner_index(env.result()), ak.measures.lerner_index(run), atol=1e-6
    )


def test_naming_one_lse_lets_it_alone_learn(five_bus):
    env = ak.trader_env(five_bus.vary(price_sensitivity=0.5), "LSE1")
    env.reset()
    env.step(7)
    assert_array_equal(env.result().action[0, 5:], [7, np.nan, np.nan])
    with pytest.raises(ak.CaseError, match="no price-sensitive demand"):
        ak.trader_env(five_bus, "LSE1")


@pytest.mark.parametrize(
    ("continuous", "action"),
    [(False, a) for a in (-1, 100, 1.5, True, None, [1, 2], [[1], 2])]
    + [(True, a) for a in (0, [0, 0, 2], [0, np.nan, 0], "abc")],
)
def test_a_bad_action_is_refused_and_changes_nothing(two_bus, continuous, action):
    env, good = (
        ak.trader_env(two_bus, "G1", 1, continuous=continuous),
        [0, 0, 0] if continuous else 0,
    )
    env.reset(seed=two_bus.seed)
    with pytest.raises(ak.CaseError, match="the action of G1 must be"):
        env.step(action)
    env.step(good)
    assert env.result().action[0, 1] == ak.simulate(two_bus, 1).action[0, 1]
    with pytest.raises(ak.CaseError, match="call reset"):
        env.step(good)


def rewards_of(env, actions):
    return [env.step(action)[1] for action in actions]


def test_environments_reset_without_a_seed_meet_different_rivals(five_bus):
    envs = [ak.trader_env(five_bus, "GenCo3", days=5) for _ in range(4)]
    for env in envs:
        env.reset()
    assert len({tuple(rewards_of(env, [99] * 5)) for env in envs}) == 4
    again = ak.trader_env(five_bus, "GenCo3", days=5)
    again.reset(seed=envs[0].result().attrs["seed"])
    rewards_of(again, [99] * 5)
    assert again.result().identical(envs[0].result())


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(
    ("case", "continuous"),
    [
        (ak.load_case("five_bus").vary(offers="hourly"), False),
        (ak.load_case("five_bus"), True),
        (ak.load_case("five_bus_linked").vary(commitment=False), False),
    ],
)
def test_a_copy_goes_on_as_the_original_does(case, continuous, duplicate):
    env = ak.trader_env(case, "GenCo3", days=6, continuous=continuous, keep=iter([2, 5]))
    env.reset(seed=3)
    actions = [env.action_space.sample() for _ in range(6)]
    rewards_of(env, actions[:3])
    twin = duplicate(env)
    assert rewards_of(twin, actions[3:]) == rewards_of(env, actions[3:])
    assert twin.result().identical(env.result())
    for each in (env, twin):
        each.reset()
    assert rewards_of(twin, actions) == rewards_of(env, actions)


def test_a_copy_of_a_market_env_is_apart_from_it(two_bus):
    env = ak.market_env(two_bus, days=3)
    env.reset()
    env.step({"G1": 1, "G2": 2})
    copy.deepcopy(env).step({"G1": 3, "G2": 4})
    assert env.result().sizes["day"] == 1
