"""Warnings before a run, of settings whose result a user would take for the market's."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from ameskit.case import Case, Learning
from ameskit.case.features import features
from ameskit.case.operations import contingencies_of
from ameskit.errors import CaseWarning, LearningWarning, warn
from ameskit.formats.notes import some
from ameskit.learning.choosers import choosing, may_learn
from ameskit.learning.groups import Q_SETTINGS
from ameskit.learning.propensity import taking_turns


class Need(NamedTuple):
    """What a setting of the market needs, and what to say if no case has it."""

    is_met: Callable[[Case], bool]
    cause: str


def _is_zonal(case: Case) -> bool:
    return case.pricing == "zonal"


def _has_a_border(case: Case) -> bool:
    return _is_zonal(case) and len(set((case.zones or {}).values())) > 1


def _has_a_forecast(case: Case) -> bool:
    return case.price_sensitivity != 1 or isinstance(case.forecast_error, Mapping)


_MARKET = {
    "carbon_price": Need(
        lambda case: any(g.emissions for g in case.gencos if g.name not in case.outages),
        'no GenCo in service has emissions; set them as in vary({"NAME.emissions": 0.9})',
    ),
    "zones": Need(_is_zonal, 'it needs pricing="zonal"'),
    "transfer_share": Need(_has_a_border, 'it needs pricing="zonal" and two or more zones'),
    "storage_learning": Need(lambda case: bool(case.storage), "the case has no store"),
    "reserve_value": Need(lambda case: "reserve" in features(case), "no reserve is in use"),
    "look_ahead": Need(lambda case: "look_ahead" in features(case), "nothing links the hours"),
    "emergency_rating": Need(lambda case: bool(case.contingencies), "it needs contingencies"),
    "forecast_error": Need(_has_a_forecast, "at price_sensitivity=1 no demand is fixed"),
    "commitment_gap": Need(
        lambda case: "commitment" in features(case), "no GenCo has a Commitment in use"
    ),
}
RULE_OF = {"epsilon": "epsilon_greedy"} | dict.fromkeys(Q_SETTINGS, "q_learning")
_MARKUPS = ("lower_steps", "upper_steps", "max_lower_range", "max_upper_range")
_DEFAULT = Learning()


def warn_of_idle_settings(cases: Collection[Case]) -> None:
    """Warn once of each setting that some of these cases make, and that none of those can use."""
    for name, need in _MARKET.items():
        default = Case.model_fields[name].default
        setters = [case for case in cases if getattr(case, name) != default]
        if setters and not any(map(need.is_met, setters)):
            warn(f"{name} has no effect: {need.cause}", CaseWarning)
    warn_of_skipped_outages(cases)


def warn_of_skipped_outages(cases: Collection[Case]) -> None:
    """Under "all", warn once of the branches whose loss would split a grid."""
    secure = [case for case in cases if case.contingencies == "all"]
    names = {case.branches[k].name: None for case in secure for k in contingencies_of(case)[1]}
    if names:
        cause = "its loss would split the grid"
        warn(f"contingencies: a branch is skipped where {cause} ({some(names)})", CaseWarning)


def warn_of_idle_learning(cases: Collection[Case], own: Collection[str]) -> None:
    """The same for the settings of rules that nobody follows. `own` have a user's learner."""
    traders = [t for case in cases for t in choosing(case) if may_learn(case, t)]
    settings = [trader.learning for trader in traders if trader.name not in own]
    changed = [each for each in settings if each is not _DEFAULT and each.model_fields_set]
    for name, rule in RULE_OF.items():
        default = getattr(_DEFAULT, name)
        setters = [each for each in changed if getattr(each, name) != default]
        if setters and all(each.rule != rule for each in setters):
            warn(f'{name} has no effect: it needs rule="{rule}"', CaseWarning)
    priced = [each for each in changed if each.offer_prices is not None]
    for name in _MARKUPS if priced and len(priced) == len(settings) else ():
        if any(getattr(each, name) != getattr(_DEFAULT, name) for each in priced):
            warn(f"{name} has no effect: offer_prices take the place of markups", CaseWarning)
    setters = [each for each in changed if each.min_capacity_share < 1]
    if setters and all(each.capacity_steps == 1 for each in setters):
        warn("min_capacity_share has no effect: it needs capacity_steps of 2 or more", CaseWarning)


def warn_of_taking_turns(cases: Collection[Case], own: Collection[str]) -> None:
    """Warn once if any variant Roth-Erev learner will take its actions in turn."""
    names = dict.fromkeys(name for case in cases for name in taking_turns(case, own))
    if names:
        warn(
            f"{some(names)}: experimentation / (actions − 1) is above recency, so an action that is"
            " not chosen gains propensity, and the learner takes them in turn whatever they earn."
            " Use more actions, less experimentation, or another rule",
            LearningWarning,
        )


def carry_over_note(cases: Collection[Case]) -> str:
    """Of stores that bid and that a day's reward would mislead, or "" if there are none."""
    names = {
        store.name: None
        for case in cases
        for store in case.storage
        if may_learn(case, store) and store.learning.rule != "true_cost"
        if store.initial is not None and (case.look_ahead or (store.final or 0) > store.initial)
    }
    if not names:
        return ""
    return (
        f"{some(names)}: under look_ahead, or with a final level above the initial, a store buys"
        " energy for another day. A day's reward counts only its cost, so the store will seem to"
        " gain by withholding. Set its initial=None"
    )


def warn_of_carry_over(cases: Collection[Case]) -> None:
    """Warn once of such stores."""
    if note := carry_over_note(cases):
        warn(note, LearningWarning)
