"""Why an hour has no solution."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr

from ameskit.analysis.obstacles import Feasibility
from ameskit.analysis.replay import actions_on, opening_on
from ameskit.analysis.runs import by_case
from ameskit.case import HOURS, Case, Floats
from ameskit.case.data import what_links_hours
from ameskit.clearing.arrays import LOWER, SOLVED, UPPER
from ameskit.clearing.linked.arrays import State
from ameskit.clearing.linked.day import Task
from ameskit.clearing.linked.engine import LinkedISO
from ameskit.clearing.linked.units import Fleet
from ameskit.clearing.opf import solve_shortfall
from ameskit.errors import CaseError
from ameskit.formats.load import CaseLike, as_case
from ameskit.formats.notes import some
from ameskit.settlement.terms import Day
from ameskit.simulation.engines import LinkedDay
from ameskit.simulation.market import Market
from ameskit.simulation.own_rules.rulebook import MarketRules, Replay, checked_rules
from ameskit.simulation.supply import UNCAPPED
from ameskit.study.cases import case_of

Cause = Literal[
    "none", "capacity", "must_run", "island", "lines", "reserve", "ramps", "commitment", "storage"
]

_HEADLINES = {
    "capacity": "too little offered capacity",
    "must_run": "too much must-run output",
    "island": "an island without supply",
    "lines": "line limits",
    "reserve": "the reserve requirement",
    "ramps": "ramp limits",
    "commitment": "minimum times, or limits on starts and stops",
    "storage": "the level at which the stores must end the day",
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
    source: CaseLike | xr.Dataset,
    day: int | None = None,
    hour: int | None = None,
    *,
    market_rules: MarketRules = None,
) -> Diagnosis:
    """Say why an hour has no solution, for a case under true offers or for a run.

    Without `day` or `hour`, it takes the first that is unsolved. Where hours are linked, the whole
    day is unsolved, and the hour is the one that lacks the most. A run that was made with
    `market_rules` needs them again.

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
    hours, cleared = np.arange(HOURS) if hour is None else np.array([hour], int), None
    for market, cleared in _days(source, day and int(day), market_rules):
        if len(unsolved := hours[cleared.outcome.status[0, hours] != SOLVED]):
            if isinstance(market.engine, LinkedDay):
                whole = hour is None and market.engine.iso.linked
                return _explain_day(market, cleared, None if whole else int(unsolved[0]))
            return _explain(market, cleared, int(unsolved[0]))
    assert cleared is not None
    return Diagnosis(cleared.index + 1, int(hours[0]), "none")


def _days(source: Any, day: int | None, rules: MarketRules) -> Iterator[tuple[Market, Day]]:
    """The days to look at, cleared again."""
    if isinstance(source, xr.Dataset):
        if "seed" in source.dims:
            raise CaseError("diagnose takes one run: select it first, as in study.sel(seed=0)")
        market = Market(case_of(source), rules=Replay(source, rules).rules_of(source))
        run = by_case(lambda _, part: part, source)
        troubled = np.atleast_1d(run.day)[np.atleast_1d(run.unsolved_hours > 0)].tolist()
        for each in [day] if day else troubled or [None]:
            number, actions = actions_on(market.case, run, each)
            opening = opening_on(market.case, run, number)
            yield market, market.clear(actions[None], number - 1, None, opening)
        return
    market, opening = Market(as_case(source), rules=checked_rules(rules)), None
    first = day - 1 if day and not what_links_hours(market.case) else 0
    for index in range(first, day or market.data_days):
        cleared = market.clear(market.true_actions(), index, None, opening)
        opening = market.engine.closing(cleared)
        if day in (None, index + 1):
            yield market, cleared


def _uncut(market: Market, day: int) -> Floats:
    """By [hour, block], the MW that would be offered with no cap and no withholding."""
    return market.blocks_for(market.true_actions(UNCAPPED), day - 1)[0, :, UPPER]


def _what_is_cut(market: Market, day: int, offered: Floats, hours: Any) -> str:
    """Who offers less than it has in these hours, and why."""
    capped = market.blocks_for(market.true_actions(), day - 1)[0, hours, UPPER]
    uncut, words = _uncut(market, day)[hours], []
    by_cap = np.atleast_2d(uncut - capped > _NOTICEABLE).any(axis=0)
    by_offer = np.atleast_2d(np.minimum(uncut, capped) - offered > _NOTICEABLE).any(axis=0)
    or_cap = "" if market.case.price_cap is None else " or priced past the cap"
    for cause, blocks in (("cut by the price cap", by_cap), (f"withheld{or_cap}", by_offer)):
        owners = dict.fromkeys(market.case.agents[k].name for k in market.traders.owner[blocks])
        words += [f"{cause} ({some(owners)})"] if owners else []
    return " and ".join(words)


