"""A case's settlement: energy at its LMP, plus the terms of whichever rules it uses."""

from collections.abc import Callable, Sequence

import numpy as np

from ameskit.case import Case, Floats, Ints
from ameskit.case.features import features
from ameskit.compiled import specialised
from ameskit.settlement import contracts, costs, linked, pricing
from ameskit.settlement.accounts import TOTALS, Traders, post, settle_energy
from ameskit.settlement.real_time import REAL_TIME_TOTALS, post_differences, real_time_terms
from ameskit.settlement.terms import Day, RealDay, Term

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
        has_real_time = "real_time" in features(case)
        named += REAL_TIME_TOTALS if has_real_time else ()
        self.totals = list(dict.fromkeys([*TOTALS, *named, *more_totals]))
        self._terms = [self._placed(term) for term in terms]
        later = real_time_terms(case, traders) if has_real_time else []
        self._real_time_terms = [self._placed(term) for term in later]
        self._energy: Callable[..., None] | None = None
        self._differences: Callable[..., None] | None = None

    def settle(self, day: Day, fixed_demand: Floats, true_bids: Floats) -> None:
        """Fill the accounts of a cleared day."""
        (status, dispatch, lmp, *_), accounts = day.outcome, day.accounts
        arguments = self.traders, fixed_demand, true_bids, status, dispatch, lmp, accounts
        self._energy = self._energy or specialised(settle_energy, *arguments)
        self._energy(*arguments)
        for term in self._terms:
            _post(day, status, *term)
        if day.real is not None:
            self._settle_real_time(day, day.real, fixed_demand, true_bids)

    def _settle_real_time(self, day: Day, real: RealDay, forecast: Floats, bids: Floats) -> None:
        assert self._energy is not None
        status, dispatch, lmp, *_ = real.cleared.outcome
        happened = real.cleared.accounts
        self._energy(self.traders, real.fixed_demand, bids, status, dispatch, lmp, happened)
        self._energy(
            self.traders, forecast, bids, status, day.outcome.dispatch, lmp, real.scheduled
        )
        arguments = happened, real.scheduled, day.accounts, self.totals.index(REAL_TIME_TOTALS[0])
        self._differences = self._differences or specialised(post_differences, *arguments)
        self._differences(*arguments)
        for term in self._real_time_terms:
            _post(day, status, *term)

    def add(self, day: Day, term: Term) -> None:
        """Post one more term to a settled day."""
        _post(day, day.outcome.status, *self._placed(term))

    def _placed(self, term: Term) -> tuple[Callable[[Day], Floats], Ints, Ints]:
        """A term with the rows of its totals."""
        rows = [self.totals.index(name) for name in term.totals]
        return term.amount, np.array(term.agents, np.int64), np.array(rows)


def _post(
    day: Day, status: Ints, amount: Callable[[Day], Floats], agents: Ints, rows: Ints
) -> None:
    amounts = np.ascontiguousarray(amount(day))
    post(amounts, agents, rows, status, day.accounts.totals, day.accounts.earnings)
