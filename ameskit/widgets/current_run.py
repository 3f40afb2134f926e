"""The run that the explorer shows, with the settings that make it again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import xarray as xr

from ameskit.case import Case
from ameskit.case.features import features
from ameskit.errors import collecting
from ameskit.formats.native.case_attributes import from_attributes
from ameskit.plots.selection import Selection
from ameskit.simulation.run import simulate, unsolved_note
from ameskit.study.cases import case_under, chosen_levels

_OPENING_WORK = 10_000  # Days × (buses + branches + agents).


@dataclass(frozen=True, eq=False)
class CurrentRun:
    """A run of ``base.vary(**treatments)``, which is `case`."""

    base: Case
    treatments: Mapping[str, Any]
    case: Case
    days: int
    seed: int
    result: xr.Dataset
    given: bool = False
    notes: tuple[str, ...] = ()
    _today: dict[int, Selection] = field(default_factory=dict)

    @cached_property
    def run(self) -> Selection:
        return Selection(self.result)

    def on(self, day: int) -> Selection:
        """One day with its hours. The last one asked for is kept, since every picture needs it."""
        if day not in self._today:
            self._today.clear()
            self._today[day] = self.run.on_day(day)
        return self._today[day]

    def on_or_last(self, day: int) -> Selection:
        """The same, or the last day with hours if this run lacks that one."""
        days = self.run.with_hours().days_run()
        return self.on(day) if day in days else self.run.on_day(None)

    @property
    def repeatable(self) -> bool:
        """False for a run that needs more than its settings: own code, or best responses."""
        return not {"learners", "market_rules", "cycle_length"} & set(self.result.attrs)


def opening_days(case: Case) -> int:
    """The case's own number of days, or fewer where that would keep the user waiting."""
    size = len(case.buses) + len(case.branches) + len(case.agents)
    days = _OPENING_WORK // (size * (5 if case.offers == "hourly" and size > 50 else 1))
    days = max(days, 1) if size > 30 else 1000
    slow = {"commitment": 50, "linked_hours": 10}  # Such a day takes many times as long.
    return min(case.days, *(max(days // slow.get(name, 1), 1) for name in {"", *features(case)}))


def simulated(base: Case, treatments: Mapping[str, Any], days: int, seed: int) -> CurrentRun:
    """A new run. Its warnings become notes, but the panel explains unsolved hours itself."""
    with collecting() as warned:
        case = base.vary(treatments) if treatments else base
        result = simulate(case, days, seed, progress=False)
    explained = unsolved_note(result, "unsolved_hours")
    notes = tuple(text for text, _ in warned if text != explained)
    return CurrentRun(base, treatments, case, result.sizes["day"], seed, result, notes=notes)


def as_given(result: xr.Dataset) -> CurrentRun:
    """One run, or one cell of a study, as it is."""
    run = Selection(result)
    case, treatments = run.case, chosen_levels(run.result)
    scenario = {"scenario": treatments.pop("scenario")} if "scenario" in treatments else {}
    base = case_under(from_attributes(result.attrs), scenario) if treatments else case
    seed = int(result.seed) if "seed" in result.coords else result.attrs.get("seed", case.seed)
    days = int(result.get("last_day", 0)) or int(result.day.max())
    return CurrentRun(base, treatments, case, days, seed, result, given=True)


def changed(start: CurrentRun, changes: Mapping[str, Any]) -> CurrentRun:
    """A new run from `start`, with other treatments, `days` or `seed`."""
    treatments = {**start.treatments, **changes}
    days, seed = treatments.pop("days", start.days), treatments.pop("seed", start.seed)
    if "branch_limits" in changes and "branch_limits" in start.treatments:
        pairs = zip(start.base.branches, start.case.branches, strict=True)
        earlier = {new.name: new.limit for old, new in pairs if new.limit != old.limit}
        treatments["branch_limits"] = earlier | changes["branch_limits"]
    return simulated(start.base, treatments, days, seed)
