"""Measures of prices and market power. Each takes a result of `clear`, `simulate` or `sweep`.

A measure keeps the result's seed and treatment dimensions. One that needs hours covers the days
whose hours were kept, and skips unsolved hours.
"""

from typing import Any

import numpy as np
import xarray as xr

from ameskit.analysis.congestion import iso_surplus_by_branch, lmp_parts
from ameskit.analysis.runs import by_case, whole
from ameskit.case import HOURS, Case
from ameskit.case.demand import stack
from ameskit.learning.domain import block_costs, marginal_cost, step_edges, true_offer
from ameskit.learning.team import offers_by_hour
from ameskit.simulation.layout import DIMENSIONS, described, hourly, require_result
from ameskit.simulation.run import clear_quietly

__all__ = [
    "average_lmp",
    "earnings_gain",
    "economic_withholding",
    "hhi",
    "iso_surplus_by_branch",
    "lerner_index",
    "lmp_parts",
    "lmp_separation",
    "physical_withholding",
    "residual_supply_index",
    "spiking",
    "volatility",
]

_IDLE = 1e-6  # MW


def average_lmp(result: xr.Dataset) -> xr.DataArray:
    """By day, the demand-weighted mean LMP: what the LSEs pay, over the energy they buy."""
    lses = _role(result, "lse")
    energy = lses.energy.sum("agent", skipna=False)
    values = lses.payment.sum("agent", skipna=False) / energy.where(energy != 0)
    return described(values, "average_lmp", "$/MWh", "demand-weighted average LMP")


def lmp_separation(result: xr.Dataset) -> xr.DataArray:
    """By day and hour, the highest LMP less the lowest."""
    lmp = hourly(result).lmp
    values = lmp.max("bus") - lmp.min("bus")
    return described(values, "lmp_separation", "$/MWh", "LMP separation across buses")


def volatility(result: xr.Dataset) -> xr.DataArray:
    """By day and bus, the highest hourly LMP less the lowest."""
    lmp = hourly(result).lmp
    return described(lmp.max("hour") - lmp.min("hour"), "volatility", "$/MWh", "daily LMP range")


def spiking(result: xr.Dataset) -> xr.DataArray:
    """By day and bus, the greatest change in LMP from one hour to the next."""
    values = abs(hourly(result).lmp.diff("hour")).max("hour")
    return described(values, "spiking", "$/MWh", "greatest hour-to-hour LMP change")


def hhi(result: xr.Dataset) -> xr.DataArray:
    """By day, the sum of the GenCos' squared percentage shares of the energy sold."""
    energy = _role(result, "genco").energy.clip(min=0)
    total = energy.sum("agent")
    values = ((100 * energy / total.where(total > 0)) ** 2).sum("agent", skipna=False)
    return described(values, "hhi", "1", "Herfindahl-Hirschman index")


def lerner_index(result: xr.Dataset) -> xr.DataArray:
    """By day, hour and GenCo, (LMP − true marginal cost) / LMP. NaN where it does not run."""

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        power, lmp = _power_and_price(part)
        cost = _each_genco(case, lambda genco, p: marginal_cost(genco, p - _IDLE), power)
        cost = cost + 2 * _IDLE * _by_genco(case, [genco.b for genco in case.gencos])
        return ((lmp - cost) / lmp.where(lmp != 0)).where(power > _IDLE)

    values = by_case(measure, hourly(whole(result, "bus")))
    return described(values, "lerner_index", "1", "Lerner index")


def residual_supply_index(result: xr.Dataset) -> xr.DataArray:
    """By day, hour and GenCo, the others' available capacity over cleared demand.

    Below 1 the GenCo is pivotal: demand cannot be met without it.
    """

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        capacity = _capacity(case, part, None)
        demand = _role(part, "lse").power.sum("agent", skipna=False)
        return (1 / demand.where(demand > 0)) * (capacity.sum("agent") - capacity)

    values = by_case(measure, hourly(whole(result, "agent")))
    return described(values, "residual_supply_index", "1", "residual supply index")


def earnings_gain(result: xr.Dataset) -> xr.DataArray:
    """By day and GenCo, net earnings less what they would be if all offered their true costs."""

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        fair = clear_quietly(case).net_surplus.reset_coords(drop=True).rename(day="data_day")
        fair = fair.isel(data_day=_data_day(case, part)).drop_vars("data_day")
        return _role(part, "genco").net_surplus - fair

    values = by_case(measure, result)
    return described(values, "earnings_gain", "$", "gain over true-cost net earnings")


