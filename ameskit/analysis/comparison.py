"""`compare`: does a difference between markets hold whoever the traders are?"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ameskit.analysis.behaviours import (
    BEHAVIOURS,
    CONTROLS,
    OWN,
    TRUE_COST,
    anyone_learns,
    behaving,
    checked_behaviours,
)
from ameskit.analysis.cautions import cautions
from ameskit.analysis.convergence import SETTLED, judged_until_interrupt, window
from ameskit.analysis.estimand import Estimand, Measure, by_run, estimand_of
from ameskit.analysis.summary import paired_interval
from ameskit.case import HOURS, Case, Ints
from ameskit.case.features import features
from ameskit.errors import CaseError, UnsolvedWarning, collecting, warn
from ameskit.formats.files import PathLike
from ameskit.formats.load import CaseLike
from ameskit.formats.native.case_attributes import to_attributes
from ameskit.formats.native.result_file import RESULT_VERSION
from ameskit.learning.choosers import offers_by_hour
from ameskit.learning.team import Learners, class_names, learners_by_name
from ameskit.simulation.own_rules.rulebook import (
    EVERY_SCENARIO,
    MarketRules,
    Rules,
    attributes_of,
    rulebook,
    under,
)
from ameskit.study.cases import SCENARIO, scenarios_of
from ameskit.study.plan import MISSING
from ameskit.study.sweep import announce_study, checked_extent, sweep
from ameskit.version import VERSION

DEFAULT_SEEDS = range(10)


def compare(
    scenarios: Mapping[str, CaseLike],
    measure: Measure = "consumer_cost",
    days: int | None = None,
    seeds: Iterable[int] | None = None,
    *,
    behaviours: Iterable[str] = BEHAVIOURS,
    learners: Learners = None,
    market_rules: MarketRules = None,
    workers: int | None = None,
    client: Any = None,
    store: PathLike | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Compare scenarios with the first, under several behaviours, and give a verdict on each.

    An interrupt returns what is finished.

    Args:
        scenarios: Two or more cases by name, which should differ in the treatment alone.
        measure: The name of one in `ak.measures` or of a daily variable, or a function of a study.
            It is averaged over the last fifth of the days.
        days: The length of each run, in days. By default the first case's.
        seeds: Two or more, by default 0 to 9. Every scenario and behaviour runs on the same.
        behaviours: "own" is the cases' rules, with any `learners`. Another rule's name puts every
            learner on that rule. "true_cost" and "random" are the controls.
        learners: Your own `Learner` class for all the GenCos, or a mapping from names.
        market_rules: Your own rules. To make them the treatment, give them by scenario, as in
            ``{"hedged": [Strike()]}``.
        workers: Local processes. By default one for each core, unless the study is small.
        client: A `distributed.Client`, to run on its cluster instead.
        store: A folder, which gets a store for each behaviour.
        progress: Whether to show a bar. By default one appears after a second.

    Returns:
        By behaviour and scenario: the `mean` over seeds, its `difference` from the first scenario,
        that difference's 95% interval from `low` to `high`, and the mean `regret_share`. By
        scenario: the `verdict`, which rests on the behaviours that settled, and `cautions`, a
        sentence to a line.

    >>> import ameskit as ak
    >>> case = ak.load_case("five_bus")
    >>> merged = case.vary(owners={"GenCo3": "A", "GenCo4": "A"})
    >>> found = ak.compare({"apart": case, "merged": merged}, days=100, seeds=range(3))
    >>> found.verdict.sel(scenario="merged").item()
    'higher'
    """
    if not isinstance(scenarios, Mapping) or len(scenarios) < 2:
        raise CaseError('compare needs two or more scenarios, as in {"base": case, "other": other}')
    cases = scenarios_of(scenarios)
    first = next(iter(cases.values()))
    extent = checked_extent(first, days, DEFAULT_SEEDS if seeds is None else seeds, workers)
    if len(extent.seeds) < 2:
        raise CaseError("seeds: an interval needs two or more, such as range(10)")
    judged_days = window(np.arange(1, extent.days + 1))
    names = checked_behaviours(behaviours)
    estimand = estimand_of(measure)
    own = learners_by_name(cases.values(), learners)
    if own and OWN not in names:
        raise CaseError(f'learners: they are the behaviour "{OWN}", which behaviours= leaves out')

    book = rulebook(market_rules, cases)
    rules = book.get(EVERY_SCENARIO, book)
    options = {"market_rules": rules, "workers": workers, "client": client, "progress": progress}
    trial = _Trial(estimand, list(extent.seeds), judged_days, options)
    _announce(cases, book, names, trial, extent.days)
    found: dict[str, xr.Dataset] = {}
    with collecting() as notes:
        try:
            for name in names:
                arms = {key: behaving(case, name, own) for key, case in cases.items()}
                study = trial.run(arms, name, learners if name == OWN else None, store)
                found[name] = trial.measured(study, arms, name, own)
                if trial.interrupted:
                    break
        except KeyboardInterrupt:
            if not found:
                raise
            warn(f"interrupted: the comparison has {len(found)} of {len(names)} behaviours")
    for message, category in dict.fromkeys(notes):
        if category is not UnsolvedWarning:  # The cautions say it once.
            warn(message, category)

    runs = xr.concat(list(found.values()), "behaviour", join="outer", combine_attrs="override")
    runs = runs.assign_coords(behaviour=list(found)).reindex(behaviour=names, scenario=list(cases))
    runs = runs.assign(at_edge=runs.at_edge == 1)
    result = _estimates(runs)
    result["verdict"] = "scenario", [_verdict(result, name) for name in cases]
    result["cautions"] = "scenario", [cautions(runs, cases, name, own) for name in cases]
    about = {"measure": estimand.name, "days": extent.days, "seeds": len(extent.seeds)}
    versions = {"format_version": RESULT_VERSION, "ameskit_version": VERSION}
    # As a study does, it keeps its cases, and the names of the user's own code.
    recipe = to_attributes(cases) | attributes_of(book) | {"vary": json.dumps({SCENARIO: [*cases]})}
    recipe["seed_values"] = json.dumps(trial.seeds)
    recipe["is_named"] = int(isinstance(measure, str))
    if own:
        recipe["learners"] = json.dumps(class_names(own))
    return result.assign_attrs(about | versions | recipe, baseline=next(iter(cases)))


