"""The vocabulary of treatments, shared by `Case.vary`, `sweep`, the widgets and params files."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from ameskit.case.data import CaseData
from ameskit.case.parts import Branch, GenCo, Learning
from ameskit.errors import CaseError, suggest

AnyCase = TypeVar("AnyCase", bound=CaseData)

SETTINGS = (
    "price_cap",
    "price_sensitivity",
    "load_scale",
    "load_shape",
    "retail_price",
    "penalty_weight",
    "outages",
    "learning",
    "offers",
)
TREATMENTS = (*SETTINGS, "branch_limits", *Learning.model_fields)

# A case's own q₀ and T would hide a change to the ratios that define them.
_OVERRIDDEN = {"alpha": ("initial_propensity", "cooling"), "beta": ("cooling",)}


def apply(case: AnyCase, changes: Mapping[str, Any]) -> AnyCase:
    """The case under these treatments."""
    for name in changes:
        if name not in TREATMENTS:
            raise CaseError(f"unknown treatment {name!r}; {suggest(name, TREATMENTS)}")
    fields = {name: changes[name] for name in SETTINGS if name in changes}
    if "outages" in fields and isinstance(fields["outages"], str | None):
        fields["outages"] = [fields["outages"]] if fields["outages"] else []
    if "branch_limits" in changes:
        limits = _by_name("branch_limits", changes["branch_limits"], case.branches)
        fields["branches"] = [_with_limit(branch, limits) for branch in case.branches]
    if learning := {
        name: _by_name(name, value, case.gencos)
        for name, value in changes.items()
        if name in Learning.model_fields
    }:
        fields["gencos"] = [_with_learning(genco, learning) for genco in case.gencos]
    return case.replace(**fields)


def _by_name(treatment: str, value: Any, rows: Sequence[Branch | GenCo]) -> Mapping[str, Any]:
    """One value for all rows, or a mapping for some, as a mapping."""
    everyone = {row.name: value for row in rows}
    if not isinstance(value, Mapping):
        return everyone
    for name in value:
        if str(name) not in everyone:
            raise CaseError(f"{treatment}: unknown name {name!r}; {suggest(name, everyone)}")
    return {str(name): level for name, level in value.items()}


def _with_limit(branch: Branch, limits: Mapping[str, Any]) -> Branch:
    if branch.name not in limits:
        return branch
    try:
        return branch.replace(limit=limits[branch.name])
    except CaseError as error:
        raise CaseError(f"branch_limits of {branch.name}: {error}") from None


def _with_learning(genco: GenCo, learning: Mapping[str, Mapping[str, Any]]) -> GenCo:
    own = {name: values[genco.name] for name, values in learning.items() if genco.name in values}
    cleared = {hidden: None for name in own for hidden in _OVERRIDDEN.get(name, ())}
    try:
        return genco.replace(learning=genco.learning.replace(**cleared | own))
    except CaseError as error:
        raise CaseError(f"learning of {genco.name}: {error}") from None
