"""Measures of market power."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ameskit.analysis.replay import seed_of
from ameskit.analysis.runs import along, by_case, warn_of_left_out
from ameskit.analysis.traders import IDLE, islands, sum_by, with_role
from ameskit.case import HOURS, Case, Floats, GenCo
from ameskit.case.costs import block_costs, costed_gencos, marginal_cost, step_edges
from ameskit.case.demand import stack
from ameskit.case.features import features, firms
from ameskit.errors import warn
from ameskit.learning.choosers import offers_by_hour
from ameskit.learning.domain import true_offers
from ameskit.simulation.baseline import true_day
from ameskit.simulation.layout import described, hourly, require_result
from ameskit.simulation.own_rules.rulebook import RULES_ATTRIBUTE
from ameskit.simulation.run import clear_quietly


def hhi(result: xr.Dataset) -> xr.DataArray:
    """By day, the sum of the firms' squared percentage shares of the energy that GenCos sell.

    Args:
        result: From `clear`, `simulate` or `sweep`.

    Returns:
        The index, from 0 to 10,000 for a monopoly, by day.

    >>> import ameskit as ak
    >>> result = ak.clear("two_bus")
    >>> ak.measures.hhi(result).round().values
    array([5062.])
    """

    def measure(part: xr.Dataset) -> xr.DataArray:
        owner = part.owner if "owner" in part.coords else part.agent
        if owner.ndim > 1:
            return along(next(dim for dim in owner.dims if dim != "agent"), measure, part)
        owners = owner.values.astype(str)
        energy = sum_by(part.energy.clip(min=0).fillna(0), owners, np.unique(owners))
        total = energy.sum("agent")
        return ((100 * energy / total.where(total > 0)) ** 2).sum("agent", skipna=False)

    values = measure(with_role(result, "genco"))
    warn_of_left_out("hhi", result[[*result.keys() & {"unsolved_hours"}]])
    return described(values, "hhi", "1", "Herfindahl-Hirschman index")


def lerner_index(result: xr.Dataset) -> xr.DataArray:
    """By day, hour and GenCo, (LMP − true marginal cost) / abs(LMP). NaN where it does not run.

    Args:
        result: From `clear`, `simulate` or `sweep`.

    Returns:
        A share, which is 0 at a price equal to cost, by day, hour and agent.

    >>> import ameskit as ak
    >>> result = ak.simulate("five_bus", days=20)
    >>> ak.measures.lerner_index(result).sel(day=20, hour=17).round(2).values
    array([0.15, 0.08, 0.87, 0.7 , 0.48])
    """

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        power, lmp = _power_and_price(part)
        cost = _each_genco(case, lambda g, p: marginal_cost(g, p - IDLE) + 2 * IDLE * g.b, power)
        margin = lmp - cost - _series(case, part, "extra_cost", 0)
        return (margin / abs(lmp).where(abs(lmp) > 1e-7)).where(power > IDLE)

    return _by_hour(measure, result, "lerner_index", "1", "Lerner index", "bus")


def residual_supply_index(result: xr.Dataset) -> xr.DataArray:
    """By day, hour and GenCo, the other firms' capacity on its island over the demand there.

    Below 1 its firm is pivotal: demand cannot be met without it.

    Args:
        result: From `clear`, `simulate` or `sweep`.

    Returns:
        A ratio, by day, hour and agent.

    >>> import ameskit as ak
    >>> result = ak.clear("five_bus")
    >>> ak.measures.residual_supply_index(result).sel(day=1, hour=17).round(2).values
    array([1.23, 1.24, 0.88, 1.15, 0.81])
    """

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        names, gencos = [agent.name for agent in case.agents], len(case.gencos)
        island = islands(case).sel(bus=[agent.bus for agent in case.agents]).values
        firm = np.array([f"{k} {owner}" for k, owner in zip(island, firms(case), strict=True)])
        stores = [(store.name not in case.outages) * store.power for store in case.storage]
        capacity = _capacity(case, part, None).reindex(agent=names, fill_value=0)
        capacity += np.pad(stores, (len(names) - len(stores), 0))
        rivals = sum_by(capacity, island, island[:gencos]) - sum_by(capacity, firm, firm[:gencos])
        lses = part.sel(agent=[lse.name for lse in case.lses])
        wanted = lses.power + lses.unserved.fillna(0) if "unserved" in lses else lses.power
        demand = sum_by(wanted, island[gencos : gencos + len(case.lses)], island[:gencos])
        index = ((1 / demand.where(demand > IDLE)) * rivals.clip(min=0)).assign_coords(
            agent=names[:gencos]
        )
        return index.assign_coords(part.agent.sel(agent=names[:gencos]).coords)

    return _by_hour(measure, result, "residual_supply_index", "1", "residual supply index", "agent")


def earnings_gain(result: xr.Dataset) -> xr.DataArray:
    """By day and GenCo, net earnings less what they would be if all offered their true costs.

    Args:
        result: From `clear`, `simulate` or `sweep`.

    Returns:
        $, by day and agent.

    >>> import ameskit as ak
    >>> result = ak.simulate("five_bus", days=20)
    >>> ak.measures.earnings_gain(result).sel(day=20).round().values
    array([ 19869.,  22437., 229128.,   8536., 136489.])
    """
    if RULES_ATTRIBUTE in require_result(result).attrs:
        warn("earnings_gain is against true offers without the market_rules, so it counts them too")
    unsolved = []

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        fair = _true_run(case, part, hours=False)[["net_surplus", "unsolved_hours"]]
        unsolved.append(np.maximum(part.unsolved_hours, fair.unsolved_hours).values.ravel())
        return with_role(part, "genco").net_surplus - fair.net_surplus

    values = by_case(measure, result)
    warn_of_left_out("earnings_gain", xr.Dataset({"unsolved_hours": ("day", np.hstack(unsolved))}))
    return described(values, "earnings_gain", "$", "gain over true-cost net earnings")


def physical_withholding(result: xr.Dataset) -> xr.DataArray:
    """By day and GenCo, the MWh of capacity that a true offer would include, and its own omits.

    Args:
        result: From `clear`, `simulate` or `sweep`.

    Returns:
        MWh, by day and agent.

    >>> import ameskit as ak
    >>> case = ak.load_case("two_bus").vary(capacity_steps=2, min_capacity_share=0.5)
    >>> ak.measures.physical_withholding(ak.simulate(case, days=2)).values
    array([[   0.,    0.],
           [   0., 7200.]])
    """

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        missing = _capacity(case, part, case.price_cap) - _offered(case, part)
        return missing.clip(min=0).sum("hour", skipna=False)

    by_hour = "hourly_action" in require_result(result)
    values = by_case(measure, hourly(result) if by_hour else result, "hour")
    return described(values, "physical_withholding", "MWh", "physical withholding")


def economic_withholding(result: xr.Dataset) -> xr.DataArray:
    """By day and GenCo, the output gap: idle MWh, though offered and cheaper than the LMP.

    Starts, ramps and reserve leave a gap under true offers too. Only the excess over that counts.

    Args:
        result: From `clear`, `simulate` or `sweep`.

    Returns:
        MWh, by day and agent.

    >>> import ameskit as ak
    >>> result = ak.simulate("five_bus", days=20)
    >>> ak.measures.economic_withholding(result).sel(day=20).round().values
    array([1098.,  640., 3324., 3595., 4061.])
    """

    def gap(case: Case, part: xr.Dataset, offered: xr.DataArray) -> xr.DataArray:
        power, lmp = _power_and_price(part)
        worthwhile = _each_genco(
            case, _competitive_output, lmp - _series(case, part, "extra_cost", 0)
        )
        return (_at_most(worthwhile, offered) - power).clip(min=0).sum("hour", min_count=1)

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        capacity = _capacity(case, part, None)
        own = gap(case, part, _at_most(capacity, _offered(case, part)))
        if "linked_hours" not in features(case):
            return own
        fair = _true_run(case, part, hours=True)
        return (own - gap(case, fair, _at_most(capacity, fair.offer_capacity))).clip(min=0)

    name = "economic_withholding"
    return _by_hour(measure, result, name, "MWh", "economic withholding", "hour", "bus")


def _by_hour(
    measure: Callable, result: xr.Dataset, name: str, units: str, long_name: str, *needs: str
) -> xr.DataArray:
    values = by_case(measure, detail := hourly(result), *needs)
    warn_of_left_out(name, detail)
    return described(values, name, units, long_name)


def _competitive_output(genco: GenCo, price: Floats) -> Floats:
    """The least output that maximises earnings at a price."""
    output = np.full_like(price, genco.lower)
    edges = [genco.lower, *step_edges(genco), genco.upper]
    for k, cost in enumerate(block_costs(genco)):
        flat = np.where(price > cost + 1e-6, np.inf, -np.inf)
        reach = (price - cost) / (2 * genco.b) if genco.b else flat
        output += np.clip(reach, edges[k], edges[k + 1]) - edges[k]
    return output


def _power_and_price(result: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    gencos = with_role(result, "genco")
    return gencos.power, gencos.lmp.sel(bus=gencos.agent_bus).drop_vars("bus")


def _each_genco(case: Case, function: Any, values: xr.DataArray) -> xr.DataArray:
    gencos = {genco.name: genco for genco in costed_gencos(case)}
    data = np.asarray(values := values.transpose(..., "agent"))
    columns = [function(gencos[name], data[..., k]) for k, name in enumerate(values.agent.values)]
    return values.copy(data=np.stack(columns, axis=-1))


def _at_most(values: xr.DataArray, limit: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.minimum, values, limit, join="inner", dask="allowed")


def _day_index(result: xr.Dataset) -> xr.DataArray:
    day = result.day.reset_coords(drop=True)
    if "last_day" in result:  # A study's "last" hours are those of each run's own last day.
        day = _at_most(day, result.last_day.reset_coords(drop=True).clip(min=1))
    return day - 1


def _true_run(case: Case, result: xr.Dataset, hours: bool) -> xr.Dataset:
    """The same days under true offers. No GenCo's figures depend on the retail price."""
    has_weather = "chance" in features(case)
    if has_weather and "seed" in result.dims:
        return along("seed", lambda run: _true_run(case, run, hours), result)
    alike = true_day(case, _day_index(result) + 1)
    days = np.unique(alike)
    keep: Any = days if hours else "daily"
    seed = seed_of(case, result) if has_weather else None
    fair = clear_quietly(case.vary(retail_price=0), keep, days=int(days[-1]), seed=seed)
    fair = (hourly(fair) if hours else fair).drop_vars(["owner", "date"], errors="ignore")
    fair = fair.rename(day="true_day").sel(true_day=alike).drop_vars("true_day")
    fair = fair if hours else fair.reset_coords(drop=True)
    fair = fair.assign(last_day=result.last_day) if "last_day" in result else fair
    return fair.assign_coords(day=result.day.variable)


