"""The methods for large grids, made to clear small ones, against those for small grids."""

import pytest
from numpy.testing import assert_allclose
from random_grids import random_case
from textbook import linked_case

import ameskit as ak
from ameskit.clearing import iso
from ameskit.clearing.linked import day, simplex

COMPARED = ("lmp", "power", "flow", "congestion_price")


@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_both_hourly_methods_give_one_answer(seed, awkward, monkeypatch):
    small = ak.simulate(random_case(seed, awkward, penalty=0), 2, seed)
    monkeypatch.setattr(iso, "LARGE_GRID", 0)
    large = ak.simulate(random_case(seed, awkward, penalty=0), 2, seed)
    assert (large.solved == small.solved).all()
    assert not (large.kkt_residual > 1e-6).any()
    for name in COMPARED:
        assert_allclose(large[name], small[name], atol=5e-3, err_msg=name)  # Ties, as in model.md


def test_a_large_grids_run_does_not_depend_on_those_beside_it(monkeypatch):
    monkeypatch.setattr(iso, "LARGE_GRID", 0)
    case = random_case(3, awkward=True, penalty=0)
    study, run = ak.sweep(case, 3, [1, 2, 3], keep="all", workers=1), ak.simulate(case, 3, 2)
    for name in COMPARED:
        assert study[name].sel(seed=2, drop=True).equals(run[name])


@pytest.mark.parametrize("seed", range(8))
def test_the_simplex_method_gives_clarabels_linked_day(seed, monkeypatch):
    def flat():
        if seed % 2:
            return linked_case(seed, commitment=False)
        case = random_case(seed, awkward=True, penalty=0).vary(value_of_lost_load=500)
        return case.replace(
            gencos=[genco.replace(b=0, lower=0) for genco in case.gencos],
            lses=[lse if lse.c is None else lse.replace(d=0) for lse in case.lses],
            storage=[ak.Storage(name="Store", bus=case.buses[0], power=20, energy=60)],
        )

    expected, proposals, propose = ak.clear(flat()), [], simplex.propose
    monkeypatch.setattr(day, "LARGE_GRID", 0)
    monkeypatch.setattr(simplex, "propose", lambda *a: proposals.append(1) or propose(*a))
    found = ak.clear(flat())
    assert proposals
    for name in COMPARED:
        assert_allclose(found[name], expected[name], atol=2e-3, err_msg=name)
