"""The levels of a treatment, and the labels that stand for them in a study's coordinates."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ameskit.errors import CaseError

Levels = dict[str, list[Any]]
"""For each treatment, its levels as plain data."""


def plain(value: Any) -> Any:
    """A value as JSON would hold it, so that NumPy's numbers and arrays serve as levels."""
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, np.generic) or getattr(value, "ndim", None) == 0:
        return value.item()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [plain(item) for item in (sorted(value) if isinstance(value, set) else value)]
    return value


def key_of(level: Any) -> str:
    """The same text for equal levels, such as 90 and 90.0."""
    return json.dumps(json.loads(json.dumps(level), parse_int=float), sort_keys=True)


def levels_of(vary: Mapping[str, Any] | None) -> Levels:
    """Check that each treatment has a list of levels."""
    if not isinstance(vary, Mapping | None):
        raise CaseError(f"vary: must map each treatment to a list of levels, but is {vary!r:.80}")
    levels = plain(vary or {})
    for name, values in levels.items():
        try:
            key_of(values)
        except TypeError as error:
            raise CaseError(f"vary: {name} takes numbers, words and lists: {error}") from None
        if not isinstance(values, list) or not values:
            example = '[{"Branch1": 100}, {"Branch1": 200}]' if name == "branch_limits" else "[…]"
            raise CaseError(
                f"vary: {name} needs a list of levels, as in {name}: {example}, not {values!r:.80}"
            )
    return levels


def labels(name: str, levels: list[Any]) -> NDArray[Any]:
    """Numbers, truth values and words stand for themselves. Anything else is put in words.

    Among numbers None is NaN, which xarray selects by ``sel(price_cap=None)``.
    """
    kinds = {type(level) for level in levels}
    if kinds in ({bool}, {int}, {str}):
        found = np.array(levels)
    elif kinds <= {int, float, type(None)} and name not in ("load_shape", "outages"):
        found = np.array(levels, float)
    elif name == "load_shape":
        found = np.array(["none" if s is None else f"shape {k}" for k, s in enumerate(levels, 1)])
    else:
        found = np.array([_words(level) for level in levels])
    for texts in ([key_of(level) for level in levels], found.astype(str).tolist()):
        if len(set(texts)) < len(texts):
            twice = next(levels[k] for k, text in enumerate(texts) if text in texts[:k])
            raise CaseError(f"vary: {name} has the level {twice!r:.80} twice")
    return found


def _words(level: Any) -> str:
    if isinstance(level, dict):
        level = [f"{name}={_words(value)}" for name, value in level.items()]
    if isinstance(level, list):
        return ", ".join(map(_words, level)) or "none"
    return "none" if level is None else str(level)
