"""A GenCo's action domain: the supply offers that it can report.

An action is a lower range index ρL, an upper range index ρU and a capacity share κ:

    Uᴿ    = L + κ (U − L)
    low   = marginal cost at L / (1 − ρL)
    start = marginal cost at Uᴿ if that exceeds low, else low + slope_start
    high  = start / (1 − ρU)

The offer rises from `low` at L to `high` at Uᴿ. A stepped cost keeps its steps, stretched to
that span. Under a price cap an action with ``start ≥ cap`` is dropped, and the rest are cut
where they reach the cap.

With `offer_prices`, action 0 is the true offer, and each other is a price and a capacity share:

    low  = the price
    high = max(low, min(marginal cost at Uᴿ, low + marginal cost at Uᴿ − marginal cost at L))

That offer is a straight line, even over a stepped cost. A price above the cap is dropped.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ameskit.case import Case, Floats, GenCo, Learning
from ameskit.case.costs import block_costs, costed_gencos, marginal_cost, step_edges, top_cost
from ameskit.case.learning import GRID, PRICES_TO_CAP
from ameskit.clearing.arrays import LOWER, UPPER, A, B

TRUTH = np.array([[0.0, 0.0, 1.0]])
"""The triple of a true offer or bid."""
CAPACITY_SHARE = 2  # The place of κ in a triple.
AHEAD_OF_SHEDDING = 1 - 1e-7
"""An offer at the value of lost load clears at this share of it, so no load is shed in a tie."""


class Offers(NamedTuple):
    """Some offers of one GenCo."""

    blocks: Floats  # [offer, block, (A, B, LOWER, UPPER)]; later blocks count MW from their edge
    a: Floats  # Marginal cost is a + 2 b p. For steps, this is the chord of the uncut offer.
    b: Floats
    capacity: Floats
    top_price: Floats
    triples: Floats  # [offer, (ρL, ρU, κ)]; an offer made from a price has NaN for each ρ


def triples_of(learning: Learning) -> Floats:
    """The grid of actions, by [action, (ρL, ρU, κ)], with the last index fastest."""
    grids = np.meshgrid(
        np.linspace(0, learning.max_lower_range, learning.lower_steps),
        np.linspace(0, learning.max_upper_range, learning.upper_steps),
        np.linspace(1, learning.min_capacity_share, learning.capacity_steps),
        indexing="ij",
    )
    return np.column_stack([grid.ravel() for grid in grids])


class Costs:
    """The true costs of GenCos that have equally many steps. Arrays are by [GenCo, offer, ·]."""

    def __init__(self, gencos: Sequence[GenCo]) -> None:
        terms = [(g.lower, g.upper, g.b, g.learning.slope_start) for g in gencos]
        self.lower, self.upper, self.b, self.slope_start = np.array(terms, float).T[..., None]
        self.prices = np.array([block_costs(genco) for genco in gencos], float)[:, None]
        self.edges = np.array([[g.lower, *step_edges(g), g.upper] for g in gencos], float)[:, None]
        self.stepped = self.prices.shape[-1] > 1
        self.least, self.most = self.marginal(self.lower), self.marginal(self.upper)

    def marginal(self, power: Floats) -> Floats:
        """The true cost of the last MW."""
        price = self.prices[..., 0]
        for k in range(1, self.prices.shape[-1]):
            price = np.where(power > self.edges[..., k], self.prices[..., k], price)
        return price + 2 * self.b * power

    def true_offers(self, cap: float | None) -> Offers:
        """Cut at the cap. An offer is withdrawn if even its lowest price is above that."""
        offers = self._offers(self.least, self.most, self.upper.copy(), cap, TRUTH)
        if not self.stepped:
            offers.a[:] = offers.blocks[..., 0, A] = self.prices[..., 0]
            offers.b[:] = offers.blocks[..., 0, B] = self.b
        if cap is not None:
            offers.blocks[self.least > cap, :, LOWER:] = offers.capacity[self.least > cap] = 0
        return offers

    def offers(self, triples: Floats, cap: float | None, typical: float) -> tuple[Offers, Floats]:
        """The offers of triples by [offer, ·] or [GenCo, offer, ·], and the `start` of each.

        A negative price is raised by ρ / (1 − ρ) of its size. A GenCo whose cost is nowhere
        positive has nothing to mark up, and is raised by that share of a `typical` price.
        """
        lower_range, upper_range, share = (triples[..., k] for k in range(3))

        def raised(price: Floats, index: Floats) -> Floats:
            if self.least.min() > 0:
                return price / (1 - index)
            size = np.where(self.most <= 0, typical, -price)
            return np.where(size < 0, price / (1 - index), price + size * index / (1 - index))

        capacity = self._capacity(share)
        low, top = raised(self.least, lower_range), self.marginal(capacity)
        start = np.where(top > low, top, low + self.slope_start)
        return self._offers(low, raised(start, upper_range), capacity, cap, triples), start

    def priced_offers(self, price: Floats, share: Floats, case: Case) -> Offers:
        """The offers of prices and capacity shares, both by [GenCo, offer]."""
        capacity = self._capacity(share)
        top = self.marginal(capacity)
        high = np.maximum(price, np.minimum(top, price + (top - self.least)))
        offers = self.lines(price, high, capacity, case.price_cap)
        offers.triples[:, 2] = share[0]
        offers.blocks[price == case.value_of_lost_load, :, A] *= AHEAD_OF_SHEDDING
        return offers

    def lines(self, low: Floats, high: Floats, capacity: Floats, cap: float | None) -> Offers:
        """Straight offers from `low` to `high`, all by [GenCo, offer]. They have no triples."""
        triples = np.full((low.shape[-1], 3), np.nan)
        return self._offers(low, high, capacity.copy(), cap, triples, keep_steps=False)

    def _capacity(self, share: Floats) -> Floats:
        return np.where(share == 1, self.upper, self.lower + share * (self.upper - self.lower))

    def _offers(
        self,
        low: Floats,
        high: Floats,
        capacity: Floats,
        cap: float | None,
        triples: Floats,
        keep_steps: bool = True,
    ) -> Offers:
        lower, span = self.lower, capacity - self.lower
        slope = (high - low) / (2 * np.where(span > 0, span, np.inf))
        widths, prices, slopes = span[..., None], low[..., None], slope[..., None]
        if self.stepped:
            edges, b = self.edges[..., :-1], self.b[..., None]
            widths = np.diff(np.minimum(self.edges, capacity[..., None]))
            costs = self.prices + 2 * b * edges
            rise = keep_steps * (self.marginal(capacity)[..., None] - costs[..., :1])
            stretch = (high - low)[..., None] / np.where(rise > 0, rise, 1)
            level = 2 * slopes * (edges - edges[..., :1])
            prices = prices + np.where(rise > 0, stretch * (costs - costs[..., :1]), level)
            slopes = np.where(rise > 0, stretch * b, slopes)
        if cap is not None and (above := high > cap).any():
            reach = np.where(
                slopes > 0, (cap - prices) / np.where(slopes > 0, 2 * slopes, 1), np.inf
            )
            cut = np.where(prices > cap, 0, np.minimum(widths, reach))
            capacity = np.where(above, lower + cut.sum(axis=-1), capacity)
            widths, high = np.where(above[..., None], cut, widths), np.minimum(high, cap)
        blocks = np.zeros((*widths.shape, 4))
        blocks[..., A], blocks[..., B], blocks[..., UPPER] = prices, slopes, widths
        blocks[..., 0, A] -= 2 * slopes[..., 0] * lower
        blocks[..., 0, LOWER] = lower
        blocks[..., 0, UPPER] = lower + widths[..., 0] if self.stepped else capacity
        return Offers(blocks, low - 2 * slope * lower, slope, capacity, high, triples)


def alike(gencos: Sequence[GenCo]) -> Iterator[tuple[list[int], Costs]]:
    """Groups of GenCos that can be worked on at once: their places, and their costs."""
    groups = defaultdict(list)
    for k, genco in enumerate(gencos):
        groups[len(genco.steps), *(getattr(genco.learning, name) for name in GRID)].append(k)
    return ((places, Costs([gencos[k] for k in places])) for places in groups.values())


def true_offers(gencos: Sequence[GenCo], cap: float | None) -> list[Offers]:
    """Each GenCo's true cost, as its one offer."""
    found: dict[int, Offers] = {}
    for places, costs in alike(gencos):
        found.update(zip(places, _each(costs.true_offers(cap)), strict=True))
    return [found[k] for k in range(len(gencos))]


