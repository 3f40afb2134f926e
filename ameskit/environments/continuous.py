"""Actions off the grid. Each day's triple is written over action 0 of its trader's domain."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ameskit.case import Floats
from ameskit.case.features import costed_gencos
from ameskit.errors import CaseError
from ameskit.learning.domain import action_domain, typical_price_of
from ameskit.simulation.derived import CHOICES
from ameskit.simulation.market import Market


class FreeActions:
    """For the traders in these columns of a market's actions."""

    def __init__(self, market: Market, columns: Sequence[int]) -> None:
        self.market, self.columns = market, columns
        self.gencos, self.typical_price = costed_gencos(market.case), typical_price_of(market.case)
        self.names = [market.choosers[k].name for k in columns]
        grids = [market.choosers[k].learning for k in columns]
        self.least = np.array([(0, 0, grid.min_capacity_share) for grid in grids])
        self.most = np.array([(grid.max_lower_range, grid.max_upper_range, 1) for grid in grids])
        self.blocks = [market.supply.first_term[market.supply.owner == k] for k in columns]
        self.offers: list[Floats] = []  # by [day, trader, (a, b, capacity)]

    def install(self, index: int, actions: Sequence[Any]) -> list[int]:
        """Put a day's actions into the market's tables, and give the indexes for them."""
        market, scaled = self.market, np.array([*map(_checked, self.names, actions)])
        triples = self.least + (scaled + 1) / 2 * (self.most - self.least)
        offers = np.full(triples.shape, np.nan)
        for row, k in enumerate(self.columns):
            if k < market.gencos:
                cap, triple = market.case.price_cap, triples[row : row + 1]
                offer = action_domain(self.gencos[k], cap, self.typical_price, triple)
                market.supply.terms[self.blocks[row]] = offer.blocks[0]
                offers[row] = offer.a[0], offer.b[0], offer.capacity[0]
            else:
                grid, places = market.shading
                grid[places[places[:, 1] == k, 2]] = triples[row]
        self.offers[index:] = [offers]
        return [0] * len(self.columns)

    def restate(self, result: xr.Dataset) -> xr.Dataset:
        """The result with the offers that were made, and with no action for these traders."""
        result.action.values[:, self.columns] = np.nan
        for name, values in zip(CHOICES[2:], np.transpose(self.offers, (2, 0, 1)), strict=True):
            result[name].values[:, self.columns] = values
        return result.assign_attrs(continuous=json.dumps(self.names))


def _checked(name: str, action: Any) -> Floats:
    try:
        values = np.asarray(action, float)
        if values.shape == (3,) and np.abs(values).max() <= 1 + 1e-6:
            return values.clip(-1, 1)
    except (TypeError, ValueError):
        pass
    raise CaseError(f"the action of {name} must be three numbers from −1 to 1, not {action!r:.80}")
