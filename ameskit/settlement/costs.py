"""True costs that change from hour to hour."""

import numpy as np

from ameskit.case import Case, Floats
from ameskit.case.demand import stack
from ameskit.settlement.accounts import Traders
from ameskit.settlement.terms import NOBODY, Day, Term


def extra_costs(case: Case, traders: Traders) -> list[Term]:
    """A GenCo bears its `extra_cost` on each MWh."""
    gencos = np.flatnonzero([genco.extra_cost is not None for genco in case.gencos])
    series = [case.gencos[k].extra_cost for k in gencos]

    def amount(day: Day) -> Floats:
        price = stack(series, 1, 0, day.index % case.data_days)[0]
        return price * day.accounts.power.take(gencos, -1)

    return [Term(amount, gencos, ("cost",))] if series else []


def lost_load(case: Case, traders: Traders) -> list[Term]:
    """Lost load settles as the block that it is, and is only counted here."""
    if case.value_of_lost_load is None:
        return []
    first = len(traders.owner) - len(case.lses)
    nobody = NOBODY.repeat(len(case.lses))
    return [Term(lambda day: day.outcome.dispatch[..., first:], nobody, ("unserved_energy",))]
