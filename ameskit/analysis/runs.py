"""Reaching the runs inside any result, and the choices made in them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ameskit.case import Case, Ints
from ameskit.errors import CaseError
from ameskit.formats.native.result_file import stored_case
from ameskit.learning.team import TRUE_OFFER, offers_by_hour
from ameskit.simulation.layout import hourly, require_result, sizes_of
from ameskit.study.cases import case_of, treatment_dimensions


def along(dim: Any, function: Callable[[xr.Dataset], Any], result: xr.Dataset) -> Any:
    """Apply a function at each label of a dimension, if the result has it."""
    if dim not in result.dims:
        return function(result)
    parts = [function(result.isel({dim: k})) for k in range(result.sizes[dim])]
    parts = [part.drop_vars(dim, errors="ignore") for part in parts]
    labels = result[dim].reset_coords(drop=True)
    return xr.concat(parts, labels, coords="minimal", compat="override", join="outer")


def by_case(function: Callable[[Case, xr.Dataset], Any], result: xr.Dataset) -> Any:
    """Apply a function to each treatment's case and its part of the result."""
    if treatments := treatment_dimensions(result):
        return along(treatments[0], lambda part: by_case(function, part), result)
    return function(case_of(result), result)


def whole(result: xr.Dataset, *dims: str) -> xr.Dataset:
    """The result, if nothing was selected away along these dimensions."""
    sizes = sizes_of(stored_case(require_result(result)))
    for dim in dims:
        if result.sizes.get(dim) != sizes[dim]:
            raise CaseError(f"this needs every {dim}; select from what it returns instead")
    return result


def actions_on(case: Case, run: xr.Dataset, day: int | None) -> tuple[int, Ints]:
    """A day of one run, by default its last, and its actions by [period, GenCo]."""
    days = np.atleast_1d(run.day)
    if "last_day" in run:
        days = days[days <= run.last_day.values]
    if not len(days):
        raise CaseError("this run has no finished day")
    day = int(days[-1]) if day is None else day
    if day not in days:
        raise CaseError(f"day: {day!r} is not in this run, which has days {days[0]} to {days[-1]}")
    if offers_by_hour(case):
        actions = hourly(whole(run, "hour")).hourly_action
        if day not in actions.day.values:
            raise CaseError(f"day {day}: its hourly offers were not kept; use keep=[{day}]")
    else:
        actions = run.action
    names = [genco.name for genco in case.gencos]
    if not np.isin(names, run.agent).all():
        raise CaseError("this needs the offers of all the GenCos, but some were selected away")
    chosen = (actions.sel(day=day) if "day" in actions.dims else actions).sel(agent=names)
    values = chosen.transpose(..., "agent").fillna(TRUE_OFFER).values
    return day, np.ascontiguousarray(values.reshape(-1, len(names)), np.int64)
