"""The record of a batch of runs, and the result variables that follow from it."""

from typing import Any

import numpy as np

from ameskit.case import HOURS, Floats, Ints
from ameskit.clearing.arrays import SOLVED
from ameskit.settlement import ENERGY, FIXED_ENERGY, PAYMENT, VALUE
from ameskit.simulation.keep import Kept
from ameskit.simulation.market import Day, Market

_FROM_OUTCOME = {
    "lmp": "lmp",
    "angle": "angle",
    "flow": "flow",
    "congestion_price": "branch_price",
    "angle_spread": "angle_spread",
    "kkt_residual": "kkt_residual",
}


class Record:
    """Arrays by [run, day, ·], filled a day at a time. Memory is touched only as it is used."""

    def __init__(self, market: Market, day: Day, days: int, kept: Kept) -> None:
        self.market, self.kept = market, kept
        runs, self.periods, gencos = day.accounts.earnings.shape
        agents, slots = len(market.traders.bus), kept.number(days)
        self.slots = {kept_day - 1: slot for slot, kept_day in enumerate(kept.days)}
        self.totals = {k: np.zeros((runs, days, agents)) for k in _TOTALS}
        self.unsolved_hours = np.zeros((runs, days))
        shape = (runs, days, 1, gencos) if self.periods == 1 else (runs, slots, HOURS, gencos)
        self.actions, self.probability = np.zeros(shape, np.int32), np.zeros(shape)
        self.hours = {
            name: np.zeros((runs, slots, *values.shape[1:]), values.dtype)
            for name, values in _hourly_sources(day).items()
        }
        self._pairs = list(zip(self.hours.values(), _hourly_sources(day).values(), strict=True))

    def add(self, index: int, day: Day, actions: Ints, probability: Floats) -> None:
        """Record a day, counted from 0, from the same `Day` that this record was made with."""
        for k, values in self.totals.items():
            values[:, index] = day.accounts.totals[:, k]
        self.unsolved_hours[:, index] = day.accounts.unsolved_hours
        slot = index if self.kept.mode == "all" else self.slots.get(index)
        if slot is not None:
            for values, source in self._pairs:
                values[:, slot] = source
        if (place := index if self.periods == 1 else slot) is not None:
            self.actions[:, place], self.probability[:, place] = actions, probability

    def add_last_hours(self, run: int, index: int, actions: Ints, probability: Floats) -> None:
        """Clear a run's last day again for its hours, which gives the same answer to the bit."""
        for name, source in _hourly_sources(self.market.clear(actions[None], index)).items():
            self.hours[name][run, 0] = source[0]
        if self.periods > 1:
            self.actions[run, 0], self.probability[run, 0] = actions, probability

    def variables(self, last_day: Ints, days: int) -> dict[str, Any]:
        """The result's arrays for the first `days` days, NaN after each run's last. Call once."""
        arrays = self._daily(days)
        after = np.arange(days) >= last_day[:, None]
        for values in arrays.values():
            values[after] = np.nan
        if self.kept.mode == "last":
            kept_days = last_day[:, None]
        else:
            listed = np.arange(1, days + 1) if self.kept.mode == "all" else self.kept.days
            kept_days = np.array([day for day in listed if day <= days], int)[None]
        if kept_days.size:
            arrays |= self._hourly(kept_days, kept_days > last_day[:, None])
        return arrays

    def _daily(self, days: int) -> dict[str, Any]:
        market, gencos = self.market, self.market.gencos
        payment, value, energy, fixed = (self.totals.pop(k)[:, :days] for k in _TOTALS)
        unsolved_hours = self.unsolved_hours[:, :days]
        net_surplus = fixed  # Its memory is free for reuse.
        net_surplus *= market.retail_price
        net_surplus += value
        net_surplus -= payment
        net_surplus[..., :gencos] *= -1
        net_surplus += 0.0
        profit = net_surplus.copy()
        profit[..., :gencos] -= [HOURS * genco.fixed_cost for genco in market.case.gencos]
        money = profit.cumsum(axis=1)
        money += [getattr(agent, "money", 0.0) for agent in market.case.agents]
        profit[..., gencos:] = value[..., gencos:] = np.nan
        sellers, buyers = net_surplus[..., :gencos].sum(-1), net_surplus[..., gencos:].sum(-1)
        iso = payment[..., gencos:].sum(-1) - payment[..., :gencos].sum(-1)
        total = sellers + buyers + iso
        greatest = np.where(unsolved_hours > 0, np.nan, np.resize(market.greatest_surplus, days))
        arrays = {
            "payment": payment,
            "energy": energy,
            "avoidable_cost": value,
            "net_surplus": net_surplus,
            "profit": profit,
            "money": money,
            "genco_net_surplus": sellers,
            "lse_net_surplus": buyers,
            "iso_net_surplus": iso,
            "total_net_surplus": total,
            "efficiency": total / np.where(greatest > 1e-6, greatest, np.nan),
            "efficiency_loss": greatest - total,
            "unsolved_hours": unsolved_hours,
        }
        if self.periods > 1:
            return arrays | {name: np.full(payment.shape, np.nan) for name in _CHOICES}
        return arrays | self._choices(self.actions[:, :days, 0], self.probability[:, :days, 0])

    def _choices(self, actions: Any, probability: Floats) -> dict[str, Floats]:
        gencos, lines = self.market.gencos, self.market.lines
        shape = (*actions.shape[:-1], len(self.market.traders.bus))
        arrays = {name: np.full(shape, np.nan) for name in _CHOICES}
        for name, values in zip(_CHOICES, (actions, probability), strict=False):
            np.copyto(arrays[name][..., :gencos], values, where=actions >= 0)
        rows = lines.first + actions
        for name, column in zip(_CHOICES[2:], lines.terms.T, strict=True):
            arrays[name][..., :gencos] = column[rows]
        return arrays

    def _hourly(self, kept_days: Ints, after: Any) -> dict[str, Any]:
        market, gencos, slots = self.market, self.market.gencos, kept_days.shape[1]
        arrays = {name: values[:, :slots] for name, values in self.hours.items()}
        solved = (arrays.pop("status") == SOLVED) & ~after[..., None]
        shut = market.network.limit == 0  # Such a flow keeps its binding direction as its sign.
        arrays["flow"][..., shut] = np.copysign(0, -arrays["congestion_price"][..., shut])
        np.abs(arrays["congestion_price"], out=arrays["congestion_price"])
        arrays["price_sensitive_power"] = arrays["power"].copy()
        arrays["price_sensitive_power"][..., :gencos] = np.nan
        fixed = market.demand.fixed
        arrays["power"][..., gencos:] += fixed[
            (kept_days - 1) % len(fixed) if len(fixed) > 1 else 0
        ]
        island = market.network.island
        arrays["lmp"][..., ~np.isin(island, island[market.traders.bus])] = np.nan
        if not solved.all():
            for values in arrays.values():
                values[~solved] = np.nan
        if self.periods > 1:
            choices = self._choices(self.actions[:, :slots], self.probability[:, :slots])
            for name, values in choices.items():
                values[after] = np.nan
                arrays[f"hourly_{name}"] = values
        return arrays | {"solved": solved}


_TOTALS = (PAYMENT, VALUE, ENERGY, FIXED_ENERGY)
_CHOICES = ("action", "action_probability", "offer_a", "offer_b", "offer_capacity")


def _hourly_sources(day: Day) -> dict[str, Any]:
    sources = {name: getattr(day.outcome, field) for name, field in _FROM_OUTCOME.items()}
    return sources | {"status": day.outcome.status, "power": day.accounts.power}
