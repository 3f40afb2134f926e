"""Storage, links, ramps and commitment against the cost that PyPSA finds, and PyPSA's files."""

import numpy as np
import pandas as pd
import pytest

import ameskit as ak

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def random_network(seed, committable):
    rng, n = np.random.default_rng(seed), pypsa.Network(snapshots=range(24))
    buses, wave = list("abcd"), 1 + 0.5 * np.sin(np.arange(24) / 4 + seed)
    n.add("Bus", buses, x=rng.random(4), y=rng.random(4))
    n.add("Line", buses, bus0=buses, bus1=list("bcda"), x=rng.uniform(1, 3, 4), s_nom=70)
    n.add("Load", ["b", "d"], bus=["b", "d"], p_set=np.outer(wave, rng.uniform(50, 90, 2)))
    n.add("Generator", buses, " dear", bus=buses, p_nom=200, marginal_cost=200)
    n.add("Generator", "gas", bus="c", p_nom=60, marginal_cost=rng.uniform(20, 70, 24))
    n.add("Generator", "wind", bus="a", p_nom=90, p_max_pu=rng.random(24))
    for k in range(3):
        limits = {"ramp_limit_up": rng.uniform(0.2, 0.5), "ramp_limit_down": rng.uniform(0.2, 0.5)}
        if committable:
            limits |= {"committable": True, "p_min_pu": 0.4, "up_time_before": rng.integers(3)}
            limits |= {f"min_{way}_time": rng.integers(6) for way in ("up", "down")}
            limits |= {
                f"{what}_cost": rng.uniform(0, 300)
                for what in ("start_up", "shut_down", "stand_by")
            }
            limits |= {"ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.55}
            limits["down_time_before"] = rng.integers(3) * (limits["up_time_before"] == 0)
        n.add(
            "Generator",
            f"g{k}",
            bus=str(rng.choice(buses)),
            p_nom=80,
            marginal_cost=rng.uniform(10, 50),
            **limits,
        )
    for k, cyclic in enumerate((False, True)):
        store = {"max_hours": 3, "efficiency_store": 0.9, "efficiency_dispatch": 0.85}
        store |= {"cyclic_state_of_charge": cyclic, "state_of_charge_initial": 20, "p_min_pu": -0.7}
        n.add("StorageUnit", buses[k], bus=buses[k], p_nom=25, marginal_cost=1, **store)
    n.add("Link", "a", bus0="a", bus1="c", p_nom=30, efficiency=0.9, marginal_cost=2)
    n.add("Link", "both", bus0="b", bus1="d", p_nom=15, p_min_pu=-1)
    return n


def cost_of(case):
    day = ak.clear(case.vary(commitment_gap=0))
    return float(day.avoidable_cost.sum() + day.get("link_cost", np.zeros(1)).sum())


def solved(n):
    assert n.optimize(solver_name="highs", log_to_console=False, mip_rel_gap=0)[0] == "ok"
    return n


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_the_cost_is_that_of_optimize(seed):
    n = random_network(seed, committable=seed > 1)
    assert cost_of(ak.from_pypsa(n)) == pytest.approx(solved(n).objective, rel=1e-7)


def test_an_extendable_part_has_its_solved_capacity():
    n = random_network(0, committable=False)
    n.add("Generator", "new", bus="d", p_nom_extendable=True, capital_cost=500, marginal_cost=5)
    with pytest.warns(ak.CaseWarning, match=r"solved capacity \(new\)"):
        case = ak.from_pypsa(solved(n))
    assert case.gencos[-1].upper > 1
    assert cost_of(case) + 500 * case.gencos[-1].upper == pytest.approx(n.objective, rel=1e-7)


def test_files_open_with_their_coordinates(tmp_path):
    n = random_network(2, committable=True)
    n.export_to_netcdf(tmp_path / "grid.nc")
    n.export_to_csv_folder(tmp_path / "grid")
    for name in ("grid.nc", "grid"):
        case = ak.load_case(tmp_path / name)
        assert case.coordinates["b"] == pytest.approx(tuple(n.buses.loc["b", ["x", "y"]]))
        assert cost_of(case) == pytest.approx(cost_of(ak.from_pypsa(n)))


def test_weightings_are_honoured_or_named():
    n = random_network(0, committable=False)
    n.snapshot_weightings[:] = 3
    with pytest.warns(ak.CaseWarning, match="cleared one by one"):
        case = ak.from_pypsa(n)
    assert case.lses[0].fixed_demand.ravel().tolist() == n.loads_t.p_set["b"].repeat(3).tolist()
    n.snapshots = pd.date_range("2024-01-01", periods=24, freq="h")
    n.snapshot_weightings[:] = 365
    with pytest.warns(ak.CaseWarning, match="snapshot_weightings are left out"):
        ak.from_pypsa(n)


def coal_and_gas(**coal):
    n = pypsa.Network(snapshots=pd.date_range("2033-02-14", periods=24, freq="h"))
    n.add("Bus", "a")
    n.add("Load", "town", bus="a", p_set=100)
    n.add("Generator", "gas", bus="a", p_nom=200, marginal_cost=50)
    n.add("Generator", "coal", bus="a", p_nom=100, marginal_cost=10, carrier="lignite", **coal)
    return n


COMMITTED = {"committable": True, "p_min_pu": 0.2}


@pytest.mark.filterwarnings("error:PyPSA network")
def test_what_came_before_the_first_snapshot():
    coal = COMMITTED | {"min_down_time": 5, "down_time_before": 2, "up_time_before": 0}
    case = ak.from_pypsa(coal_and_gas(**coal))
    assert cost_of(case) == pytest.approx(solved(coal_and_gas(**coal)).objective)
    assert (str(case.first_date), case.gencos[1].fuel) == ("2033-02-14", "lignite")


@pytest.mark.parametrize(
    ("coal", "cost"),
    [
        ({"ramp_limit_up": 0.1, "p_init": 30, "up_time_before": 0}, 32_400),
        (COMMITTED | {"min_down_time": 5, "down_time_before": 2}, 36_000),
    ],
)
def test_a_past_that_contradicts_itself(coal, cost):
    """The costs are PyPSA 1.4's. Its release 1.2 gives 46,000 and 44,000, so we warn too."""
    with pytest.warns(ak.CaseWarning, match=r"is taken to .*coal"):
        case = ak.from_pypsa(coal_and_gas(**coal))
    assert cost_of(case) == pytest.approx(cost)


def test_a_series_that_is_not_read_is_named():
    costs = [9000] * 12 + [100] * 12
    n = coal_and_gas(**COMMITTED, up_time_before=0, start_up_cost=costs)
    with pytest.warns(ak.CaseWarning, match="the series start_up_cost .* not read.*coal"):
        ak.from_pypsa(n)


def test_an_attribute_of_a_later_release_is_named():
    n = coal_and_gas()
    defaults = n.c["Generator"].defaults
    defaults.loc["fuel_limit"] = defaults.loc["e_sum_max"]
    try:
        n.generators["fuel_limit"] = [np.inf, 500]
        with pytest.warns(ak.CaseWarning, match=r"fuel_limit of a Generator is not read \(coal\)"):
            ak.from_pypsa(n)
    finally:
        defaults.drop("fuel_limit", inplace=True)  # All networks may share them.
