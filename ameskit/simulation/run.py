"""`clear` and `simulate`."""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr

from ameskit.case import HOURS, Case
from ameskit.case.fields import Count, Seed
from ameskit.case.frozen import Frozen
from ameskit.errors import CaseError, UnsolvedWarning
from ameskit.learning.stopping import Stop, Stops, stopping_rules
from ameskit.learning.team import Learners, learners_by_name
from ameskit.simulation.batch import Batch
from ameskit.simulation.keep import Keep, parse_keep, refuse_if_too_large
from ameskit.simulation.layout import label
from ameskit.simulation.market import Market
from ameskit.simulation.progress import Interrupt, Progress


class Length(Frozen):
    """The checked arguments of a run."""

    days: Count
    seed: Seed


def clear(
    case: Case, *, keep: Keep = "all", fast: bool = True, progress: bool | None = None
) -> xr.Dataset:
    """Clear and settle each day of the case's data, with every GenCo offering its true cost.

    The arguments are those of `simulate`.

    >>> import ameskit as ak
    >>> fair = ak.clear(ak.load_case("five_bus"))
    >>> fair.lmp.sel(day=1, hour=17).round(2).values
    array([14.02, 78.24, 66.07, 32.61, 17.32])
    """
    return warn_of_unsolved(clear_quietly(require_case(case), keep, fast, progress))


def clear_quietly(
    case: Case, keep: Keep = "daily", fast: bool = True, progress: bool | None = False
) -> xr.Dataset:
    """`clear`, with no warning of unsolved hours."""
    truthful = case.vary(learning=False)
    return _run(truthful, case.data_days, case.seed, (), keep, None, fast, progress)


def simulate(
    case: Case,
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
    require_case(case)
    length = Length(
        days=case.days if days is None else days, seed=case.seed if seed is None else seed
    )
    stops = stopping_rules(stop)
    result = _run(case, length.days, length.seed, stops, keep, learners, fast, progress)
    return warn_of_unsolved(result)


def require_case(case: Any) -> Case:
    """The case, or a pointer to `load_case` for whoever passed its name."""
    if not isinstance(case, Case):
        raise CaseError(f"expected a Case, such as load_case returns, but got {case!r:.80}")
    return case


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
    market = Market(case, fast)
    retail_price = market.retail_price
    batch = Batch(market, days, [seed], kept, stops, learners)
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
    result.attrs |= {"seed": seed, "retail_price": retail_price, "stop_reason": reason}
    result.attrs |= run_attributes(case, stops, learners)
    if reason == "interrupted":
        warnings.warn(f"interrupted: the result has {last_day} of {days} days", stacklevel=3)
    return result


def warn_of_unsolved(result: xr.Dataset) -> xr.Dataset:
    """Warn the caller's caller, once, if the result has unsolved hours."""
    unsolved = result.unsolved_hours.values.reshape(-1, result.sizes["day"])
    if (troubled := (unsolved > 0).any(axis=0)).any():
        warnings.warn(
            f"{np.nansum(unsolved):,.0f} of {HOURS * np.isfinite(unsolved).sum():,} hours have no"
            f" feasible dispatch, the first on day {troubled.argmax() + 1}. They settle at zero;"
            " ak.diagnose says why",
            UnsolvedWarning,
            stacklevel=3,
        )
    return result
