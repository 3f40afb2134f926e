"""Supply curves, as the corners of a line: rows of (MW, $/MWh)."""

from collections.abc import Sequence

import numpy as np

from ameskit.case import Floats, GenCo
from ameskit.case.costs import block_costs, step_edges
from ameskit.errors import CaseError
from ameskit.learning.choosers import TRUE_OFFER
from ameskit.plots.selection import Selection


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


def true_curve_in(today: Selection, name: str, hour: int, start: float, end: float) -> Floats:
    """The same in an hour, with its carbon and its extra cost, as far as the GenCo can run."""
    genco, day = today.facts.gencos[name], today.labels("day")[0] - 1
    most, extra = (
        missing if series is None else series[day % len(series), hour]
        for series, missing in ((genco.available, np.inf), (genco.extra_cost, 0.0))
    )
    most = min(genco.upper, most)
    return true_curve(genco, min(start, most), min(end, most)) + np.array([0, extra])


def reported_curves(today: Selection, names: Sequence[str], hour: int) -> list[list[Floats]]:
    """By [GenCo, run], the offers of one day as the ISO saw them."""
    places = today.pick("agent", "gencos", names)
    if today.hourly_offers:
        chosen = today["hourly_action"][:, 0, today.labels("hour").index(hour)][:, places]
    else:
        chosen = today["action"][:, 0][:, places]
    if (chosen % 1 > 0).any():
        raise CaseError("offers cannot be averaged; pass the runs themselves, with their seeds")
    if "continuous" in today.result.attrs:
        a, b, top = (today[f"offer_{term}"][0, 0, places] for term in ("a", "b", "capacity"))
        power = np.column_stack([[today.facts.gencos[name].lower for name in names], top])
        return [[c] for c in np.stack([power, a[:, None] + 2 * b[:, None] * power], axis=-1)]
    market, gencos = today.facts.market, [today.facts.agents[name] for name in names]
    actions = market.true_actions().repeat(len(chosen), axis=0)
    actions[:, 0, gencos] = np.nan_to_num(chosen, nan=TRUE_OFFER)
    blocks = market.blocks_for(actions, today.labels("day")[0] - 1)[:, hour].swapaxes(1, 2)
    owns = [np.flatnonzero(market.supply.owner == genco) for genco in gencos]
    return [[_corners(run[own], market.supply.edge[own]) for run in blocks] for own in owns]


def _corners(blocks: Floats, edges: Floats) -> Floats:
    corners = [
        (edge + power, a + 2 * b * power)
        for edge, (a, b, lower, upper) in zip(edges, blocks, strict=True)
        if upper > lower or lower != 0
        for power in (lower, upper)
    ]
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
