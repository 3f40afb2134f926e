"""Actions off the grid. Each day's triple is written over action 0 of its trader's domain."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from ameskit.case import Floats
from ameskit.case.costs import costed_gencos
from ameskit.errors import CaseError
from ameskit.learning.choosers import names_prices
from ameskit.learning.domain import Costs, alike, offer_prices_of, typical_price_of
from ameskit.simulation.derived import CHOICES
from ameskit.simulation.market import Market


class FreeActions:
    """For the traders in these columns of a market's actions."""

    def __init__(self, market: Market, columns: Sequence[int]) -> None:
        self.market, self.columns = market, columns
        self.gencos, self.typical_price = costed_gencos(market.case), typical_price_of(market.case)
        self.names = [market.choosers[k].name for k in columns]
        grids = [market.choosers[k].learning for k in columns]
        self.least = np.array([(0, 0, grid.min_capacity_share) for grid in grids], float)
        self.most = np.array([(grid.max_lower_range, grid.max_upper_range, 1) for grid in grids])
        first_store = market.gencos + len(market.case.lses)
        self.buyers = [
            (row, k) for row, k in enumerate(columns) if market.gencos <= k < first_store
        ]
        self.stores = [(row, k) for row, k in enumerate(columns) if k >= first_store]
        for row, _ in self.stores:  # A store has no markup, and may offer nothing.
            self.least[row] = 0, 0, 0
            self.most[row] = 0, 0, 1
        ranged = [
            k < market.gencos and self.gencos[k].lower < self.gencos[k].upper for k in columns
        ]
        priced = [names_prices(market.choosers[k]) for k in columns]
        self.pricers = [
            (row, Costs([self.gencos[k]]), offer_prices_of(self.gencos[k], market.case))
            for row, k in enumerate(columns)
            if priced[row] and len(market.choosers[k].triples) > 1
        ]
        for row, _, prices in self.pricers:  # The first number is then the price itself.
            self.least[row, 0], self.most[row, 0] = prices.min(), prices.max()
        rows = np.flatnonzero(np.array(ranged) & ~np.array(priced))
        self.true = market.lines.terms[market.lines.first[np.minimum(columns, market.gencos - 1)]]
        self.true[np.greater_equal(columns, market.gencos)] = np.nan
        self.sellers, supply = [], market.supply
        for places, costs in alike([self.gencos[columns[row]] for row in rows.tolist()]):
            terms = [
                supply.first_term[supply.owner == columns[row]] for row in rows[places].tolist()
            ]
            self.sellers.append((rows[places], costs, np.array(terms)))
        self.offers: list[Floats] = []  # by [day, trader, (a, b, capacity)]

    def install(self, index: int, actions: Sequence[Any]) -> list[int]:
        """Put a day's actions into the market's tables, and give the indexes for them."""
        market, scaled = self.market, _checked(self.names, actions)
        triples = self.least + (scaled + 1) / 2 * (self.most - self.least)
        offers = self.true.copy()
        for rows, costs, terms in self.sellers:
            made, _ = costs.offers(triples[rows, None], market.case.price_cap, self.typical_price)
            market.supply.terms[terms] = made.blocks[:, 0]
            offers[rows] = np.concatenate([made.a, made.b, made.capacity], axis=1)
        for row, costs, _ in self.pricers:
            price, _, share = triples[row].reshape(3, 1, 1)
            price = price.clip(max=self.most[row, 0])
            made = costs.priced_offers(price, share, market.case)
            own = market.supply.first_term[market.supply.owner == self.columns[row]]
            market.supply.terms[own] = made.blocks[0, 0]
            offers[row] = made.a[0, 0], made.b[0, 0], made.capacity[0, 0]
        for row, k in self.buyers:
            grid, places = market.shading
            grid[places[places[:, 1] == k, 2]] = triples[row]
        for row, k in self.stores:
            market.choosers[k].triples[0] = triples[row]
        self.offers[index:] = [offers]
        return [0] * len(self.columns)

    def restate(self, result: xr.Dataset) -> xr.Dataset:
        """The result with the offers that were made, and with no action for these traders."""
        result.action.values[:, self.columns] = np.nan
        for name, values in zip(CHOICES[2:], np.transpose(self.offers, (2, 0, 1)), strict=True):
            result[name].values[:, self.columns] = values
        return result.assign_attrs(continuous=json.dumps(self.names))


def _checked(names: Sequence[str], actions: Sequence[Any]) -> Floats:
    with suppress(TypeError, ValueError):
        values = np.array(actions, float)
        if values.shape == (len(names), 3) and np.abs(values).max() <= 1 + 1e-6:
            return values.clip(-1, 1)
    for name, action in zip(names[:-1], actions, strict=False):
        _checked([name], [action])
    wanted = "three numbers from −1 to 1"
    raise CaseError(f"the action of {names[-1]} must be {wanted}, not {actions[-1]!r:.80}")
