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
"""The stage whose dispatch is delivered."""


@dataclass(slots=True)
class Day:
    """A day for a batch of runs, as offered, cleared and settled. The next may write over it."""

    blocks: Floats
    outcome: Outcome
    accounts: Accounts
    index: int = 0  # from 0
    outcomes: dict[str, Outcome] = field(default_factory=dict)  # by stage; `outcome` is NODAL's
    actions: Ints = field(init=False)
    revised: list[dict[int, Any]] = field(init=False)  # by run and GenCo, where users' rules act
    opening: State = field(init=False)  # These two are there if the linked engine cleared it.
    schedule: Schedule = field(init=False)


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
