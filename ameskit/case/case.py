"""The case: its data, and what can be done with it."""

from typing import Any, Self

from ameskit.case.data import CaseData
from ameskit.case.describe import as_html, as_text
from ameskit.case.treatments import apply


class Case(CaseData):
    """A market to clear or simulate. It is validated when made, and never changes.

    >>> from ameskit import LSE, Branch, GenCo
    >>> case = Case(
    ...     buses=[1, 2],
    ...     branches=[Branch(name="Line", from_bus=1, to_bus=2, reactance=0.03, limit=100)],
    ...     gencos=[GenCo(name="G1", bus=1, a=10, b=0.02, upper=300)],
    ...     lses=[LSE(name="Town", bus=2, fixed_demand=80)],
    ... )
    >>> case.vary(price_cap=120).price_cap
    120.0
    """

    def vary(self, **changes: Any) -> Self:
        """A copy under these treatments. Each sets a value, so none compounds with itself.

        Market: `price_cap`, `retail_price`, `penalty_weight`, `offers`, `learning`.
        Demand: `price_sensitivity`, `load_scale`, `load_shape`.
        Grid: `outages` (names), `branch_limits` (name → MW or None).
        Learning: any field of `Learning`, as one value for all or as GenCo name → value.
        """
        return apply(self, changes)

    def __repr__(self) -> str:
        return as_text(self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html(self)
