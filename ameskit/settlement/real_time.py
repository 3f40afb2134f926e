"""The second settlement: each trader's difference from its schedule, at the real-time LMP."""

import numpy as np

from ameskit.case import Case, Floats
from ameskit.case.demand import stack
from ameskit.compiled import in_place
from ameskit.settlement.accounts import ENERGY, INCOME, Accounts, Traders
from ameskit.settlement.terms import NOBODY, Day, RealDay, Term

REAL_TIME_TOTALS = ("real_time_payment", "real_time_energy", "real_time_unsolved_hours")


@in_place
def post_differences(real: Accounts, scheduled: Accounts, accounts: Accounts, first: int) -> None:
    """Undo the schedule and settle what happened, both at real-time prices.

    `first` is the row of `REAL_TIME_TOTALS` among the totals.
    """
    runs, totals, agents = real.totals.shape
    for run in range(runs):
        accounts.totals[run, first + 2, 0] = real.unsolved_hours[run] - accounts.unsolved_hours[run]
        for k in range(agents):
            for total in range(totals):
                change = real.totals[run, total, k] - scheduled.totals[run, total, k]
                accounts.totals[run, total, k] += change
                if total == INCOME:
                    accounts.totals[run, first, k] = change
                elif total == ENERGY:
                    accounts.totals[run, first + 1, k] = change
            for period in range(real.earnings.shape[1]):
                change = real.earnings[run, period, k] - scheduled.earnings[run, period, k]
                accounts.earnings[run, period, k] += change


def real_time_terms(case: Case, traders: Traders) -> list[Term]:
    """The other costs and tallies that turn out otherwise. They are posted in real-time hours."""
    gencos = np.arange(len(case.gencos))
    shed = slice(len(traders.owner) - len(case.lses), len(traders.owner))
    extra_costs = [genco.extra_cost for genco in case.gencos]

    def unserved(day: Day) -> Floats:
        return _real(day).cleared.outcome.dispatch[..., shed] - day.outcome.dispatch[..., shed]

    def extra_cost(day: Day) -> Floats:
        price = stack(extra_costs, 1, 0, day.index % case.data_days)[0]
        return price * (_real(day).cleared.accounts.power - day.accounts.power)[..., gencos]

    def link_cost(day: Day) -> Floats:
        return (_real(day).cleared.schedule.link_cost - day.schedule.link_cost)[..., None]

    terms = [Term(unserved, NOBODY.repeat(len(case.lses)), ("unserved_energy",))]
    if any(series is not None for series in extra_costs):
        terms.append(Term(extra_cost, gencos, ("cost",)))
    if case.links:
        terms.append(Term(link_cost, NOBODY, ("link_cost",)))
    if case.commitment and any(genco.commitment for genco in case.gencos):
        terms.append(Term(lambda day: _real(day).cost_changes, gencos, ("cost",)))
    return terms


def _real(day: Day) -> RealDay:
    assert day.real is not None
    return day.real
