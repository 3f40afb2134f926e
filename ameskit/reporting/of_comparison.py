"""A comparison's verdicts, in sentences, with the figures that they rest on."""

import xarray as xr

from ameskit.analysis.behaviours import CONTROLS, behaviour_in_words
from ameskit.analysis.convergence import SETTLED
from ameskit.analysis.runs import percent
from ameskit.case.wording import heading as with_unit
from ameskit.errors import CaseError
from ameskit.plots.comparison_chart import comparison
from ameskit.reporting.page import Html, amount, bullets, chart, heading, paragraph, table

_VERDICTS = {
    "higher": "{measure} is higher than in {first}",
    "lower": "{measure} is lower than in {first}",
    "no clear difference": "{measure} does not clearly differ from that in {first}",
    "depends on behaviour": "{measure} is higher than in {first} for some learners, and lower for"
    " others",
    "not settled": "nothing can be said of {measure}, since no learners settled both there and in"
    " {first}",
}


def findings(found: xr.Dataset) -> tuple[str, list[Html]]:
    """The title, and the sections."""
    if found["mean"].ndim < 2 or found.baseline not in found.scenario.values:
        raise CaseError("report takes a whole comparison, with its behaviours and first scenario")
    measure = found["mean"].long_name
    if not found.attrs.get("is_named", True):
        measure = f"the author's own measure ({measure})"
    parts = []
    for name in found.scenario.values.tolist():
        if name == found.baseline:
            continue
        own = found.sel(scenario=name)
        verdict = _VERDICTS[own.verdict.item()].format(measure=measure, first=repr(found.baseline))
        parts += [
            heading(f"{name}: {own.verdict.item()}"),
            paragraph(f"In {name!r}, {verdict}."),
            bullets(own.cautions.item().splitlines()),
            _estimates(own, found.sel(scenario=found.baseline)),
        ]
    parts += [
        paragraph(
            "Each figure is a mean over the seeds and the last fifth of the days. A verdict rests"
            f" on the learners that settled in both scenarios, with regret of {SETTLED:.0%} or"
            " less. True costs and dice are the controls."
        ),
        chart("The change under each behaviour", lambda ax: comparison(found, ax)),
    ]
    return f"A comparison of {measure}", parts


def _estimates(own: xr.Dataset, first: xr.Dataset) -> Html:
    units = own["mean"].units
    rows = []
    for behaviour, row in own.to_dataframe().iterrows():
        before = first.sel(behaviour=behaviour)
        regret = max(row.regret_share, before.regret_share.item())
        settled = "yes" if regret <= SETTLED else f"no: regret of {percent(regret)}"
        if row.isna().regret_share:
            settled = "not judged"
        interval = " to ".join(amount(end, units, "+") for end in (row.low, row.high))
        rows.append(
            [
                behaviour_in_words(str(behaviour)).capitalize(),
                amount(before["mean"].item(), units),
                amount(row["mean"], units),
                amount(row.difference, units, "+"),
                interval,
                "a control" if behaviour in CONTROLS else settled,
            ]
        )
    names = [first.scenario.item(), own.scenario.item()]
    return table([with_unit(own["mean"].attrs), *names, "Change", "95% interval", "Settled"], rows)
