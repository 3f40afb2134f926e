"""A case's settlement: energy at its LMP, plus the terms of whichever rules it uses."""

from collections.abc import Callable

import numpy as np

from ameskit.case import Case, Floats
from ameskit.compiled import specialised
from ameskit.settlement import contracts, costs, linked, pricing
from ameskit.settlement.accounts import TOTALS, Traders, post, settle_energy
from ameskit.settlement.terms import Day, Term

RULES: tuple[Callable[[Case, Traders], list[Term]], ...] = (
    costs.lost_load,
    costs.extra_costs,
    pricing.pay_as_bid,
    pricing.zonal,
    linked.storage,
    linked.links,
    linked.reserve,
    linked.commitment,
    contracts.forward_contracts,
    contracts.transmission_rights,
)
"""In the order in which they are posted. Each gives no term for a case that does not use it."""


class Settlement:
    """Settles any day of one case. `totals` names the rows of a day's `Accounts.totals`."""

    def __init__(self, case: Case, traders: Traders) -> None:
        self.traders = traders
        terms = [term for rule in RULES for term in rule(case, traders)]
        self.totals = list(dict.fromkeys([*TOTALS, *(name for t in terms for name in t.totals)]))
        self._terms = [
            (amount, np.array(agents, np.int64), np.array([*map(self.totals.index, totals)]))
            for amount, agents, totals in terms
        ]
        self._energy: Callable[..., None] | None = None

    def settle(self, day: Day, fixed_demand: Floats, true_bids: Floats) -> None:
        """Fill the accounts of a cleared day."""
        (status, dispatch, lmp, *_), accounts = day.outcome, day.accounts
        arguments = self.traders, fixed_demand, true_bids, status, dispatch, lmp, accounts
        self._energy = self._energy or specialised(settle_energy, *arguments)
        self._energy(*arguments)
        for amount, agents, rows in self._terms:
            amounts = np.ascontiguousarray(amount(day))
            post(amounts, agents, rows, status, accounts.totals, accounts.earnings)
