"""What a study is to run, and the Dataset that its runs make up."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ameskit.case import Case
from ameskit.errors import CaseError
from ameskit.learning.stopping import Stop
from ameskit.simulation.keep import Kept
from ameskit.simulation.layout import PER_RUN, label, shapes
from ameskit.study.levels import Levels, labels

Cell = tuple[int, ...]
"""A run's place: the index of each treatment's level, and then of its seed."""

MISSING = "missing"
FAILED = "failed"


class Run(NamedTuple):
    """One run's variables, and how it ended. A run that failed or is missing has none."""

    arrays: Mapping[str, Any]
    last_day: int = 0
    stop_reason: str = MISSING
    retail_price: float = np.nan


@dataclass(frozen=True)
class Plan:
    """The checked arguments of `sweep`."""

    case: Case
    days: int
    seeds: list[int]
    levels: Levels
    stops: tuple[Stop, ...]
    kept: Kept
    attributes: dict[str, str]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of levels of each treatment, and then of seeds."""
        return (*map(len, self.levels.values()), len(self.seeds))

    @property
    def runs(self) -> int:
        return math.prod(self.shape)

    def treatments(self) -> Iterator[Cell]:
        """The place of each combination of levels."""
        return itertools.product(*map(range, self.shape[:-1]))

    def settings(self, cell: Cell) -> dict[str, Any]:
        """The arguments of `Case.vary` for a cell."""
        return {name: self.levels[name][k] for name, k in zip(self.levels, cell, strict=False)}

    def case_at(self, cell: Cell) -> Case:
        """The case of a cell."""
        try:
            return self.case.vary(**self.settings(cell))
        except CaseError as error:
            raise CaseError(f"vary: {error}") from None

    @cached_property
    def widest_case(self) -> Case:
        """A case with every variable that any cell has."""
        offers = self.levels.get("offers", [self.case.offers])
        learning = any(self.levels.get("learning", [self.case.learning]))
        return self.case.vary(offers="hourly" if "hourly" in offers else "daily", learning=learning)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each variable of one run."""
        return shapes(self.widest_case, self.days, self.kept.number(self.days))

    def dataset(self, arrays: Mapping[str, Any], runs: Mapping[Cell, Run]) -> xr.Dataset:
        """The study, from its variables by [*cell, ·] and from how each run ended."""
        kept_days = {"all": None, "last": [self.days], "days": self.kept.days}[self.kept.mode]
        dims = (*self.levels, "seed")
        study = label(self.case, arrays, self.days, kept_days, dims)
        study = study.assign_coords({name: labels(name, self.levels[name]) for name in self.levels})
        study = study.assign_coords(seed=self.seeds)
        endings = [runs.get(cell, Run({})) for cell in np.ndindex(self.shape)]
        for name, attributes in PER_RUN.items():
            values = np.reshape([getattr(run, name) for run in endings], self.shape)
            study[f"effective_{name}" if name in dims else name] = dims, values, attributes
        return study.assign_attrs(
            self.attributes, vary=json.dumps(self.levels), keep=self.kept.mode
        )


def blank(name: str, shape: tuple[int, ...]) -> Any:
    """A variable with nothing in it."""
    return np.zeros(shape, bool) if name == "solved" else np.full(shape, np.nan)