def _series(case: Case, result: xr.Dataset, field: str, missing: float) -> xr.DataArray:
    """An hourly field of the GenCos, on the result's days and hours."""
    index = _day_index(result) % case.data_days
    first, last = int(index.min()), int(index.max())
    rows = stack([getattr(genco, field) for genco in case.gencos], 1 + last - first, missing, first)
    coordinates = {"hour": np.arange(HOURS), "agent": [genco.name for genco in case.gencos]}
    table = xr.DataArray(rows, coordinates, ("row", "hour", "agent")).sel(hour=result.hour.values)
    return table.isel(row=index - first)


def _capacity(case: Case, result: xr.Dataset, cap: float | None) -> xr.DataArray:
    """The MW in each GenCo's true offer, by day, hour and GenCo."""
    offers = zip(case.gencos, true_offers(costed_gencos(case), cap), strict=True)
    whole = [(genco.name not in case.outages) * offer.capacity[0] for genco, offer in offers]
    available = _series(case, result, "available", np.inf)
    return _at_most(available, xr.DataArray(whole, {"agent": available.agent.values}))


def _offered(case: Case, result: xr.Dataset) -> xr.DataArray:
    gencos = with_role(result, "genco")
    return gencos.hourly_offer_capacity if offers_by_hour(case) else gencos.offer_capacity
