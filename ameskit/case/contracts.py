"""Financial contracts. They move money, and never the dispatch."""

from typing import ClassVar, Self

from pydantic import model_validator

from ameskit.case.fields import Bus, Name, NonNegativeHourly, Number
from ameskit.case.frozen import Frozen


class Contract(Frozen):
    """A forward contract. Each hour the buyer pays the seller ``(price − LMP at bus) × power``."""

    positional: ClassVar[bool] = True

    name: Name
    seller: Name
    """The name of a GenCo, LSE or store."""
    buyer: Name
    """The name of another."""
    bus: Bus
    """The bus at whose LMP it settles."""
    power: NonNegativeHourly
    """MW: one number, 24, or a row of 24 for each day."""
    price: Number
    """$/MWh."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.seller == self.buyer:
            raise ValueError(f"{self.seller} is both the seller and the buyer")
        return self


class TransmissionRight(Frozen):
    """Each hour the ISO pays the holder ``(LMP at to_bus − LMP at from_bus) × power``."""

    positional: ClassVar[bool] = True

    name: Name
    holder: Name
    """The name of a GenCo, LSE or store."""
    from_bus: Bus
    to_bus: Bus
    power: NonNegativeHourly
    """MW: one number, 24, or a row of 24 for each day."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.from_bus == self.to_bus:
            raise ValueError(f"both ends are at bus {self.from_bus}")
        return self
