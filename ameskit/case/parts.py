"""The rows of a case: branches, GenCos with their learning parameters, and LSEs."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ameskit.case.fields import (
    ANY_LETTER_CASE,
    Bus,
    Count,
    Frozen,
    Hourly,
    Name,
    NonNegative,
    NonNegativeHourly,
    Number,
    Positive,
    Share,
)

MAX_ACTIONS = 1_000_000

Rule = Literal["variant_roth_erev", "roth_erev", "epsilon_greedy", "exp3", "true_cost"]
RangeIndex = Annotated[Number, Field(ge=0, lt=1)]


class Branch(Frozen):
    """A line or transformer: ``flow = V₀² (δ_from − δ_to − phase_shift) / reactance``."""

    name: Name
    from_bus: Bus
    to_bus: Bus
    reactance: Number
    """Ohms at the case's base voltage. Negative for a series capacitor."""
    limit: NonNegative | None = None
    """MW in either direction, or None for no limit."""
    phase_shift: Number = 0.0
    """Radians."""
    coupler: bool = False
    """Says that a reactance of zero is meant: the two buses then share one angle."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.from_bus == self.to_bus:
            raise ValueError(f"both ends are at bus {self.from_bus}")
        if self.reactance == 0 and not self.coupler:
            raise ValueError("the reactance is zero; if this is a bus coupler, set coupler: true")
        if self.reactance != 0 and self.coupler:
            raise ValueError(f"a coupler has a reactance of zero, not {self.reactance:g}")
        return self


class Learning(Frozen):
    """How a GenCo learns, and the offers it chooses among. The defaults are AMES's."""

    rule: Annotated[Rule, ANY_LETTER_CASE] = "variant_roth_erev"
    """``true_cost`` turns learning off for this GenCo."""
    reward: Annotated[Literal["net_earnings", "profit"], ANY_LETTER_CASE] = "net_earnings"
    recency: Share = 0.04
    experimentation: Share = 0.96
    alpha: Positive = 1.0
    """The initial propensity over MaxDNE, the greatest daily net earnings."""
    beta: Positive = 100.0
    """The initial propensity over the cooling parameter."""
    initial_propensity: Number | None = None
    """q₀ in $. If given, it overrides `alpha`."""
    cooling: Annotated[float, Field(gt=0)] | None = None
    """T in $. If given, it overrides `beta`."""
    epsilon: Share = 0.1
    """The share of choices that ε-greedy makes at random."""
    lower_steps: Count = 10
    """AMES's M1."""
    upper_steps: Count = 10
    """AMES's M2."""
    capacity_steps: Count = 1
    """AMES's M3."""
    max_lower_range: RangeIndex = 0.75
    """AMES's RIMaxL."""
    max_upper_range: RangeIndex = 0.75
    """AMES's RIMaxU."""
    min_capacity_share: Share = 1.0
    """AMES's RIMinC."""
    slope_start: NonNegative = 0.001
    """The least rise of an offer over its range, in $/MWh."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = self.lower_steps * self.upper_steps * self.capacity_steps
        if size > MAX_ACTIONS:
            raise ValueError(f"the action domain has {size:,} offers; the limit is {MAX_ACTIONS:,}")
        return self


class GenCo(Frozen):
    """A generator with the true marginal cost ``a + 2 b p`` for ``lower ≤ p ≤ upper``."""

    name: Name
    bus: Bus
    a: Number
    """$/MWh."""
    b: Number = 0.0
    """$/MW²h."""
    lower: Number = 0.0
    upper: Number
    steps: tuple[tuple[Number, Number], ...] = ()
    """Pairs of (MW, $/MWh), for a piecewise cost: above that output, that price replaces `a`."""
    fixed_cost: Number = 0.0
    """Sunk cost, in $/h."""
    money: Number = 0.0
    available: NonNegativeHourly | None = None
    """MW that can run in each hour. It caps both `upper` and `lower`."""
    learning: Learning = Learning()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lower > self.upper:
            raise ValueError(
                f"the lower limit {self.lower:g} MW is above the upper limit {self.upper:g} MW"
            )
        if self.b < 0:
            raise ValueError(f"the cost slope b is negative ({self.b:g})")
        for (power, price), (next_power, next_price) in pairwise(
            [(self.lower, self.a), *self.steps]
        ):
            if not power < next_power < self.upper:
                raise ValueError(
                    f"steps must rise in MW between lower and upper, but one is at {next_power:g}"
                )
            if next_price < price:
                raise ValueError(f"the step at {next_power:g} MW lowers the marginal cost")
        return self


class LSE(Frozen):
    """A buyer: a fixed demand, and a bid of ``c − 2 d s`` for ``0 ≤ s ≤ price_sensitive_max``.

    Each of these is one number, 24 numbers, or one row of 24 for each day. It is kept as a
    read-only array of [day, hour].
    """

    name: Name
    bus: Bus
    fixed_demand: Hourly = Field(default=0.0, validate_default=True)
    """MW. A negative demand is an injection."""
    price_sensitive_max: NonNegativeHourly | None = None
    """AMES's SLMax, in MW."""
    c: Hourly | None = None
    d: NonNegativeHourly | None = None
    money: Number = 0.0
    follows_load: bool = True
    """False exempts it from `load_scale`, `load_shape` and `price_sensitivity`, as for a shunt."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.c is None) != (self.d is None):
            raise ValueError("give both c and d, or neither")
        if self.c is None and self.price_sensitive_max is not None:
            raise ValueError("price_sensitive_max needs c and d")
        return self
