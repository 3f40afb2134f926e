"""What a term of a settlement is, and what it may read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.clearing.arrays import A, B, Outcome
from ameskit.clearing.linked.arrays import Schedule, State
from ameskit.settlement.accounts import Accounts

NODAL = "nodal"
"""The day-ahead stage whose dispatch the grid can carry."""


class Ahead(NamedTuple):
    """The hours past midnight that the ISO looks at: today's offers on the next days' data."""

    blocks: Floats  # [run, hour, term, block]
    load: Floats  # [hour, bus]


@dataclass(slots=True)
class Day:
    """A day for a batch of runs, as offered, cleared and settled. The next may write over it."""

    blocks: Floats
    outcome: Outcome
    accounts: Accounts
    index: int = 0  # from 0
    outcomes: dict[str, Outcome] = field(default_factory=dict)  # by stage; `outcome` is NODAL's
    more: dict[str, Floats] = field(default_factory=dict)  # variables that only some cases have
    outage_prices: Floats = field(init=False)  # three of those, in one array

    # What was offered, besides the blocks.
    actions: Ints = field(init=False)
    revised: list[dict[int, Any]] = field(default_factory=list)  # by run and GenCo, by users' rules
    store_shares: Floats | None = None  # [run, store]
    ahead: Ahead | None = None

    # These are there if the linked engine cleared it.
    opening: State = field(init=False)
    schedule: Schedule = field(init=False)

    # Real time.
    seeds: tuple[int, ...] = ()
    real: "RealDay | None" = None
    limit_bounds: Floats | None = None  # of a real day: [lower or upper, run, hour, limit]


@dataclass(slots=True)
class RealDay:
    """A day as it turned out. The accounts of `cleared` and `scheduled` are at real-time prices."""

    cleared: Day
    scheduled: Accounts
    fixed_demand: Floats = field(init=False)  # by hour, of one run after another if they differ
    cost_changes: Floats = field(init=False)  # [run, hour, GenCo], of commitments


class Term(NamedTuple):
    """An amount by [run, hour, ·], with a column for each of `agents`, who may repeat.

    It is added to each of `totals`: "income", "cost", "energy", or a variable of the result.
    Unsolved hours are left out. An amount for the whole day has one hour.
    """

    amount: Callable[[Day], Floats]
    agents: Ints
    totals: tuple[str, ...]


NOBODY = np.zeros(1, np.int64)
"""The column of an amount that is only tallied, for a variable with no agent."""


def as_offered(blocks: Floats, dispatch: Floats) -> Floats:
    """The area under each block's reported price, up to its dispatch."""
    return (blocks[..., A, :] + blocks[..., B, :] * dispatch) * dispatch


def on_day(series: Floats, day: Day) -> Any:
    """A day's row of a series that starts over when it ends."""
    return series[day.index % len(series)]
