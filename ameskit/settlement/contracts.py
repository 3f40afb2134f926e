"""Forward contracts and transmission rights. Under zonal pricing, read the zone's price for LMP."""

import numpy as np

from ameskit.case import Case, Floats, Ints
from ameskit.case.demand import stack
from ameskit.settlement.accounts import Traders
from ameskit.settlement.pricing import posted_prices
from ameskit.settlement.terms import Day, Term, on_day

_TOTALS = ("income", "contract_payment")


def forward_contracts(case: Case, traders: Traders) -> list[Term]:
    """The buyer pays the seller ``(price − LMP at bus) × power``."""
    if not case.contracts:
        return []
    agents, buses = _places(case)
    sides = [(c, c.seller, 1) for c in case.contracts] + [(c, c.buyer, -1) for c in case.contracts]
    price, bus = np.array([c.price for c, *_ in sides]), np.array([buses[c.bus] for c, *_ in sides])
    sold = stack([sign * contract.power for contract, _, sign in sides], case.data_days, 0)
    posted = posted_prices(case)

    def amount(day: Day) -> Floats:
        return (price - posted(day).take(bus, -1)) * on_day(sold, day)

    return [Term(amount, np.array([agents[party] for _, party, _ in sides]), _TOTALS)]


def transmission_rights(case: Case, traders: Traders) -> list[Term]:
    """The ISO pays the holder ``(LMP to − LMP from) × power``."""
    if not (rights := case.transmission_rights):
        return []
    agents, buses = _places(case)
    start, end = np.array([(buses[right.from_bus], buses[right.to_bus]) for right in rights]).T
    power = stack([right.power for right in rights], case.data_days, 0)
    posted = posted_prices(case)

    def amount(day: Day) -> Floats:
        lmp = posted(day)
        return (lmp.take(end, -1) - lmp.take(start, -1)) * on_day(power, day)

    return [Term(amount, np.array([agents[right.holder] for right in rights]), _TOTALS)]


def holdings(case: Case) -> tuple[Ints, Ints, Floats, Floats]:
    """The same payments as sales at a fixed price, each of which earns ``(price − LMP) × power``.

    Returns the agent, the bus and the price of each, and the power by [day, hour, sale].
    """
    sales = []
    for each in case.contracts:
        sales.append((each.seller, each.bus, each.price, each.power))
        sales.append((each.buyer, each.bus, each.price, -each.power))
    for right in case.transmission_rights:
        sales.append((right.holder, right.from_bus, 0.0, right.power))
        sales.append((right.holder, right.to_bus, 0.0, -right.power))
    agents, buses = _places(case)
    return (
        np.array([agents[name] for name, *_ in sales], np.int64),
        np.array([buses[bus] for _, bus, *_ in sales], np.int64),
        np.array([price for *_, price, _ in sales], float),
        stack([power for *_, power in sales], case.data_days, 0),
    )


def _places(case: Case) -> tuple[dict[str, int], dict[int | str, int]]:
    agents = {agent.name: k for k, agent in enumerate(case.agents)}
    return agents, {bus: k for k, bus in enumerate(case.buses)}
