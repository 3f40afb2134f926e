"""The run on show against a pinned one, as a table."""

import math
from functools import lru_cache

from ameskit.analysis.prices import average_lmp, consumer_cost
from ameskit.case.wording import heading
from ameskit.errors import CaseError, collecting
from ameskit.simulation.layout import attributes_of_variable
from ameskit.widgets.current_run import CurrentRun
from ameskit.widgets.messages import note, problem, safe

NOT_AVAILABLE = "n/a"
"""For a figure that a run lacks. It is not 0: without lost load, a shortage is unsolved."""
_DAILY = (
    *(f"{who}_net_surplus" for who in ("genco", "lse", "iso", "storage", "total")),
    *("unserved_energy", "emissions", "unsolved_hours"),
)


def late_days(shown: CurrentRun) -> list[int]:
    """The last tenth of a run, in whole cycles of its data where it is long enough."""
    days, cycle = shown.run.days_run(), shown.case.data_days
    return days[-cycle * max(len(days) // 10 // cycle, 1) :]


def late_means(shown: CurrentRun) -> dict[str, float]:
    """Daily figures by their headings."""
    result = shown.run.result
    result = result.sel(day=late_days(shown)) if "day" in result.dims else result
    with collecting():
        found = [average_lmp(result), consumer_cost(result)]
    found += [
        result[name].sum("agent", min_count=1) if name == "emissions" else result[name]
        for name in _DAILY
        if name in result
    ]
    return {heading(attributes_of_variable(values)): float(values.mean()) for values in found}


def _figure(value: float, digits: int, sign: str = "") -> str:
    if math.isnan(value):
        return NOT_AVAILABLE
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")


@lru_cache(maxsize=1)  # It is asked again at each day and hour.
def comparison(shown: CurrentRun, pinned: CurrentRun | None) -> str:
    """HTML."""
    if pinned is None:
        return note("Press Pin to keep this run. Then change a setting, and see the change here.")
    if not all({"payment", "energy", *_DAILY[:3]} <= set(run.result) for run in (shown, pinned)):
        return note("A comparison needs whole results.")
    try:
        before, after = late_means(pinned), late_means(shown)
    except CaseError as error:
        return note(str(error))
    rows = ["<tr><th>Daily mean</th><th>Pinned</th><th>This run</th><th>Change</th></tr>"]
    for name in before | after:
        old, new = before.get(name, math.nan), after.get(name, math.nan)
        digits = 0 if name.endswith("($)") else 2
        cells = [_figure(old, digits), _figure(new, digits), _figure(new - old, digits, sign="+")]
        if old or new:
            rows.append("<tr>" + "".join(f"<td>{safe(c)}</td>" for c in (name, *cells)) + "</tr>")
    spans = [f"{days[0]:,}–{days[-1]:,}" for days in map(late_days, (pinned, shown))]
    text = f"Days {' against '.join(dict.fromkeys(spans))}."
    if shown.case.learning or pinned.case.learning:
        text += " With one seed, a change may be chance: ak.sweep gives intervals."
    lost = any(run.result.unsolved_hours.sum() for run in (pinned, shown))
    caution = problem("Unsolved hours count as nothing here, which can reverse a change.") * lost
    return f"{caution}<table>{''.join(rows)}</table>{note(text)}"
