"""How a case prints, in a terminal and in a notebook."""

from html import escape

import pandas as pd

from ameskit.case.data import CaseData
from ameskit.case.demand import demand_of
from ameskit.case.treatments import SETTINGS

SHOWN_ROWS = 12


def as_text(case: CaseData) -> str:
    """A few lines: sizes, supply against demand, and the settings that are not the default."""
    demand = demand_of(case)
    whole = (demand.fixed + demand.price_sensitive_max).sum(axis=-1)
    capacity = sum(genco.upper for genco in case.gencos if genco.name not in case.outages)
    sizes = [
        _count(len(case.buses), "bus", "buses"),
        _count(len(case.branches), "branch", "branches"),
        _count(len(case.gencos), "GenCo", "GenCos"),
        _count(len(case.lses), "LSE", "LSEs"),
    ]
    lines = [
        f"Case {case.name}: {', '.join(sizes)}",
        f"capacity {capacity:,.0f} MW, demand {whole.min():,.0f} to {whole.max():,.0f} MW"
        f" over {_count(case.data_days, 'day', 'days')}",
    ]
    if settings := [
        f"{name}={'24 factors' if name == 'load_shape' else value}"
        for name in SETTINGS
        if (value := getattr(case, name)) != type(case).model_fields[name].default
    ]:
        lines.append(", ".join(settings))
    return "\n  ".join(lines)


def as_html(case: CaseData) -> str:
    """The same lines, the source, and a folding table for each kind of row."""
    title, *lines = (escape(line.strip()) for line in as_text(case).split("\n"))
    parts = [f"<p><b>{title}</b><br>{'<br>'.join(lines)}<br><i>{escape(case.source)}</i></p>"]
    for name, table in _tables(case).items():
        body = table.to_html(
            index=False, max_rows=SHOWN_ROWS, na_rep="", float_format="{:g}".format
        )
        parts.append(f"<details><summary>{name} ({len(table)})</summary>{body}</details>")
    # The classes keep MathJax from typesetting whatever lies between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def _tables(case: CaseData) -> dict[str, pd.DataFrame]:
    demand = demand_of(case)
    return {
        "GenCos": pd.DataFrame(
            [(g.name, g.bus, g.a, g.b, g.lower, g.upper, g.learning.rule) for g in case.gencos],
            columns=["name", "bus", "a ($/MWh)", "b ($/MW²h)", "lower (MW)", "upper (MW)", "rule"],
        ),
        "LSEs": pd.DataFrame(
            {
                "name": [lse.name for lse in case.lses],
                "bus": [lse.bus for lse in case.lses],
                "peak fixed (MW)": demand.fixed.max(axis=(0, 1)),
                "peak price-sensitive (MW)": demand.price_sensitive_max.max(axis=(0, 1)),
            }
        ),
        "Branches": pd.DataFrame(
            [(b.name, b.from_bus, b.to_bus, b.reactance, b.limit) for b in case.branches],
            columns=["name", "from", "to", "reactance (Ω)", "limit (MW)"],
        ),
    }