class _Trial:
    """Runs the scenarios under one behaviour after another, and keeps a few numbers of each run."""

    def __init__(
        self, estimand: Estimand, seeds: list[int], days: Ints, options: dict[str, Any]
    ) -> None:
        self.estimand = estimand
        self.seeds = seeds
        self.days = days  # those that are measured
        self.options = options
        self.interrupted = False

    def run(
        self, arms: Mapping[str, Case], behaviour: str, learners: Learners, store: PathLike | None
    ) -> xr.Dataset:
        needs_hours = self.estimand.needs_hours or any(map(offers_by_hour, arms.values()))
        keep: Any = self.days.tolist() if needs_hours else "daily"
        has_weather = any("chance" in features(case) for case in arms.values())
        seeds = self.seeds if has_weather or behaviour != TRUE_COST else self.seeds[:1]
        last = int(self.days[-1])
        if store is not None:  # A store takes one kind of `keep`.
            store = Path(store) / (f"{behaviour}_with_hours" if needs_hours else behaviour)
        study = sweep(arms, last, seeds, keep=keep, learners=learners, store=store, **self.options)
        self.interrupted = bool((study.stop_reason == MISSING).any())
        return study

    def measured(
        self, study: xr.Dataset, arms: Mapping[str, Case], behaviour: str, own: Iterable[str]
    ) -> xr.Dataset:
        """By scenario and seed."""
        in_real_time = study.get("real_time_unsolved_hours", 0 * study.unsolved_hours)
        whole = (study.last_day == self.days[-1]).reset_coords(drop=True)
        learns = [anyone_learns(case, own) for case in arms.values()]
        runs = xr.Dataset(
            {
                "value": by_run(self.estimand, study, self.days).where(whole),
                "unsolved_share": self._share(study.unsolved_hours),
                "real_time_unsolved_share": self._share(in_real_time),
            }
        )
        judged = self._judged(study)
        # Where nobody learns there is nothing to settle. The control shows what truth forgoes.
        is_judged = xr.DataArray(learns, dims="scenario") | (behaviour == TRUE_COST)
        runs["regret_share"] = judged.regret_share.where(is_judged, 0.0)
        runs["randomness"] = judged.randomness.where(judged.regret > 0).mean("agent")
        runs["at_edge"] = (judged.at_edge & is_judged).astype(float)
        if runs.sizes["seed"] == 1:  # It drew nothing, so one run stands for all.
            runs = runs.isel(seed=[0] * len(self.seeds)).assign_coords(seed=self.seeds)
        return runs

    def _share(self, hours: xr.DataArray) -> xr.DataArray:
        """From a count of hours by day, their share of those that are measured."""
        share = hours.sel(day=self.days).mean("day") / HOURS
        return share.reset_coords(drop=True).compute()

    def _judged(self, study: xr.Dataset) -> xr.Dataset:
        """Only whole runs are judged. After an interrupt, no more work is begun."""
        finished = (study.last_day == self.days[-1]) & (not self.interrupted)
        study = study.assign(last_day=study.last_day.where(finished, 0))
        rules = self.options["market_rules"]
        judged, interrupted = judged_until_interrupt(study, None, rules, self.options["progress"])
        self.interrupted |= interrupted
        return judged.reset_coords(drop=True)


