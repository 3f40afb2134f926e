"""The pricing rules other than the LMP. Each pays the difference from it."""

from collections.abc import Callable

import numpy as np

from ameskit.case import Case, Floats
from ameskit.clearing.arrays import SOLVED
from ameskit.clearing.zonal import zone_of_buses
from ameskit.settlement.accounts import Traders
from ameskit.settlement.terms import NOBODY, Day, Term, as_offered


def posted_prices(case: Case) -> Callable[[Day], Floats]:
    """Gives the prices that a day's traders face, by [run, hour, bus]: their zone's, or LMPs."""
    if case.pricing != "zonal":
        return lambda day: day.outcome.lmp
    zone = zone_of_buses(case)

    def prices(day: Day) -> Floats:
        scheduled = day.zonal.status[..., None] == SOLVED
        return np.where(scheduled, day.zonal.lmp.take(zone, -1), day.outcome.lmp)

    return prices


def pay_as_bid(case: Case, traders: Traders) -> list[Term]:
    """A GenCo is paid the area under its reported offer."""
    if case.pricing != "pay_as_bid":
        return []
    offers = len(traders.edge)
    bus = traders.bus[traders.owner]

    def amount(day: Day) -> Floats:
        dispatch = day.outcome.dispatch
        return as_offered(day.blocks, dispatch) - day.outcome.lmp.take(bus, -1) * dispatch

    return [Term(amount, traders.owner[:offers], ("income",))]


def zonal(case: Case, traders: Traders) -> list[Term]:
    """The zonal schedule settles at its zone's price, and each MW moved from it as offered or bid.

    Lost load is no bid, so an LSE pays its zone's price for just what it gets. An hour in which
    the zones' own market has no solution has no schedule, and settles at its LMPs.
    """
    if case.pricing != "zonal":
        return []
    zone, agents = zone_of_buses(case)[traders.bus], np.arange(len(traders.bus))
    traded = len(traders.owner) - len(case.lses) * (case.value_of_lost_load is not None)
    owner, block_zone = traders.owner[:traded], zone[traders.owner]
    paid = np.where(agents < len(case.gencos), 1.0, -1.0)

    def at_lmp(day: Day) -> Floats:
        return day.outcome.lmp.take(traders.bus, -1) * day.accounts.power

    def at_zonal_price(day: Day) -> Floats:
        value = day.zonal.lmp.take(zone, -1) * day.accounts.power
        return _if_scheduled(day, value - at_lmp(day))

    def moved(day: Day) -> Floats:
        """What the MW moved are paid as offered, above what the term before paid for them."""
        nodal, scheduled = day.outcome.dispatch, day.zonal.dispatch
        offered = as_offered(day.blocks, nodal) - as_offered(day.blocks, scheduled)
        return _if_scheduled(
            day, offered - day.zonal.lmp.take(block_zone, -1) * (nodal - scheduled)
        )

    def redispatch_cost(day: Day) -> Floats:
        change = day.outcome.dispatch - day.zonal.dispatch
        return _if_scheduled(day, day.zonal.lmp.take(block_zone, -1) * change)

    return [
        Term(at_zonal_price, agents, ("income",)),
        Term(moved, owner, ("income", "redispatch_cost")),
        Term(redispatch_cost, traders.owner, ("redispatch_cost",)),
        Term(lambda day: paid * at_lmp(day), agents, ("energy_value",)),
        Term(lambda day: 1.0 * (day.zonal.status != SOLVED)[..., None], NOBODY, ("nodal_hours",)),
    ]


def _if_scheduled(day: Day, amount: Floats) -> Floats:
    if np.count_nonzero(day.zonal.status):  # SOLVED is 0.
        amount[day.zonal.status != SOLVED] = 0.0
    return amount
