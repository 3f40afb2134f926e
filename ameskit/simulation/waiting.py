"""Telling the user, before it begins, that finding the payoffs of every action will take long."""

import sys
import time
from collections.abc import Iterable

import numpy as np

from ameskit.compiled import compiling_first
from ameskit.errors import RuleError
from ameskit.simulation.opening import INITIAL
from ameskit.simulation.payoffs import Payoffs

LONG = 60.0  # seconds
SLOW_TRIAL = 5.0  # seconds. A first trial may include compiling, but this one is not repeated.


def announce(
    payoffs: Payoffs, movers: Iterable[int], days: float, progress: bool | None, unit: str
) -> None:
    """Say so if the payoffs of these choosers, for this many days, will take over a minute.

    `unit` names the work of which an interrupt keeps what is finished, if there is more than one.
    """
    choosing = [k for k in movers if payoffs.sizes[k] > 1]
    if progress is False or not choosing:
        return
    try:
        seconds = days * _seconds_a_day(payoffs, choosing)
        if seconds > LONG and payoffs.tracer is not None:
            with compiling_first():  # The trial may have run as plain Python.
                seconds = days * _seconds_a_day(payoffs, choosing)
    except RuleError:  # The work itself will meet it, if it matters.
        return
    if seconds <= LONG:
        return
    cause = ""
    if payoffs.tracer is None:
        actions = int(payoffs.sizes[choosing].sum())
        cause = f", since each day is cleared again for each of {actions:,} actions"
    wait = f"the payoffs of every action may take {_in_words(seconds)}{cause}"
    way_out = f"keeps the {unit} that are finished" if unit else "stops it, and harms no result"
    print(f"ameskit: {wait}. An interrupt {way_out}.", file=sys.stderr)


def _seconds_a_day(payoffs: Payoffs, movers: list[int]) -> float:
    """From a trial of one mover's actions, or of one clearing where each takes its own."""
    seconds = np.inf
    for middle in (2, 3):  # Two profiles, since a linked day is remembered.
        profile = np.tile(payoffs.sizes // middle, (1, payoffs.periods, 1))
        start = time.perf_counter()
        if payoffs.tracer is None:
            payoffs.of_profiles(profile, 0, INITIAL)
        else:
            payoffs.of_actions(profile, movers[:1], 0, INITIAL)
        seconds = min(seconds, time.perf_counter() - start)
        if seconds > SLOW_TRIAL and payoffs.tracer is None:
            break
    return seconds * (payoffs.sizes[movers].sum() if payoffs.tracer is None else len(movers))


def _in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"about {seconds / length:,.0f} {unit}"
    return "over a minute"
