"""A case's settlement: energy at its LMP, plus the terms of whichever rules it uses."""

from collections.abc import Callable, Sequence

import numpy as np

from ameskit.case import Case, Floats, Ints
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

    def __init__(self, case: Case, traders: Traders, more_totals: Sequence[str] = ()) -> None:
        self.traders = traders
        terms = [term for rule in RULES for term in rule(case, traders)]
        named = [name for term in terms for name in term.totals]
        self.totals = list(dict.fromkeys([*TOTALS, *named, *more_totals]))
        self._terms = [self._placed(term) for term in terms]
        self._energy: Callable[..., None] | None = None

    def settle(self, day: Day, fixed_demand: Floats, true_bids: Floats) -> None:
        """Fill the accounts of a cleared day."""
        (status, dispatch, lmp, *_), accounts = day.outcome, day.accounts
        arguments = self.traders, fixed_demand, true_bids, status, dispatch, lmp, accounts
        self._energy = self._energy or specialised(settle_energy, *arguments)
        self._energy(*arguments)
        for term in self._terms:
            _post(day, *term)

    def add(self, day: Day, term: Term) -> None:
        """Post one more term to a settled day."""
        _post(day, *self._placed(term))

    def _placed(self, term: Term) -> tuple[Callable[[Day], Floats], Ints, Ints]:
        """A term with the rows of its totals."""
        rows = [self.totals.index(name) for name in term.totals]
        return term.amount, np.array(term.agents, np.int64), np.array(rows)


def _post(day: Day, amount: Callable[[Day], Floats], agents: Ints, rows: Ints) -> None:
    amounts = np.ascontiguousarray(amount(day))
    post(amounts, agents, rows, day.outcome.status, day.accounts.totals, day.accounts.earnings)
