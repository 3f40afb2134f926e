"""What a case holds: a grid, its traders and the market's rules."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.cluster.hierarchy import DisjointSet

from ameskit.case.fields import (
    ANY_LETTER_CASE,
    HOURS,
    Bus,
    Count,
    Frozen,
    Name,
    NonNegative,
    Positive,
    Seed,
    Share,
)
from ameskit.case.parts import LSE, Branch, GenCo
from ameskit.errors import CaseError, suggest

MAX_BUSES = 500_000
AMES_SEED = 695672061

Row = Branch | GenCo | LSE


class CaseData(Frozen):
    """The fields of a `Case`, and the checks that span them."""

    name: Name = "case"
    source: str = ""
    """Where the figures come from."""
    base_voltage: Positive = 10.0
    """V₀, in kV."""
    penalty_weight: NonNegative = 0.0
    """π, the weight of the squared angle differences in the objective. AMES uses 0.05."""
    price_cap: Positive | None = None
    """The highest price that a GenCo may offer, in $/MWh."""
    retail_price: NonNegative | None = None
    """$/MWh. None is the price at which the LSEs break even on fixed demand under true offers."""
    load_scale: NonNegative = 1.0
    load_shape: tuple[NonNegative, ...] | None = None
    """24 factors, which multiply each day's demand."""
    price_sensitivity: Share | None = None
    """The share of demand that is bid with a price. None leaves the LSEs' bids as they are."""
    outages: tuple[Name, ...] = ()
    """The branches and GenCos that are out of service."""
    learning: bool = True
    """False makes every GenCo offer its true cost."""
    offers: Annotated[Literal["daily", "hourly"], ANY_LETTER_CASE] = "daily"
    """One offer for the whole day (ISO-NE), or one for each hour (MISO)."""
    days: Count = 100
    """The length of a run, where `simulate` is given none."""
    seed: Seed = AMES_SEED
    """The seed of a run, where `simulate` is given none."""
    reference_bus: Bus | None = None
    """The bus whose angle is 0. By default, and on every other island, it is the first."""
    branches: tuple[Branch, ...] = ()
    gencos: Annotated[tuple[GenCo, ...], Field(min_length=1)]
    lses: tuple[LSE, ...] = ()
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)]
    """Labels: all whole numbers, or all names."""

    @property
    def agents(self) -> tuple[GenCo | LSE, ...]:
        """The GenCos and then the LSEs."""
        return (*self.gencos, *self.lses)

    @property
    def data_days(self) -> int:
        """The days of hourly data. A longer run starts over from the first."""
        return max((days for _, _, _, days in self._series()), default=1)

    def _series(self) -> Iterator[tuple[str, int, str, int]]:
        for table in ("gencos", "lses"):
            for index, row in enumerate(getattr(self, table)):
                for key, value in row.__dict__.items():
                    if isinstance(value, np.ndarray):
                        yield table, index, key, len(value)

    def _fault(self, table: str, index: int, cause: str) -> CaseError:
        name = getattr(self, table)[index].name
        return CaseError(f"{table} row {index + 1} ({name}): {cause}", (table, index))

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_buses()
        self._check_names(["branches"])
        self._check_names(["gencos", "lses"])
        self._check_outages()
        self._check_couplers()
        if self.load_shape is not None and len(self.load_shape) != HOURS:
            count = len(self.load_shape)
            raise CaseError(f"load_shape: has {count} factors, not {HOURS}", ("load_shape",))
        longest = self.data_days
        for table, index, key, days in self._series():
            if days not in (1, longest):
                cause = f"{key} has {days} days, but other series have {longest}"
                raise self._fault(table, index, cause)
        return self

    def _check_buses(self) -> None:
        known = Counter(self.buses)
        if len(self.buses) > MAX_BUSES:
            cause = f"there are {len(self.buses):,}; the limit is {MAX_BUSES:,}"
            raise CaseError(f"buses: {cause}", ("buses",))
        if len(known) < len(self.buses):
            raise CaseError(f"buses: duplicate bus {known.most_common(1)[0][0]!r}", ("buses",))
        if len({type(bus) for bus in known}) > 1:
            raise CaseError("buses: use only numbers or only names", ("buses",))
        if self.reference_bus is not None and self.reference_bus not in known:
            cause = _unknown_bus(self.reference_bus, known)
            raise CaseError(f"reference_bus: {cause}", ("reference_bus",))
        for table in ("branches", "gencos", "lses"):
            for index, row in enumerate(getattr(self, table)):
                for bus in (row.from_bus, row.to_bus) if table == "branches" else (row.bus,):
                    if bus not in known:
                        raise self._fault(table, index, _unknown_bus(bus, known))

    def _check_names(self, tables: Sequence[str]) -> None:
        seen: dict[str, str] = {}
        for table in tables:
            for index, row in enumerate(getattr(self, table)):
                if row.name in seen:
                    raise self._fault(table, index, f"duplicate name, also in {seen[row.name]}")
                seen[row.name] = f"{table} row {index + 1}"

    def _check_outages(self) -> None:
        rows: tuple[Row, ...] = (*self.branches, *self.gencos)
        names = Counter(row.name for row in rows)
        for name in self.outages:
            if names[name] == 0:
                cause = f"no branch or GenCo is named {name!r}; {suggest(name, names)}"
                raise CaseError(f"outages: {cause}", ("outages",))
            if names[name] > 1:
                raise CaseError(f"outages: {name!r} names both a branch and a GenCo", ("outages",))

    def _check_couplers(self) -> None:
        joined = DisjointSet()
        for index, branch in enumerate(self.branches):
            if branch.coupler and branch.name not in self.outages:
                joined.add(branch.from_bus)
                joined.add(branch.to_bus)
                if not joined.merge(branch.from_bus, branch.to_bus):
                    cause = "it closes a loop of zero reactance, in which flows are undefined"
                    raise self._fault("branches", index, cause)


def _unknown_bus(bus: int | str, known: Iterable[int | str]) -> str:
    alike = [other for other in known if str(other).casefold() == str(bus).casefold()]
    return f"unknown bus {bus!r}" + (f"; in buses it is written {alike[0]!r}" if alike else "")
