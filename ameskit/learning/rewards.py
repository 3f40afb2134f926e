"""A trader's reward: its firm's net surplus, less the firm's fixed costs if it seeks profit."""

from collections.abc import Callable

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.case.costs import sunk_costs
from ameskit.case.features import features, firms
from ameskit.clearing.arrays import SOLVED
from ameskit.compiled import in_place
from ameskit.learning.choosers import choosing
from ameskit.settlement.terms import Day


class Rewards:
    """Reads them off a settled day, by [run, period, chooser]."""

    def __init__(self, case: Case, periods: int, retail_price: Callable[[], float]) -> None:
        traders, self.gencos = choosing(case), len(case.gencos)
        self.firm = np.unique(firms(case), return_inverse=True)[1]
        by_firm = np.bincount(self.firm[: self.gencos], sunk_costs(case), len(self.firm))
        fixed = by_firm[self.firm[: len(traders)]]
        seeks_profit = [trader.learning.reward == "profit" for trader in traders]
        self.sunk = (HOURS // periods) * np.where(seeks_profit, fixed, 0.0)
        self._alone = len(traders) == self.gencos and "firms" not in features(case)
        retails = np.isin(self.firm[self.gencos :][: len(case.lses)], self.firm[: len(traders)])
        self.retail_price = retail_price() if retails.any() else 0.0
        self._sums = np.zeros(len(self.firm))

    def net_surplus(self, day: Day, fixed_demand: Floats) -> Floats:
        """Of each chooser's firm."""
        earnings = day.accounts.earnings
        if self._alone:
            return earnings[..., : self.gencos]
        totals = np.empty((*earnings.shape[:2], len(self.sunk)))
        fixed_demand = fixed_demand if day.real is None else day.real.fixed_demand
        retail = fixed_demand, day.outcome.status, self.retail_price, self.gencos
        _sum_by_firm(earnings, *retail, self.firm, self._sums, totals)
        return totals

    def __call__(self, day: Day, fixed_demand: Floats) -> Floats:
        return self.net_surplus(day, fixed_demand) - self.sunk


@in_place
def _sum_by_firm(
    earnings: Floats,
    fixed_demand: Floats,
    status: Ints,
    retail_price: float,
    gencos: int,
    firm: Ints,
    sums: Floats,
    totals: Floats,
) -> None:
    runs, periods, agents = earnings.shape
    for run in range(runs):
        for period in range(periods):
            for k in range(agents):
                sums[k] = 0.0
            for k in range(agents):
                sums[firm[k]] += earnings[run, period, k]
            for hour in range(HOURS):
                if status[run, hour] == SOLVED and (periods == 1 or hour == period):
                    slot = (run * HOURS + hour) % len(fixed_demand)
                    for k in range(fixed_demand.shape[1]):
                        sums[firm[gencos + k]] += retail_price * fixed_demand[slot, k]
            for k in range(totals.shape[2]):
                totals[run, period, k] = sums[firm[k]]
