"""A GenCo's true cost, equation (9). Every layer reads it from here."""

from itertools import pairwise
from typing import Any

import numpy as np

from ameskit.case.data import CaseData, remembered
from ameskit.case.fields import Floats
from ameskit.case.parts import GenCo


def costed_gencos(case: CaseData) -> tuple[GenCo, ...]:
    """The GenCos with the price of carbon in their costs. Give these to the other functions."""

    def costed(genco: GenCo) -> GenCo:
        tax = case.carbon_price * genco.emissions
        steps = tuple((power, price + tax) for power, price in genco.steps)
        return genco.model_copy(update={"a": genco.a + tax, "steps": steps}) if tax else genco

    if not case.carbon_price:
        return case.gencos
    return remembered(case, "costed", lambda: tuple(map(costed, case.gencos)))


def block_costs(genco: GenCo) -> list[float]:
    """The `a` of each block of the cost."""
    return [genco.a, *(price for _, price in genco.steps)]


def step_edges(genco: GenCo) -> list[float]:
    """The MW at which each block after the first begins."""
    return [edge for edge, _ in genco.steps]


def step_jumps(genco: GenCo) -> list[float]:
    """The rise in marginal cost at each of those edges."""
    return [after - before for before, after in pairwise(block_costs(genco))]


def marginal_cost(genco: GenCo, power: Any) -> Any:
    """The cost of the last MW at each output."""
    price = genco.a
    if genco.steps:
        prices: Floats = np.array(block_costs(genco))
        price = prices[np.searchsorted(step_edges(genco), power)]
    return price + 2 * genco.b * power


def avoidable_cost(genco: GenCo, power: Any) -> Any:
    """The cost of an hour at each output."""
    cost = (genco.a + genco.b * power) * power
    for edge, jump in zip(step_edges(genco), step_jumps(genco), strict=True):
        cost = cost + jump * np.maximum(power - edge, 0)
    return cost


def top_cost(genco: GenCo) -> float:
    """The cost of the last MW of capacity."""
    return float(marginal_cost(genco, genco.upper))


def highest_cost(case: CaseData) -> float:
    """The highest marginal cost of any GenCo in any hour."""
    return max(top_cost(genco) + _most_extra(genco) for genco in costed_gencos(case))


def _most_extra(genco: GenCo) -> float:
    return 0.0 if genco.extra_cost is None else float(genco.extra_cost.max())


def sunk_costs(case: CaseData) -> list[float]:
    """Each GenCo's fixed cost in $/h, less any part that a commitment makes avoidable."""
    rules = [genco.commitment if case.commitment else None for genco in case.gencos]
    return [
        genco.fixed_cost - (rule.no_load_cost if rule and rule.in_fixed_cost else 0.0)
        for genco, rule in zip(case.gencos, rules, strict=True)
    ]
