"""A case as plain data, for YAML files and for the inside of results.

What is left out takes its default on reading, so the defaults are part of the format. A baseline
is written as its differences from the case, where a name alone stands for a part that is the same.
"""

import datetime as dt
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ameskit.case import Case, Floats
from ameskit.case.case import with_baseline
from ameskit.case.data import TABLES
from ameskit.case.features import features
from ameskit.case.fields import shortest
from ameskit.case.frozen import Frozen, same
from ameskit.errors import CaseError, Location
from ameskit.formats.files import PathLike, build_case, check_version, locate

CASE_VERSION = 3
VERSION_KEY = "ameskit_case"
# A case with none of these is written as version 1, which every release reads.
_SINCE_2 = frozenset(
    """baseline value_of_lost_load lse_learning commitment commitment_gap reserve pricing zones
    transfer_share carbon_price links storage contracts transmission_rights areas bus_names
    coordinates left_out extra_cost emissions owner ramp_up ramp_down initial_power alias discount
    learning_rate exploration_decay price_bins""".split()  # noqa: SIM905
)
_SINCE_3 = frozenset(
    """storage_learning reserve_value look_ahead contingencies emergency_rating forecast_error
    limits actual_demand actual_available outage_rate quick_start offer_prices fuel
    first_date""".split()  # noqa: SIM905
)
_RULES_SINCE_3 = ("regret_matching", "random")
Series = Callable[[Floats], Any]
"""What to write for an hourly series."""


def to_data(case: Case, series: Series = shortest) -> dict[str, Any]:
    """The list of buses comes last, so that a file that is cut short does not load."""
    data = {"name": case.name} | plain_part(case, series) | _baseline_of(case, series)
    data["buses"] = data.pop("buses")
    return {VERSION_KEY: version_for(data, 2 if _is_new(data) else 1)} | data


def from_data(data: dict[str, Any], origin: PathLike, lines: Mapping[Location, int]) -> Case:
    """The inverse of `to_data`."""
    check_version(data.pop(VERSION_KEY, None), CASE_VERSION, VERSION_KEY, origin)
    changes = data.pop("baseline", None)
    case = build_case(data, origin, lines)
    try:
        return case if changes is None else with_baseline(case, changed(case, changes))
    except CaseError as error:
        cause = f"baseline: {error}. Delete the key to make this case its own baseline"
        raise locate(CaseError(cause, ("baseline",)), origin, lines) from None


def plain_part(part: Frozen, series: Series = shortest) -> dict[str, Any]:
    """The fields that do not have their default."""
    fields = type(part).model_fields
    return {
        key: _plain(value, series)
        for key, value in part.__dict__.items()
        if not same(value, fields[key].default)
        and (key != "fixed_demand" or len(value) > 1 or value.any())
    }


def differences(case: Case, other: Case, series: Series) -> dict[str, Any]:
    """What `changed` needs to make a case, with its baseline, out of another."""
    data = {}
    for key, value in case.__dict__.items():
        if not same(value, getattr(other, key)):
            if key in TABLES:
                theirs = {part.name: part for part in getattr(other, key)}
                value = [part.name if part == theirs.get(part.name) else part for part in value]
            data[key] = _plain(value, series)
    return data | _baseline_of(case, series)


def changed(case: Case, changes: Any) -> Case:
    """The case that these differences from another make."""
    if not isinstance(changes, dict):
        raise CaseError(f"must be names with values, but is {changes!r:.60}")
    fields = {key: value for key, value in changes.items() if key != "baseline"}
    for table in (key for key in TABLES if isinstance(fields.get(key), list)):
        parts = {part.name: part for part in getattr(case, table)}
        if lost := [row for row in fields[table] if isinstance(row, str) and row not in parts]:
            raise CaseError(f"{table}: the case has no {lost[0]!r}")
        fields[table] = [parts[row] if isinstance(row, str) else row for row in fields[table]]
    made = case.replace(**fields)
    if "baseline" in changes:
        return with_baseline(made, changed(made, changes["baseline"]))
    return made


def _baseline_of(case: Case, series: Series) -> dict[str, Any]:
    changes = case.baseline is not case and differences(case.baseline, case, series)
    return {"baseline": changes} if changes else {}


def _plain(value: Any, series: Series) -> Any:
    if isinstance(value, Frozen):
        return plain_part(value, series)
    if isinstance(value, tuple | list):
        return [_plain(item, series) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item, series) for key, item in value.items()}
    if isinstance(value, dt.date):
        return value.isoformat()
    return series(value) if isinstance(value, np.ndarray) else value


def as_in_version_2(case: Case) -> Case:
    """The case without the labels that earlier releases did not read from the same source."""
    bare = case
    if case.first_date or any(genco.fuel for genco in case.gencos):
        gencos = [genco.replace(fuel=None) for genco in case.gencos]
        bare = case.replace(first_date=None, gencos=gencos)
    return bare if case.baseline is case else with_baseline(bare, as_in_version_2(case.baseline))


def as_in_version_1(case: Case) -> Any:
    """The data that an earlier release read from the same source, if this market is the same."""
    if features(case) - {"hourly_offers"} or case.pricing != "lmp" or case.lse_learning:
        return None
    return _without_new_keys(plain_part(as_in_version_2(case), np.ndarray.tobytes))


def text_in_version_1(case: Case) -> str:
    """That data as the line of JSON that the earlier release wrote."""
    data = _without_new_keys(to_data(as_in_version_2(case))) | {VERSION_KEY: 1}
    return json.dumps(data, separators=(",", ":"))


def _without_new_keys(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _without_new_keys(value) for key, value in data.items() if key not in _SINCE_2}
    return [*map(_without_new_keys, data)] if isinstance(data, list) else data


def version_for(data: dict[str, Any], otherwise: int) -> int:
    """3 if a case, its baseline or one of its scenarios has what version 2 lacks."""
    tables = [data.get(name, ()) for name in ("gencos", "lses", "storage")]
    gencos, lses, stores = ([row for row in rows if isinstance(row, dict)] for rows in tables)
    groups = [row.get(key) or {} for row in gencos + lses for key in ("learning", "commitment")]
    if any(not _SINCE_3.isdisjoint(fields) for fields in (data, *gencos, *lses, *groups)):
        return 3
    if any(group.get("rule") in _RULES_SINCE_3 for group in groups):
        return 3
    if any("learning" in store for store in stores):
        return 3
    inner = [
        *data.get("scenarios", {}).values(),
        *([data["baseline"]] if "baseline" in data else []),
    ]
    return max([otherwise, *(version_for(each, otherwise) for each in inner)])


def _is_new(data: dict[str, Any]) -> bool:
    gencos, lses = data["gencos"], data.get("lses", [])
    learning = [genco.get("learning", {}) for genco in gencos]
    return (
        any(not _SINCE_2.isdisjoint(fields) for fields in (data, *gencos, *lses, *learning))
        or any(fields.get("rule") == "q_learning" for fields in learning)
        or any("learning" in lse for lse in lses)
    )
