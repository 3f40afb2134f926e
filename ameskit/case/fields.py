"""The kinds of value that a case holds, and the frozen base class that validates them."""

import numbers
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
)

from ameskit.errors import CaseError, Location, suggest

HOURS = 24
LARGEST = 1e15  # Past this, a float no longer holds whole megawatts or dollars.

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"must be a number, not {value}")
    return value.item() if isinstance(value, np.generic) else value


def _moderate(value: float) -> float:
    if abs(value) > LARGEST:
        raise ValueError(f"must be smaller than {LARGEST:g} in size, but is {value:g}")
    return value


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral):
        raise ValueError(f"must be text, but is {value!r}")
    text = str(value)
    if not text.strip():
        raise ValueError("must not be empty")
    if any(ord(letter) < 32 or 0xD800 <= ord(letter) <= 0xDFFF for letter in text):
        raise ValueError(f"must not hold control characters, but is {text!r}")
    return unicodedata.normalize("NFC", text)  # macOS stores an accent as a letter of its own.


def _keyword(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _bus(value: Any) -> int | str:
    if isinstance(value, str):
        return _name(value)
    value = _not_boolean(value)
    if isinstance(value, int | float) and abs(value) <= LARGEST and value == int(value):
        return int(value)
    raise ValueError(f"a bus is a whole number or a name, not {value!r}")


def _hourly(value: Any) -> Floats:
    """One number, 24 numbers, or rows of 24, as a read-only array of [day, hour]."""
    if isinstance(value, list | tuple):
        for day, row in enumerate(value, 1):
            if isinstance(row, list | tuple) and len(row) != HOURS:
                raise ValueError(f"day {day} has {len(row)} hours, not {HOURS}")
    try:
        values = np.array(_not_boolean(value), dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"must be a number, 24 numbers, or rows of 24 ({error})") from None
    if values.ndim == 0:
        values = np.full(HOURS, values)
    if values.shape[-1] != HOURS:
        raise ValueError(f"a day has {values.shape[-1]} hours, not {HOURS}")
    if values.ndim > 2 or values.size == 0:
        raise ValueError(f"must be rows of 24 numbers, but has the shape {values.shape}")
    values = np.ascontiguousarray(values.reshape(-1, HOURS))
    _refuse(values, ~(np.abs(values) <= LARGEST), "must be a finite number")
    values.flags.writeable = False
    return values


def _never_negative(values: Floats) -> Floats:
    _refuse(values, values < 0, "must not be negative")
    return values


def _refuse(values: Floats, wrong: NDArray[np.bool_], rule: str) -> None:
    if wrong.any():
        day, hour = np.argwhere(wrong)[0]
        raise ValueError(f"{rule}, but is {values[day, hour]:g} on day {day + 1}, hour {hour}")


def _shortest(values: Floats) -> Any:
    if len(values) > 1:
        return values.tolist()
    day = values[0].tolist()
    return day[0] if day.count(day[0]) == HOURS else day


ANY_LETTER_CASE = BeforeValidator(_keyword)
Number = Annotated[float, BeforeValidator(_not_boolean), AfterValidator(_moderate)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, BeforeValidator(_not_boolean), Field(ge=1)]
Seed = Annotated[int, BeforeValidator(_not_boolean), Field(ge=-(2**31), lt=2**31)]
Name = Annotated[str, PlainValidator(_name)]
Bus = Annotated[int | str, PlainValidator(_bus)]
Hourly = Annotated[Any, PlainValidator(_hourly), PlainSerializer(_shortest)]
NonNegativeHourly = Annotated[Hourly, AfterValidator(_never_negative)]


class Frozen(BaseModel):
    """An immutable record that raises `CaseError`, and compares by value."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _explain(error, fields, type(self)) from None

    def replace(self, **fields: Any) -> Self:
        """A validated copy with these fields changed."""
        return type(self)(**{**self.__dict__, **fields})

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.model_dump() == other.model_dump()

    def __hash__(self) -> int:
        return hash((type(self).__name__, self.__dict__.get("name")))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        for value in self.__dict__.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


def _explain(error: ValidationError, fields: Mapping[str, Any], model: type[Frozen]) -> CaseError:
    """Word the first fault. A misspelt key goes first, since it also makes one go missing."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    location: Location = fault["loc"]
    place = _place(location, fields)
    inner = fault.get("ctx", {}).get("error")
    if fault["type"] == "extra_forbidden":
        place, cause = "", f"unknown key {place!r}; {suggest(place, model.model_fields)}"
    elif fault["type"] == "missing":
        place, cause = "", f"the key {place!r} is missing"
    elif inner is not None:
        cause = str(inner)
        location += getattr(inner, "location", ())
    else:
        rule = fault["msg"].replace("Input should", "must").replace("Tuple should", "must")
        rule = rule.replace("a valid tuple", "a list").replace("a valid dictionary", "keys")
        cause = f"{rule}, but is {fault['input']!r:.80}"
    return CaseError(f"{place}: {cause}" if place else cause, location)


def _place(location: Location, fields: Mapping[str, Any]) -> str:
    """Words for a location, such as ``gencos row 3 (GenCo3)``."""
    words = " ".join(part if isinstance(part, str) else f"row {part + 1}" for part in location)
    match location:
        case (str(key), int(index)) if isinstance(fields.get(key), Sequence):
            row = fields[key][index]
            if isinstance(row, Mapping) and "name" in row:
                return f"{words} ({row['name']})"
    return words
