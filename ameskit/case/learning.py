"""How a trader learns: its rule, and the grid of actions that it chooses among."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ameskit.case.fields import (
    ANY_LETTER_CASE,
    Count,
    NonNegative,
    Number,
    Positive,
    Share,
)
from ameskit.case.frozen import Frozen

MAX_ACTIONS = 1_000_000

Rule = Literal[
    "variant_roth_erev", "roth_erev", "epsilon_greedy", "exp3", "q_learning", "true_cost"
]
RangeIndex = Annotated[Number, Field(ge=0, lt=1)]


class Learning(Frozen):
    """How a trader learns, and the actions that it chooses among. The defaults are AMES's."""

    rule: Annotated[Rule, ANY_LETTER_CASE] = "variant_roth_erev"
    """The learning rule. ``true_cost`` turns learning off for this trader."""
    reward: Annotated[Literal["net_earnings", "profit"], ANY_LETTER_CASE] = "net_earnings"
    """Either "net_earnings", or "profit", which is less the fixed cost."""
    recency: Share = 0.04
    """Roth-Erev's r: the share of each propensity that is forgotten each day."""
    experimentation: Share = 0.96
    """Roth-Erev's e: the weight that goes to the actions not chosen."""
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
    discount: RangeIndex = 0.95
    """Q-learning's δ: the weight of tomorrow against today."""
    learning_rate: Annotated[Number, Field(gt=0, le=1)] = 0.15
    """The share of a Q-value that each new estimate replaces."""
    exploration_decay: NonNegative = 1e-3
    """After t days, Q-learning chooses at random with probability exp(−t × this)."""
    price_bins: Annotated[Count, Field(le=1000)] = 5
    """Q-learning's number of states: bins of yesterday's mean LMP at its bus."""
    lower_steps: Count = 10
    """The number of markups on the first MW: AMES's M1."""
    upper_steps: Count = 10
    """The number of markups on the last MW: AMES's M2."""
    capacity_steps: Count = 1
    """The number of capacity shares: AMES's M3."""
    max_lower_range: RangeIndex = 0.75
    """The greatest markup on the first MW, as a share of its price: AMES's RIMaxL."""
    max_upper_range: RangeIndex = 0.75
    """The greatest markup on the last MW, as a share of the price: AMES's RIMaxU."""
    min_capacity_share: Share = 1.0
    """The least share of its range that it offers: AMES's RIMinC."""
    slope_start: NonNegative = 0.001
    """The least rise of an offer over its range, in $/MWh."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = self.lower_steps * self.upper_steps * self.capacity_steps
        if size > MAX_ACTIONS:
            raise ValueError(f"the action domain has {size:,} offers; the limit is {MAX_ACTIONS:,}")
        return self
