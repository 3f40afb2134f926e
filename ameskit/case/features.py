"""What a case uses beyond the paper's market, and what that means for its costs and firms."""

from ameskit.case.data import CaseData, remembered, what_links_hours
from ameskit.case.parts import GenCo


def features(case: CaseData) -> frozenset[str]:
    """The names of the features in use. Each brings its own variables to a result."""
    return remembered(case, "features", lambda: _features(case))


def _features(case: CaseData) -> frozenset[str]:
    gencos = case.gencos if case.commitment else ()
    used = {
        "hourly_offers": case.offers == "hourly" and case.learning,
        "lost_load": case.value_of_lost_load is not None,
        "linked_hours": what_links_hours(case),
        "links": case.links,
        "storage": case.storage,
        "commitment": any(genco.commitment for genco in gencos),
        "unit_state": any(g.commitment or (g.ramp_up, g.ramp_down) != (None, None) for g in gencos),
        "reserve": case.commitment and case.reserve is not None,
        "firms": any(plant.owner for plant in (*case.gencos, *case.storage)),  # type: ignore[attr-defined]
        "contracts": case.contracts or case.transmission_rights,
        "zonal": case.pricing == "zonal",
        "carbon": case.carbon_price or any(genco.emissions for genco in case.gencos),
    }
    return frozenset(name for name, present in used.items() if present)


def costed_gencos(case: CaseData) -> tuple[GenCo, ...]:
    """The GenCos with the price of carbon in their costs. Read true costs from these."""

    def costed(genco: GenCo) -> GenCo:
        tax = case.carbon_price * genco.emissions
        steps = tuple((power, price + tax) for power, price in genco.steps)
        return genco.model_copy(update={"a": genco.a + tax, "steps": steps}) if tax else genco

    if not case.carbon_price:
        return case.gencos
    return remembered(case, "costed", lambda: tuple(map(costed, case.gencos)))


def firms(case: CaseData) -> list[str]:
    """Each agent's firm: its owner, or else its own name."""
    return [agent.__dict__.get("owner") or agent.name for agent in case.agents]


def sunk_costs(case: CaseData) -> list[float]:
    """Each GenCo's fixed cost in $/h, less any part that a commitment makes avoidable."""
    rules = [genco.commitment if case.commitment else None for genco in case.gencos]
    return [
        genco.fixed_cost - (rule.no_load_cost if rule and rule.in_fixed_cost else 0.0)
        for genco, rule in zip(case.gencos, rules, strict=True)
    ]
