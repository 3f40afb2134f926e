"""One true-cost day against PyPSA with HiGHS, and against PYPOWER's rundcopf.

Each peer runs in its own process, under a time limit. Its imports and the conversion of the case
are not timed. The angle penalty is off, since neither has one.
"""

import logging
import multiprocessing
import time
import warnings

import numpy as np
from common import Row, public_grid, timed

import ameskit as ak
from ameskit.case.demand import demand_of

TIME_LIMIT = 120
TOLERANCE = 0.005


def as_pypsa(case, hours=24):
    import pypsa

    logging.disable()
    network, demand = pypsa.Network(), demand_of(case).fixed[0, :hours]
    network.set_snapshots(range(hours))
    buses = [str(bus) for bus in case.buses]
    network.add("Bus", buses, v_nom=case.base_voltage)

    def add(kind, rows, **columns):
        values = {name: [read(row) for row in rows] for name, read in columns.items()}
        network.add(kind, [row.name for row in rows], **values)

    ends = {"bus0": lambda b: str(b.from_bus), "bus1": lambda b: str(b.to_bus)}
    add("Line", case.branches, x=lambda b: b.reactance, s_nom=lambda b: b.limit or 1e6, **ends)
    add(
        "Generator",
        [genco for genco in case.gencos if genco.upper > 0],
        bus=lambda g: str(g.bus),
        p_nom=lambda g: g.upper,
        p_min_pu=lambda g: g.lower / g.upper,
        marginal_cost=lambda g: g.a,
        marginal_cost_quadratic=lambda g: g.b,
    )
    network.add(
        "Load", [e.name for e in case.lses], bus=[str(e.bus) for e in case.lses], p_set=demand
    )
    return network


def by_pypsa(case):
    network = as_pypsa(case)
    start = time.perf_counter()
    status, _ = network.optimize(
        solver_name="highs", log_to_console=False, progress=False, threads=1
    )
    seconds = time.perf_counter() - start
    return seconds, network.buses_t.marginal_price[
        network.buses.index
    ].values if status == "ok" else None


def by_pypower(case):
    from pypower.api import ppoption, rundcopf

    at, per_unit = {bus: k for k, bus in enumerate(case.buses)}, 100 / case.base_voltage**2
    bus, gen = np.zeros((len(at), 13)), np.zeros((len(case.gencos), 21))
    bus[:, 0], bus[:, 1], bus[:, 6:8], bus[0, 1] = range(len(at)), 1, 1, 3
    gen[:, [0, 7, 8, 9]] = [(at[g.bus], 1, g.upper, g.lower) for g in case.gencos]
    branch = np.zeros((len(case.branches), 13))
    branch[:, [0, 1, 3, 5, 10, 11, 12]] = [
        (at[b.from_bus], at[b.to_bus], b.reactance * per_unit, b.limit or 0, 1, -360, 360)
        for b in case.branches
    ]
    gencost = np.array([(2, 0, 0, 3, g.b, g.a, 0) for g in case.gencos], float)
    ppc = {"version": "2", "baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch}
    start, prices = time.perf_counter(), []
    for demand in demand_of(case).fixed[0]:
        bus[:, 2] = np.bincount([at[lse.bus] for lse in case.lses], demand, len(at))
        solved = rundcopf(ppc | {"gencost": gencost}, ppoption(VERBOSE=0, OUT_ALL=0))
        if not solved["success"]:
            return time.perf_counter() - start, None
        prices.append(solved["bus"][:, 13])
    return time.perf_counter() - start, np.array(prices)


def warmed(peer, case):
    warnings.simplefilter("ignore")
    peer(ak.load_case("two_bus"))
    return peer(case)


def measure():
    cases = [ak.load_case("five_bus"), public_grid("case118_ieee"), public_grid("case2000_goc")]
    for case in cases:
        ours, fair = timed(ak.clear, case.vary(penalty_weight=0))
        yield Row(f"{case.name}, ameskit", f"{ours:7.3f} s")
        for name, peer in [("PyPSA", by_pypsa), ("PYPOWER", by_pypower)]:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                try:
                    seconds, prices = pool.apply_async(warmed, (peer, case)).get(TIME_LIMIT)
                except multiprocessing.TimeoutError:
                    yield Row(f"  {name}", f"hit the time limit of {TIME_LIMIT} s")
                    continue
            if prices is None:
                yield Row(f"  {name}", f"gave up after {seconds:.1f} s")
                continue
            error = np.abs(prices - fair.lmp.values[0]).max()
            figures = f"{seconds:7.3f} s: {seconds / ours:4.0f}× as long; LMPs within {error:.0e}"
            yield Row(f"  {name}", figures, error <= TOLERANCE)
