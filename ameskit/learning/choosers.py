"""The traders that have an action each day: the GenCos, and any LSEs and stores that learn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ameskit.case import HOURS, LSE, Case, Floats, GenCo, Learning, Storage
from ameskit.case.costs import costed_gencos, highest_cost
from ameskit.case.demand import bids_a_price
from ameskit.case.linked_parts import STORE_SHARES
from ameskit.clearing.arrays import LOWER, A, B
from ameskit.learning.domain import CAPACITY_SHARE, TRUTH, Offers, triples_of, typical_price_of
from ameskit.learning.propensity import greatest_earnings, propensity_and_cooling

TRUE_OFFER = -1
"""The action of a trader that does not learn."""
NO_LEARNING = {"learning": False, "lse_learning": False, "storage_learning": False}
"""The treatments under which everyone tells the truth."""

Trader = GenCo | LSE | Storage


class Chooser(NamedTuple):
    """What a learner may be told of its trader."""

    name: str
    learning: Learning
    bus: int  # counted from 0
    triples: Floats
    offers: Floats | None  # a GenCo's, by [action, (a, b, capacity)]
    prices: tuple[float, float]  # the lowest and the highest that it may name
    price_range: Floats | None  # a GenCo's, by [action, (first MW, last MW)]
    propensity: float
    cooling: float


def names_prices(chooser: Chooser) -> bool:
    """Whether its actions are the true offer and then prices, rather than markups."""
    return chooser.learning.offer_prices is not None


def choosing(case: Case) -> tuple[Trader, ...]:
    """The traders, in the order of an array of actions. They are always the first agents."""
    if case.storage_learning and case.storage:
        return case.agents
    return (*case.gencos, *case.lses) if case.lse_learning else case.gencos


def may_learn(case: Case, trader: Trader) -> bool:
    """Whether the case gives a trader a choice, whatever its rule."""
    if isinstance(trader, LSE):
        return case.lse_learning and bids_a_price(case, trader)
    is_allowed = case.storage_learning if isinstance(trader, Storage) else case.learning
    return is_allowed and trader.name not in case.outages


def offers_by_hour(case: Case) -> bool:
    """Whether each hour has an offer of its own. True offers are the same all day."""
    return case.offers == "hourly" and case.learning


def choosers_of(case: Case, domains: Sequence[Offers], bids: Floats) -> list[Chooser]:
    """`bids` are the first day's true blocks, by [hour, term, LSE that bids a price]."""
    greatest = list(map(greatest_earnings, costed_gencos(case), domains))
    grids: list[tuple[Floats, Floats | None, tuple[float, float], Floats | None]] = [
        (
            domain.triples,
            np.column_stack([domain.a, domain.b, domain.capacity]),
            (float(domain.blocks[:, 0, A].min()), float(domain.top_price.max())),
            np.column_stack([domain.a + 2 * domain.b * genco.lower, domain.top_price]),
        )
        for genco, domain in zip(case.gencos, domains, strict=True)
    ]
    true_bids = iter(bids.transpose(2, 1, 0))
    traders = choosing(case)
    for lse in (trader for trader in traders if isinstance(trader, LSE)):
        bid = next(true_bids) if may_learn(case, lse) else np.zeros((4, 1))
        c, d, most = bid[A], bid[B], -bid[LOWER]
        greatest.append(max(float(((c - d * most) * most).sum()), 1.0))
        span = float((c - 2 * d * most).mean()), float(c.max())
        triples = triples_of(lse.learning) if may_learn(case, lse) else TRUTH
        grids.append((triples, None, span, None))
    for store in (trader for trader in traders if isinstance(trader, Storage)):
        # In place of MaxDNE, it sells all that a day lets it cycle at a typical price.
        price = typical_price_of(case)
        greatest.append(max(min(store.energy, HOURS / 2 * store.power) * price, 1.0))
        triples = np.repeat(TRUTH, STORE_SHARES if may_learn(case, store) else 1, axis=0)
        triples[:, CAPACITY_SHARE] = np.linspace(1, 0, len(triples))
        grids.append((triples, None, (0.0, highest_cost(case)), None))
    index = {bus: k for k, bus in enumerate(case.buses)}
    return [
        Chooser(t.name, t.learning, index[t.bus], *grid, *propensity_and_cooling(t.learning, most))
        for t, grid, most in zip(traders, grids, greatest, strict=True)
    ]
