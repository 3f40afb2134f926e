"""A setting that can have no effect is named once."""

import warnings

import pytest

import ameskit as ak

ZONES = {1: "A", 2: "B"}


def idle(run):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run()
    return [str(w.message).split()[0] for w in caught if "has no effect" in str(w.message)]


@pytest.mark.parametrize(
    "run",
    [
        ak.clear,
        lambda case: ak.simulate(case, 2),
        lambda case: ak.sweep(case, 2, range(2), {"load_scale": [0.9, 1]}),
        lambda case: ak.best_response(case, 1),
        lambda case: ak.trader_env(case, "G1"),
    ],
)
@pytest.mark.parametrize("setting", [{"carbon_price": 20}, {"zones": ZONES}, {"transfer_share": 2}])
def test_each_way_to_run_warns_once(two_bus, run, setting):
    assert idle(lambda: run(two_bus.vary(setting))) == list(setting)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({}, []),
        ({"carbon_price": 20, "G1.emissions": 1}, []),
        ({"pricing": "zonal", "zones": ZONES, "transfer_share": 2}, []),
        ({"pricing": "zonal", "transfer_share": 2}, ["transfer_share"]),
        ({"commitment_gap": 0.1}, ["commitment_gap"]),
        ({"discount": 0.5}, ["discount"]),
        ({"discount": 0.5, "rule": {"G1": "q_learning"}}, []),
        ({"min_capacity_share": 0.9}, ["min_capacity_share"]),
    ],
)
def test_only_what_is_idle_is_named(two_bus, settings, named):
    assert idle(lambda: ak.simulate(two_bus.vary(settings), 2)) == named


def test_a_setting_that_another_cell_uses_is_not_idle(two_bus):
    case = two_bus.vary(zones=ZONES, carbon_price=20)
    vary = {"pricing": ["lmp", "zonal"], "G1.emissions": [0, 1]}
    assert idle(lambda: ak.sweep(case, 2, vary=vary)) == []
