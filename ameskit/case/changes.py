"""How one case differs from another, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ameskit.case.data import TABLES, CaseData
from ameskit.case.frozen import Frozen, same


def changes(case: CaseData, before: CaseData) -> list[str]:
    """A line for each setting, part or field, named as a treatment would name it.

    >>> import ameskit as ak
    >>> case = ak.load_case("two_bus")
    >>> changes(case.vary({"G1.upper": 400}, price_cap=80), case)
    ['price_cap: 80, not 1000', 'G1.upper: 400, not 600']
    """
    settings = [name for name in type(case).model_fields if name not in TABLES]
    lines = list(_of_fields("", case, before, settings))
    for table in TABLES:
        old = {part.name: part for part in getattr(before, table)}
        for part in getattr(case, table):
            earlier = old.pop(part.name, None)
            if earlier is None:
                lines.append(f"{part.name} is added to the {table.replace('_', ' ')}")
            elif earlier is not part:
                lines += _of_fields(f"{part.name}.", part, earlier, list(type(part).model_fields))
        lines += [f"{name} is removed" for name in old]
    return lines


def _of_fields(prefix: str, record: Frozen, before: Frozen, names: list[str]) -> Iterator[str]:
    for name in names:
        new, old = getattr(record, name), getattr(before, name)
        if isinstance(new, Frozen) and isinstance(old, Frozen):
            yield from _of_fields(prefix, new, old, list(type(new).model_fields))
        elif not same(new, old):
            yield f"{prefix}{name}: {_brief(new)}, not {_brief(old)}"


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"a series from {value.min():g} to {value.max():g} with a mean of {value.mean():g}"
    if isinstance(value, tuple):
        value = ", ".join(map(str, value)) or None
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 80 else f"{text[:79]}…"
