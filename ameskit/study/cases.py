"""The cases behind a result."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ameskit.case import Case
from ameskit.errors import CaseError
from ameskit.formats.native.result_file import stored_case
from ameskit.simulation.layout import require_result
from ameskit.study.levels import labels


def case_of(result: xr.Dataset) -> Case:
    """The case that made a result, or one treatment of a study, ready to run again.

    >>> import ameskit as ak
    >>> study = ak.sweep(ak.load_case("two_bus"), 2, [1], {"price_cap": [None, 80]})
    >>> case_of(study.sel(price_cap=80)).price_cap
    80.0
    """
    chosen, case = chosen_levels(result), stored_case(result)
    return case.vary(**chosen) if chosen else case


def chosen_levels(result: xr.Dataset) -> dict[str, Any]:
    """The arguments of `Case.vary` that one selected treatment of a study stands for."""
    if open_treatments := treatment_dimensions(result):
        name = open_treatments[0]
        raise CaseError(f"this study has a case for each {name}; select one with .sel({name}=…)")
    chosen = {}
    for name, levels in _levels(result).items():
        if name not in result.coords:
            raise CaseError(f"this result no longer says its level of {name}; select one by .sel")
        place = pd.Index(labels(name, levels)).get_indexer(np.atleast_1d(result[name]))[0]
        if place < 0:
            raise CaseError(f"{name}: {result[name].item()!r} is not a level of this study")
        chosen[name] = levels[place]
    return chosen


def treatment_dimensions(result: xr.Dataset) -> list[str]:
    """The treatments of which a result holds more than one selected level."""
    return [name for name in _levels(result) if name in result.dims]


def _levels(result: xr.Dataset) -> dict[str, list[Any]]:
    return json.loads(require_result(result).attrs.get("vary", "{}"))
