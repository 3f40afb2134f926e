"""The stage that clears a day's blocks among the zones, before the nodal one redispatches them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.clearing.arrays import SOLVED, Load, load_of, new_outcome
from ameskit.clearing.linked.arrays import State
from ameskit.clearing.network import network_of
from ameskit.clearing.zonal import zonal_grid, zone_of_buses
from ameskit.settlement.accounts import Traders
from ameskit.settlement.pricing import ZONAL
from ameskit.settlement.terms import Day
from ameskit.simulation.bids import Bids
from ameskit.simulation.engines import Typical, engine_for
from ameskit.simulation.stages import Stage


def zonal_stage(case: Case, traders: Traders, typical: Typical, fast: bool) -> list[Stage]:
    """The stage, if the case has zonal pricing."""
    if case.pricing != ZONAL:
        return []
    grid = zonal_grid(case)
    zone = zone_of_buses(case)
    network = network_of(grid)
    blocks, load = typical
    typical = blocks, _by_zone(load, zone, len(grid.buses))
    block_zone = zone[traders.bus[traders.owner]]
    engine = engine_for(grid, network, block_zone, traders.owner, typical, fast)
    return [_Zonal(case, traders, network, zone, engine)]


class _Zonal(Stage):
    name = ZONAL
    _latest: tuple[Bids, Load] | None = None

    def prepare(self, day: Day) -> None:
        runs, *_, blocks = day.blocks.shape
        day.outcomes[ZONAL] = new_outcome(self.network, runs, HOURS, blocks)

    def clear(self, day: Day, bids: Bids, opening: State | None) -> None:
        if self._latest is None or self._latest[0] is not bids:
            zones = len(self.network.island)
            by_zone = [_by_zone(hour, self.node, zones) for hour in bids.load.at_bus]
            self._latest = bids, load_of(self.network, np.array(by_zone))
        own = Day(day.blocks, day.outcomes[ZONAL], day.accounts, day.index)
        self.engine.prepare(own)
        self.engine.clear(own, self._latest[1], None)

    def hourly_arrays(self, day: Day) -> Iterator[tuple[Any, ...]]:
        own = day.outcomes[ZONAL]
        yield "zonal_status", own.status
        yield "zonal_price", own.lmp
        yield "zonal_dispatch", own.dispatch
        yield "nodal_dispatch", day.outcome.dispatch

    def make_variables(self, arrays: dict[str, Floats]) -> None:
        moved = arrays.pop("nodal_dispatch") - arrays.pop("zonal_dispatch")
        scheduled = arrays["power"].copy()
        for block, owner in enumerate(self.traders.owner):
            scheduled[..., owner] -= moved[..., block]
        price = arrays["zonal_price"][..., self.node]
        price[..., ~self.has_price()] = np.nan

        unscheduled = arrays.pop("zonal_status") != SOLVED
        price[unscheduled] = np.nan
        scheduled[unscheduled] = np.nan
        arrays["zonal_price"] = price
        arrays["scheduled_power"] = scheduled


def _by_zone(at_bus: Floats, zone: Ints, zones: int) -> Floats:
    return np.bincount(zone, at_bus, zones).astype(float)
