"""What a case holds: a grid, its traders and the market's rules."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from ameskit.case.bridges import bridges
from ameskit.case.contracts import Contract, TransmissionRight
from ameskit.case.fields import (
    ANY_LETTER_CASE,
    HOURS,
    READ_ONLY,
    Bus,
    Count,
    Floats,
    Name,
    NonNegative,
    NonNegativeHourly,
    Number,
    Positive,
    ReadOnlyDict,
    Seed,
    Share,
    Whole,
    calendar_date,
)
from ameskit.case.frames import buses_from, parts_from
from ameskit.case.frozen import Frozen
from ameskit.case.limit import Limit
from ameskit.case.linked_parts import Link, Storage
from ameskit.case.operations import check_operations
from ameskit.case.parts import LSE, Branch, GenCo
from ameskit.case.settings import Contingencies, ForecastError, ReserveValue
from ameskit.errors import CaseError, suggest

MAX_BUSES = 500_000
AMES_SEED = 695672061
MAX_LOOK_AHEAD = 144  # hours, which with the day itself make a week

Value = TypeVar("Value")
Part = Branch | GenCo | LSE | Link | Storage | Contract | TransmissionRight | Limit
TABLES: dict[str, Any] = {
    "branches": Branch,
    "gencos": GenCo,
    "lses": LSE,
    "links": Link,
    "storage": Storage,
    "contracts": Contract,
    "transmission_rights": TransmissionRight,
    "limits": Limit,
}
"""The field that holds each kind of part."""
BY_BUS = ("zones", "areas", "bus_names", "coordinates")
"""The fields that map from buses."""
_ACTUAL = (("lses", "fixed_demand", "actual_demand"), ("gencos", "available", "actual_available"))


class CaseData(Frozen):
    """The fields of a `Case`, and the checks that span them."""

    name: Name = "case"
    """What to call it in messages and titles."""
    source: str = ""
    """Where the figures come from."""
    first_date: Annotated[dt.date | None, BeforeValidator(calendar_date)] = None
    """The date of its first day of data, such as "2024-07-01". Results then have dates."""
    base_voltage: Positive = 10.0
    """V₀, in kV."""
    penalty_weight: NonNegative = 0.0
    """π, the weight of the squared angle differences in the objective. AMES uses 0.05."""
    price_cap: Positive | None = None
    """The highest price that a GenCo may offer, in $/MWh."""
    retail_price: NonNegative | None = None
    """$/MWh. None is that at which the baseline's LSEs break even on fixed demand."""
    value_of_lost_load: Positive | None = None
    """The $/MWh at which the ISO may shed fixed demand. With None, such an hour is unsolved."""
    load_scale: NonNegative = 1.0
    """A factor on all demand."""
    load_shape: tuple[NonNegative, ...] | None = None
    """24 factors, which multiply each day's demand."""
    price_sensitivity: Share | None = None
    """The share of demand that is bid with a price. None leaves the LSEs' bids as they are."""
    outages: tuple[Name, ...] = ()
    """The names of the branches, GenCos, links and stores that are out of service."""
    learning: bool = True
    """False makes every GenCo offer its true cost."""
    lse_learning: bool = False
    """True lets the LSEs learn to shade their price-sensitive bids."""
    storage_learning: bool = False
    """True lets each store learn what share of its power to offer."""
    offers: Annotated[Literal["daily", "hourly"], ANY_LETTER_CASE] = "daily"
    """One offer for the whole day (ISO-NE), or one for each hour (MISO)."""
    commitment: bool = True
    """False ignores ramps, reserve and each `Commitment`, so that every unit is always on."""
    commitment_gap: Annotated[Number, Field(ge=0, lt=1)] = 0.001
    """The share of a day's cost within which the commitment is proved to be the best."""
    reserve: NonNegativeHourly | None = None
    """MW of spinning reserve: one number, 24, or a row of 24 for each day."""
    reserve_value: ReserveValue = None
    """The $/MWh at which the reserve may fall short, or steps of (MW wide, $/MWh)."""
    look_ahead: Annotated[Whole, Field(ge=0, le=MAX_LOOK_AHEAD)] = 0
    """The hours past midnight that the ISO clears with each day, and then drops."""
    contingencies: Contingencies = ()
    """The branches, or "all", of which the dispatch must survive the loss of any one."""
    emergency_rating: Positive = 1.0
    """What a branch may carry after such a loss, as a multiple of its limit."""
    forecast_error: ForecastError = None
    """A standard deviation, as a share of the forecast: for each LSE, or as {name: share}."""
    pricing: Annotated[Literal["lmp", "pay_as_bid", "zonal"], ANY_LETTER_CASE] = "lmp"
    """How trades are paid: "lmp", "pay_as_bid" or "zonal"."""
    zones: Annotated[dict[Bus, Bus], READ_ONLY] | None = None
    """Each bus's zone, under zonal pricing. By default there is one zone."""
    transfer_share: NonNegative = 1.0
    """The share of the summed limits of the branches between two zones that they may trade."""
    carbon_price: NonNegative = 0.0
    """$/t, which each GenCo pays on its `emissions`."""
    days: Count = 100
    """The length of a run, where `simulate` is given none."""
    seed: Seed = AMES_SEED
    """The seed of a run, where `simulate` is given none."""
    reference_bus: Bus | None = None
    """The bus whose angle is 0. By default, and on every other island, it is the first."""
    branches: tuple[Branch, ...] = ()
    """Each a `Branch`."""
    gencos: Annotated[tuple[GenCo, ...], Field(min_length=1)]
    """Each a `GenCo`. There is at least one."""
    lses: tuple[LSE, ...] = ()
    """Each an `LSE`."""
    links: tuple[Link, ...] = ()
    """Each a `Link`."""
    storage: tuple[Storage, ...] = ()
    """Each a `Storage`."""
    contracts: tuple[Contract, ...] = ()
    """Each a `Contract`."""
    transmission_rights: tuple[TransmissionRight, ...] = ()
    """Each a `TransmissionRight`."""
    limits: tuple[Limit, ...] = ()
    """Each a `Limit`."""
    areas: Annotated[dict[Bus, Bus], READ_ONLY] | None = None
    """Each bus's area, by which a load table may share out its demand."""
    bus_names: Annotated[dict[Bus, Name], READ_ONLY] | None = None
    """Second names for buses, which tables and treatments may use."""
    coordinates: Annotated[dict[Bus, tuple[Number, Number]], READ_ONLY] | None = None
    """Each bus's (x, y) on the map, such as its longitude and latitude."""
    left_out: Annotated[dict[Name, str], READ_ONLY] | None = None
    """Names that the source has and the case lacks, each with the reason, for error messages."""
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)]
    """Labels: all whole numbers, or all names."""

    _known: dict[Hashable, Any] = PrivateAttr(default_factory=dict)

    @property
    def agents(self) -> tuple[GenCo | LSE | Storage, ...]:
        """The GenCos, then the LSEs, then the stores."""
        return (*self.gencos, *self.lses, *self.storage)

    @property
    def data_days(self) -> int:
        """The days of hourly data. A longer run starts over from the first."""
        return remembered(self, "data_days", self._longest)

    def __copy__(self) -> Self:
        copy = super().__copy__()
        copy._known = {}  # pydantic may go on to change its fields.
        return copy

    def _longest(self) -> int:
        reserve = 1 if self.reserve is None else len(self.reserve)
        return max([reserve, *(len(values) for *_, values in self._series())])

    def _series(self) -> Iterator[tuple[str, int, str, Floats]]:
        for table in ("gencos", "lses", "contracts", "transmission_rights"):
            for index, row in enumerate(getattr(self, table)):
                for key, value in row.__dict__.items():
                    if type(value) is np.ndarray:
                        yield table, index, key, value

    def _fault(self, table: str, index: int, cause: str) -> CaseError:
        name = getattr(self, table)[index].name
        return CaseError(f"{table} row {index + 1} ({name}): {cause}", (table, index))

    @model_validator(mode="before")
    @classmethod
    def _from_frames(cls, fields: Any) -> Any:
        """Take back what `table` gives."""
        frames = (
            {key: each for key, each in fields.items() if isinstance(each, pd.DataFrame)}
            if isinstance(fields, dict)
            else {}
        )
        for key, frame in frames.items():
            if key in TABLES:
                fields = fields | {key: parts_from(key, TABLES[key], frame)}
            elif key == "buses":
                fields = fields | buses_from(frame)
        return fields

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_buses()
        self._check_bus_maps()
        self._check_names(["branches", "links"])
        self._check_names(["gencos", "lses", "storage"])
        self._check_names(["contracts", "transmission_rights"])
        self._check_names(["limits"])
        self._check_parties()
        self._check_rules()
        self._check_outages()
        self._check_couplers()
        if self.load_shape is not None and len(self.load_shape) != HOURS:
            count = len(self.load_shape)
            raise CaseError(f"load_shape: has {count} factors, not {HOURS}", ("load_shape",))
        self._check_lengths()
        check_operations(self)
        return self

    def _check_lengths(self) -> None:
        longest = self.data_days
        for table, index, key, values in self._series() if longest > 1 else ():
            if len(values) not in (1, longest):
                cause = f"{key} has {len(values)} days, but other series have {longest}"
                raise self._fault(table, index, cause)
        for table, forecast, actual in _ACTUAL if longest > 1 else ():
            for index, row in enumerate(getattr(self, table)):
                expected, happened = getattr(row, forecast), getattr(row, actual)
                if expected is not None and happened is not None and len(happened) < len(expected):
                    cause = f"{actual} has 1 day, but {forecast} has {longest}"
                    raise self._fault(table, index, cause)
        if self.reserve is not None and len(self.reserve) not in (1, longest):
            cause = f"has {len(self.reserve)} days, but other series have {longest}"
            raise CaseError(f"reserve: {cause}", ("reserve",))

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
        for table, kind in TABLES.items():
            for key in (key for key in kind.model_fields if key.endswith("bus")):
                for index, row in enumerate(getattr(self, table)):
                    if (bus := row.__dict__[key]) not in known:
                        raise self._fault(table, index, _unknown_bus(bus, known))

    def _check_bus_maps(self) -> None:
        """JSON and YAML may have turned a bus's number into text, so keys are matched as text."""
        for key in (key for key in BY_BUS if getattr(self, key) is not None):
            buses: Mapping[str, int | str] = {str(bus): bus for bus in self.buses}
            given = getattr(self, key)
            if unknown := [bus for bus in given if str(bus) not in buses]:
                raise CaseError(f"{key}: {_unknown_bus(unknown[0], self.buses)}", (key,))
            self.__dict__[key] = ReadOnlyDict({buses[str(bus)]: given[bus] for bus in given})
        if self.zones is not None and (lost := [b for b in self.buses if b not in self.zones]):
            more = f", nor do {len(lost) - 1:,} more" if len(lost) > 1 else ""
            raise CaseError(f"zones: bus {lost[0]!r} has no zone{more}", ("zones",))

    def _check_parties(self) -> None:
        agents = {agent.name for agent in self.agents}
        roles = (("contracts", "seller"), ("contracts", "buyer"), ("transmission_rights", "holder"))
        for table, role in roles:
            for index, row in enumerate(getattr(self, table)):
                if (name := getattr(row, role)) not in agents:
                    cause = f"its {role} {name!r} is not a GenCo, LSE or store of this case"
                    raise self._fault(table, index, f"{cause}; {suggest(name, sorted(agents))}")

    def _check_rules(self) -> None:
        """Refuse the rules that make no sense together."""
        if self.price_cap is None and self.value_of_lost_load is None:
            for index, genco in enumerate(self.gencos):
                if genco.learning.offer_prices == "to_cap":
                    cause = 'offer_prices="to_cap" needs a price_cap or a value_of_lost_load'
                    raise self._fault("gencos", index, cause)
        if self.offers == "hourly" and (tie := what_links_hours(self)):
            raise CaseError(
                f"offers: 'hourly' rewards a learner for its own hour alone, but {tie} ties each"
                " hour's earnings to the others' offers. Use offers='daily'",
                ("offers",),
            )
        if self.offers == "hourly" and self.lse_learning:
            raise CaseError(
                "offers: 'hourly' gives each hour its own choices and rewards, but an LSE that"
                " learns makes one choice for the whole day. Use offers='daily'",
                ("offers",),
            )
        if self.pricing == "zonal" and (tie := what_links_hours(self)):
            raise CaseError(
                f"pricing: 'zonal' pays each redispatched MW as offered in its own hour, but {tie}"
                " links the hours, and no offer prices that. Use 'lmp' or 'pay_as_bid'",
                ("pricing",),
            )

    def _check_names(self, tables: Sequence[str]) -> None:
        seen: dict[str, str] = {}
        for table in tables:
            for index, row in enumerate(getattr(self, table)):
                if row.name in seen:
                    raise self._fault(table, index, f"duplicate name, also in {seen[row.name]}")
                seen[row.name] = f"{table} row {index + 1}"

    def _check_outages(self) -> None:
        rows: tuple[Part, ...] = (*self.branches, *self.gencos, *self.links, *self.storage)
        names = Counter(row.name for row in rows if self.outages)
        for name in self.outages:
            if names[name] == 0:
                cause = f"no branch or GenCo is named {name!r}; {suggest(name, names)}"
                raise CaseError(f"outages: {cause}", ("outages",))
            if names[name] > 1:
                raise CaseError(f"outages: {name!r} names both a branch and a GenCo", ("outages",))

    def _check_couplers(self) -> None:
        live = [
            (k, b) for k, b in enumerate(self.branches) if b.coupler and b.name not in self.outages
        ]
        on_no_loop = bridges([(branch.from_bus, branch.to_bus) for _, branch in live])
        on_loops = [index for place, (index, _) in enumerate(live) if place not in on_no_loop]
        if on_loops:
            cause = "it closes a loop of zero reactance, in which flows are undefined"
            raise self._fault("branches", on_loops[-1], cause)


def remembered(case: CaseData, key: Hashable, find: Callable[[], Value]) -> Value:
    """A small fact that follows from a case, found once. It goes with the case to a worker."""
    if key not in case._known:
        case._known[key] = find()
    return case._known[key]


def what_links_hours(case: CaseData) -> str:
    """The first thing that makes the day one problem, in words; empty if there is none."""
    if case.storage:
        return f"the store {case.storage[0].name}"
    for limit in case.limits:
        if limit.per == "day":
            return f"the daily limit {limit.name}"
    if case.commitment:
        for genco in case.gencos:
            if genco.commitment is not None:
                return f"the commitment of {genco.name}"
            if genco.ramp_up is not None or genco.ramp_down is not None:
                return f"the ramp limit of {genco.name}"
        if case.reserve is not None:
            return "the reserve"
    return ""


def _unknown_bus(bus: int | str, known: Iterable[int | str]) -> str:
    alike = [other for other in known if str(other).casefold() == str(bus).casefold()]
    return f"unknown bus {bus!r}" + (f"; in buses it is written {alike[0]!r}" if alike else "")
