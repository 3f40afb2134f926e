"""Settlement, equations (3)-(14): everyone trades at their own bus's LMP, and bears true costs."""

from typing import NamedTuple

import numpy as np

from ameskit.case import HOURS, Floats, Ints
from ameskit.clearing.arrays import SOLVED, A, B
from ameskit.compiled import compiled

PAYMENT, VALUE, ENERGY, FIXED_PAYMENT, FIXED_ENERGY = range(5)
"""A day's totals for each agent. VALUE is a GenCo's avoidable cost (9), or the worth of an LSE's
price-sensitive purchases, the integral in (4). The FIXED totals are for fixed demand alone."""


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
    power: Floats  # [run, hour, agent]: dispatch, or cleared price-sensitive demand
    earnings: Floats  # [run, period, GenCo]: net earnings (11), for the day or for each hour


def new_accounts(traders: Traders, runs: int, periods: int) -> Accounts:
    """Room for one day."""
    agents = len(traders.bus)
    return Accounts(
        np.zeros((runs, 5, agents)),
        np.zeros(runs),
        np.zeros((runs, HOURS, agents)),
        np.zeros((runs, periods, len(traders.a))),
    )


@compiled
def settle(
    traders: Traders,
    fixed_demand: Floats,
    blocks: Floats,
    status: Ints,
    dispatch: Floats,
    lmp: Floats,
    accounts: Accounts,
) -> None:
    """Fill `accounts` from a cleared day. `fixed_demand` is by [hour, LSE]."""
    bus, owner, a, b, edge, jump = traders
    totals, unsolved_hours, power, earnings = accounts
    gencos, offers = len(a), len(edge)
    totals[:], unsolved_hours[:], power[:], earnings[:] = 0.0, 0.0, 0.0, 0.0
    for run in range(len(status)):
        for hour in range(HOURS):
            if status[run, hour] != SOLVED:
                unsolved_hours[run] += 1
                continue
            period = hour if earnings.shape[1] > 1 else 0
            for i in range(offers):
                power[run, hour, owner[i]] += dispatch[run, hour, i]
            for i in range(offers, len(owner)):
                s = power[run, hour, owner[i]] = 0.0 - dispatch[run, hour, i]
                worth = (blocks[run, hour, A, i] - blocks[run, hour, B, i] * s) * s
                totals[run, VALUE, owner[i]] += worth
            for i in range(offers if offers > gencos else 0):
                extra = jump[i] * max(power[run, hour, owner[i]] - edge[i], 0.0)
                totals[run, VALUE, owner[i]] += extra
                earnings[run, period, owner[i]] -= extra
            for k in range(gencos):
                p = power[run, hour, k]
                revenue, cost = lmp[run, hour, bus[k]] * p, (a[k] + b[k] * p) * p
                totals[run, PAYMENT, k] += revenue
                totals[run, VALUE, k] += cost
                totals[run, ENERGY, k] += p
                earnings[run, period, k] += revenue - cost
            for k in range(gencos, len(bus)):
                price, fixed = lmp[run, hour, bus[k]], fixed_demand[hour, k - gencos]
                totals[run, PAYMENT, k] += price * (fixed + power[run, hour, k])
                totals[run, ENERGY, k] += fixed + power[run, hour, k]
                totals[run, FIXED_PAYMENT, k] += price * fixed
                totals[run, FIXED_ENERGY, k] += fixed


def gross_values(totals: Floats, gencos: int, retail_price: float) -> Floats:
    """By [..., agent]: a GenCo's avoidable cost (9), and an LSE's gross surplus (4)."""
    values = totals[..., VALUE, :].copy()
    values[..., gencos:] += retail_price * totals[..., FIXED_ENERGY, gencos:]
    return values


def break_even_price(totals: Floats) -> float:
    """The retail price at which fixed demand earns what it costs; 0 if there is none."""
    energy = totals[..., FIXED_ENERGY, :].sum()
    return float(totals[..., FIXED_PAYMENT, :].sum() / energy) if abs(energy) > 1e-9 else 0.0
