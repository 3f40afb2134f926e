"""`from_pandapower` against the prices that pandapower's own DC-OPF gives."""

import copy

import numpy as np
import pytest

import ameskit as ak
from ameskit.formats.networks.pandapower import from_pandapower

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")

LINE = "149-AL1/24-ST1A 110.0"


@pytest.fixture(scope="module")
def ring():
    """A congested ring, whose bus numbers are neither consecutive nor in order."""
    net = pp.create_empty_network(name="ring", sn_mva=10)
    for bus, voltage in ((10, 380), (4, 110), (7, 110), (20, 110)):
        pp.create_bus(net, voltage, index=bus)
    pp.create_transformer(net, 10, 4, "160 MVA 380/110 kV", tap_pos=3)
    pp.create_transformer(net, 10, 20, "160 MVA 380/110 kV")
    net.trafo.loc[1, "shift_degree"] = 1.0
    pp.create_line(net, 4, 7, 20, LINE, max_loading_percent=50)
    pp.create_line(net, 7, 20, 45, LINE, max_loading_percent=100, parallel=2)
    pp.create_ext_grid(net, 10, min_p_mw=0, max_p_mw=500)
    pp.create_gen(net, 7, 0, min_p_mw=0, max_p_mw=200)
    pp.create_load(net, 7, 200, scaling=0.75)
    return net


@pytest.fixture
def net(ring):
    return copy.deepcopy(ring)


def add_quadratic_costs(net):
    pp.create_poly_cost(net, 0, "ext_grid", 20, cp0_eur=70, cp2_eur_per_mw2=0.02)
    pp.create_poly_cost(net, 0, "gen", 45, cp2_eur_per_mw2=0.1)


def assert_same_market(net, compare_cost=True):
    case = from_pandapower(net)
    result = ak.clear(case).isel(day=0)
    pp.rundcopp(net)
    live = net.res_bus.index[net.res_bus.va_degree.notna()]
    np.testing.assert_allclose(
        result.lmp.sel(hour=0, bus=live), net.res_bus.lam_p[live], atol=0.005
    )
    assert result.lmp.sel(bus=net.bus.index.difference(live)).isnull().all()
    if compare_cost:
        fixed = sum(genco.fixed_cost for genco in case.gencos)
        assert float(result.avoidable_cost.sum()) / 24 + fixed == pytest.approx(
            net.res_cost, rel=1e-6
        )
    return case, result.isel(hour=0)


@pytest.mark.parametrize("name", ["case5", "case30", "case300"])
def test_bundled_networks(name):
    assert_same_market(getattr(networks, name)())


def test_taps_shifts_and_angles(net):
    add_quadratic_costs(net)
    _, hour = assert_same_market(net)
    assert np.ptp(hour.lmp.values) > 10
    np.testing.assert_allclose(np.degrees(hour.angle), net.res_bus.va_degree, atol=1e-4)
    np.testing.assert_allclose(
        hour.flow.sel(branch=["line0", "line1"]), net.res_line.p_from_mw, atol=0.005
    )


def test_switches_and_parts_out_of_service(net):
    add_quadratic_costs(net)
    bar, far, dead, lone = (pp.create_bus(net, 110) for _ in range(4))
    net.bus.loc[dead, "in_service"] = False
    pp.create_switch(net, 7, bar, "b")
    pp.create_switch(net, bar, 7, "b")
    pp.create_switch(net, 4, bar, "b", closed=False)
    pp.create_switch(net, 20, far, "b", z_ohm=30)
    pp.create_line(net, far, bar, 30, LINE, max_loading_percent=100)
    pp.create_switch(net, 7, pp.create_line(net, 4, 7, 1, LINE), "l", closed=False)
    pp.create_line(net, 4, 7, 1, LINE, in_service=False)
    pp.create_line(net, 4, dead, 1, LINE)
    for bus in (bar, dead, lone):
        pp.create_load(net, bus, 11)
    pp.create_load(net, 4, 500, in_service=False)
    with pytest.warns(ak.CaseWarning, match=f"reach no slack.*{lone}"):
        case, _ = assert_same_market(net)
    names = ["line0", "line1", "line2", "trafo0", "trafo1", "switch0", "switch3"]
    assert [branch.name for branch in case.branches] == names
    assert [lse.name for lse in case.lses] == ["load0", "load1"]


