"""The initial propensity and the cooling parameter, scaled to what a trader could earn."""

from collections.abc import Collection, Mapping

from ameskit.case import HOURS, LSE, Case, GenCo, Learning, Storage
from ameskit.case.costs import avoidable_cost, costed_gencos
from ameskit.case.data import remembered
from ameskit.case.demand import bids_a_price
from ameskit.case.learning import most_actions
from ameskit.case.linked_parts import STORE_SHARES
from ameskit.learning.domain import Offers, action_domains
from ameskit.learning.learners import VariantRothErev

ROUNDING = 1e-12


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


def taking_turns(case: Case, own: Collection[str]) -> list[str]:
    """The variant Roth-Erev learners with e / (M − 1) > r, other than the user's `own`.

    Among those, `VariantRothErev` itself counts, where `own` maps the names to their classes.
    An action that such a learner does not choose grows in propensity, whatever it would earn.
    """
    traders: list[GenCo | LSE | Storage] = [*case.gencos]
    traders += case.lses if case.lse_learning else ()
    traders += case.storage if case.storage_learning else ()
    names = []
    for k, trader in enumerate(traders):
        learning = trader.learning
        follows_rule = learning.rule == "variant_roth_erev" and trader.name not in own
        given = own.get(trader.name) if isinstance(own, Mapping) else None
        if not (follows_rule or given is VariantRothErev):
            continue
        if isinstance(trader, GenCo):
            if not case.learning or trader.name in case.outages:
                continue
            others = remembered(case, "actions", lambda: _domain_sizes(case))[k] - 1
        elif isinstance(trader, Storage):
            others = STORE_SHARES - 1
        else:
            others = most_actions(learning) - 1 if bids_a_price(case, trader) else 0
        if others and learning.experimentation / others > learning.recency + ROUNDING:
            names.append(trader.name)
    return names


def _domain_sizes(case: Case) -> list[int]:
    return [len(domain.triples) for domain in action_domains(case)]
