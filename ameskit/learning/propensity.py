"""The initial propensity and the cooling parameter, scaled to what a trader's firm could earn."""

from collections import Counter
from collections.abc import Sequence

from ameskit.case import HOURS, Case, GenCo, Learning
from ameskit.case.features import costed_gencos, firms
from ameskit.learning.domain import Offers, action_domains, avoidable_cost


def greatest_earnings(genco: GenCo, domain: Offers) -> float:
    """MaxDNE: a day at its highest price. It is taken as positive, and at least $1."""
    top_price = domain.top_price.max()
    capacity = domain.capacity[domain.top_price == top_price].max()
    most = HOURS * (top_price * capacity - avoidable_cost(genco, genco.upper))
    return max(abs(float(most)), 1.0)


def by_firm(case: Case, own: Sequence[float]) -> list[float]:
    """For each of the first agents, the sum over those in its firm."""
    totals: Counter[str] = Counter()
    owners = firms(case)[: len(own)]
    for firm, value in zip(owners, own, strict=True):
        totals[firm] += value  # type: ignore[assignment]
    return [totals[firm] for firm in owners]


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
    for genco, greatest in zip(case.gencos, by_firm(case, own), strict=True):
        propensity, cooling = propensity_and_cooling(genco.learning, greatest)
        resolved.append(genco.learning.replace(initial_propensity=propensity, cooling=cooling))
    return resolved