def _announce(
    cases: Mapping[str, Case], book: Mapping[str, Rules], names: list[str], trial: _Trial, days: int
) -> None:
    """The longest work comes last, so say at the start how long it will be."""
    if "regret_matching" in names and trial.options["client"] is None:
        arms = [
            (behaving(case, "regret_matching", ()), under(book, name))
            for name, case in cases.items()
        ]
        runs = len(arms) * len(trial.seeds)
        announce_study(arms, None, runs * days, trial.options["progress"])


def _estimates(runs: xr.Dataset) -> xr.Dataset:
    values = runs.value
    name, units = values.attrs["long_name"], values.attrs["units"]
    difference, low, high = paired_interval(values, values.isel(scenario=0, drop=True))
    variables = {
        "mean": (values.mean("seed"), name, units),
        "difference": (difference, f"change in {name}", units),
        "low": (low, "low end of the 95% interval of the change", units),
        "high": (high, "high end of the 95% interval of the change", units),
        "regret_share": (runs.regret_share.mean("seed"), "regret over the best payoffs", "1"),
    }
    return xr.Dataset(
        {
            key: array.drop_attrs().assign_attrs(long_name=long_name, units=unit)
            for key, (array, long_name, unit) in variables.items()
        }
    ).transpose("behaviour", "scenario")


def _verdict(estimates: xr.Dataset, scenario: str) -> str:
    """It rests on the behaviours that settled in both scenarios, other than the controls."""
    own = estimates.sel(scenario=scenario, drop=True)
    first = estimates.isel(scenario=0, drop=True)
    settled = (own.regret_share <= SETTLED) & (first.regret_share <= SETTLED)
    settled &= ~own.behaviour.isin(CONTROLS) & own.low.notnull()
    if not settled.any():
        return "not settled"
    higher = (settled & (own.low > 0)).any()
    lower = (settled & (own.high < 0)).any()
    if higher and lower:
        return "depends on behaviour"
    if higher or lower:
        return "higher" if higher else "lower"
    return "no clear difference"
