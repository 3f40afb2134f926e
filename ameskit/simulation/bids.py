"""What no trader's choice affects: each day's true bids, fixed demand and availability."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.case.demand import Demand, bids_a_price, demand_of, stack
from ameskit.clearing.arrays import LOWER, Load, load_of
from ameskit.clearing.network import Network

_DAYS_AT_ONCE = 16  # A short run never reads the rest of a long series.


class Bids(NamedTuple):
    """One day of data, by [hour, ·]. `blocks` are the true bids, and then any of lost load."""

    load: Load
    fixed_demand: Floats
    blocks: Floats
    available: Floats
    extra_cost: Floats | None

    def of_run(self, run: int) -> "Bids":
        """Of a day as it turned out, in which the runs may differ."""
        first = run * HOURS % len(self.available)
        own = (values[first : first + HOURS] for values in self[1:-1])
        return Bids._make([self.load.of_run(run, HOURS), *own, self.extra_cost])

    @property
    def demand(self) -> Floats:
        """By hour, the MW that the LSEs would take at most."""
        return self.fixed_demand.sum(axis=1) - self.blocks[:, LOWER].sum(axis=1)


class Calendar:
    """A case's days of data, which start over when they end.

    `default_bids` gives a day's `c` and `d` by [hour, LSE], for the LSEs that have none.
    """

    def __init__(
        self,
        case: Case,
        network: Network,
        lse_bus: Ints,
        default_bids: Callable[[int], tuple[Floats, Floats]],
    ) -> None:
        self.case, self.network, self.days = case, network, case.data_days
        self.default_bids = default_bids
        lses = np.arange(len(case.lses))
        self.bidders = np.flatnonzero([bids_a_price(case, lse) for lse in case.lses])
        self.block_lse = np.append(self.bidders, lses if case.value_of_lost_load else lses[:0])
        """The LSE that owns each of `Bids.blocks`."""
        shape = (len(network.island), len(lses))
        self._lse_at_bus = sparse.csr_array((np.ones(len(lses)), (lse_bus, lses)), shape=shape)
        self._page: tuple[int, Demand, Floats] | None = None
        self._latest: tuple[int, Bids] | None = None

    def __getitem__(self, day: int) -> Bids:
        day %= self.days
        if self._latest is None or self._latest[0] != day:
            self._latest = day, self._bids(day)
        return self._latest[1]

    def load(self, fixed_demand: Floats) -> Load:
        """From fixed demand by [hour, LSE]."""
        return load_of(self.network, (self._lse_at_bus @ fixed_demand.T).T)

    def _bids(self, day: int) -> Bids:
        case, (page, row) = self.case, divmod(day, _DAYS_AT_ONCE)
        if self._page is None or self._page[0] != page:
            first, count = day - row, min(_DAYS_AT_ONCE, self.days - day + row)
            available = stack([genco.available for genco in case.gencos], count, np.inf, first)
            self._page = page, demand_of(case, first, count), available
        fixed, most, c, d = (values[row] for values in self._page[1])
        if (missing := np.isnan(c))[:, self.bidders].any():
            own_c, own_d = self.default_bids(day)
            c, d = np.where(missing, own_c, c), np.where(missing, own_d, d)
        nothing = np.zeros_like(most)
        blocks = np.stack([c, d, -most, nothing], axis=1)[..., self.bidders]
        if case.value_of_lost_load:
            shed = [nothing + case.value_of_lost_load, nothing, nothing, np.maximum(fixed, 0)]
            blocks = np.concatenate([blocks, np.stack(shed, axis=1)], axis=-1)
        extra = [genco.extra_cost for genco in case.gencos]
        fixed, blocks, available = (
            np.array(values, order="C") for values in (fixed, blocks, self._page[2][row])
        )
        return Bids(
            self.load(fixed),
            fixed,
            blocks,
            available,
            stack(extra, 1, 0, day)[0] if any(each is not None for each in extra) else None,
        )


def takes_default_bids(case: Case) -> bool:
    """Whether any LSE bids a price with no `c` and `d` of its own."""
    return any(lse.c is None and bids_a_price(case, lse) for lse in case.lses)


def bids_from_prices(
    case: Case, reference: Case, prices: Floats, day: int
) -> tuple[Floats, Floats]:
    """The default `c` and `d`, from a day's true-cost prices by [hour, bus] in a reference case.

    As in the five-bus case, `c` is the LSE's price with its demand fixed. The bid then falls by
    `c`, or by $1 if that is more, over its whole demand. Its bus and demand are those in the
    reference, or its own if it is not there, or has no demand there.
    """
    before = {lse.name: k for k, lse in enumerate(reference.lses)}
    buses = {bus: k for k, bus in enumerate(reference.buses)}
    whole, wholes = (_whole_demand(each, day % each.data_days) for each in (case, reference))
    c = np.empty((HOURS, len(case.lses)))
    for k, lse in enumerate(case.lses):
        if (old := before.get(lse.name)) is not None:
            whole[:, k] = np.where(wholes[:, old] > 0, wholes[:, old], whole[:, k])
        c[:, k] = prices[:, buses[(lse if old is None else reference.lses[old]).bus]]
    return c, np.maximum(np.abs(c), 1) / (2 * np.where(whole > 0, whole, 1))


def _whole_demand(case: Case, day: int) -> Floats:
    demand = demand_of(case, day, 1)
    return demand.fixed[0] + demand.price_sensitive_max[0]
