"""The pricing rules other than the LMP. Each pays the difference from it."""

from collections.abc import Callable

import numpy as np

from ameskit.case import Case, Floats
from ameskit.case.features import features
from ameskit.clearing.arrays import SOLVED
from ameskit.clearing.zonal import zone_of_buses
from ameskit.settlement.accounts import Traders
from ameskit.settlement.terms import NOBODY, NODAL, Day, Term, as_offered

ZONAL = "zonal"
"""The name of the pricing rule, and of its stage."""

# Shares of three amounts: a block's MW at its stage's price, as offered, and at its true cost.
Form = tuple[int, int, int]
_AT_PRICE = (1, 0, -1)
_AS_OFFERED = (0, 1, -1)
_SCHEDULED = (1, -1, 0)  # A zonal schedule is paid its price, and is redispatched as offered.
_NOTHING = (0, 0, 0)


def forms_of_payment(case: Case) -> dict[str, tuple[Form, Form, Form]] | None:
    """By stage, what an offer, a bid and a sale at a fixed price earn in it.

    That restates the terms below, for `simulation.traced`. It is None where some payoff that a
    trader seeks does not split by stage.
    """
    if "real_time" in features(case):
        return None  # A schedule is bought back at another stage's price.
    if case.pricing != ZONAL:
        offers = _AS_OFFERED if case.pricing == "pay_as_bid" else _AT_PRICE
        return {NODAL: (offers, _AT_PRICE, _AT_PRICE)}
    lses = {lse.name for lse in case.lses}
    lse_has_payoff = case.lse_learning or any(genco.owner in lses for genco in case.gencos)
    if case.value_of_lost_load and lse_has_payoff:
        return None  # It pays the zone's price for what the nodal market serves.
    return {NODAL: (_AS_OFFERED, _AS_OFFERED, _NOTHING), ZONAL: (_SCHEDULED, _SCHEDULED, _AT_PRICE)}


def posted_prices(case: Case) -> Callable[[Day], Floats]:
    """Gives the prices that a day's traders face, by [run, hour, bus]: their zone's, or LMPs."""
    if case.pricing != ZONAL:
        return lambda day: day.outcome.lmp
    zone = zone_of_buses(case)

    def prices(day: Day) -> Floats:
        scheduled = day.outcomes[ZONAL].status[..., None] == SOLVED
        return np.where(scheduled, day.outcomes[ZONAL].lmp.take(zone, -1), day.outcome.lmp)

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
    if case.pricing != ZONAL:
        return []
    zone, agents = zone_of_buses(case)[traders.bus], np.arange(len(traders.bus))
    traded = len(traders.owner) - len(case.lses) * (case.value_of_lost_load is not None)
    owner, block_zone = traders.owner[:traded], zone[traders.owner]
    paid = np.where(agents < len(case.gencos), 1.0, -1.0)

    def at_lmp(day: Day) -> Floats:
        return day.outcome.lmp.take(traders.bus, -1) * day.accounts.power

    def at_zonal_price(day: Day) -> Floats:
        value = day.outcomes[ZONAL].lmp.take(zone, -1) * day.accounts.power
        return _if_scheduled(day, value - at_lmp(day))

    def moved(day: Day) -> Floats:
        """What the MW moved are paid as offered, above what the term before paid for them."""
        nodal, scheduled = day.outcome.dispatch, day.outcomes[ZONAL].dispatch
        offered = as_offered(day.blocks, nodal) - as_offered(day.blocks, scheduled)
        return _if_scheduled(
            day, offered - day.outcomes[ZONAL].lmp.take(block_zone, -1) * (nodal - scheduled)
        )

    def redispatch_cost(day: Day) -> Floats:
        change = day.outcome.dispatch - day.outcomes[ZONAL].dispatch
        return _if_scheduled(day, day.outcomes[ZONAL].lmp.take(block_zone, -1) * change)

    return [
        Term(at_zonal_price, agents, ("income",)),
        Term(moved, owner, ("income", "redispatch_cost")),
        Term(redispatch_cost, traders.owner, ("redispatch_cost",)),
        Term(lambda day: paid * at_lmp(day), agents, ("energy_value",)),
        Term(
            lambda day: 1.0 * (day.outcomes[ZONAL].status != SOLVED)[..., None],
            NOBODY,
            ("nodal_hours",),
        ),
    ]


def _if_scheduled(day: Day, amount: Floats) -> Floats:
    if np.count_nonzero(day.outcomes[ZONAL].status):  # SOLVED is 0.
        amount[day.outcomes[ZONAL].status != SOLVED] = 0.0
    return amount
