"""A GenCo's action domain: the supply offers that it can report.

An action is a lower range index ρL, an upper range index ρU and a capacity share κ:

    Uᴿ    = L + κ (U − L)
    low   = marginal cost at L / (1 − ρL)
    start = marginal cost at Uᴿ if that exceeds low, else low + slope_start
    high  = start / (1 − ρU)

The offer rises from `low` at L to `high` at Uᴿ. A stepped cost keeps its steps, stretched to
that span. Under a price cap an action with ``start ≥ cap`` is dropped, and the rest are cut
where they reach the cap.
"""

from typing import NamedTuple

import numpy as np

from ameskit.case import Case, Floats, GenCo, Learning
from ameskit.case.features import costed_gencos
from ameskit.clearing.arrays import LOWER, UPPER, A, B

TRUTH = np.array([[0.0, 0.0, 1.0]])
"""The triple of a true offer or bid."""


class Offers(NamedTuple):
    """Some offers of one GenCo."""

    blocks: Floats  # [offer, block, (A, B, LOWER, UPPER)]; later blocks count MW from their edge
    a: Floats  # Marginal cost is a + 2 b p. For steps, this is the chord of the uncut offer.
    b: Floats
    capacity: Floats
    top_price: Floats
    triples: Floats  # [offer, (ρL, ρU, κ)]


def block_costs(genco: GenCo) -> list[float]:
    """The `a` of each block of a GenCo's true cost."""
    return [genco.a, *(price for _, price in genco.steps)]


def step_edges(genco: GenCo) -> list[float]:
    """The MW at which each block after the first begins."""
    return [edge for edge, _ in genco.steps]


def marginal_cost(genco: GenCo, power: Floats | float) -> Floats:
    """The true cost of the last MW at each output."""
    prices = np.array(block_costs(genco))
    return prices[np.searchsorted(step_edges(genco), power)] + 2 * genco.b * power


def avoidable_cost(genco: GenCo, power: float) -> float:
    """The true cost of an hour at this output, equation (9)."""
    cost, below = (genco.a + genco.b * power) * power, genco.a
    for edge, price in genco.steps:
        cost, below = cost + (price - below) * max(power - edge, 0), price
    return cost


def true_offer(genco: GenCo, cap: float | None) -> Offers:
    """The true cost, cut at the cap. It is withdrawn if even its lowest price is above that."""
    low, high = marginal_cost(genco, np.array([[genco.lower], [genco.upper]]))
    offer = _offers(genco, low, high, np.array([genco.upper]), cap, TRUTH)
    if not genco.steps:
        offer.a[:], offer.b[:] = offer.blocks[0, 0, :LOWER] = genco.a, genco.b
    if cap is not None and low[0] > cap:
        offer.blocks[..., LOWER:] = offer.capacity[:] = 0
    return offer


def triples_of(learning: Learning) -> Floats:
    """The grid of actions, by [action, (ρL, ρU, κ)], with the last index fastest."""
    grids = np.meshgrid(
        np.linspace(0, learning.max_lower_range, learning.lower_steps),
        np.linspace(0, learning.max_upper_range, learning.upper_steps),
        np.linspace(1, learning.min_capacity_share, learning.capacity_steps),
        indexing="ij",
    )
    return np.column_stack([grid.ravel() for grid in grids])


def action_domain(
    genco: GenCo, cap: float | None, typical_price: float, triples: Floats | None = None
) -> Offers:
    """The offers in AMES's order. Where there are none, or no range, it is the true offer alone.

    A negative price is raised by ρ / (1 − ρ) of its size. A GenCo whose cost is nowhere positive
    has nothing to mark up, and is raised by that share of `typical_price`. Any `triples` take the
    place of its own grid, and the cap then drops none.
    """
    learning, given = genco.learning, triples is not None
    triples = triples_of(learning) if triples is None else triples
    lower_range, upper_range, share = triples.T
    costless = marginal_cost(genco, genco.upper) <= 0

    def raised(price: Floats, index: Floats) -> Floats:
        if costless:
            return price + typical_price * index / (1 - index)
        return np.where(price > 0, price / (1 - index), price - price * index / (1 - index))

    capacity = np.where(share == 1, genco.upper, genco.lower + share * (genco.upper - genco.lower))
    low = raised(marginal_cost(genco, genco.lower), lower_range)
    top = marginal_cost(genco, capacity)
    start = np.where(top > low, top, low + learning.slope_start)
    allowed = start < (np.inf if cap is None or given else cap)
    if genco.lower == genco.upper or not allowed.any():
        return true_offer(genco, cap)
    high = raised(start, upper_range)
    return _offers(genco, low[allowed], high[allowed], capacity[allowed], cap, triples[allowed])


def _offers(
    genco: GenCo, low: Floats, high: Floats, capacity: Floats, cap: float | None, triples: Floats
) -> Offers:
    span = capacity - genco.lower
    slope = (high - low) / (2 * np.where(span > 0, span, np.inf))
    edges = np.array([genco.lower, *step_edges(genco)])
    widths = np.diff(np.minimum(np.append(edges, genco.upper), capacity[:, None]))
    prices, slopes = low[:, None] + 2 * slope[:, None] * (edges - genco.lower), slope[:, None]
    if genco.steps:
        costs = np.array(block_costs(genco)) + 2 * genco.b * edges
        rise = (marginal_cost(genco, capacity) - costs[0])[:, None]
        stretch = (high - low)[:, None] / np.where(rise > 0, rise, 1)
        prices = np.where(rise > 0, low[:, None] + stretch * (costs - costs[0]), prices)
        slopes = np.where(rise > 0, stretch * genco.b, slopes)
    if cap is not None and (high > cap).any():
        reach = np.where(slopes > 0, (cap - prices) / np.where(slopes > 0, 2 * slopes, 1), np.inf)
        cut = np.where(prices > cap, 0, np.minimum(widths, reach))
        capacity = np.where(high > cap, genco.lower + cut.sum(axis=1), capacity)
        widths = np.where(high[:, None] > cap, cut, widths)
        high = np.minimum(high, cap)
    blocks = np.zeros((*widths.shape, 4))
    blocks[..., A], blocks[..., B], blocks[..., UPPER] = prices, slopes, widths
    blocks[:, 0, A] -= 2 * slopes[:, 0] * genco.lower
    blocks[:, 0, LOWER] = genco.lower
    blocks[:, 0, UPPER] = genco.lower + widths[:, 0] if genco.steps else capacity
    return Offers(blocks, low - 2 * slope * genco.lower, slope, capacity, high, triples)


def typical_price_of(case: Case) -> float:
    """The mean of the positive top marginal costs, weighted by capacity."""
    gencos = costed_gencos(case)
    tops = np.array([marginal_cost(genco, genco.upper) for genco in gencos])
    weights = np.array([max(genco.upper, 0) for genco in gencos]) * (tops > 0)
    return float(tops @ weights / weights.sum()) if weights.any() else 1.0


def action_domains(case: Case) -> list[Offers]:
    """Each GenCo's domain."""
    price = typical_price_of(case)
    return [action_domain(genco, case.price_cap, price) for genco in costed_gencos(case)]
