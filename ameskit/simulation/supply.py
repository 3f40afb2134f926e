"""Every offer that the GenCos can make, in one table, and a day's blocks drawn from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.case.costs import costed_gencos, step_edges
from ameskit.clearing.arrays import LOWER, UPPER, A, B
from ameskit.compiled import compiled
from ameskit.learning.domain import Offers, true_offers

UNCAPPED = -2
"""The action of a true offer with no price cap. It stands before `TRUE_OFFER` and the domain."""


class Supply(NamedTuple):
    """A block's terms under an action are at ``terms[first_term[block] + action]``."""

    terms: Floats  # [·, (A, B, LOWER, UPPER)]
    first_term: Ints
    owner: Ints
    edge: Floats  # the MW from which each block counts


class Lines(NamedTuple):
    """A GenCo's offer under an action is at ``terms[first[genco] + action]``."""

    terms: Floats  # [·, (a, b, capacity)]
    first: Ints


def supply_of(case: Case, domains: Sequence[Offers]) -> tuple[Supply, Lines]:
    """The tables for a case. A GenCo that is out offers no power."""
    blocks, lines, owner, edge = [], [], [], []
    gencos, cap = costed_gencos(case), case.price_cap
    true = true_offers(gencos, None)
    tables = zip(
        gencos, true, true if cap is None else true_offers(gencos, cap), domains, strict=True
    )
    for k, (genco, uncapped, capped, domain) in enumerate(tables):
        offers = Offers(*map(np.concatenate, zip(uncapped, capped, domain, strict=True)))
        if genco.name in case.outages:
            offers.blocks[..., LOWER:] = offers.capacity[:] = 0
        blocks += list(offers.blocks.swapaxes(0, 1))
        lines.append(np.column_stack([offers.a, offers.b, offers.capacity]))
        edge += [0.0, *step_edges(genco)]
        owner += [k] * (1 + len(genco.steps))
    supply = Supply(np.concatenate(blocks), _starts(blocks), np.array(owner), np.array(edge))
    return supply, Lines(np.concatenate(lines), _starts(lines))


def _starts(tables: Sequence[Floats]) -> Ints:
    return np.cumsum([-UNCAPPED, *(len(table) for table in tables[:-1])])


@compiled
def fill_blocks(
    supply: Supply, actions: Ints, available: Floats, bids: Floats, blocks: Floats
) -> None:
    """Write the offers for `actions`, cut to what is `available`, and then the hours' `bids`.

    Those two have one run's hours after another's, where the runs differ.
    """
    terms, first_term, owner, edge = supply
    for run in range(len(actions)):
        for hour in range(HOURS):
            period = hour if actions.shape[1] > 1 else 0
            slot = (run * HOURS + hour) % len(available)
            for i in range(len(owner)):
                row = first_term[i] + actions[run, period, owner[i]]
                room = max(available[slot, owner[i]] - edge[i], 0.0)
                blocks[run, hour, A, i], blocks[run, hour, B, i] = terms[row, A], terms[row, B]
                blocks[run, hour, LOWER, i] = min(terms[row, LOWER], room)
                blocks[run, hour, UPPER, i] = min(terms[row, UPPER], room)
            for term in range(4):
                for i in range(bids.shape[2]):
                    blocks[run, hour, term, len(owner) + i] = bids[slot, term, i]


def add_extra_cost(
    supply: Supply, actions: Ints, extra: Floats, cap: float | None, blocks: Floats
) -> None:
    """Raise the offers by each hour's extra cost, and cut them again where they reach the cap."""
    a, b, lower, upper = blocks[..., : len(supply.owner)].transpose(2, 0, 1, 3)
    extra = extra[:, supply.owner]
    a += extra
    if cap is not None:
        capped = (extra > 0) & (actions[..., supply.owner] != UNCAPPED)
        withdrawn = capped & (a + 2 * b * lower > cap)
        rising = capped & (b > 0)
        upper[rising] = np.minimum(upper[rising], (cap - a[rising]) / (2 * b[rising]))
        lower[withdrawn] = upper[withdrawn] = 0.0
