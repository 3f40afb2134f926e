"""What the panel says, as HTML in which a user's names stay text."""

import html
import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ameskit.analysis.diagnosis import diagnose
from ameskit.case import HOURS
from ameskit.errors import CaseError, SolverError

if TYPE_CHECKING:
    from ameskit.widgets.current_run import CurrentRun

_LISTED = 5


def safe(text: str) -> str:
    """Escaped text. MathJax finds no delimiter that stands in an element of its own."""
    escaped = re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text)).replace("\n", "<br>")
    return f'<span class="tex2jax_ignore mathjax_ignore">{escaped}</span>'


def note(text: str, colour: str = "#8a8a8a") -> str:
    """A remark, set off by a bar."""
    style = f"border-left:4px solid {colour};padding:2px 8px;margin:4px 0;line-height:1.5"
    return f'<div style="{style}">{safe(text)}</div>' if text else ""


def problem(text: str) -> str:
    return note(text, "#D55E00")


def heading(shown: "CurrentRun") -> str:
    """The case, and where the run comes from."""
    case, result = shown.case, shown.result
    text = f"{len(case.buses):,} bus{'es' * (len(case.buses) > 1)}, {shown.days:,} day"
    text += "s" * (shown.days > 1) + (", as given" if shown.given else "")
    reason = np.asarray(result.get("stop_reason", result.attrs.get("stop_reason", "last_day")))
    text += "" if reason == "last_day" else f" (ended: {reason})"
    if not shown.repeatable:
        text += ". A change runs the case's own learning rules, not what made this result"
    return f"<b>{safe(case.name)}</b> &nbsp; {safe(text)}"


def readout(shown: "CurrentRun", day: int, hour: int) -> str:
    """The numbers of one hour. Where there are none, the pictures say why."""
    try:
        today = shown.on(day)
        slot = today.labels("hour").index(today.hour(hour))
        lmp, binds = today["lmp"][0, 0, slot], today["congestion_price"][0, 0, slot] > 1e-6
        buses, efficiency = today.labels("bus"), today["efficiency"].item()
    except CaseError:
        return ""
    parts = ["no prices"]
    if np.isfinite(lmp).any():
        low, high = (f"{lmp[k]:,.2f}" for k in (np.nanargmin(lmp), np.nanargmax(lmp)))
        where = f"{low} at bus {buses[np.nanargmin(lmp)]} to {high}"
        span = f"from {where} $/MWh at bus {buses[np.nanargmax(lmp)]}"
        names = np.array(today.labels("branch"), str)[binds].tolist()
        more = f" and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
        parts = [f"LMP {low} $/MWh everywhere" if low == high else f"LMP {span}"]
        parts.append(f"congested: {', '.join(names[:_LISTED])}{more}" if names else "no congestion")
    parts += [f"the day's efficiency {efficiency:.1%}"] if np.isfinite(efficiency) else []
    return f"<b>Day {day}, hour {hour}</b> &nbsp; {safe(' · '.join(parts))}"


def unsolved(shown: "CurrentRun", day: int, hour: int) -> str:
    """How many hours have no solution, and why: for this hour if it is one, else for the first."""
    try:
        lost = shown.run["unsolved_hours"][0]
    except CaseError:
        return ""
    if not (lost > 0).any():
        return ""
    count = f"{np.nansum(lost):,.0f} of {HOURS * np.isfinite(lost).sum():,} hours have no solution."
    try:
        today = shown.on(day)
        here = not today["solved"][0, 0, today.labels("hour").index(today.hour(hour))]
    except CaseError:
        here = False
    why = _why(shown, day, hour) if here else "The first: " + _why(shown, None, None)
    return problem(f"{count}\n{why}")


@lru_cache(maxsize=1)
def _why(shown: "CurrentRun", day: int | None, hour: int | None) -> str:
    try:
        return repr(diagnose(shown.result, day, hour)).replace("\n  ", " ")
    except (CaseError, SolverError) as error:
        return f"cause unknown: {error}"
