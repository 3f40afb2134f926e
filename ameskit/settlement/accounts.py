"""Settlement, equations (3)-(14): everyone trades at their own bus's LMP, and bears true costs.

Every agent is written as a seller. So a buyer's power and income are negative, and its cost is
minus the worth of its price-sensitive purchases, the integral in (4).
"""

from typing import NamedTuple

import numpy as np

from ameskit.case import HOURS, Floats, Ints
from ameskit.clearing.arrays import SOLVED, A, B
from ameskit.compiled import in_place

TOTALS = ("income", "cost", "energy", "fixed_energy")
"""What is summed over the day for each agent. A case's terms may add totals of their own."""
INCOME, COST, ENERGY, FIXED_ENERGY = range(len(TOTALS))


class Traders(NamedTuple):
    """The agents, GenCos first, and who owns each block, offers first.

    A GenCo's cost is ``a p + b p² + Σ jump · max(p − edge, 0)``, summed over its blocks.
    """

    bus: Ints
    owner: Ints
    a: Floats
    b: Floats
    edge: Floats
    jump: Floats


class Accounts(NamedTuple):
    """One day's settlement. An unsolved hour counts as zero."""

    totals: Floats  # [run, total, agent]
    unsolved_hours: Floats  # [run]
    power: Floats  # [run, hour, agent]
    earnings: Floats  # [run, period, agent]: income less cost (11), for the day or for each hour


def new_accounts(agents: int, totals: int, runs: int, periods: int) -> Accounts:
    """Room for one day."""
    return Accounts(
        np.zeros((runs, totals, agents)),
        np.zeros(runs),
        np.zeros((runs, HOURS, agents)),
        np.zeros((runs, periods, agents)),
    )


@in_place
def settle_energy(
    traders: Traders,
    fixed_demand: Floats,
    bids: Floats,
    status: Ints,
    dispatch: Floats,
    lmp: Floats,
    accounts: Accounts,
) -> None:
    """Start a day's accounts. `bids` are the true ones.

    `fixed_demand` is by [hour, LSE], with one run's hours after another's if they differ.
    """
    bus, owner, a, b, edge, jump = traders
    totals, unsolved_hours, power, earnings = accounts
    gencos, offers = len(a), len(edge)
    for run in range(len(status)):
        unsolved_hours[run] = 0.0
        for k in range(len(bus)):
            for total in range(totals.shape[1]):
                totals[run, total, k] = 0.0
            for period in range(earnings.shape[1]):
                earnings[run, period, k] = 0.0
        for hour in range(HOURS):
            for k in range(len(bus)):
                power[run, hour, k] = 0.0
            if status[run, hour] != SOLVED:
                unsolved_hours[run] += 1
                continue
            period = hour if earnings.shape[1] > 1 else 0
            slot = (run * HOURS + hour) % len(fixed_demand)
            for k in range(fixed_demand.shape[1]):
                power[run, hour, gencos + k] -= fixed_demand[slot, k]
                totals[run, FIXED_ENERGY, gencos + k] += fixed_demand[slot, k]
            for i in range(len(owner)):
                power[run, hour, owner[i]] += dispatch[run, hour, i]
            for i in range(0 if offers > gencos else offers, len(owner)):
                if i < offers:
                    cost = jump[i] * max(power[run, hour, owner[i]] - edge[i], 0.0)
                else:
                    x = dispatch[run, hour, i]
                    cost = (bids[hour, A, i - offers] + bids[hour, B, i - offers] * x) * x
                totals[run, COST, owner[i]] += cost
                earnings[run, period, owner[i]] -= cost
            for k in range(len(bus)):
                p = power[run, hour, k]
                income = lmp[run, hour, bus[k]] * p
                cost = (a[k] + b[k] * p) * p if k < gencos else 0.0
                totals[run, INCOME, k] += income
                totals[run, COST, k] += cost
                totals[run, ENERGY, k] += p
                earnings[run, period, k] += income - cost


@in_place
def post(
    amounts: Floats, agents: Ints, rows: Ints, status: Ints, totals: Floats, earnings: Floats
) -> None:
    """Add amounts by [run, hour, ·] to these agents, in these rows of the totals."""
    for run in range(len(amounts)):
        for hour in range(amounts.shape[1]):
            period = hour if earnings.shape[1] > 1 else 0
            for row in rows:
                for i in range(len(agents) if status[run, hour] == SOLVED else 0):
                    amount = amounts[run, hour, i]
                    totals[run, row, agents[i]] += amount
                    if row in (INCOME, COST):
                        earnings[run, period, agents[i]] += amount if row == INCOME else -amount