def domains_of(gencos: Sequence[GenCo], cap: float | None, typical_price: float) -> list[Offers]:
    """The offers in AMES's order. Where there are none, or no range, it is the true offer alone."""
    domains = true_offers(gencos, cap)
    for places, costs in alike(gencos):
        offers, start = costs.offers(triples_of(gencos[places[0]].learning), cap, typical_price)
        allowed = (start < (np.inf if cap is None else cap)) & (costs.lower < costs.upper)
        for k, own, kept, count in zip(places, _each(offers), allowed, allowed.sum(1), strict=True):
            if count:
                domains[k] = own if count == len(kept) else Offers._make(v[kept] for v in own)
    return domains


def _each(offers: Offers) -> Iterator[Offers]:
    return (Offers._make((*own, offers.triples)) for own in zip(*offers[:-1], strict=True))


def typical_price_of(case: Case) -> float:
    """The mean of the positive top marginal costs, weighted by capacity."""
    gencos = costed_gencos(case)
    tops = np.array([top_cost(genco) for genco in gencos])
    weights = np.array([max(genco.upper, 0) for genco in gencos]) * (tops > 0)
    return float(tops @ weights / weights.sum()) if weights.any() else 1.0


def action_domains(case: Case) -> list[Offers]:
    """Each GenCo's domain."""
    gencos = costed_gencos(case)
    domains = domains_of(gencos, case.price_cap, typical_price_of(case))
    for k, genco in enumerate(gencos):
        if genco.learning.offer_prices is not None:
            domains[k] = _priced_domain(genco, case)
    return domains


def offer_prices_of(genco: GenCo, case: Case) -> Floats:
    """The prices that a GenCo with `offer_prices` may name. Its costs include any carbon."""
    if genco.learning.offer_prices != "to_cap":
        prices = np.array(genco.learning.offer_prices)
        return prices[prices <= (case.price_cap or np.inf)]
    lowest = max(marginal_cost(genco, genco.lower), 1.0)
    highest = case.price_cap or case.value_of_lost_load
    assert highest is not None
    if lowest >= highest:
        return np.array([highest] if lowest == highest else [])
    return np.geomspace(lowest, highest, PRICES_TO_CAP)


def _priced_domain(genco: GenCo, case: Case) -> Offers:
    (truth,) = true_offers([genco], case.price_cap)
    prices = offer_prices_of(genco, case)
    if genco.lower == genco.upper or not len(prices):
        return truth
    shares = np.linspace(1, genco.learning.min_capacity_share, genco.learning.capacity_steps)
    price, share = (grid.reshape(1, -1) for grid in np.meshgrid(prices, shares, indexing="ij"))
    (offers,) = _each(Costs([genco]).priced_offers(price, share, case))
    return Offers._make(map(np.concatenate, zip(truth, offers, strict=True)))
