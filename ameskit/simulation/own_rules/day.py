"""One day of one run, by name, as a user's rule sees it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ameskit.case import HOURS, Case, Floats
from ameskit.case.costs import avoidable_cost, costed_gencos
from ameskit.case.data import remembered
from ameskit.case.features import features
from ameskit.clearing.arrays import SOLVED
from ameskit.errors import CaseError, suggest
from ameskit.learning.choosers import TRUE_OFFER
from ameskit.settlement.terms import Day
from ameskit.simulation.opening import Opening
from ameskit.simulation.own_rules.offer import Offer, as_hourly, offer_of, put_offer
from ameskit.simulation.variables import roles

if TYPE_CHECKING:
    from ameskit.simulation.market import Market


class MarketDay:
    """What `revise` and `pay` are given. It is good only during that call."""

    def __init__(
        self, market: "Market", day: Day, run: int, opening: Opening, cleared: bool
    ) -> None:
        self._market = market
        self._day = day
        self._run = run
        self._opening = opening
        self._cleared = cleared

    @property
    def number(self) -> int:
        """The day, from 1."""
        return self._day.index + 1

    @property
    def case(self) -> Case:
        """The case that is running."""
        return self._market.case

    def offer(self, name: str) -> Offer:
        """A GenCo's offer as it stands, after any revision so far."""
        k = self._genco(name)
        revised = self._day.revised[self._run]
        return revised[k] if k in revised else self._offer(k, self._day.actions[self._run, :, k])

    def true_offer(self, name: str) -> Offer:
        """A GenCo's true cost as an offer, cut at any price cap."""
        return self._offer(self._genco(name), [TRUE_OFFER])

    def price(self, name: str) -> Floats:
        """By hour, the $/MWh at a trader's bus, or in its zone. It is NaN in an unsolved hour."""
        bus = self._market.traders.bus[self._cleared_agent(name, "price")]
        prices = self._market.posted_prices(self._day)[self._run, :, bus]
        return np.where(self._day.outcome.status[self._run] == SOLVED, prices, np.nan)

    def power(self, name: str) -> Floats:
        """By hour, the MW that a GenCo sold, that an LSE bought, or that a store gave out."""
        k = self._cleared_agent(name, "power")
        role = roles(self.case)
        if k >= role["storage"].start:
            return self._day.schedule.storage_power[self._run, :, k - role["storage"].start].copy()
        sold = self._day.accounts.power[self._run, :, k]
        return 0.0 - sold if k >= role["lse"].start else sold.copy()

    def cost(self, name: str) -> Floats:
        """By hour, the true avoidable cost of a GenCo or a store, in $."""
        k = self._cleared_agent(name, "cost")
        role = roles(self.case)
        if k >= role["storage"].start:
            return self._day.schedule.storage_cost[self._run, :, k - role["storage"].start].copy()
        if k >= role["lse"].start:
            raise CaseError(f"cost: {name} is an LSE, and has none")
        power = self.power(name)
        cost = avoidable_cost(costed_gencos(self.case)[k], power)
        extra = self._market.bids(self._day.index).extra_cost
        if extra is not None:
            cost = cost + extra[:, k] * power
        if "commitment" in features(self.case):
            cost = cost + self._day.schedule.commitment_cost[self._run, :, k]
        return cost

    def try_offers(self, offers: Mapping[str, Offer]) -> "MarketDay":
        """The day as it would clear with these offers in place of their own. No rule acts on it."""
        day = self._market.new_day(1, self._day.actions.shape[1])
        day.index = self._day.index
        day.blocks[0] = self._day.blocks[self._run]
        day.actions = self._day.actions[[self._run]]
        day.revised = [dict(self._day.revised[self._run])]
        trial = MarketDay(self._market, day, 0, self._opening, cleared=True)
        revise(trial, offers)
        self._market.clear_blocks(day, self._opening)
        return trial

    def _offer(self, k: int, actions: Any) -> Offer:
        supply = self._market.supply
        rows = np.add.outer(actions, supply.first_term[supply.owner == k])
        return offer_of(self.case.gencos[k].name, supply.terms[rows])

    def _genco(self, name: str) -> int:
        k = place_of(self.case, name)
        if k >= len(self.case.gencos):
            raise CaseError(f"{name} is not a GenCo, and has no offer")
        return k

    def _cleared_agent(self, name: str, what: str) -> int:
        if not self._cleared:
            raise CaseError(
                f"{what} is known only after the clearing; use day.try_offers({{}}).{what}(name)"
            )
        return place_of(self.case, name)


def place_of(case: Case, name: Any) -> int:
    """Where a trader lies among the agents."""
    places = remembered(case, "agents", lambda: {a.name: k for k, a in enumerate(case.agents)})
    if not isinstance(name, str) or name not in places:
        raise CaseError(f"no trader is named {name!r:.80}; {suggest(name, places)}")
    return places[name]


def revise(view: MarketDay, offers: Any) -> None:
    """Put these offers in place of the GenCos' own."""
    if not isinstance(offers, Mapping):
        raise CaseError(f"offers are given as {{name: ak.Offer(…)}}, not {offers!r:.80}")
    day, run = view._day, view._run
    for name, offer in offers.items():
        k = view._genco(name)
        if not isinstance(offer, Offer):
            raise CaseError(f"the offer for {name} must be an ak.Offer, not {offer!r:.80}")
        put_offer(view._market, k, offer, view._market.bids(day.index), day.blocks[run])
        day.revised[run][k] = offer


def payments(case: Case, amounts: Any, solved: Any) -> Floats:
    """What a rule's `pay` returned, by [hour, agent]. One sum is spread over the solved hours."""
    if not isinstance(amounts, Mapping):
        raise CaseError(f"payments are given as {{name: dollars}}, not {amounts!r:.80}")
    table = np.zeros((HOURS, len(case.agents)))
    for name, amount in amounts.items():
        k = place_of(case, name)
        values = as_hourly(amount)
        if values is None:
            raise CaseError(f"the payment to {name} must be one number or 24, not {amount!r:.80}")
        if not values.ndim:
            values = np.full(HOURS, values / max(solved.sum(), 1))
        if not np.isfinite(values[solved]).all():
            hint = "" if solved.all() else ". A price is NaN in an unsolved hour: use np.nansum"
            raise CaseError(f"the payment to {name} is not finite{hint}")
        table[solved, k] = values[solved]
    return table
