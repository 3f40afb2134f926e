"""Supply curves, as the corners of a line: rows of (MW, $/MWh)."""

from collections.abc import Sequence

import numpy as np

from ameskit.case import Floats, GenCo
from ameskit.errors import CaseError
from ameskit.learning.domain import block_costs, step_edges, true_offers
from ameskit.plots.selection import Facts, Selection


def true_curve(genco: GenCo, start: float, end: float) -> Floats:
    """True marginal cost between two outputs."""
    edges = np.clip([start, *step_edges(genco), end], start, end)
    prices = block_costs(genco)
    corners = [
        (power, price + 2 * genco.b * power)
        for k, price in enumerate(prices)
        if edges[k] < edges[k + 1] or (start == end and k == 0)
        for power in edges[k : k + 2]
    ]
    return np.array(corners)


def available(genco: GenCo, day: int, hour: int) -> float:
    """The most that a GenCo can run in an hour."""
    if genco.available is None:
        return genco.upper
    return min(genco.upper, genco.available[(day - 1) % len(genco.available), hour])


def reported_curves(today: Selection, name: str, hour: int) -> list[Floats]:
    """A GenCo's offer in each run of one day, as the ISO saw it."""
    place = today.labels("agent").index(name)
    if today.hourly_offers:
        actions = today["hourly_action"][:, 0, today.labels("hour").index(hour), place]
    else:
        actions = today["action"][:, 0, place]
    if (actions % 1 > 0).any():
        raise CaseError("offers cannot be averaged; pass the runs themselves, with their seeds")
    day = today.labels("day")[0]
    return [_reported(today.facts, name, action, day, hour) for action in actions]


def _reported(facts: Facts, name: str, action: float, day: int, hour: int) -> Floats:
    genco, cap = facts.case.gencos[facts.agents[name]], facts.case.price_cap
    if np.isnan(action):
        blocks = true_offers([genco], cap)[0].blocks[0]
    else:
        blocks = facts.domains[facts.agents[name]].blocks[int(action)]
    most, corners = available(genco, day, hour), []
    for edge, (a, b, lower, upper) in zip([0, *step_edges(genco)], blocks, strict=True):
        lower, upper = np.minimum([lower, upper], max(most - edge, 0))
        if name not in facts.case.outages and (upper > lower or lower != 0):
            corners += [(edge + power, a + 2 * b * power) for power in (lower, upper)]
    return np.reshape(corners, (-1, 2))


def merit_order(curves: Sequence[Floats]) -> Floats:
    """The sum of some curves: at each price, the MW that all of them supply."""
    curves = [curve for curve in curves if len(curve)]
    if not curves:
        return np.empty((0, 2))
    prices = np.repeat(np.unique(np.concatenate(curves)[:, 1]), 2)
    either_side = prices + np.resize([-1e-9, 1e-9], len(prices))
    power = sum(np.interp(either_side, curve[:, 1], curve[:, 0]) for curve in curves)
    return np.column_stack([power, prices])