def _explain_day(market: Market, cleared: Day, hour: int | None) -> Diagnosis:
    case, day, iso = market.case, cleared.index + 1, market.engine.iso
    assert isinstance(iso, LinkedISO)
    before = State._make(values[0] for values in cleared.opening)
    task = iso.parts.task(cleared.blocks[0], market.bids(day - 1).load.at_bus, day - 1, before)
    hours = np.s_[:] if iso.linked or hour is None else np.s_[hour : hour + 1]
    test = Feasibility(case, iso.block_bus, market.traders.owner, task.during(hours))
    remedies, change = test.remedies(_uncut(market, day)[hours]), test.least_change()
    words = [_HEADLINES[cause] for cause in remedies[1:]]
    detail = f"It would also be solved without {', or without '.join(words)}. " * bool(words)
    if "capacity" in remedies:
        cut = _what_is_cut(market, day, task.blocks[hours, UPPER], hours)
        detail = f"It would be solved by capacity that is {cut}. {detail}"
    if change is None:
        cause: Any = (
            remedies[0] if remedies else "reserve" if task.reserve is not None else "storage"
        )
        detail += "No shedding or spilling would solve the day."
        lacking = _reserve_lacking(iso.parts.fleet, task)
        if cause == "reserve" and lacking.max() > _NOTICEABLE:
            when = int(lacking.argmax()) if hour is None else hour
            return Diagnosis(day, when, cause, float(lacking[when]), detail=detail)
        return Diagnosis(day, hour or 0, cause, np.nan, detail=detail)
    shed, spilt, prices = change
    lacking = (shed + spilt).sum(axis=1)
    row = int(lacking.round(4).argmax()) if hour is None else hour if iso.linked else 0
    cause = remedies[0] if remedies else "capacity" if shed.sum() >= spilt.sum() else "must_run"
    if iso.linked:
        detail += (
            f"Its hours are linked, and the day lacks {_mw(lacking.sum())}h in all, in the hours"
            f" {some(np.flatnonzero(lacking > _NOTICEABLE))}."
        )
    binding = np.flatnonzero(np.abs(prices[row]) > 1e-5) if "lines" in remedies else ()
    branches = {case.branches[k].name: float(market.network.limit[k]) for k in binding}
    places = _by_bus(case, shed[row], lacking[row]), _by_bus(case, spilt[row], lacking[row])
    when = row if hour is None else hour
    return Diagnosis(day, when, cause, float(lacking[row]), *places, branches, detail.strip())


def _reserve_lacking(fleet: Fleet, task: Task) -> Floats:
    """By hour, the reserve that is missing even with every unit on, at its least output."""
    if task.reserve is None:
        return np.zeros(HOURS)
    headroom = fleet.by_genco(task.blocks[:, UPPER] - task.blocks[:, LOWER])
    return np.maximum(task.reserve - np.minimum(headroom, fleet.ramp_up).sum(axis=1), 0)


def _by_bus(case: Case, values: Floats, whole: float) -> dict[int | str, float]:
    shown = np.flatnonzero(values > max(min(_NOTICEABLE, whole / 100), 1e-9))
    return {case.buses[k]: round(float(values[k]), 6) for k in shown}


def _explain(market: Market, cleared: Day, hour: int) -> Diagnosis:
    case, network, day = market.case, market.network, cleared.index + 1
    block_bus = market.traders.bus[market.traders.owner].astype(np.uint32)
    blocks = cleared.blocks[0, hour]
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
    detail, whole, cut = "", blocks.copy(), _what_is_cut(market, day, blocks[UPPER], hour)
    whole[UPPER] = np.maximum(blocks[UPPER], _uncut(market, day)[hour])
    if max(lacking.max(), excess.max()) > 1e-8:
        short = lacking.max() >= excess.max()
        island = int((lacking if short else excess).argmax())
        members = [
            bus for bus, own in zip(case.buses, network.island, strict=True) if own == island
        ]
        where = "" if len(members) == len(case.buses) else f" on the island of {_buses(members)}"
        detail = f"Fixed demand{where} is {_mw(demand[island])}"
        if short:
            physical = by_island(block_bus, whole[UPPER])[island]
            cause = "island" if where and physical <= 0 else "capacity"
            detail += f", and {_mw(most[island])} is offered"
            if physical > most[island] + _NOTICEABLE:
                detail += f" of {_mw(physical)}: the rest is {cut}"
        else:
            cause = "must_run"
            detail += f", and output net of all bids cannot fall below {_mw(least[island])}"
        detail += "."
    elif cut:
        rest = np.abs(solve_shortfall(network, block_bus, whole, load).dispatch[len(block_bus) :])
        if rest.sum() < _NOTICEABLE:
            cause = "capacity"
            detail = f"The grid could serve this demand from capacity that is {cut}."
        elif rest.sum() < megawatts - _NOTICEABLE:
            detail = f"Of that, {_mw(megawatts - rest.sum())} is due to capacity that is {cut}."
    if cause != "lines" and megawatts < lacking.sum() + excess.sum() + _NOTICEABLE:
        megawatts, branches = lacking.sum() + excess.sum(), {}
    shortfall, surplus = _by_bus(case, shed, megawatts), _by_bus(case, spilt, megawatts)
    return Diagnosis(day, hour, cause, float(megawatts), shortfall, surplus, branches, detail)


def _buses(members: list[int | str]) -> str:
    more = f" and {len(members) - _LISTED:,} more" if len(members) > _LISTED else ""
    return f"bus{'es' * (len(members) > 1)} {', '.join(map(str, members[:_LISTED]))}{more}"


def _mw(value: float) -> str:
    if np.isnan(value):
        return "an amount that no dispatch changes"
    text = f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:,.2f}".rstrip("0").rstrip(".")
    return f"{text} MW"
