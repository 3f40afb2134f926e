"""The record of a batch of runs, filled a day at a time."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ameskit.case import HOURS, Floats, Ints
from ameskit.case.features import features
from ameskit.settlement.terms import Day
from ameskit.simulation.baseline import Yardsticks
from ameskit.simulation.derived import CHOICES, choice_variables, daily_variables, hourly_variables
from ameskit.simulation.keep import Kept
from ameskit.simulation.market import Market
from ameskit.simulation.variables import roles


class Source(NamedTuple):
    """Where a day holds a variable, by [run, ·]. `agents` are its columns, if it has only some."""

    name: str
    values: Any
    agents: slice | Ints | None = None


def _daily_sources(market: Market, day: Day) -> Iterator[Source]:
    used, role = features(market.case), roles(market.case)
    yield Source("unsolved_hours", day.accounts.unsolved_hours)
    for row, name in enumerate(market.settlement.totals):
        yield Source(name, day.accounts.totals[:, row])
    if "storage" in used:
        yield Source("opening_stored", day.opening.stored, role["storage"])
    if "unit_state" in used:
        yield Source("opening_power", day.opening.power, role["genco"])
    if "commitment" in used:
        yield Source("opening_hours", day.opening.hours_on, role["genco"])
        yield Source("proved_gap", day.schedule.proved_gap)


def _hourly_sources(market: Market, day: Day) -> Iterator[Source]:
    used, role, outcome = features(market.case), roles(market.case), day.outcome
    for stage in market.stages:
        for name, values in stage.hourly_arrays(day):
            yield Source(name, values)
    yield Source("power", day.accounts.power)
    offers, bidders = len(market.supply.owner), market.calendar.bidders
    bids, shed = np.split(outcome.dispatch[..., offers:], [len(bidders)], axis=-1)
    everyone = len(bidders) == len(market.case.lses)
    yield Source(
        "price_sensitive_power", bids, role["lse"] if everyone else market.gencos + bidders
    )
    if "lost_load" in used:
        yield Source("unserved", shed, role["lse"])
    if "links" in used:
        yield Source("link_flow", day.schedule.link_flow)
    if "storage" in used:
        yield Source("power", day.schedule.storage_power, role["storage"])
        yield Source("stored", day.schedule.stored, role["storage"])
    if "commitment" in used:
        yield Source("committed", day.schedule.committed, role["genco"])
    if "reserve" in used:
        yield Source("reserve_power", day.schedule.reserve, role["genco"])
        yield Source("reserve_price", day.schedule.reserve_price)


class _Table:
    """Arrays by [run, slot, ·], and for each room the copies that fill a slot."""

    def __init__(self, rooms: Sequence[Iterator[Source]], slots: int, agents: int) -> None:
        self.arrays: dict[str, Any] = {}
        self.copies: list[list[tuple[Any, tuple[Any, ...], Any]]] = []
        for sources in rooms:
            self.copies.append([])
            for name, values, columns in sources:
                runs, *shape = values.shape if columns is None else (*values.shape[:-1], agents)
                if name not in self.arrays:
                    self.arrays[name] = np.zeros((runs, slots, *shape), values.dtype)
                if values.size:
                    where = () if columns is None else (..., columns)
                    self.copies[-1].append((self.arrays[name], where, values))

    def fill(self, slot: int, room: int, runs: slice = slice(None)) -> None:
        whole = runs == slice(None)
        for array, where, values in self.copies[room]:
            if whole and not where:
                array[:, slot] = values
            else:
                array[runs, slot][where or ...] = values[runs]


class Record:
    """Copies days out of the `rooms` in which they are cleared. Memory is touched only as used."""

    def __init__(self, market: Market, rooms: Sequence[Day], days: int, kept: Kept) -> None:
        self.market, self.kept = market, kept
        runs, self.periods, agents = rooms[0].accounts.earnings.shape
        slots, choosers = kept.number(days), len(market.choosers)
        self.slots = {kept_day - 1: slot for slot, kept_day in enumerate(kept.days)}
        self.daily = _Table([_daily_sources(market, day) for day in rooms], days, agents)
        self.hourly = _Table([_hourly_sources(market, day) for day in rooms], slots, agents)
        shape = (runs, days, 1, choosers) if self.periods == 1 else (runs, slots, HOURS, choosers)
        self.actions, self.probability = np.zeros(shape, np.int32), np.zeros(shape)

    def add(self, index: int, room: int, actions: Ints, probability: Floats) -> None:
        """Record a day, counted from 0."""
        self.daily.fill(index, room)
        if self.periods == 1:
            self.actions[:, index], self.probability[:, index] = actions, probability
        slot = index if self.kept.mode == "all" else self.slots.get(index)
        if slot is not None:
            self.add_hours(slot, room, actions, probability)

    def add_hours(
        self, slot: int, room: int, actions: Ints, probability: Floats, run: int | None = None
    ) -> None:
        """Record a day's hours, for all the runs or for one."""
        runs = slice(None) if run is None else slice(run, run + 1)
        self.hourly.fill(slot, room, runs)
        if self.periods > 1:
            self.actions[runs, slot], self.probability[runs, slot] = (
                actions[runs],
                probability[runs],
            )

    def so_far(self, days: int) -> "Record":
        """A copy of the first days, for `variables` to use up."""
        part = copy(self)
        part.daily, part.hourly = copy(self.daily), copy(self.hourly)
        for table in (part.daily, part.hourly):
            table.arrays = {name: values[:, :days].copy() for name, values in table.arrays.items()}
        return part

    def variables(self, last_day: Ints, days: int, yardsticks: Yardsticks) -> dict[str, Any]:
        """The result's arrays for the first `days` days, NaN after each run's last.

        They take over the record's memory, so call this once.
        """
        market, greatest = self.market, np.full(days, np.nan)
        greatest[: last_day.max()] = yardsticks.greatest_surplus(int(last_day.max()))
        totals = {name: self.daily.arrays.pop(name)[:, :days] for name in [*self.daily.arrays]}
        arrays = daily_variables(market, totals, yardsticks.retail_price, greatest)
        if self.periods == 1:
            arrays |= self._choices(np.s_[:, :days, 0])
        else:
            arrays |= {name: np.full(arrays["payment"].shape, np.nan) for name in CHOICES}
        for values in arrays.values():
            values[np.arange(days) >= last_day[:, None]] = np.nan
        if self.kept.mode == "last":
            kept_days = last_day[:, None]
        else:
            listed = np.arange(1, days + 1) if self.kept.mode == "all" else self.kept.days
            kept_days = np.array([day for day in listed if day <= days], int)[None]
        if slots := kept_days.shape[1]:
            after = kept_days > last_day[:, None]
            hours = {name: values[:, :slots] for name, values in self.hourly.arrays.items()}
            arrays |= hourly_variables(market, hours, after)
            for name, values in self._choices(np.s_[:, :slots]).items() if self.periods > 1 else ():
                values[after] = np.nan
                arrays[f"hourly_{name}"] = values
        return arrays

    def _choices(self, part: Any) -> dict[str, Floats]:
        return choice_variables(self.market, self.actions[part], self.probability[part])
