"""Calling users' rules on each run of a day, so that any fault names the rule and the day."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from ameskit.case import HOURS
from ameskit.clearing.arrays import SOLVED
from ameskit.errors import CaseError, RuleError
from ameskit.settlement.terms import Day, Term
from ameskit.simulation.opening import Opening
from ameskit.simulation.own_rules.day import MarketDay, payments, revise
from ameskit.simulation.own_rules.rulebook import name_of

if TYPE_CHECKING:
    from ameskit.simulation.market import Market


def revise_offers(market: "Market", day: Day, opening: Opening) -> None:
    """Let each rule in turn revise the blocks. It sees what those before it did."""
    day.revised = [{} for _ in day.blocks]
    for rule in _having("revise", market.rules):
        with _blaming(rule, day):
            for view in _views(market, day, opening, cleared=False):
                offers = rule.revise(view)
                if offers is not None:
                    revise(view, offers)


def payment_term(market: "Market", day: Day, opening: Opening) -> Term:
    """What the rules pay for a cleared day."""
    agents = len(market.traders.bus)
    table = np.zeros((len(day.blocks), HOURS, agents))
    solved = day.outcome.status == SOLVED
    for rule in _having("pay", market.rules):
        with _blaming(rule, day):
            for run, view in enumerate(_views(market, day, opening, cleared=True)):
                amounts = rule.pay(view)
                if amounts is not None:
                    table[run] += payments(market.case, amounts, solved[run])
    return Term(lambda _: table, np.arange(agents), ("income", "rule_payment"))


def _having(method: str, rules: Sequence[Any]) -> list[Any]:
    return [rule for rule in rules if callable(getattr(rule, method, None))]


def _views(market: "Market", day: Day, opening: Opening, cleared: bool) -> Iterator[MarketDay]:
    for run in range(len(day.blocks)):
        yield MarketDay(market, day, run, opening.of_run(run), cleared)


@contextmanager
def _blaming(rule: Any, day: Day) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = str(error) if isinstance(error, CaseError) else f"{type(error).__name__}: {error}"
        raise RuleError(f"the rule {name_of(rule)}, day {day.index + 1}: {cause}") from error
