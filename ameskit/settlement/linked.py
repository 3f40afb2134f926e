"""The terms of a linked day: stores, links, commitment, reserve and uplift."""

import numpy as np

from ameskit.case import Case, Floats
from ameskit.case.features import features
from ameskit.settlement.accounts import INCOME, Traders
from ameskit.settlement.terms import NOBODY, Day, Term, as_offered


def storage(case: Case, traders: Traders) -> list[Term]:
    """A store trades its net output at its LMP, and bears its cost."""
    if not case.storage:
        return []
    stores = np.arange(len(traders.bus))[-len(case.storage) :]

    def revenue(day: Day) -> Floats:
        return day.outcome.lmp.take(traders.bus[stores], -1) * day.schedule.storage_power

    return [
        Term(revenue, stores, ("income",)),
        Term(lambda day: day.schedule.storage_cost, stores, ("cost",)),
        Term(lambda day: day.schedule.storage_power, stores, ("energy",)),
    ]


def links(case: Case, traders: Traders) -> list[Term]:
    """The ISO bears the links' cost."""
    if not case.links:
        return []
    return [Term(lambda day: day.schedule.link_cost[..., None], NOBODY, ("link_cost",))]


def reserve(case: Case, traders: Traders) -> list[Term]:
    """The ISO pays for reserve at the requirement's multiplier."""
    if "reserve" not in features(case):
        return []

    def amount(day: Day) -> Floats:
        return day.schedule.reserve * day.schedule.reserve_price[..., None]

    return [Term(amount, np.arange(len(case.gencos)), ("income", "reserve_payment"))]


def commitment(case: Case, traders: Traders) -> list[Term]:
    """A GenCo bears its start, stop and no-load costs, and the ISO makes it whole.

    Uplift is its as-offered cost for the day less its income so far, where that is positive. So
    this comes after every term of market revenue, and before contracts.
    """
    if "commitment" not in features(case):
        return []
    gencos, offers = len(case.gencos), len(traders.edge)
    first_block = np.searchsorted(traders.owner[:offers], np.arange(gencos))
    committed = np.array([genco.commitment is not None for genco in case.gencos])

    def uplift(day: Day) -> Floats:
        by_block = as_offered(day.blocks, day.outcome.dispatch)[..., :offers].sum(axis=1)
        offered = np.add.reduceat(by_block, first_block, axis=1)
        offered += day.schedule.commitment_cost.sum(axis=1)
        loss = offered - day.accounts.totals[:, INCOME, :gencos]
        return np.where(committed & (loss > 1e-6), loss, 0.0)[:, None]

    return [
        Term(lambda day: day.schedule.commitment_cost, np.arange(gencos), ("cost",)),
        Term(uplift, np.arange(gencos), ("income", "uplift")),
    ]
