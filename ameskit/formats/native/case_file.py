"""ameskit's own case format: YAML in files, and the same data as JSON inside results."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ameskit.case import Case
from ameskit.case.frozen import Frozen, same
from ameskit.errors import CaseError, Location
from ameskit.formats.files import PathLike, build_case
from ameskit.formats.native.yaml_data import MAX_DEPTH, read_yaml, write_yaml

CASE_VERSION = 1
VERSION_KEY = "ameskit_case"


def read_case(path: PathLike, encoding: str | None = None) -> Case:
    """Read a YAML case. Keys may be in any letter case."""
    data, lines = read_yaml(path, encoding)
    lines = {tuple(_fold(part) for part in place): line for place, line in lines.items()}
    return _from_data({"name": Path(path).stem} | fold_keys(data, path), path, lines)


def write_case(case: Case, path: PathLike) -> None:
    """Write a YAML case. The list of buses ends it, so a file cut short does not load."""
    write_yaml(_to_data(case), path)


def case_to_json(case: Case) -> str:
    """The case as one line of text."""
    return json.dumps(_to_data(case), separators=(",", ":"))


def case_from_json(text: str, origin: PathLike) -> Case:
    """The inverse of `case_to_json`."""
    try:
        data = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise CaseError(f"{origin}: the case stored in it is damaged: {error}") from None
    return _from_data(data, origin, {})


def check_version(found: Any, newest: int, key: str, origin: PathLike) -> None:
    """Refuse a file of ours whose version is missing, or newer than this release reads."""
    if found is None:
        raise CaseError(f"{origin}: the format version is missing; expected '{key}: {newest}'")
    if str(found) not in map(str, range(1, newest + 1)):
        raise CaseError(
            f"{origin}: {key} is version {found}, but this ameskit reads up to version {newest}."
            " A newer file needs a newer ameskit"
        )


def _to_data(case: Case) -> dict[str, Any]:
    # What is left out takes its default on reading, so the defaults are part of the format.
    data = _without_defaults(case, case.model_dump(mode="json"))
    return {VERSION_KEY: CASE_VERSION, "name": case.name} | data


def _without_defaults(model: Any, data: Any) -> Any:
    if isinstance(model, tuple) and model and isinstance(model[0], Frozen):
        return [_without_defaults(*pair) for pair in zip(model, data, strict=True)]
    if not isinstance(model, Frozen):
        return data
    fields = type(model).model_fields
    return {
        key: _without_defaults(value, data[key])
        for key, value in model.__dict__.items()
        if not same(value, fields[key].default) and (data[key] != 0 or key != "fixed_demand")
    }


def _from_data(data: dict[str, Any], origin: PathLike, lines: Mapping[Location, int]) -> Case:
    check_version(data.pop(VERSION_KEY, None), CASE_VERSION, VERSION_KEY, origin)
    return build_case(data, origin, lines)


def _fold(key: Any) -> Any:
    return key.strip().lower() if isinstance(key, str) else key


def fold_keys(data: Any, path: PathLike, levels: int = MAX_DEPTH) -> Any:
    """The data with its keys in lower case, down to this many levels of keys."""
    if isinstance(data, list) and data and isinstance(data[0], dict):
        return [fold_keys(item, path, levels) for item in data]
    if not isinstance(data, dict) or not levels:
        return data
    folded: dict[str, Any] = {}
    for key, value in data.items():
        if _fold(key) in folded:
            raise CaseError(f"{path}: the key {key!r} is given twice, in different letter case")
        folded[_fold(key)] = fold_keys(value, path, levels - 1)
    return folded
