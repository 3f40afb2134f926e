"""An offer as a user's rule sees it, and as the blocks that the ISO clears."""

import numbers
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ameskit.case import HOURS, Floats, GenCo
from ameskit.case.costs import costed_gencos
from ameskit.case.fields import LARGEST
from ameskit.clearing.arrays import LOWER, UPPER, A, B
from ameskit.errors import CaseError
from ameskit.learning.domain import Costs
from ameskit.simulation.bids import Bids
from ameskit.simulation.supply import Supply, add_extra_cost, fill_blocks

if TYPE_CHECKING:
    from ameskit.simulation.market import Market

ROUNDING = 1e-9  # MW or $/MWh


@dataclass(frozen=True, eq=False)
class Offer:
    """A GenCo's offer for a day: a line from `low` at its least output to `high` at `capacity`.

    Each field is one number, or 24. As with any offer, the price cap and the hour's `available`
    capacity then cut it, and any `extra_cost` goes on top.

    Args:
        low: The price of its first MW, in $/MWh.
        high: The price of its last MW, in $/MWh.
        capacity: The most that it offers, in MW. 0 withdraws it.

    Returns:
        A frozen offer, for a market rule's `revise` to give.

    >>> import ameskit as ak
    >>> ak.Offer(low=20, high=30, capacity=100).high
    30.0
    """

    low: Any
    high: Any
    capacity: Any
    _source: tuple[str, Floats] | None = field(default=None, init=False, repr=False)
    """The GenCo that made it, and its blocks by [period, block, term], which hold any steps."""

    def __post_init__(self) -> None:
        for name in ("low", "high", "capacity"):
            values = as_hourly(getattr(self, name))
            if values is None or not (np.abs(values) <= LARGEST).all():
                given = f"{getattr(self, name)!r:.80}"
                raise CaseError(f"Offer: {name} must be one finite number or 24, not {given}")
            object.__setattr__(self, name, values if values.ndim else float(values))
        if np.any(self.high < self.low - ROUNDING):
            raise CaseError("Offer: high is below low, but an offer may not fall")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Offer) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("low", "high", "capacity")
        )

    def __hash__(self) -> int:
        return hash(float(np.sum(self.low)))


def as_hourly(value: Any) -> Floats | None:
    """One number or 24 as a new array, or None if it is anything else."""
    try:
        values = np.array(value)
    except ValueError:
        return None
    is_number = values.dtype.kind in "iuf" or isinstance(value, numbers.Real)
    if not is_number or values.dtype == bool or values.shape not in ((), (HOURS,)):
        return None
    return values.astype(float)


def offer_of(name: str, blocks: Floats) -> Offer:
    """The offer that has these blocks, by [period, block, term]."""
    a, b, lower, upper = blocks.transpose(2, 0, 1)
    low = a[:, 0] + 2 * b[:, 0] * lower[:, 0]
    high = np.where(upper > lower, a + 2 * b * upper, low[:, None]).max(axis=1)
    fields = low, high, upper.sum(axis=1)
    offer = object.__new__(Offer)  # It needs no checks, and a rule may ask for many.
    for key, values in zip(("low", "high", "capacity"), fields, strict=True):
        object.__setattr__(offer, key, values if len(values) > 1 else float(values[0]))
    object.__setattr__(offer, "_source", (name, blocks))
    return offer


def blocks_of(offer: Offer, genco: GenCo, cap: float | None) -> Floats:
    """The blocks of an offer by this GenCo, by [period, block, term]."""
    if offer._source is not None and offer._source[0] == genco.name:
        return offer._source[1]
    low, high, capacity = np.atleast_2d(*np.broadcast_arrays(offer.low, offer.high, offer.capacity))
    in_range = (capacity >= genco.lower - ROUNDING) & (capacity <= genco.upper + ROUNDING)
    if not (in_range | (capacity == 0)).all():
        wanted = f"from {genco.lower:g} to {genco.upper:g} MW, or 0"
        raise CaseError(f"the capacity offered for {genco.name} must be {wanted}")
    lines = Costs([genco]).lines(low, np.maximum(high, low), capacity.clip(genco.lower), cap)
    blocks = lines.blocks[0]
    withdrawn = (capacity[0] == 0) | (low[0] > (cap or np.inf))
    blocks[withdrawn, :, LOWER:] = 0.0
    return blocks


def put_offer(market: "Market", k: int, offer: Offer, bids: Bids, blocks: Floats) -> None:
    """Write the offer of GenCo k into one run's blocks of a day, by [hour, term, block]."""
    case = market.case
    genco = costed_gencos(case)[k]
    terms = blocks_of(offer, genco, case.price_cap)
    if genco.name in case.outages:
        return
    own = np.flatnonzero(market.supply.owner == k)
    periods = len(terms)
    # A table of one GenCo, whose action in each period is that period's number.
    table = terms.swapaxes(0, 1).reshape(-1, len((A, B, LOWER, UPPER))).copy()
    supply = Supply(table, periods * np.arange(len(own)), 0 * own, market.supply.edge[own])
    actions = np.arange(periods).reshape(1, periods, 1)

    made = np.empty((1, *blocks.shape[:2], len(own)))
    no_bids = np.zeros((*blocks.shape[:2], 0))
    fill_blocks(supply, actions, bids.available[:, [k]].copy(), no_bids, made)
    if bids.extra_cost is not None:
        add_extra_cost(supply, actions, bids.extra_cost[:, [k]], case.price_cap, made)
    blocks[..., own] = made[0]
