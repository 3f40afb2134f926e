"""What the earlier real hours and the day-ahead schedule leave of the user's own limits."""

import numpy as np

from ameskit.case import Bools, Floats
from ameskit.clearing.linked.limits import Limits
from ameskit.settlement.terms import Day


class RealLimits:
    """The limits through one real day. Stores keep their schedules, so their terms are taken out.

    Of a daily bound, an hour has all that earlier hours did not use and later ones are not
    scheduled to.
    """

    def __init__(self, limits: Limits, day: Day) -> None:
        value = day.more["limit_value"]
        bounds = np.array([limits.lower, limits.upper])[:, None]
        self._is_daily = limits.is_daily
        self._hourly = bounds
        self._of_stores = day.schedule.storage_power @ limits.stores.T
        self._scheduled = value - self._of_stores
        self._spare = bounds - value.sum(axis=1)
        self.given = np.zeros((2, *value.shape))
        """The bounds that each hour had, by [lower or upper, run, hour, limit]."""

    def bounds(self, hour: int) -> Floats:
        """Those of the next hour, with an axis of one hour."""
        daily = self._scheduled[:, hour] + self._spare
        hourly = self._hourly - self._of_stores[:, hour]
        self.given[:, :, hour] = np.where(self._is_daily, daily, hourly)
        return self.given[:, :, [hour]]

    def note(self, hour: int, value: Floats, solved: Bools) -> None:
        """Take what the hour used, by [run, limit]."""
        self._spare -= np.where(solved, value - self._scheduled[:, hour], 0.0)