def physical_withholding(result: xr.Dataset) -> xr.DataArray:
    """By day and GenCo, the MWh of capacity that a true offer would include, and its own omits."""

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        missing = _capacity(case, part, case.price_cap) - _offered(case, part)
        return missing.clip(min=0).sum("hour", skipna=False)

    by_hour = "hourly_action" in whole(result, "hour")
    values = by_case(measure, hourly(result) if by_hour else result)
    return described(values, "physical_withholding", "MWh", "physical withholding")


def economic_withholding(result: xr.Dataset) -> xr.DataArray:
    """By day and GenCo, the output gap: idle MWh, though offered and cheaper than the LMP."""

    def measure(case: Case, part: xr.Dataset) -> xr.DataArray:
        power, lmp = _power_and_price(part)
        worthwhile = _each_genco(case, _competitive_output, lmp)
        offered = _at_most(_capacity(case, part, None), _offered(case, part))
        return (_at_most(worthwhile, offered) - power).clip(min=0).sum("hour", min_count=1)

    values = by_case(measure, hourly(whole(result, "hour", "bus")))
    return described(values, "economic_withholding", "MWh", "economic withholding")


def _competitive_output(genco: Any, price: Any) -> Any:
    """The least output that maximises earnings at a price."""
    output = np.full_like(price, genco.lower)
    edges = [genco.lower, *step_edges(genco), genco.upper]
    for k, cost in enumerate(block_costs(genco)):
        flat = np.where(price > cost + 1e-6, np.inf, -np.inf)
        reach = (price - cost) / (2 * genco.b) if genco.b else flat
        output += np.clip(reach, edges[k], edges[k + 1]) - edges[k]
    return output


def _role(result: xr.Dataset, role: str) -> xr.Dataset:
    if "agent" not in require_result(result).dims:
        labels = {name: ("agent", [result[name].item()]) for name in ("agent", "role", "agent_bus")}
        own = [name for name in result.data_vars if "agent" in DIMENSIONS.get(str(name), ())]
        result = result.drop_vars(labels)
        result = result.assign(result[own].expand_dims("agent", axis=-1).data_vars)
        result = result.assign_coords(labels)
    return result.isel(agent=result.role.values == role)


def _power_and_price(result: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    gencos = _role(result, "genco")
    return gencos.power, gencos.lmp.sel(bus=gencos.agent_bus).drop_vars("bus")


def _by_genco(case: Case, values: Any) -> xr.DataArray:
    return xr.DataArray(values, {"agent": [genco.name for genco in case.gencos]})


def _each_genco(case: Case, function: Any, values: xr.DataArray) -> xr.DataArray:
    gencos, values = {genco.name: genco for genco in case.gencos}, values.transpose(..., "agent")
    data = np.asarray(values)
    columns = [function(gencos[name], data[..., k]) for k, name in enumerate(values.agent.values)]
    return values.copy(data=np.stack(columns, axis=-1))


def _at_most(values: xr.DataArray, limit: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.minimum, values, limit, join="inner", dask="allowed")


def _data_day(case: Case, result: xr.Dataset) -> xr.DataArray:
    day = result.day.reset_coords(drop=True)
    if "last_day" in result:  # A study's "last" hours are those of each run's own last day.
        day = _at_most(day, result.last_day.reset_coords(drop=True).clip(min=1))
    return (day - 1) % case.data_days


def _capacity(case: Case, result: xr.Dataset, cap: float | None) -> xr.DataArray:
    """The MW in each GenCo's true offer, by day, hour and GenCo."""
    whole = [(g.name not in case.outages) * true_offer(g, cap).capacity[0] for g in case.gencos]
    available = stack([genco.available for genco in case.gencos], case.data_days, np.inf)
    coordinates = {"hour": np.arange(HOURS), "agent": [genco.name for genco in case.gencos]}
    table = xr.DataArray(np.minimum(available, whole), coordinates, ("day", "hour", "agent"))
    table = table.sel(hour=result.hour.values)
    return table.rename(day="data_day").isel(data_day=_data_day(case, result))


def _offered(case: Case, result: xr.Dataset) -> xr.DataArray:
    gencos = _role(result, "genco")
    return gencos.hourly_offer_capacity if offers_by_hour(case) else gencos.offer_capacity
