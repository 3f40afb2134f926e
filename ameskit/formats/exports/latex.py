"""A table as a LaTeX ``tabular`` with the rules of the booktabs package."""

import math
import numbers
from typing import Any

import pandas as pd

DIGITS = 4

# At the start of a row, [ and * would be taken as arguments of the line break before it.
_ESCAPES = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | dict.fromkeys(map(chr, range(32)), " ")
)


def tabular(frame: pd.DataFrame, labels: int) -> str:
    """The table's columns, of which the first `labels` are set as text and never rounded."""
    sides = [
        "r" if place >= labels and kind.kind in "fiu" else "l"
        for place, kind in enumerate(frame.dtypes)
    ]
    rows = [
        [*map(_text, row[:labels]), *map(_value, row[labels:])]
        for row in frame.itertuples(index=False, name=None)
    ]
    head, *body = (" & ".join(row) + r" \\" for row in [list(map(_text, frame.columns)), *rows])
    lines = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _text(cell: Any) -> str:
    return (f"{cell:.15g}" if isinstance(cell, float) else str(cell)).translate(_ESCAPES)


def _value(cell: Any) -> str:
    """A number keeps its whole part, and at least `DIGITS` significant digits."""
    if pd.isna(cell) is True:
        return "--"
    if isinstance(cell, bool) or not isinstance(cell, numbers.Real):
        return _text(cell)
    if isinstance(cell, numbers.Integral) or cell == 0:
        return f"${cell:z.0f}$"
    if math.isinf(cell):
        return r"$\infty$" if float(cell) > 0 else r"$-\infty$"
    mantissa, exponent = f"{cell:.{DIGITS - 1}e}".split("e")
    if int(exponent) < -4:
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
    return f"${cell:.{max(DIGITS - 1 - int(exponent), 0)}f}$"
