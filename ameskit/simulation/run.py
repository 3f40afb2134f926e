"""`clear` and `simulate`."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ameskit.case import HOURS, LSE, Case
from ameskit.case.data import remembered
from ameskit.case.fields import Count, Seed
from ameskit.case.frozen import Frozen
from ameskit.errors import CaseWarning, RuleError, UnsolvedWarning, warn
from ameskit.formats.load import CaseLike, as_case
from ameskit.formats.notes import some
from ameskit.interrupt import Interrupt
from ameskit.learning.choosers import NO_LEARNING, choosing, may_learn
from ameskit.learning.stopping import Stop, Stops, stopping_rules
from ameskit.learning.team import Learners, class_names, learners_by_name
from ameskit.simulation.batch import Batch
from ameskit.simulation.idle import (
    warn_of_carry_over,
    warn_of_idle_learning,
    warn_of_idle_settings,
    warn_of_taking_turns,
)
from ameskit.simulation.keep import Keep, parse_keep, refuse_if_too_large
from ameskit.simulation.layout import label
from ameskit.simulation.market import Market
from ameskit.simulation.own_rules.rulebook import (
    MarketRules,
    Rules,
    attributes_of,
    checked_rules,
    rulebook,
)
from ameskit.simulation.progress import Progress
from ameskit.simulation.waiting import announce

_LACKS = {
    "unsolved_hours": (
        "feasible dispatch",
        "They settle at zero; ak.diagnose says why, and value_of_lost_load= prices a shortage",
    ),
    "nodal_hours": ("schedule among the zones", "They settle at LMPs; raise transfer_share"),
    "real_time_unsolved_hours": ("real-time dispatch", "They settle day-ahead alone"),
}


class Length(Frozen):
    """The checked arguments of a run."""

    days: Count
    seed: Seed


def clear(
    case: CaseLike,
    *,
    seed: int | None = None,
    keep: Keep = "all",
    market_rules: MarketRules = None,
    fast: bool = True,
    progress: bool | None = None,
) -> xr.Dataset:
    """Clear and settle each day of the case's data, with every GenCo offering its true cost.

    Args:
        case: A `Case`, or what `load_case` takes, such as "five_bus" or a path.
        seed: That of any forecast errors and forced outages. By default the case's.
        keep: The days whose hours are recorded: "all", "last", "daily" (none), or a list.
        market_rules: Your own rules, each an object with `revise(day)` or `pay(day)`.
        fast: False has Clarabel solve every hour afresh, as a check.
        progress: Whether to show a bar. By default one appears after a second.

    Returns:
        A Dataset by day, hour, bus, branch and agent. Each variable has its `units` and
        `long_name`: `lmp` is in $/MWh, `power` and `flow` in MW, and payments in $.

    >>> import ameskit as ak
    >>> fair = ak.clear(ak.load_case("five_bus"))
    >>> fair.lmp.sel(day=1, hour=17).round(2).values
    array([14.02, 78.24, 66.07, 32.61, 17.32])
    """
    case = as_case(case)
    seed = None if seed is None else Length(days=1, seed=seed).seed
    warn_of_idle_settings([case])
    rules = checked_rules(market_rules)
    return warn_of_unsolved(clear_quietly(case, keep, fast, progress, rules=rules, seed=seed))


def clear_quietly(
    case: Case,
    keep: Keep = "daily",
    fast: bool = True,
    progress: bool | None = False,
    days: int | None = None,
    rules: Rules = (),
    seed: int | None = None,
) -> xr.Dataset:
    """`clear`, with no warning of unsolved hours, and for any number of `days`."""
    truthful = remembered(case, "truthful", lambda: case.vary(NO_LEARNING))
    seed = case.seed if seed is None else seed
    return _run(truthful, days or case.data_days, seed, (), keep, None, rules, fast, progress)


def simulate(
    case: CaseLike,
    days: int | None = None,
    seed: int | None = None,
    *,
    stop: Stops = None,
    keep: Keep = "all",
    learners: Learners = None,
    market_rules: MarketRules = None,
    fast: bool = True,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run the market day after day, with the GenCos learning.

    An interrupt returns the days already finished.

    Args:
        case: A `Case`, or what `load_case` takes, such as "five_bus" or a path.
        days: The last day. By default the case's, which is 100 unless it says otherwise.
        seed: A signed 32-bit integer. By default the case's, or else AMES's 695672061.
        stop: Rules that may end the run sooner: a `Stop`, a rule's name, or a list of them.
        keep: The days whose hours are recorded: "all", "last", "daily" (none), or a list.
        learners: Your own `Learner` class for all the GenCos, or a mapping from names.
        market_rules: Your own rules, each an object with `revise(day)` or `pay(day)`. If one fails,
            the error's `result` has the days already finished.
        fast: False has Clarabel solve every hour afresh, as a check.
        progress: Whether to show a bar. By default one appears after a second.

    Returns:
        A Dataset like that of `clear`, with each day's `action` and the offer that it made. Each
        variable has its `units` and `long_name`.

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
    warn_of_idle_settings([case])
    rules = checked_rules(market_rules)
    result = _run(case, length.days, length.seed, stops, keep, learners, rules, fast, progress)
    return warn_of_unsolved(result)


def run_attributes(
    cases: Collection[Case], stops: tuple[Stop, ...], learners: Learners
) -> dict[str, str]:
    """What a result records of how it was run, beside its case and seed. Warns of idle settings."""
    attributes = {}
    if stops:
        attributes["stop"] = json.dumps([stop.model_dump() for stop in stops])
    own = learners_by_name(cases, learners)
    warn_of_idle_learning(cases, own)
    warn_of_taking_turns(cases, own)
    warn_of_carry_over(cases)
    if own or any(case.lse_learning for case in cases):
        able = {t.name: t for case in cases for t in choosing(case) if may_learn(case, t)}
        if used := {name: make for name, make in own.items() if name in able}:
            attributes["learners"] = json.dumps(class_names(used))
        idle = [name for name in own if name not in able]
        if idle and (isinstance(learners, Mapping) or not used):
            warn(
                f"learners: not used for {some(idle)}. A GenCo has no choice under learning=False"
                " or in an outage, nor has an LSE with no price-sensitive demand",
                CaseWarning,
            )
        if all(case.lse_learning for case in cases) and LSE not in map(type, able.values()):
            cause = "no LSE has a price-sensitive bid to shade; set price_sensitivity"
            warn(f"lse_learning has no effect: {cause}", CaseWarning)
    return attributes


def _run(
    case: Case,
    days: int,
    seed: int,
    stops: tuple[Stop, ...],
    keep: Keep,
    learners: Learners,
    rules: Rules,
    fast: bool,
    progress: bool | None,
) -> xr.Dataset:
    kept = parse_keep(keep, days)
    refuse_if_too_large(case, days, kept)
    attributes = run_attributes([case], stops, learners)
    batch = Batch(Market(case, fast, rules), days, [seed], kept, stops, learners)
    with Progress(days, "day", progress) as bar, Interrupt() as interrupt:
        if batch.payoffs is not None:
            announce(batch.payoffs, batch.team.informed, days, progress, "days")
            batch.payoffs.on_work = lambda: bar.advance(0)

        def after_day() -> None:
            bar.advance()
            interrupt.check()

        try:
            batch.run(after_day)
        except KeyboardInterrupt:
            if batch.latest is None:
                raise
        except RuleError as error:
            if batch.latest is not None:
                error.result = result_of(batch, seed).assign_attrs(attributes, stop_reason="failed")
                error.args = (f"{error}. The finished days are in this error's `result`",)
            raise
    result = result_of(batch, seed).assign_attrs(attributes)
    if result.stop_reason == "interrupted":
        warn(f"interrupted: the result has {result.sizes['day']} of {days} days")
    return result


def result_of(batch: Batch, seed: int, copy: bool = False) -> xr.Dataset:
    """The finished days of a batch of one run. With `copy` the run can go on."""
    case, kept = batch.market.case, batch.kept
    arrays, (last_day,), (reason,) = batch.finish(pad=False, copy=copy)
    kept_days = {"all": None, "last": [last_day], "days": [d for d in kept.days if d <= last_day]}
    own = {name: values[0] for name, values in arrays.items()}
    result = label({"": case}, own, last_day, kept_days[kept.mode])
    retail_price = batch.yardsticks.retail_price
    result.attrs |= {"seed": seed, "retail_price": retail_price, "stop_reason": reason}
    result.attrs |= attributes_of(rulebook(batch.market.rules, ()))
    warn_of_gaps(result, case.commitment_gap)
    return result


def warn_of_unsolved(result: xr.Dataset) -> xr.Dataset:
    """Warn, once, if the result has hours that one of its markets could not clear."""
    for name in _LACKS:
        if note := unsolved_note(result, name):
            warn(note, UnsolvedWarning)
    return result


def unsolved_note(result: xr.Dataset, name: str) -> str:
    """The warning about the hours that a variable counts, or "" if there are none."""
    if name not in result:
        return ""
    hours = result[name].values.reshape(-1, result.sizes["day"])
    troubled = (hours > 0).any(axis=0)
    if not troubled.any():
        return ""
    lack, outcome = _LACKS[name]
    count = f"{np.nansum(hours):,.0f} of {HOURS * np.isfinite(hours).sum():,} hours"
    return f"{count} have no {lack}, the first on day {troubled.argmax() + 1}. {outcome}"


def warn_of_gaps(result: xr.Dataset, wanted: Any) -> None:
    """Warn if the search for a day's commitment stopped short of the gap that was wanted."""
    if "proved_gap" in result and (short := result.proved_gap > wanted + 1e-6).any():
        warn(
            f"on {int(short.sum()):,} of {int(result.proved_gap.count()):,} days the search for the"
            " commitment reached its limit of work before commitment_gap. The cost may be up to"
            f" {float(result.proved_gap.max()):.2%} above the least; see proved_gap"
        )
