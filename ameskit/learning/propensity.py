"""The initial propensity and the cooling parameter, scaled to what a trader could earn."""

from ameskit.case import HOURS, Case, GenCo, Learning
from ameskit.case.features import costed_gencos
from ameskit.learning.domain import Offers, action_domains, avoidable_cost


def greatest_earnings(genco: GenCo, domain: Offers) -> float:
    """MaxDNE: a day at its highest price. It is taken as positive, and at least $1."""
    top_price = domain.top_price.max()
    capacity = domain.capacity[domain.top_price == top_price].max()
    most = HOURS * (top_price * capacity - avoidable_cost(genco, genco.upper))
    return max(abs(float(most)), 1.0)


def propensity_and_cooling(learning: Learning, greatest: float) -> tuple[float, float]:
    """q₀ = α · MaxDNE and T = q₀ / β, unless the case gives them."""
    propensity = learning.initial_propensity
    if propensity is None:
        propensity = learning.alpha * greatest
    return propensity, learning.cooling or (abs(propensity) or 1.0) / learning.beta


def resolved_learning(case: Case) -> list[Learning]:
    """Each GenCo's parameters, with q₀ and T written out."""
    own = list(map(greatest_earnings, costed_gencos(case), action_domains(case)))
    resolved = []
    for genco, greatest in zip(case.gencos, own, strict=True):
        propensity, cooling = propensity_and_cooling(genco.learning, greatest)
        resolved.append(genco.learning.replace(initial_propensity=propensity, cooling=cooling))
    return resolved
