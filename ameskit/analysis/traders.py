"""The traders of a result: by role, and by the island on which they can reach each other."""

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ameskit.case import Case
from ameskit.simulation.layout import DIMENSIONS, require_result

IDLE = 1e-6  # MW


def with_role(result: xr.Dataset, *roles: str) -> xr.Dataset:
    """The agents that have one of these roles, along `agent` even if only one was selected."""
    if "agent" not in require_result(result).dims:
        names = [name for name in ("role", "agent_bus", "owner") if name in result.coords]
        labels = {
            name: result[name].variable.set_dims((*result[name].dims, "agent"))
            for name in ["agent", *names]
        }
        own = [name for name in result.data_vars if "agent" in DIMENSIONS.get(str(name), ())]
        result = result.drop_vars(labels)
        result = result.assign(result[own].expand_dims("agent", axis=-1).data_vars)
        result = result.assign_coords(labels)
    has = result.role.isin(roles)
    return result.isel(agent=has.any([dim for dim in has.dims if dim != "agent"]).values)


def islands(case: Case) -> xr.DataArray:
    """Each bus's island. Branches and links join buses, unless they are out."""
    index, out = {bus: k for k, bus in enumerate(case.buses)}, set(case.outages)
    lines = [
        line for table in (case.branches, case.links) for line in table if line.name not in out
    ]
    ends = np.array([(index[line.from_bus], index[line.to_bus]) for line in lines], int).reshape(
        -1, 2
    )
    joins = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(index),) * 2)
    return xr.DataArray(connected_components(joins, directed=False)[1], {"bus": list(case.buses)})


def sum_by(
    values: xr.DataArray, groups: object, wanted: object, dim: str = "agent"
) -> xr.DataArray:
    """For each `wanted` group, along `dim`, the sum over the agents in it. NaN spreads."""
    own, asked = np.asarray(groups), np.asarray(wanted)
    kinds, code = np.unique(np.concatenate([own, asked]), return_inverse=True)
    shape, columns = (len(kinds), len(own)), np.arange(len(own))
    member = sparse.csr_array((np.ones(len(own)), (code[: len(own)], columns)), shape=shape)
    values = values.transpose(..., "agent")
    rows = (
        np.asarray(values).reshape(-1, len(own))
        if len(own)
        else np.zeros((int(np.prod(values.shape[:-1])), 0))
    )
    sums = (member @ rows.T)[code[len(own) :]].T.reshape(*values.shape[:-1], len(asked))
    coordinates = {k: v for k, v in values.coords.items() if "agent" not in v.dims}
    return xr.DataArray(sums, coordinates, (*values.dims[:-1], dim))
