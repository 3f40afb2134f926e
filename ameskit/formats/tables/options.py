"""What a user may say about a table. `with_demand` describes each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from ameskit.errors import CaseError
from ameskit.formats.period import Date
from ameskit.formats.tables.units import units_in

OFFSET = r"[ _]?([-+−–]|plus|minus)[ _]?(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\d)"


@dataclass(frozen=True)
class Options:
    """They are checked when made."""

    use: Any
    values: str | None
    unit: str | None
    start: Date
    end: Date
    fill: int
    columns: Mapping[Any, Any] | None
    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    dayfirst: bool | None
    hour_ending: bool | None
    timezone: str | None
    clock: str | None
    where: Mapping[Any, Any] | None

    def __post_init__(self) -> None:
        offset = re.fullmatch(f"(?:UTC|GMT)?({OFFSET})", str(self.clock))
        if offset:
            object.__setattr__(self, "clock", fixed_zone(offset[1]))
        rules = {
            "decimal": (self.decimal in (None, ".", ","), "'.' or ','"),
            "columns": (
                isinstance(self.columns, Mapping | None),
                "a mapping from the table's names",
            ),
            "dayfirst": (self.dayfirst in (None, True, False), "True or False"),
            "hour_ending": (self.hour_ending in (None, True, False), "True or False"),
            "unit": (
                self.unit is None
                or [u.megawatts > 0 for u in units_in(f"({self.unit})")] == [True],
                "such as 'MW' or '1000 kWh'",
            ),
            "fill": (hasattr(self.fill, "__index__") and self.fill >= 0, "a whole number of hours"),
            "timezone": (_is_zone(self.timezone), "a known zone, such as 'America/Chicago'"),
            "clock": (offset or _is_zone(self.clock), "a known zone, such as 'UTC' or 'UTC+1'"),
            "where": (
                isinstance(self.where, Mapping | None),
                "a mapping from the table's headings",
            ),
        }
        for name, (holds, rule) in rules.items():
            if not holds:
                raise CaseError(f"{name}: must be {rule}, but is {getattr(self, name)!r}")


def fixed_zone(offset: str) -> str:
    """The name that pandas has for an offset from UTC.

    >>> fixed_zone("+1"), fixed_zone(" -0530"), fixed_zone("+00:00")
    ('UTC+01:00', 'UTC-05:30', 'UTC')
    """
    sign, hours, minutes = re.findall(OFFSET, offset)[0]
    clock = f"{int(hours):02}:{int(minutes or 0):02}"
    return "UTC" if clock == "00:00" else f"UTC{'+' if sign in ('+', 'plus') else '-'}{clock}"


def _is_zone(name: Any) -> bool:
    try:
        return name is None or bool(ZoneInfo(name))
    except (KeyError, ValueError, TypeError, OSError):
        return False
