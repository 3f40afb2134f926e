"""Names in code as words for a reader, with their units: for axes and for the heads of tables."""

from collections.abc import Mapping
from typing import Any

from ameskit.case.treatments import TREATMENTS

_WORDS = {
    "lmp": "LMP",
    "lse": "LSE",
    "iso": "ISO",
    "genco": "GenCo",
    "hhi": "HHI",
    "kkt": "KKT",
    "q": "Q",
    "roth": "Roth",
    "erev": "Erev",
}
_FIELDS = {"upper": "capacity", "lower": "least output", "a": "cost ordinate", "b": "cost slope"}
_UNITS = {
    "$/MWh": "price_cap retail_price value_of_lost_load a c cost price extra_cost reserve_value",
    "MW": "branch_limits reserve limit upper lower power charge_power fixed_demand available",
    "MWh": "energy initial final",
    "MW/h": "ramp_up ramp_down",
    "$": "cooling initial_propensity start_cost stop_cost",
    "$/h": "fixed_cost no_load_cost",
    "$/t": "carbon_price",
    "t/MWh": "emissions",
    "$/MW²h": "b d",
    "h": "min_up min_down look_ahead",
}
_UNIT_OF = {name: unit for unit, names in _UNITS.items() for name in names.split()}


def in_words(name: str, units: str | None = None) -> str:
    """A name as a heading.

    >>> in_words("iso_net_surplus", "$")
    'ISO net surplus ($)'
    """
    words = " ".join(_WORDS.get(word, word) for word in name.replace("_", " ").split())
    return words[:1].upper() + words[1:] + (f" ({units})" if units and units != "1" else "")


def heading(about: Mapping[Any, Any], name: str = "value") -> str:
    """A variable's heading, from its attributes, or from its name if it has no long one.

    >>> heading({"long_name": "average LMP", "units": "$/MWh"})
    'Average LMP ($/MWh)'
    """
    return in_words(str(about.get("long_name", name)), about.get("units"))


def treatment_in_words(name: str) -> str:
    """The same for a dimension of a study.

    >>> treatment_in_words("price_cap"), treatment_in_words("GenCo3.upper")
    ('Price cap ($/MWh)', 'GenCo3 capacity (MW)')
    """
    part, _, field = name.rpartition(".")
    if not part or not field.isidentifier():
        return in_words(name, _UNIT_OF.get(name) if name in TREATMENTS else None)
    part = part.removesuffix(".learning").removesuffix(".commitment")
    units = f" ({_UNIT_OF[field]})" if field in _UNIT_OF else ""
    return f"{part} {_FIELDS.get(field, field).replace('_', ' ')}{units}"


def level_in_words(level: str, name: str) -> str:
    """A level of a treatment. Only our own words are changed, never a user's."""
    ours = name.rpartition(".")[2] in ("pricing", "rule", "reward", "variable", "stop_reason")
    return in_words(level) if ours else level
