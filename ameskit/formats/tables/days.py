"""Laying timed rows out as days of 24 hours, across changes of the clock.

The hour that the clock skips in spring takes the mean of the hours on either side. The hour
that it repeats in autumn takes the mean of its two values. Any other gap or repeat is an error.
"""

import datetime as dt
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ameskit.case import HOURS, Floats, Ints
from ameskit.formats.tables.dates import Fault, Stamps

# Where a table names no time zone, the clock may change when it does in one of these.
_USUAL_ZONES = (
    "America/New_York",
    "Europe/London",
    "Europe/Berlin",
    "Europe/Athens",
    "Australia/Sydney",
    "Pacific/Auckland",
)
_UNIX_DAY = dt.date(1970, 1, 1).toordinal()


class Times(NamedTuple):
    """The clock hour in which each row begins."""

    day: Ints
    hour: Ints
    """From 0. It is 24 for the last row of a day that is numbered 1 to 25."""
    instant: Floats | None
    """Hours of UTC, where the table has offsets."""
    dated: bool
    ending: bool
    timezone: str | None

    def take(self, rows: Ints) -> "Times":
        instant = None if self.instant is None else self.instant[rows]
        return self._replace(day=self.day[rows], hour=self.hour[rows], instant=instant)

    def name_day(self, day: int) -> str:
        return str(dt.date.fromordinal(day)) if self.dated else f"day {day}"

    def name_hour(self, slot: int) -> str:
        day, hour = divmod(int(slot), HOURS)
        words = f"hour ending {hour + 1}" if self.ending else f"hour {hour}"
        return f"{words} of {self.name_day(day)}"


