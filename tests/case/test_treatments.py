"""Varying, adding and removing anything, and the slips that a newcomer makes."""

import inspect
import pickle

import pytest

import ameskit as ak

BATTERY = ak.Storage(name="Battery", bus=2, power=50, energy=200)


def test_any_field_is_a_treatment(five_bus):
    case = five_bus.vary({"GenCo3.upper": 700, "GenCo3.lower": 600, "Branch1.limit": None})
    assert case.table("gencos").loc["GenCo3", ["lower", "upper"]].tolist() == [600, 700]
    assert case.branches[0].limit is None
    assert case.gencos[:2] == five_bus.gencos[:2]


def test_a_field_of_a_group_needs_no_prefix_and_beats_the_value_for_all(five_bus):
    case = five_bus.vary({"GenCo1.recency": 0.5, "GenCo2.learning.alpha": 2}, recency=0.1)
    assert [genco.learning.recency for genco in case.gencos[:2]] == [0.5, 0.1]
    assert case.gencos[1].learning.initial_propensity is None
    case = case.vary({"GenCo4.start_cost": 90}).vary({"GenCo4.commitment.min_up": 3})
    assert case.gencos[3].commitment == ak.Commitment(start_cost=90, min_up=3)


def test_names_may_hold_dots_be_shared_or_be_aliases(two_bus):
    case = two_bus.add(
        ak.GenCo(name="St. Clair 1.2", alias="Coal", bus=1, a=5, upper=10),
        ak.Branch(name="G1", from_bus=1, to_bus=2, reactance=0.1),
    ).replace(bus_names={2: "Town"})
    case = case.vary({"St. Clair 1.2.a": 6, "Coal.bus": "Town", "G1.limit": 7, "G1.a": 8})
    assert (case.gencos[2].a, case.gencos[2].bus) == (6, 2)
    assert (case.branches[1].limit, case.gencos[0].a) == (7, 8)
    assert case.vary(outages="Coal").outages == ("St. Clair 1.2",)
    with pytest.raises(ak.CaseError, match="'G1' could be G1 in branches or G1 in gencos"):
        case.remove("G1")
    assert case.remove(case.branches[1]).branches == two_bus.branches


def test_add_and_remove_have_a_form_for_files(two_bus):
    added = two_bus.vary(
        add={"storage": [{"name": "Battery", "bus": 2, "power": 50, "energy": 200}]}
    )
    assert added == two_bus.add(BATTERY) == two_bus.add([BATTERY])
    assert added.vary(outages="Battery").remove("Battery") == two_bus
    assert two_bus.vary({"add": BATTERY, "Battery.power": 5}).storage[0].power == 5


def test_tables(five_bus):
    case = five_bus.add(BATTERY).vary(zones={str(bus): bus // 3 for bus in five_bus.buses})
    assert case.table("storage").energy.to_dict() == {"Battery": 200}
    assert case.table("buses").zone.to_dict() == {1: 0, 2: 0, 3: 1, 4: 1, 5: 1}
    assert case.table("lses").fixed_demand.iloc[0].shape == (1, 24)
    assert case.table("links").empty
    assert "1 store" in repr(case)
    assert "Battery" in case._repr_html_()
    with pytest.raises(TypeError, match="never changes"):
        pickle.loads(pickle.dumps(case)).zones[1] = 7


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda c: ak.GenCo("x", 1, 3, 100), r"as in GenCo\(name=…, bus=…, a=…, upper=…\)"),
        (lambda c: c.vary({"G3.upper": 1}), "G3.upper: unknown name 'G3'"),
        (lambda c: c.vary({"G1.uper": 1}), "no field 'uper' to vary; did you mean 'upper'"),
        (lambda c: c.vary({"G1.upper": -1}), "G1.upper: the lower limit 0 MW is above"),
        (lambda c: c.vary("price_cap"), "vary takes treatments as in"),
        (lambda c: c.add("G3"), "'G3' is not a part"),
        (lambda c: c.add(c.gencos[0]), "duplicate name"),
        (lambda c: c.add(BATTERY.replace(bus=3)), r"storage row 1 \(Battery\): unknown bus 3"),
        (lambda c: c.remove("Lin"), "did you mean 'Line'"),
        (lambda c: c.table("genco"), "did you mean 'gencos'"),
        (lambda c: c.add(ak.Contract("C", "G1", "LSE", 2, 5, 9)).remove("G1"), "its seller 'G1'"),
        (lambda c: c.vary(zones={1: "A"}), "bus 2 has no zone"),
        (lambda c: c.add(BATTERY).vary(pricing="zonal"), "the store Battery links the hours"),
        (lambda c: c.vary({"G1.ramp_up": 5}, offers="hourly"), "the ramp limit of G1"),
        (lambda c: c.vary({"G1.lower": 50, "G1.start_limit": 20}), "could never start"),
        (lambda c: BATTERY.replace(initial=None, final=5), "give no final"),
        (
            lambda c: ak.Link(name="L", from_bus=1, to_bus=2, lower=-1, upper=1, efficiency=0.9),
            "backwards",
        ),
        (lambda c: ak.clear(ak.clear(c)), "ak.case_of gives"),
    ],
)
def test_slips_get_errors_that_help(two_bus, slip, message):
    with pytest.raises(ak.CaseError, match=message):
        slip(two_bus)


def test_signatures_name_and_explain_the_arguments(two_bus):
    assert {"price_cap", "owners", "recency"} < inspect.signature(two_bus.vary).parameters.keys()
    assert "value_of_lost_load: The $/MWh at which" in two_bus.vary.__doc__
    assert str(inspect.signature(ak.Storage)).startswith("(*, name, bus, power, energy, charge_")
    assert "upper: The capacity, in MW." in ak.GenCo.__doc__


def test_a_name_serves_as_a_case(two_bus):
    assert ak.simulate("two_bus", 2).identical(ak.simulate(two_bus, 2))


@pytest.mark.parametrize(
    ("treatments", "words"),
    [
        ({1.5: 1}, "unknown treatment 1.5"),
        ({("GenCo1.a",): 1}, "unknown treatment"),
        ({"GenCo1.commitment": 5, "GenCo1.min_up": 2}, "must be a Commitment or its fields"),
        ({"GenCo1.commitment": {1: 2}, "GenCo1.min_up": 2}, "unknown key '1'"),
        ({"GenCo1.learning": "exp3", "GenCo1.recency": 0.1}, "must be a Learning or its fields"),
        ({"remove": ak.Commitment()}, "a Commitment is not a part; to take one away"),
        ({"remove": [ak.Learning()]}, "a Learning is not a part"),
    ],
)
def test_a_value_of_the_wrong_kind_is_named(five_bus, treatments, words):
    with pytest.raises(ak.CaseError, match=words):
        five_bus.vary(treatments)
