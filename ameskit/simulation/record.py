"""The record of a batch of runs, filled a day at a time."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.case.features import features
from ameskit.settlement.terms import Day
from ameskit.simulation.baseline import Yardsticks
from ameskit.simulation.derived import CHOICES, choice_variables, daily_variables, hourly_variables
from ameskit.simulation.keep import Kept
from ameskit.simulation.market import Market
from ameskit.simulation.variables import roles

ALL_RUNS = slice(None)


class Source(NamedTuple):
    """Where a day holds a variable, by [run, ·]. `agents` are its columns, if it has only some."""

    name: str
    values: Any
    agents: slice | Ints | None = None


def _daily_sources(market: Market, day: Day) -> Iterator[Source]:
    used = features(market.case)
    role = roles(market.case)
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
    used = features(market.case)
    role = roles(market.case)
    for stage in market.stages:
        for fields in stage.hourly_arrays(day):
            yield Source(*fields)
    yield Source("power", day.accounts.power)
    # The blocks are the offers, the bids, and then any lost load.
    first_bid = len(market.supply.owner)
    bidders = market.calendar.bidders
    first_shed = first_bid + len(bidders)
    everyone_bids = len(bidders) == len(market.case.lses)  # A slice is the quicker to copy.
    bidding = role["lse"] if everyone_bids else market.gencos + bidders
    yield Source("price_sensitive_power", day.outcome.dispatch[..., first_bid:first_shed], bidding)
    if "lost_load" in used:
        yield Source("unserved", day.outcome.dispatch[..., first_shed:], role["lse"])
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
    """Arrays by [run, slot, ·]. A slot holds one day, and is filled from one of the rooms."""

    def __init__(self, rooms: Sequence[Iterator[Source]], slots: int, agents: int) -> None:
        self.arrays: dict[str, Any] = {}
        self._sources: list[list[Source]] = []
        for room in rooms:
            sources = list(room)
            for source in sources:
                if source.name not in self.arrays:
                    self.arrays[source.name] = _zeros_for(source, slots, agents)
            self._sources.append([source for source in sources if source.values.size])

    def fill(self, slot: int, room: int, runs: slice = ALL_RUNS) -> None:
        """Copy the day that is now in a room."""
        for name, values, agents in self._sources[room]:
            if runs is not ALL_RUNS:  # A small day is short enough for a needless slice to show.
                values = values[runs]
            if agents is None:
                self.arrays[name][runs, slot] = values
            else:
                self.arrays[name][runs, slot][..., agents] = values

    def first(self, slots: int) -> dict[str, Any]:
        """Views of the first slots."""
        return {name: values[:, :slots] for name, values in self.arrays.items()}

    def copy_of_first(self, slots: int) -> "_Table":
        part = copy(self)
        part.arrays = {name: values.copy() for name, values in self.first(slots).items()}
        return part


def _zeros_for(source: Source, slots: int, agents: int) -> Any:
    runs, *shape = source.values.shape
    if source.agents is not None:
        shape[-1] = agents
    return np.zeros((runs, slots, *shape), source.values.dtype)


class Record:
    """Copies days out of the `rooms` in which they are cleared. Memory is touched only as used.

    Every day has a slot in `daily`, and only the days that are kept have one in `hourly`.
    """

    def __init__(self, market: Market, rooms: Sequence[Day], days: int, kept: Kept) -> None:
        self.market = market
        self.kept = kept
        runs, periods, agents = rooms[0].accounts.earnings.shape
        self.hourly_offers = periods > 1
        slots = kept.number(days)
        self.slots = {kept_day - 1: slot for slot, kept_day in enumerate(kept.days)}
        self.daily = _Table([_daily_sources(market, day) for day in rooms], days, agents)
        self.hourly = _Table([_hourly_sources(market, day) for day in rooms], slots, agents)
        shape = (runs, slots if self.hourly_offers else days, periods, len(market.choosers))
        self.actions = np.zeros(shape, np.int32)
        self.probability = np.zeros(shape)

    def add(self, index: int, room: int, actions: Ints, probability: Floats) -> None:
        """Record a day, counted from 0."""
        self.daily.fill(index, room)
        if not self.hourly_offers:
            self.actions[:, index] = actions
            self.probability[:, index] = probability
        slot = index if self.kept.mode == "all" else self.slots.get(index)
        if slot is not None:
            self.add_hours(slot, room, actions, probability)

    def add_hours(
        self, slot: int, room: int, actions: Ints, probability: Floats, runs: slice = ALL_RUNS
    ) -> None:
        """Record a day's hours."""
        self.hourly.fill(slot, room, runs)
        if self.hourly_offers:
            self.actions[runs, slot] = actions[runs]
            self.probability[runs, slot] = probability[runs]

    def so_far(self, days: int) -> "Record":
        """A copy of the first days, for `variables` to use up."""
        part = copy(self)
        part.daily = self.daily.copy_of_first(days)
        part.hourly = self.hourly.copy_of_first(days)
        return part

    def variables(self, last_day: Ints, days: int, yardsticks: Yardsticks) -> dict[str, Any]:
        """The result's arrays for the first `days` days, NaN after each run's last.

        They take over the record's memory, so call this once.
        """
        daily = self._daily_variables(last_day, days, yardsticks)
        return daily | self._hourly_variables(last_day, days)

    def _daily_variables(self, last_day: Ints, days: int, yardsticks: Yardsticks) -> dict[str, Any]:
        longest = int(last_day.max())
        greatest_surplus = np.full((len(last_day), days), np.nan)
        greatest_surplus[:, :longest] = yardsticks.greatest_surplus(longest)
        totals = self.daily.first(days)
        self.daily.arrays.clear()  # So that a total which is used up frees its memory.
        arrays = daily_variables(self.market, totals, yardsticks.retail_price, greatest_surplus)
        if self.hourly_offers:
            arrays |= {name: np.full(arrays["payment"].shape, np.nan) for name in CHOICES}
        else:
            arrays |= self._choices(np.s_[:, :days, 0])
        after_the_end = np.arange(days) >= last_day[:, None]
        for values in arrays.values():
            values[after_the_end] = np.nan
        return arrays

    def _hourly_variables(self, last_day: Ints, days: int) -> dict[str, Any]:
        kept_days = self._kept_days(last_day, days)
        slots = kept_days.shape[1]
        if not slots:
            return {}
        after_the_end = kept_days > last_day[:, None]
        arrays = hourly_variables(self.market, self.hourly.first(slots), after_the_end)
        if self.hourly_offers:
            for name, values in self._choices(np.s_[:, :slots]).items():
                values[after_the_end] = np.nan
                arrays[f"hourly_{name}"] = values
        return arrays

    def _kept_days(self, last_day: Ints, days: int) -> Ints:
        """The day in each slot, by [run, slot], or with one row for all the runs."""
        if self.kept.mode == "last":
            return last_day[:, None]
        if self.kept.mode == "all":
            return np.arange(1, days + 1)[None]
        return np.array([[day for day in self.kept.days if day <= days]], int)

    def _choices(self, part: Any) -> dict[str, Floats]:
        return choice_variables(self.market, self.actions[part], self.probability[part])
