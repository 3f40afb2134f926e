"""Why an hour has no solution."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr

from ameskit.analysis.replay import actions_on
from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.clearing.arrays import LOWER, SOLVED, UPPER
from ameskit.clearing.opf import solve_shortfall
from ameskit.errors import CaseError
from ameskit.formats.load import as_case
from ameskit.simulation.market import Market
from ameskit.simulation.supply import UNCAPPED
from ameskit.study.cases import case_of

Cause = Literal["none", "capacity", "must_run", "island", "lines"]

_HEADLINES = {
    "capacity": "too little offered capacity",
    "must_run": "too much must-run output",
    "island": "an island without supply",
    "lines": "line limits",
}
_NOTICEABLE = 1e-4  # MW
_LISTED = 8


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """Why an hour is unsolved, and the least change in MW that would solve it.

    `shortfall` is the demand to shed at each bus, and `surplus` the must-run output to spill.
    Where several buses would do, it is spread among them. `branches` gives the limit of each line
    that stands in the way.
    """

    day: int
    hour: int
    cause: Cause
    megawatts: float = 0.0
    shortfall: Mapping[int | str, float] = field(default_factory=dict)
    surplus: Mapping[int | str, float] = field(default_factory=dict)
    branches: Mapping[str, float] = field(default_factory=dict)
    detail: str = ""

    def __repr__(self) -> str:
        when = f"Day {self.day}, hour {self.hour}"
        if self.cause == "none":
            return f"{when} has a solution."
        lines = [f"{when} has no solution: {_HEADLINES[self.cause]}, by {_mw(self.megawatts)}."]
        lines += [self.detail] if self.detail else []
        for title, prefix, items in (
            ("At their limits", "", self.branches),
            ("Demand that cannot be served", "bus ", self.shortfall),
            ("Output that cannot be taken", "bus ", self.surplus),
        ):
            listed = sorted(items.items(), key=lambda item: -item[1])
            words = [f"{prefix}{name} ({_mw(value)})" for name, value in listed[:_LISTED]]
            words += [f"and {len(listed) - _LISTED:,} more"] if len(listed) > _LISTED else []
            lines += [f"{title}: {', '.join(words)}."] if words else []
        return "\n  ".join(lines)


def diagnose(
    source: Case | xr.Dataset, day: int | None = None, hour: int | None = None
) -> Diagnosis:
    """Say why an hour has no solution, for a case under true offers or for a run.

    Without `day` or `hour`, it takes the first that is unsolved.

    >>> import ameskit as ak
    >>> diagnose(ak.load_case("two_bus").vary(load_scale=2))
    Day 1, hour 0 has no solution: line limits, by 100 MW.
      At their limits: Line (200 MW).
      Demand that cannot be served: bus 2 (100 MW).
    """
    if hour is not None and hour not in range(HOURS):
        raise CaseError(f"hour: must be from 0 to 23, not {hour!r}")
    if day is not None and not (day >= 1 and day == int(day)):
        raise CaseError(f"day: must be a whole number from 1, not {day!r}")
    if isinstance(source, xr.Dataset):
        if "seed" in source.dims:
            raise CaseError("diagnose takes one run: select it first, as in study.sel(seed=0)")
        market = Market(case_of(source))
        troubled = np.atleast_1d(source.day)[np.atleast_1d(source.unsolved_hours > 0)].tolist()
        days = [day] if day else troubled or [None]
        choices = (actions_on(market.case, source, each) for each in days)
    else:
        market = Market(as_case(source))
        days = [day] if day else range(1, market.data_days + 1)
        choices = ((each, market.true_actions()[0]) for each in days)
    hours = np.arange(HOURS) if hour is None else np.array([hour], int)
    for each, actions in choices:
        unsolved = hours[
            market.clear(actions[None], int(each) - 1).outcome.status[0, hours] != SOLVED
        ]
        if len(unsolved):
            return _explain(market, actions, int(each), int(unsolved[0]))
    return Diagnosis(int(each), int(hours[0]), "none")


def _explain(market: Market, actions: Ints, day: int, hour: int) -> Diagnosis:
    case, network, block_bus = market.case, market.network, market.iso.block_bus
    blocks = market.blocks_for(actions[None], day - 1)[0, hour]
    load = market.bids(day - 1).load.at_bus[hour]
    answer = solve_shortfall(network, block_bus, blocks, load)
    binding = np.abs(answer.branch_price) > 1e-5 * max(
        np.abs(answer.branch_price).max(initial=0), 1
    )
    branches = {case.branches[k].name: float(network.limit[k]) for k in np.flatnonzero(binding)}
    if "Solved" not in answer.status:
        detail = (
            "No change in demand or output helps: phase shifters drive a loop flow past a limit."
        )
        return Diagnosis(day, hour, "lines", np.nan, branches=branches, detail=detail)

    def by_island(where: Any, values: Floats) -> Floats:
        return np.bincount(network.island[where], values, len(network.reference)).astype(float)

    demand = by_island(slice(None), load)
    least, most = by_island(block_bus, blocks[LOWER]), by_island(block_bus, blocks[UPPER])
    lacking, excess = np.maximum(demand - most, 0), np.maximum(least - demand, 0)
    shed, spilt = np.abs(answer.dispatch[len(block_bus) :]).reshape(2, -1)
    megawatts = max(shed.sum() + spilt.sum(), lacking.sum() + excess.sum())
    cause: Cause = "lines"
    detail = ""
    if max(lacking.max(), excess.max()) > 1e-8:
        short = lacking.max() >= excess.max()
        island = int((lacking if short else excess).argmax())
        members = [
            bus for bus, own in zip(case.buses, network.island, strict=True) if own == island
        ]
        where = "" if len(members) == len(case.buses) else f" on the island of {_buses(members)}"
        detail = f"Fixed demand{where} is {_mw(demand[island])}"
        if short:
            cause = "island" if where and most[island] <= 0 else "capacity"
            uncut = market.blocks_for(market.true_actions(UNCAPPED), day - 1)[0, hour, UPPER]
            detail += f", and {_mw(most[island])} is offered"
            if (physical := by_island(block_bus, uncut)[island]) > most[island] + _NOTICEABLE:
                detail += f" of {_mw(physical)}: the rest is withheld, or cut by the price cap"
        else:
            cause = "must_run"
            detail += f", and output net of all bids cannot fall below {_mw(least[island])}"
        detail += "."
    if cause != "lines" and megawatts < lacking.sum() + excess.sum() + _NOTICEABLE:
        megawatts, branches = lacking.sum() + excess.sum(), {}
    shortfall, surplus = (
        {case.buses[k]: round(float(values[k]), 6) for k in np.flatnonzero(values > floor)}
        for values in (shed, spilt)
        for floor in [min(_NOTICEABLE, megawatts / 100)]
    )
    return Diagnosis(day, hour, cause, float(megawatts), shortfall, surplus, branches, detail)


def _buses(members: list[int | str]) -> str:
    more = f" and {len(members) - _LISTED:,} more" if len(members) > _LISTED else ""
    return f"bus{'es' * (len(members) > 1)} {', '.join(map(str, members[:_LISTED]))}{more}"


def _mw(value: float) -> str:
    if np.isnan(value):
        return "an amount that no dispatch changes"
    text = f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:,.2f}".rstrip("0").rstrip(".")
    return f"{text} MW"
