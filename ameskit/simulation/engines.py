"""The two engines behind one seam: independent hours, and the linked day."""

import numpy as np

from ameskit.case import Case, Floats, Ints
from ameskit.case.features import features
from ameskit.clearing.arrays import SOLVED, Load
from ameskit.clearing.iso import ISO
from ameskit.clearing.linked.arrays import State
from ameskit.clearing.linked.day import Task
from ameskit.clearing.linked.engine import LinkedISO
from ameskit.clearing.network import Network, network_of
from ameskit.clearing.secure_iso import clear_securely
from ameskit.clearing.security import PRICES, Security, find_prices
from ameskit.settlement.terms import Day

MOST_MONITORED = 2500  # With more rows after outages, a day finds those that it needs.
_NEED_ONE_PROGRAM = {"linked_hours", "links", "limits"}

Typical = tuple[Floats, Floats]
"""The blocks and the load of an hour from which a search may start."""


class IndependentHours:
    """The paper's market, which carries nothing from one hour to the next."""

    def __init__(self, network: Network, block_bus: Ints, typical: Typical, fast: bool) -> None:
        self.iso = ISO(network, block_bus, typical, fast)

    def prepare(self, day: Day) -> None:
        """Add what this engine fills, besides the outcome, to a new day."""

    def clear(self, day: Day, load: Load, opening: State | None) -> None:
        """Fill the day's outcome from its blocks."""
        self.iso.clear(day.blocks, load, day.outcome)


class SecureHours(IndependentHours):
    """The same under N-1. `security` is None if the network already monitors every outage."""

    security: Security | None = None

    def prepare(self, day: Day) -> None:
        _prepare_outage_prices(day, self.iso.network)

    def clear(self, day: Day, load: Load, opening: State | None) -> None:
        if self.security is None:
            super().clear(day, load, opening)
            find_prices(self.iso.network, day.outcome.branch_price, day.outage_prices)
        else:
            clear_securely(
                self.iso, self.security, day.blocks, load, day.outcome, day.outage_prices
            )


class LinkedDay:
    """The day as one problem, which starts where the day before ended."""

    def __init__(self, case: Case, network: Network, block_bus: Ints, owner: Ints) -> None:
        self.case = case
        self.iso = LinkedISO(case, network, block_bus, owner)
        self.initial = self.iso.initial_state(1)

    def prepare(self, day: Day) -> None:
        runs, hours = day.outcome.status.shape
        day.opening = self.iso.initial_state(runs)
        day.schedule = self.iso.new_schedule(runs, hours)
        used = features(self.case)
        if "security" in used:
            _prepare_outage_prices(day, self.iso.parts.network)
        if "scarce_reserve" in used:
            day.more["reserve_shortfall"] = np.zeros((runs, hours))
        if "limits" in used:
            for name in ("limit_value", "limit_price"):
                day.more[name] = np.zeros((runs, hours, len(self.case.limits)))
            day.more["limit_flow_price"] = np.zeros((runs, hours, len(self.case.branches)))

    def clear(self, day: Day, load: Load, opening: State | None) -> None:
        for kept, values in zip(day.opening, opening or self.initial, strict=True):
            kept[:] = values
        for run in range(len(day.blocks)):
            self.iso.clear(self.task(day, load, run), run, day.outcome, day.schedule, day.more)
        # A store whose level the ISO chooses began the day where it ends it.
        cyclic = self.iso.parts.stores.cyclic
        solved = day.outcome.status[:, -1:] == SOLVED
        chosen = np.where(solved, day.schedule.stored[:, -1], np.nan)
        day.opening.stored[:, cyclic] = chosen[:, cyclic]

    def task(self, day: Day, load: Load, run: int) -> Task:
        """All that one run's answer depends on."""
        blocks = day.blocks[run]
        at_bus = load.of_run(run, len(blocks)).at_bus
        if day.ahead is not None:
            blocks = np.concatenate([blocks, day.ahead.blocks[run]])
            at_bus = np.concatenate([at_bus, day.ahead.load])
        return Task(
            blocks,
            at_bus,
            self.iso.parts.reserve(day.index, len(blocks)),
            State._make(values[run] for values in day.opening),
            None if day.store_shares is None else day.store_shares[run],
            None if day.limit_bounds is None else day.limit_bounds[:, run],
        )


Engine = IndependentHours | LinkedDay


def network_for(case: Case) -> Network:
    """A case's network. With independent hours and few outages, it monitors them all."""
    network = network_of(case)
    if not case.contingencies or features(case) & _NEED_ONE_PROGRAM:
        return network
    security = Security(case, network)
    return network if security.size > MOST_MONITORED else security.with_rows(security.all_rows())


def engine_for(
    case: Case, network: Network, block_bus: Ints, owner: Ints, typical: Typical, fast: bool
) -> Engine:
    """The faster engine, unless the case needs the other."""
    if features(case) & _NEED_ONE_PROGRAM:
        return LinkedDay(case, network, block_bus, owner)
    if not case.contingencies:
        return IndependentHours(network, block_bus, typical, fast)
    engine = SecureHours(network, block_bus, typical, fast)
    security = Security(case, network)
    if security.size > MOST_MONITORED:
        engine.security = security
    return engine


def sees_every_row(engine: Engine) -> bool:
    """Whether its hours are independent, and its outcome has every row that can bind."""
    return isinstance(engine, IndependentHours) and getattr(engine, "security", None) is None


def _prepare_outage_prices(day: Day, network: Network) -> None:
    day.outage_prices = np.zeros((len(PRICES), *day.outcome.status.shape, len(network.ends)))
    day.more.update(zip(PRICES, day.outage_prices, strict=True))
