"""The run that the explorer shows, with the settings that make it again."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import xarray as xr

from ameskit.case import Case
from ameskit.errors import UnsolvedWarning
from ameskit.formats.native.case_attributes import from_attributes
from ameskit.plots.selection import Selection
from ameskit.simulation.run import simulate
from ameskit.study.cases import chosen_levels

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

    @property
    def repeatable(self) -> bool:
        """False for a run that needs more than its settings: own learners, or best responses."""
        return not {"learners", "cycle_length"} & set(self.result.attrs)


def opening_days(case: Case) -> int:
    """The case's own number of days, or fewer where that would keep the user waiting."""
    size = len(case.buses) + len(case.branches) + len(case.agents)
    days = _OPENING_WORK // (size * (5 if case.offers == "hourly" and size > 50 else 1))
    return min(case.days, max(days, 1) if size > 30 else 1000)


def simulated(base: Case, treatments: Mapping[str, Any], days: int, seed: int) -> CurrentRun:
    """A new run. The panel reports its unsolved hours, so there is no warning."""
    case = base.vary(**treatments) if treatments else base
    with warnings.catch_warnings(action="ignore", category=UnsolvedWarning):
        result = simulate(case, days, seed, progress=False)
    return CurrentRun(base, treatments, case, result.sizes["day"], seed, result)


def as_given(result: xr.Dataset) -> CurrentRun:
    """One run, or one cell of a study, as it is."""
    run = Selection(result)
    case, treatments = run.case, chosen_levels(run.result)
    base = from_attributes(result.attrs)[treatments.pop("scenario", "")] if treatments else case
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
