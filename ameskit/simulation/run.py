"""`clear` and `simulate`."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ameskit.case import HOURS, Case
from ameskit.case.data import remembered
from ameskit.case.fields import Count, Seed
from ameskit.case.frozen import Frozen
from ameskit.errors import UnsolvedWarning, warn
from ameskit.formats.load import CaseLike, as_case
from ameskit.interrupt import Interrupt
from ameskit.learning.stopping import Stop, Stops, stopping_rules
from ameskit.learning.team import Learners, learners_by_name
from ameskit.simulation.batch import Batch
from ameskit.simulation.keep import Keep, parse_keep, refuse_if_too_large
from ameskit.simulation.layout import label
from ameskit.simulation.market import Market
from ameskit.simulation.progress import Progress

_NONE = np.zeros((0, 0))


class Length(Frozen):
    """The checked arguments of a run."""

    days: Count
    seed: Seed


def clear(
    case: CaseLike, *, keep: Keep = "all", fast: bool = True, progress: bool | None = None
) -> xr.Dataset:
    """Clear and settle each day of the case's data, with every GenCo offering its true cost.

    The arguments are those of `simulate`.

    >>> import ameskit as ak
    >>> fair = ak.clear(ak.load_case("five_bus"))
    >>> fair.lmp.sel(day=1, hour=17).round(2).values
    array([14.02, 78.24, 66.07, 32.61, 17.32])
    """
    return warn_of_unsolved(clear_quietly(as_case(case), keep, fast, progress))


def clear_quietly(
    case: Case,
    keep: Keep = "daily",
    fast: bool = True,
    progress: bool | None = False,
    days: int | None = None,
) -> xr.Dataset:
    """`clear`, with no warning of unsolved hours, and for any number of `days`."""
    truthful = remembered(case, "truthful", lambda: case.vary(learning=False))
    return _run(truthful, days or case.data_days, case.seed, (), keep, None, fast, progress)


def simulate(
    case: CaseLike,
    days: int | None = None,
    seed: int | None = None,
    *,
    stop: Stops = None,
    keep: Keep = "all",
    learners: Learners = None,
    fast: bool = True,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run the market day after day, with the GenCos learning.

    An interrupt returns the days already finished.

    Args:
        days: The last day. By default the case's, which is 100 unless it says otherwise.
        seed: A signed 32-bit integer. By default the case's, or else AMES's 695672061.
        stop: Rules that may end the run sooner: a `Stop`, a rule's name, or a list of them.
        keep: The days whose hours are recorded: "all", "last", "daily" (none), or a list.
        learners: Your own `Learner` class for all the GenCos, or a mapping from GenCo name.
        fast: False has Clarabel solve every hour afresh, as a check.
        progress: Whether to show a bar. By default one appears after a second.

    >>> import ameskit as ak
    >>> run = ak.simulate(ak.load_case("five_bus"), days=2, seed=695672061)
    >>> run.action.sel(day=1).values[:5]
    array([15., 79., 84., 33., 96.])
    """
    case = as_case(case)
    length = Length(
        days=case.days if days is None else days, seed=case.seed if seed is None else seed
    )
    stops = stopping_rules(stop)
    result = _run(case, length.days, length.seed, stops, keep, learners, fast, progress)
    return warn_of_unsolved(result)


def run_attributes(case: Case, stops: tuple[Stop, ...], learners: Learners) -> dict[str, str]:
    """What a result records of how it was run, beside its case and seed."""
    attributes = {}
    if stops:
        attributes["stop"] = json.dumps([stop.model_dump() for stop in stops])
    if own := learners_by_name(case, learners):
        names = {name: getattr(getattr(c, "func", c), "__name__", "?") for name, c in own.items()}
        attributes["learners"] = json.dumps(names)
    return attributes


def _run(
    case: Case,
    days: int,
    seed: int,
    stops: tuple[Stop, ...],
    keep: Keep,
    learners: Learners,
    fast: bool,
    progress: bool | None,
) -> xr.Dataset:
    kept = parse_keep(keep, days)
    refuse_if_too_large(case, days, kept)
    batch = Batch(Market(case, fast), days, [seed], kept, stops, learners)
    with Progress(days, "day", progress) as bar, Interrupt() as interrupt:

        def after_day() -> None:
            bar.advance()
            interrupt.check()

        try:
            batch.run(after_day)
        except KeyboardInterrupt:
            if batch.latest is None:
                raise
    arrays, (last_day,), (reason,) = batch.finish(pad=False)
    kept_days = {"all": None, "last": [last_day], "days": [d for d in kept.days if d <= last_day]}
    result = label(case, {k: v[0] for k, v in arrays.items()}, last_day, kept_days[kept.mode])
    retail_price = batch.yardsticks.retail_price
    result.attrs |= {"seed": seed, "retail_price": retail_price, "stop_reason": reason}
    result.attrs |= run_attributes(case, stops, learners)
    if reason == "interrupted":
        warn(f"interrupted: the result has {last_day} of {days} days")
    warn_of_gaps(result, case.commitment_gap)
    return result


def warn_of_unsolved(result: xr.Dataset) -> xr.Dataset:
    """Warn, once, if the result has hours with no dispatch, or with no zonal schedule."""
    advice = "They settle at zero; ak.diagnose says why, and value_of_lost_load= prices a shortage"
    for name, lack, outcome in (
        ("unsolved_hours", "feasible dispatch", advice),
        ("nodal_hours", "schedule among the zones", "They settle at LMPs; raise transfer_share"),
    ):
        hours = result[name].values.reshape(-1, result.sizes["day"]) if name in result else _NONE
        if (troubled := (hours > 0).any(axis=0)).any():
            warn(
                f"{np.nansum(hours):,.0f} of {HOURS * np.isfinite(hours).sum():,} hours have no"
                f" {lack}, the first on day {troubled.argmax() + 1}. {outcome}",
                UnsolvedWarning,
            )
    return result


def warn_of_gaps(result: xr.Dataset, wanted: Any) -> None:
    """Warn if the search for a day's commitment stopped short of the gap that was wanted."""
    if "proved_gap" in result and (short := result.proved_gap > wanted + 1e-6).any():
        warn(
            f"on {int(short.sum()):,} of {int(result.proved_gap.count()):,} days the search for the"
            " commitment reached its limit of work before commitment_gap. The cost may be up to"
            f" {float(result.proved_gap.max()):.2%} above the least; see proved_gap"
        )