def times_of(
    stamps: Stamps, stamped: bool, ending: bool | None, timezone: str | None, fault: Fault
) -> Times:
    """Settle what the labels mean. `stamped` says that the hours are times on a clock."""
    if len(wrong := np.flatnonzero(stamps.hour % 1)):
        cause = (
            "the time is not on the hour; average the table to hours, as by resample('h').mean()"
        )
        raise fault(wrong[0], cause)
    day, hour = stamps.day, stamps.hour.astype(np.int64)
    closing = (hour[1:] == 0) & (hour[:-1] == HOURS - 1) & (day[1:] == day[:-1])
    if stamps.dated and hour[0] == 1 and closing[np.argmax(hour == 0) - 1 :][:1].any():
        if ending is None:
            cause = "midnight follows 23:00 under the same date; say whether it ends that day"
            raise fault(int(np.argmax(hour == 0)), f"{cause} with hour_ending=True or False")
        hour = np.where(ending & (hour == 0), HOURS, hour)
    clock = day * HOURS + hour
    instant = None if np.isnan(stamps.offset[0]) else clock - stamps.offset
    if instant is not None and timezone is not None:
        utc = pd.to_datetime((instant - _UNIX_DAY * HOURS) * 3600, unit="s", utc=True)
        local = utc.tz_convert(ZoneInfo(timezone)).tz_localize(None).to_numpy()
        clock = local.astype("datetime64[h]").astype(np.int64) + _UNIX_DAY * HOURS
    if ending is None and stamped:
        ending = bool(clock.min() % HOURS == 1 and clock.max() % HOURS == 0)
    elif ending is None:
        ending = bool(hour.min() > 0)
    if not stamped:
        if len(wrong := np.flatnonzero((hour < ending) | (hour > HOURS + ending))):
            span = "1 to 24, with hour_ending=True" if ending else "0 to 23, with hour_ending=False"
            raise fault(wrong[0], f"there is no hour {hour[wrong[0]]}; hours run from {span}")
        return Times(day, hour - ending, None, stamps.dated, ending, timezone)
    if ending and instant is not None:
        # An hour begins at the time that the clock showed when the one before it ended.
        shown = dict(zip(instant.tolist(), clock.tolist(), strict=True))
        clock = np.array([shown.get(end - 1, shown[end] - 1) for end in instant.tolist()])
    elif ending:
        clock = clock - 1
    return Times(clock // HOURS, clock % HOURS, instant, stamps.dated, ending, timezone)


def as_days(times: Times, values: Floats, fault: Fault) -> tuple[Floats, list[str]]:
    """Rows of values as [day, hour, column], and the days on which the clock changes."""
    keys = (times.hour, times.day) if times.instant is None else (times.instant,)
    order = np.lexsort(keys)
    times = times.take(order)
    if times.instant is None:
        order, hour, elapsed = _follow_clock(times, order, fault)
    else:
        hour, elapsed = times.hour, times.instant
    steps = np.diff(elapsed)
    slot = times.day * HOURS + hour
    if len(wrong := np.flatnonzero(steps != 1)):
        before = wrong[0]
        if steps[before] < 1:
            cause = f"{times.name_hour(slot[before])} is given twice (a duplicate)"
        else:
            cause = f"{times.name_hour(slot[before] + 1)} is missing"
            cause += f" (a gap of {steps[before] - 1:g} h before this row)"
        raise fault(order[before + 1], cause + (_advice(times) if steps[before] in (0, 2) else ""))
    if hour[0] != 0 or hour[-1] != HOURS - 1:
        at, verb = (0, "starts") if hour[0] else (-1, "ends")
        cause = f"the table {verb} with {times.name_hour(slot[at])}, so that day is short"
        cause += f" of its {HOURS} hours. The file is cut short, or hour_ending= is needed"
        raise fault(order[at], cause + (" or timezone=" if times.instant is not None else ""))
    slot -= slot[0]
    total = np.zeros((slot[-1] + 1, values.shape[1]))
    np.add.at(total, slot, values[order])
    count = np.bincount(slot)
    total /= np.maximum(count, 1)[:, None]
    skipped = np.flatnonzero(count == 0)
    total[skipped] = (total[skipped - 1] + total[skipped + 1]) / 2
    changed = np.unique(np.flatnonzero(count != 1) // HOURS) + times.day[0]
    return total.reshape(-1, HOURS, values.shape[1]), [times.name_day(day) for day in changed]


def _follow_clock(times: Times, order: Ints, fault: Fault) -> tuple[Ints, Ints, Any]:
    """For sorted rows with no UTC offset: their order, clock hours and hours elapsed."""
    order, hour, elapsed = order.copy(), times.hour.copy(), times.day * HOURS + times.hour
    days, starts, counts = np.unique(times.day, return_index=True, return_counts=True)
    for index in np.flatnonzero(abs(counts - HOURS) == 1) if times.dated else ():
        rows = slice(starts[index], starts[index] + counts[index])
        if hour[rows][-1] == HOURS and order[rows][0] < order[rows][-1] < order[rows][-2]:
            _move_hour_25(order[rows], hour[rows])
        found = _clock_hours(int(days[index]), hour[rows].tolist(), times)
        if len(found) > 1:
            cause = f"the hour at which the clock changes on {times.name_day(days[index])}"
            raise fault(order[rows.start], f"{cause} depends on the country; give timezone=")
        if found:
            hour[rows] = found[0]
            elapsed[rows] += np.arange(counts[index]) - times.hour[rows]
            elapsed[rows.stop :] += counts[index] - HOURS
    if len(wrong := np.flatnonzero(hour == HOURS)):
        cause = f"{times.name_day(times.day[wrong[0]])} has a 25th hour"
        raise fault(order[wrong[0]], cause + _advice(times))
    return order, hour, elapsed


def _advice(times: Times) -> str:
    if times.instant is not None:
        return ""
    if not times.dated:
        return ". Daylight saving is recognised only in a table with dates"
    return "" if times.timezone else ". If daylight saving is the cause, give timezone="


def _move_hour_25(order: Ints, hour: Ints) -> None:
    """Where the row numbered 25 stands amid its day, it repeats the hour of the row above it."""
    place = np.count_nonzero(order < order[-1])
    order[place:] = np.roll(order[place:], 1)
    hour[place:] = hour[place - 1 : -1].copy()


def _clock_hours(day: int, labels: list[int], times: Times) -> list[tuple[int, ...]]:
    """The runs of clock hours that the sorted labels of a 23- or 25-hour day can stand for."""
    found = set()
    for zone in [times.timezone] if times.timezone else _USUAL_ZONES:
        hours = _hours_of_day(day, zone)
        # Labels are the clock at the start, the clock at the end, or a plain count.
        spellings = [list(hours), list(range(len(hours)))]
        if times.ending:
            spellings.append([hour - 1 for hour in (*hours[1:], HOURS)])
        if labels in spellings:
            found.add(hours)
    return sorted(found)


@lru_cache(maxsize=1024)
def _hours_of_day(day: int, zone: str) -> tuple[int, ...]:
    if not 1 < day < dt.date.max.toordinal() - 1:
        return ()
    start = dt.datetime.fromordinal(day).replace(tzinfo=ZoneInfo(zone)).astimezone(dt.UTC)
    clocks = [(start + dt.timedelta(hours=n)).astimezone(ZoneInfo(zone)) for n in range(HOURS + 1)]
    return tuple(clock.hour for clock in clocks if clock.toordinal() == day)
