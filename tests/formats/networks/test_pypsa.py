"""`from_pypsa` against the prices that PyPSA's own optimisation gives."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import ameskit as ak
from ameskit.formats.networks.pypsa import from_pypsa

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def grid(snapshots=None):
    """A congested ring over two voltage levels, with a typed line and a typed transformer."""
    n = pypsa.Network(name="ring")
    if snapshots is not None:
        n.set_snapshots(snapshots)
    n.add("Bus", ["north", "east"], v_nom=380)
    n.add("Bus", ["south", "west"], v_nom=110)
    n.add(
        "Line",
        "upper",
        bus0="north",
        bus1="east",
        s_nom=500,
        length=90,
        type="Al/St 240/40 4-bundle 380.0",
    )
    n.add("Line", "lower", bus0="south", bus1="west", x=6, r=1, s_nom=50, s_max_pu=0.7)
    n.add("Transformer", "lower", bus0="north", bus1="west", x=0.1, s_nom=200, tap_ratio=1.08)
    n.add(
        "Transformer", "typed", bus0="east", bus1="south", type="160 MVA 380/110 kV", tap_position=2
    )
    n.add("Generator", "coal", bus="north", p_nom=400, marginal_cost=20, p_min_pu=0.05)
    n.add("Generator", "south", bus="south", p_nom=300, marginal_cost=55)
    n.add("Load", "south", bus="south", p_set=150)
    n.add("Load", "town", bus="west", p_set=30)
    return n


def assert_same_market(n, hours_each=1):
    case = from_pypsa(n)
    result = ak.clear(case)
    assert n.optimize(solver_name="highs", log_to_console=False)[0] == "ok"
    expected = np.repeat(n.buses_t.marginal_price[list(case.buses)].to_numpy(), hours_each, axis=0)
    lmp = result.lmp.values.reshape(-1, len(case.buses))[: len(expected)]
    np.testing.assert_allclose(lmp, expected, atol=0.005)
    assert np.ptp(expected, axis=1).max() > 1
    flow = result.flow.sel(branch="upper").values.ravel()[: len(expected) : hours_each]
    np.testing.assert_allclose(flow, n.lines_t.p0["upper"], atol=0.005)
    return case


def test_transformers_types_and_inactive_parts():
    n = grid()
    n.add("Generator", "retired", bus="south", p_nom=300, marginal_cost=1, active=False)
    n.add("Load", "closed", bus="south", p_set=70, active=False)
    n.add("StorageUnit", "idle", bus="south", p_nom=10, active=False)
    case = assert_same_market(n)
    assert [agent.name for agent in case.agents] == ["coal", "south", "Load south", "town"]
    assert [branch.name for branch in case.branches] == [
        "upper",
        "lower",
        "Transformer lower",
        "typed",
    ]
    # PyPSA 1.2 keeps an inactive line in its cycles, so its prices are taken without that line.
    n.add("Line", "planned", bus0="north", bus1="east", x=1, s_nom=900, active=False)
    assert from_pypsa(n).branches == case.branches


def test_time_series_quadratic_costs_and_flexible_demand():
    n = grid(pd.date_range("2024-03-01", periods=48, freq="h"))
    wave = pd.Series(np.sin(np.arange(48) / 5) ** 2, n.snapshots)
    n.loads_t.p_set["south"] = 40 + 150 * wave
    n.generators["marginal_cost_quadratic"] = [0.02, 0.05]
    n.add("Generator", "wind", bus="east", p_nom=30, p_max_pu=1 - wave, marginal_cost=1)
    n.add("Generator", "river", bus="west", p_nom=9, p_max_pu=wave, p_min_pu=wave, marginal_cost=90)
    n.add(
        "Generator",
        "mill",
        bus="south",
        p_nom=40,
        sign=-1,
        marginal_cost=-50 - 20 * wave,
        marginal_cost_quadratic=0.2,
    )
    case = assert_same_market(n)
    assert case.data_days == 2
    np.testing.assert_allclose(case.gencos[2].available.ravel(), 30 * (1 - wave))
    assert case.lses[-1].name == "mill"


def test_three_hourly_snapshots_and_fixed_output():
    n = grid(pd.date_range("2024-03-01", periods=8, freq="3h"))
    n.snapshot_weightings[:] = 3
    n.loads_t.p_set["south"] = pd.Series(np.linspace(30, 200, 8), n.snapshots)
    n.add("Generator", "chp", bus="south", p_nom=50, p_set=12, marginal_cost=5)
    assert_same_market(n, hours_each=3)


def test_phase_shift_counts_as_it_does_in_the_installed_release():
    n = grid()
    n.transformers.loc["lower", "phase_shift"] = -1.5
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ak.CaseWarning)
        case = assert_same_market(n)
    said = any("phase_shift is left out" in str(warning.message) for warning in caught)
    assert said == (case.branches[2].phase_shift == 0)


def test_the_network_is_not_changed():
    n = grid()
    lines, transformers = n.lines.copy(), n.transformers.copy()
    from_pypsa(n)
    pd.testing.assert_frame_equal(n.lines, lines)
    pd.testing.assert_frame_equal(n.transformers, transformers)


def test_one_warning_names_what_is_changed():
    n = grid(pd.date_range("2024-03-01 06:00", periods=24, freq="h"))
    n.loads_t.p_set["town"] = pd.Series(np.arange(24.0), n.snapshots)
    n.add("Generator", "shedding", bus="south", p_nom=np.inf, marginal_cost=3000)
    n.add("ShuntImpedance", "leak", bus="west", g=0.001)
    with pytest.warns(ak.CaseWarning, match="06:00.*8,730 MW.*shedding.*leak") as caught:
        case = from_pypsa(n)
    assert sum(warning.category is ak.CaseWarning for warning in caught) == 1
    assert (case.gencos[2].lower, case.gencos[2].upper) == (0, 8730)


RISING = np.linspace(0.1, 0.9, 24)


@pytest.mark.parametrize(
    ("kind", "attributes", "cause"),
    [
        ("StorageUnit", {"bus": "east", "inflow": 2}, "inflow"),
        ("StorageUnit", {"bus": "east", "standing_loss": 0.1}, "standing_loss"),
        ("Store", {"bus": "east"}, "no Store"),
        ("Link", {"bus0": "east", "bus1": "west", "bus2": "north"}, "two ends"),
        ("Link", {"bus0": "east", "bus1": "west", "committable": True}, "committable"),
        ("Load", {"bus": "east", "p_set": np.r_[1, 2, np.nan, [4] * 21]}, "NaN at the snapshot 2"),
        ("GlobalConstraint", {"constant": 5}, "no GlobalConstraint"),
        ("Generator", {"bus": "east", "p_nom_extendable": True}, "optimize.. first"),
        ("Generator", {"bus": "east", "e_sum_max": 5}, "e_sum_max"),
        ("Generator", {"bus": "east", "p_nom": 5, "ramp_limit_up": RISING}, "ramp_limit_up"),
        ("Generator", {"bus": "east", "p_nom": 5, "p_min_pu": RISING}, "p_min_pu"),
        ("Generator", {"bus": "east", "p_nom": 5, "p_set": 6}, "p_set"),
        ("Line", {"bus0": "east", "bus1": "north", "s_nom_extendable": True}, "s_nom_extendable"),
        ("Line", {"bus0": "east", "bus1": "north", "x": 1, "s_max_pu": RISING}, "s_max_pu"),
    ],
)
def test_what_cannot_be_represented_is_named(kind, attributes, cause):
    n = pypsa.Network(snapshots=range(24))
    n.add("Bus", ["north", "east", "west"])
    n.add("Generator", "coal", bus="north", p_nom=400)
    n.add(kind, "odd", **attributes)
    with pytest.raises(ak.CaseError, match=f"{kind} 'odd': .*{cause}"):
        from_pypsa(n)


@pytest.mark.parametrize(
    ("snapshots", "cause"),
    [
        (range(30), "30 hours"),
        (pd.date_range("2024-01-01", periods=48, freq="30min"), "evenly spaced"),
        (pd.date_range("2024-01-01", periods=25, freq="h").delete(5), "evenly spaced"),
    ],
)
def test_snapshots_must_make_whole_days(snapshots, cause):
    n = grid(snapshots)
    n.loads_t.p_set["town"] = pd.Series(np.arange(len(snapshots)), n.snapshots)
    with pytest.raises(ak.CaseError, match=cause):
        from_pypsa(n)


def test_other_objects_and_investment_periods_are_refused():
    with pytest.raises(ak.CaseError, match="not str"):
        from_pypsa("network.nc")
    n = grid(range(24))
    n.investment_periods = [2030, 2040]
    with pytest.raises(ak.CaseError, match="investment periods"):
        from_pypsa(n)


def test_the_extras_are_not_imported_with_the_converters():
    code = "import sys, ameskit;sys.exit('pypsa' in sys.modules or 'pandapower' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