def test_every_kind_of_injection(net):
    add_quadratic_costs(net)
    pp.create_sgen(net, 7, 12, scaling=0.5, max_p_mw=10)
    sgen = pp.create_sgen(net, 20, 0, controllable=True, min_p_mw=0, max_p_mw=40)
    pp.create_poly_cost(net, sgen, "sgen", 25, cp2_eur_per_mw2=0.3)
    gen = pp.create_gen(net, 20, 7, controllable=False, min_p_mw=0, max_p_mw=90)
    pp.create_poly_cost(net, gen, "gen", 3)
    net.gen.loc[0, "controllable"] = True
    load = pp.create_load(net, 7, 0, controllable=True, min_p_mw=5, max_p_mw=80)
    pp.create_poly_cost(net, load, "load", -90, cp2_eur_per_mw2=-0.5)
    store = pp.create_storage(net, 4, 0, 10, controllable=True, min_p_mw=-6, max_p_mw=8)
    pp.create_poly_cost(net, store, "storage", -30)
    pp.create_storage(net, 7, 2, 10)
    pp.create_shunt(net, 7, 1, p_mw=3)
    pp.create_ward(net, 7, 2, 0, 1, 0)
    pp.create_xward(net, 20, 2, 0, 1, 0, 0.1, 5, 1)
    pp.create_motor(net, 7, 4, 0.9, efficiency_percent=80)
    pp.create_impedance(net, 4, 20, 0.01, 0.4, 50)
    _, hour = assert_same_market(net, compare_cost=False)
    assert float(hour.power.sel(agent="load1")) == pytest.approx(net.res_load.p_mw[1], abs=0.005)
    assert 6 < net.res_load.p_mw[1] < 79


def test_three_winding_transformer(net):
    add_quadratic_costs(net)
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(
        net, 4, medium, low, "63/25/38 MVA 110/20/10 kV", max_loading_percent=60
    )
    pp.create_load(net, medium, 30)
    pp.create_load(net, low, 5)
    pp.create_poly_cost(net, pp.create_gen(net, medium, 0, min_p_mw=0, max_p_mw=50), "gen", 99)
    case, hour = assert_same_market(net)
    assert float(hour.flow.sel(branch="trafo3w0.mv")) == pytest.approx(15)
    assert case.buses[-1] == low + 1


def test_piecewise_costs(net):
    pp.create_pwl_cost(net, 0, "ext_grid", [[0, 30, 10], [30, 500, 22]])
    pp.create_pwl_cost(net, 0, "gen", [[0, 20, 30], [20, 50, 41], [50, 200, 60]])
    case, _ = assert_same_market(net)
    assert case.gencos[1].steps == ((20, 41), (50, 60))


def test_no_costs_and_no_limits(net):
    net.ext_grid[["min_p_mw", "max_p_mw"]] = np.nan
    with pytest.warns(ak.CaseWarning, match="no costs.*3,500 MW.*ext_grid0"):
        assert_same_market(net)


def test_the_network_is_not_changed(net):
    add_quadratic_costs(net)
    pp.create_switch(net, 7, pp.create_bus(net, 110), "b")
    before = copy.deepcopy(net)
    from_pandapower(net)
    assert net.keys() == before.keys()
    assert pp.toolbox.nets_equal(net, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_dcline(net, 4, 20, 5, 1, 0, 1, 1), "dcline 0: a case has no"),
        (lambda net: pp.create_tcsc(net, 4, 20, 1, -10, 5, 140), "tcsc 0: a case has no"),
        (lambda net: pp.create_asymmetric_load(net, 4, 1), "asymmetric_load 0"),
        (lambda net: pp.create_poly_cost(net, 0, "gen", 9, cp2_eur_per_mw2=-1), "gen 0: .*concave"),
        (lambda net: pp.create_pwl_cost(net, 0, "gen", [[0, 5, 9], [5, 9, 2]]), "gen 0: .*convex"),
        (lambda net: pp.create_pwl_cost(net, 0, "gen", [[0, 5, 2], [6, 9, 9]]), "gen 0: .*gap"),
        (lambda net: net.ext_grid.drop(0, inplace=True), "No reference bus"),
    ],
)
def test_what_cannot_be_represented_is_named(net, change, message):
    change(net)
    with pytest.raises(ak.CaseError, match=message):
        from_pandapower(net)


def test_other_objects_are_refused():
    with pytest.raises(ak.CaseError, match="not dict"):
        from_pandapower({"bus": []})
