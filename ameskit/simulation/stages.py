"""A day is cleared in stages. Each takes the blocks, and adds an outcome to the day."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ameskit.case import Case, Floats, Ints
from ameskit.clearing.linked.arrays import State
from ameskit.clearing.network import Network
from ameskit.settlement.accounts import Traders
from ameskit.settlement.terms import NODAL, Day
from ameskit.simulation.bids import Bids
from ameskit.simulation.engines import Engine


class Stage:
    """The nodal market, which every case has. Another stage overrides what differs.

    It clears on a `network` of its own, in which `node` is the place of each of the case's buses.
    """

    name = NODAL
    """That of its outcome, in `Day.outcomes`."""

    def __init__(
        self, case: Case, traders: Traders, network: Network, node: Ints, engine: Engine
    ) -> None:
        self.case = case
        self.traders = traders
        self.network = network
        self.node = node
        self.engine = engine

    def prepare(self, day: Day) -> None:
        """Make room in a new day for what this stage fills."""
        day.outcomes[self.name] = day.outcome
        self.engine.prepare(day)

    def clear(self, day: Day, bids: Bids, opening: State | None) -> None:
        """Fill its outcome from the day's blocks."""
        self.engine.clear(day, bids.load, opening)

    def hourly_arrays(self, day: Day) -> Iterator[tuple[Any, ...]]:
        """What a run should record of it: a name, values by [run, hour, ·], and any agents."""
        outcome = day.outcome
        branches = len(self.network.ends)  # Any later rows are those after outages.
        for name in ("status", "lmp", "angle", "angle_spread", "kkt_residual"):
            yield name, getattr(outcome, name)
        yield "flow", outcome.flow[..., :branches]
        yield "congestion_price", outcome.branch_price[..., :branches]
        yield from day.more.items()

    def make_variables(self, arrays: dict[str, Floats]) -> None:
        """Turn those records, by [run, day, hour, ·], into a result's variables, in place."""
        price = arrays["congestion_price"]
        # A flow with a limit of zero keeps its binding direction as its sign.
        shut = self.network.limit[: len(self.network.ends)] == 0
        arrays["flow"][..., shut] = np.copysign(0, -price[..., shut])
        np.abs(price, out=price)
        arrays["lmp"][..., ~self.has_price()] = np.nan

    def has_price(self) -> Any:
        """Whether each bus is on an island with a trader or a link."""
        case = self.case
        links = [link for link in case.links if link.name not in case.outages]
        ends = {link.from_bus for link in links} | {link.to_bus for link in links}
        linked = [k for k, bus in enumerate(case.buses) if bus in ends] if ends else []
        island = self.network.island[self.node]
        return np.isin(island, island[[*self.traders.bus, *linked]])
