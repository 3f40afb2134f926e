"""The initial propensity and the cooling parameter, scaled to what a trader could earn."""

from ameskit.case import HOURS, Case, GenCo, Learning
from ameskit.case.features import costed_gencos
from ameskit.learning.domain import Offers, action_domains, avoidable_cost


def propensity_and_cooling(genco: GenCo, domain: Offers) -> tuple[float, float]:
    """q₀ = α · MaxDNE and T = q₀ / β, unless the case gives them. MaxDNE is at least $1."""
    learning = genco.learning
    propensity = learning.initial_propensity
    if propensity is None:
        top_price = domain.top_price.max()
        capacity = domain.capacity[domain.top_price == top_price].max()
        most = HOURS * (top_price * capacity - avoidable_cost(genco, genco.upper))
        propensity = learning.alpha * max(abs(float(most)), 1.0)
    return propensity, learning.cooling or (abs(propensity) or 1.0) / learning.beta


def resolved_learning(case: Case) -> list[Learning]:
    """Each GenCo's parameters, with q₀ and T written out."""
    resolved = []
    for genco, domain in zip(costed_gencos(case), action_domains(case), strict=True):
        propensity, cooling = propensity_and_cooling(genco, domain)
        resolved.append(genco.learning.replace(initial_propensity=propensity, cooling=cooling))
    return resolved
