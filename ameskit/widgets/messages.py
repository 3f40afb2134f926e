"""What the panel says, as HTML in which a user's names stay text."""

import html
import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ameskit.analysis.diagnosis import diagnose
from ameskit.case import HOURS
from ameskit.case.learning import most_actions
from ameskit.errors import CaseError, SolverError
from ameskit.plots.selection import Selection

if TYPE_CHECKING:
    from ameskit.widgets.current_run import CurrentRun

_LISTED = 3
_SETTLED = 0.2  # The probability of its choice, below which a learner is still guessing.


def safe(text: str) -> str:
    """Escaped text. MathJax finds no delimiter that stands in an element of its own."""
    escaped = re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text)).replace("\n", "<br>")
    return f'<span class="tex2jax_ignore mathjax_ignore">{escaped}</span>'


def note(text: str, kind: str = "") -> str:
    """A remark, set off by a bar."""
    return f'<div class="ameskit-note {kind}">{safe(text)}</div>' if text else ""


def problem(text: str) -> str:
    return note(text, "ameskit-problem")


def heading(shown: "CurrentRun") -> str:
    """The case, and where the run comes from."""
    case, result = shown.case, shown.result
    text = f"{len(case.buses):,} bus{'es' * (len(case.buses) > 1)}, {shown.days:,} day"
    text += "s" * (shown.days > 1) + (", as given" if shown.given else "")
    reason = np.asarray(result.get("stop_reason", result.attrs.get("stop_reason", "last_day")))
    text += "" if reason == "last_day" else f" (ended: {reason})"
    if not shown.repeatable:
        text += ". A change runs the case's own learning rules and market rules"
        text += ", not what made this result"
    return f"<b>{safe(case.name)}</b> &nbsp; {safe(text)}"


def readouts(today: Selection) -> list[str]:
    """The numbers of each hour of a day, as plain text."""
    buses, branches = today.labels("bus"), np.array(today.labels("branch"), str)
    day, efficiency = today.labels("day")[0], today["efficiency"].item()
    texts = [""] * HOURS
    hourly = today.labels("hour"), today["lmp"][0, 0], today.binding_price()[0, 0] > 1e-6
    for hour, lmp, binds in zip(*hourly, strict=True):
        parts = ["no prices"]
        if np.isfinite(lmp).any():
            low, high = (f"{lmp[k]:,.2f}" for k in (np.nanargmin(lmp), np.nanargmax(lmp)))
            where = f"{low} at bus {buses[np.nanargmin(lmp)]} to {high}"
            span = f"from {where} $/MWh at bus {buses[np.nanargmax(lmp)]}"
            names = branches[binds].tolist()
            bound = ", ".join(names) if len(names) <= _LISTED else f"{len(names):,} branches"
            parts = [f"LMP {low} $/MWh everywhere" if low == high else f"LMP {span}"]
            parts.append(f"congested: {bound}" if names else "no congestion")
        parts += [f"the day's efficiency {efficiency:.1%}"] if np.isfinite(efficiency) else []
        texts[hour] = f"Day {day}, hour {hour}: {' · '.join(parts)}"
    return texts


@lru_cache(maxsize=1)  # It is asked again at each hour of a day.
def randomness(shown: "CurrentRun", day: int) -> str:
    """A caution, where most of a day's energy comes from GenCos that have yet to learn."""
    try:
        today = shown.run.on_day(day, hours=shown.run.hourly_offers)
        prefix, places = "hourly_" * today.hourly_offers, today.gencos()[0]
        action, chance = (
            np.atleast_2d(today[prefix + name][0, 0])[:, places].mean(axis=0)
            for name in ("action", "action_probability")
        )
        energy = np.abs(np.nan_to_num(today["energy"][0, 0, places])) * np.isfinite(action)
    except CaseError:
        return ""
    # A rule with no probabilities has at least to try its offers once.
    offers = np.array([most_actions(g.learning) for g in shown.case.gencos])
    untried = day <= offers.max() and "cycle_length" not in shown.result.attrs
    guessing = np.where(np.isnan(chance), untried, chance < _SETTLED)
    if not energy @ guessing > 0.75 * energy.sum():
        return ""
    return note(
        f"On day {day:,} the offers are still close to random, and so are the prices."
        " Run more days, or untick GenCos learn."
    )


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
    return problem(f"{count} {why}")


@lru_cache(maxsize=1)
def _why(shown: "CurrentRun", day: int | None, hour: int | None) -> str:
    try:
        return repr(diagnose(shown.result, day, hour)).replace("\n  ", " ")
    except (CaseError, SolverError) as error:
        return f"cause unknown: {error}"
