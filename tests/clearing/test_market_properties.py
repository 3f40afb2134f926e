"""Economic identities and a second solver, on seeded random grids."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from random_grids import Hour, random_case, reported_offers

import ameskit as ak

SEEDS = range(25)
any_grid = pytest.mark.parametrize(
    ("seed", "awkward"), [(seed, awkward) for awkward in (False, True) for seed in SEEDS]
)


@any_grid
def test_power_balances_and_limits_hold(seed, awkward):
    case = random_case(seed, awkward)
    run = ak.simulate(case, 3, seed)
    solved = run.solved.values
    power, flow, angle = (run[name].values[solved] for name in ("power", "flow", "angle"))
    for bus in case.buses:
        signs = np.where(run.role == "genco", 1, -1) * (run.agent_bus == bus).values
        leaving = 1.0 * (run.from_bus == bus).values - (run.to_bus == bus).values
        assert_allclose(power @ signs, flow @ leaving, atol=1e-6)
    for k, line in enumerate(case.branches):
        start, end = (angle[:, case.buses.index(bus)] for bus in (line.from_bus, line.to_bus))
        assert_allclose(flow[:, k], 100 * (start - end) / line.reactance, atol=1e-6)
        assert (np.abs(flow[:, k]) <= (line.limit or np.inf) + 1e-6).all()
    assert not (run.power > run.offer_capacity + 1e-9).any()
    assert (power[:, : len(case.gencos)] >= [genco.lower for genco in case.gencos]).all()
    assert (angle[:, 0] == 0).all()
    assert (run.kkt_residual.values[solved] < 1e-6).all()


@any_grid
def test_a_second_solver_agrees(seed, awkward):
    case = random_case(seed, awkward)
    day = ak.simulate(case, 1, seed).isel(day=0) if seed % 2 else ak.clear(case).isel(day=0)
    for hour in (0, 5, 11, 23):
        problem, ours = Hour(case, hour, reported_offers(case, day)), day.isel(hour=hour)
        assert ours.solved == problem.feasible()
        if ours.solved and (theirs := problem.solve()):
            assert problem.cost_of(ours) == pytest.approx(theirs[0], rel=1e-8, abs=1e-5)
            if not awkward:
                assert_allclose(ours.lmp, theirs[2], atol=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_lmp_is_the_cost_of_one_more_mw(seed):
    case, step = random_case(seed), 1e-3
    fair = ak.clear(case).isel(day=0)
    hour = int(fair.solved.argmax("hour"))
    problem = Hour(case, hour)
    costs = [
        problem.solve(step * unit)[0] - problem.solve(-step * unit)[0]
        for unit in np.eye(len(case.buses))
    ]
    assert_allclose(fair.lmp[hour], np.divide(costs, 2 * step), atol=5e-3)


@any_grid
def test_iso_net_surplus_is_congestion_rent(seed, awkward):
    case = random_case(seed, awkward)
    run = ak.simulate(case, 3, seed)
    limit = xr.DataArray([line.limit or 0.0 for line in case.branches], dims="branch")
    rent = (run.congestion_price * limit).sum(["hour", "branch"])
    penalty = case.penalty_weight * run.angle_spread.sum("hour")
    assert_allclose(run.iso_net_surplus, rent + 2 * penalty, atol=1e-5, rtol=1e-9)
    assert run.iso_net_surplus.min() > -1e-6
    assert_allclose(ak.measures.iso_surplus_by_branch(run).sum("branch"), rent, atol=1e-4)


@any_grid
def test_surpluses_add_up_and_none_beats_true_costs(seed, awkward):
    case = random_case(seed, awkward)
    run, fair = ak.simulate(case, 5, seed), ak.clear(case)
    worth = 0
    for genco in case.gencos:
        p = run.power.sel(agent=genco.name, drop=True)
        worth = worth - genco.a * p - genco.b * p**2
    for lse in case.lses:
        s = run.price_sensitive_power.sel(agent=lse.name, drop=True)
        c, d = (0, 0) if lse.c is None else (lse.c[0], lse.d[0])
        worth = worth + 70 * lse.fixed_demand[0] + c * s - d * s**2
    parts = run.genco_net_surplus + run.lse_net_surplus + run.iso_net_surplus
    assert_allclose(parts, worth.sum("hour"), rtol=1e-10, atol=1e-6)
    assert_allclose(run.total_net_surplus, parts, rtol=1e-12)
    assert_array_equal(run.solved, fair.solved.values.repeat(5, axis=0))
    assert run.total_net_surplus.max() <= fair.total_net_surplus.item() + 1e-3
    loss = (fair.total_net_surplus.item() - run.total_net_surplus).where(run.solved.all("hour"))
    assert_allclose(run.efficiency_loss, loss, atol=1e-5)


@any_grid
def test_the_reference_bus_and_the_order_of_rows_change_nothing(seed, awkward):
    case, rng = random_case(seed, awkward), np.random.default_rng(seed)
    rows = {name: getattr(case, name) for name in ("buses", "branches", "gencos", "lses")}
    shuffled = {name: [old[k] for k in rng.permutation(len(old))] for name, old in rows.items()}
    fair = ak.clear(case)
    other = ak.clear(case.replace(reference_bus=case.buses[-1], **shuffled)).reindex_like(fair)
    for name in ("lmp", "congestion_price"):
        assert_allclose(other[name], fair[name], atol=1e-4)
    assert_allclose(other.power, fair.power, atol=5e-3)


@any_grid
def test_the_fast_path_equals_a_fresh_solve_of_each_hour(seed, awkward):
    case = random_case(100 + seed, awkward).vary(learning=seed % 2 == 1, price_cap=60 + seed)
    fast, plain = (ak.simulate(case, 2, seed, fast=fast) for fast in (True, False))
    assert_array_equal(fast.solved, plain.solved)
    for name in ("lmp", "congestion_price"):
        assert_allclose(fast[name], plain[name], atol=1e-4)
    assert_allclose(fast.power, plain.power, atol=5e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_is_the_same_to_the_bit_alone_or_in_a_batch(seed):
    case = random_case(seed, awkward=True)
    batch = ak.sweep(case, 6, [7, 8, seed + 9], keep="all").sel(seed=seed + 9, drop=True)
    alone = ak.simulate(case, 6, seed + 9)
    xr.testing.assert_equal(batch[list(alone)], alone)


@pytest.mark.parametrize("seed", SEEDS)
def test_identical_units_at_one_bus_share_equally(seed):
    case = random_case(seed, awkward=True)
    twin = case.gencos[0].replace(name="Twin")
    power = ak.clear(case.replace(gencos=[*case.gencos, twin])).power
    assert_allclose(power.sel(agent="Twin"), power.sel(agent="G0"), atol=1e-6)
