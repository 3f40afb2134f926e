"""PyPSA networks, under the model that ``Network.optimize`` solves."""

import math
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ameskit.case import HOURS, Case, Floats
from ameskit.errors import CaseError
from ameskit.formats import generators as units
from ameskit.formats.files import build_case
from ameskit.formats.matpower.tables import BASE_VOLTAGE, Row, branch_fields
from ameskit.formats.notes import some, warn

ORIGIN = "PyPSA network"

_GRID = ("LineType", "TransformerType", "Bus", "Line", "Transformer")
_KNOWN = (*_GRID, "Generator", "Load", "ShuntImpedance", "Carrier", "Shape", "SubNetwork")
_RAMPS = ("ramp_limit_up", "ramp_limit_down")
_VARYING = ("p_min_pu", "p_max_pu", "p_set", "marginal_cost", "marginal_cost_quadratic", *_RAMPS)
# Attributes that tie hours together or add decisions, each with the value that turns it off.
_MUST_BE_OFF = {
    "p_nom_extendable": False,
    "s_nom_extendable": False,
    "committable": False,
    "maintainable": False,
    "e_sum_min": -math.inf,
    "e_sum_max": math.inf,
}


def from_pypsa(network: Any) -> Case:
    """The case for a ``pypsa.Network`` of buses, lines, transformers, generators and loads.

    Snapshots become days of 24 hours. Whatever else would change the optimum is a `CaseError`.
    """
    if not hasattr(network, "snapshots") or not hasattr(network, "c"):
        raise CaseError(f"from_pypsa takes a Network of PyPSA 1, not {type(network).__name__}")
    _refuse_what_is_not_modelled(network)
    reader = _Reader(network)
    case = build_case(reader.fields(), ORIGIN)
    warn(ORIGIN, reader.notes)
    return case


def _refuse(kind: str, name: object, cause: str) -> NoReturn:
    raise CaseError(f"{ORIGIN}: {kind} {name!r}: {cause}")


def _active(component: Any) -> pd.DataFrame:
    table = component.static
    return table[table["active"].astype(bool)] if "active" in table else table


def _refuse_what_is_not_modelled(network: Any) -> None:
    if network.has_scenarios or isinstance(network.snapshots, pd.MultiIndex):
        what = "scenarios" if network.has_scenarios else "investment periods"
        raise CaseError(f"{ORIGIN}: {what} cannot be represented; select one")
    for component in network.c.values():
        kind, table = component.name, _active(component)
        if kind not in _KNOWN and len(table):
            _refuse(kind, table.index[0], f"a case has no {kind}; remove or deactivate it")
        for attribute, off in _MUST_BE_OFF.items():
            if attribute in table and len(names := table.index[table[attribute] != off]):
                _refuse(kind, names[0], f"{attribute} cannot be represented; set it to {off}")
        for attribute, curves in getattr(component, "piecewise", {}).items():
            if len(names := table.index.intersection(curves.columns.get_level_values(0))):
                _refuse(kind, names[0], f"a piecewise {attribute} is not read")
        if "phase_shift_min" in table:
            for name in table.index[table["phase_shift_min"] < table["phase_shift_max"]]:
                _refuse(kind, name, "an optimised phase_shift cannot be represented")


class _Reader:
    def __init__(self, network: Any) -> None:
        self.network = network
        self.notes: list[str] = []

    def fields(self) -> Row:
        buses = self.network.c["Bus"].static
        slack = buses.index[buses["control"] == "Slack"]
        lses = list(self._loads())
        gencos: list[Row] = []
        for row in self._generators(sum(np.abs(lse["fixed_demand"]).max() for lse in lses)):
            (gencos if "upper" in row else lses).append(row)
        if not gencos:
            raise CaseError(f"{ORIGIN}: no Generator is active")
        shunts = _active(self.network.c["ShuntImpedance"])
        if names := list(shunts.index[shunts["g"] != 0]):
            self.notes.append(f"shunt conductance is left out, as in optimize ({some(names)})")
        return {
            "name": self.network.name or "case",
            "source": ORIGIN,
            "base_voltage": BASE_VOLTAGE,
            "reference_bus": slack[0] if len(slack) else None,
            "buses": list(buses.index),
            "branches": list(self._branches()),
            "gencos": gencos,
            "lses": lses,
        }

    def _series(self, kind: str, attribute: str) -> dict[str, Floats]:
        """An attribute at every snapshot, for each active component."""
        names = _active(self.network.c[kind]).index
        table = self.network.get_switchable_as_dense(kind, attribute)[names]
        return dict(zip(names, table.to_numpy(dtype=float).T, strict=True))

    def _hourly(self, values: Floats) -> float | Floats:
        """One number if the series is flat, and otherwise [day, hour]."""
        if _flat(values):
            return float(values[0])
        times, step = self.network.snapshots, 1.0
        dated = isinstance(times, pd.DatetimeIndex)
        if dated:
            gaps = np.diff(times.values) / np.timedelta64(1, "h")
            step = gaps[0]
            within_days = np.arange(1, len(times)) * step % HOURS != 0
            if step < 1 or step % 1 or HOURS % step or (gaps[within_days] != step).any():
                cause = "must be evenly spaced within each day, by whole hours that divide 24"
                raise CaseError(f"{ORIGIN}: snapshots {cause}; resample them")
            note = f"hour 0 of each day is {times[0]:%H:%M}, the time of the first snapshot"
            if times[0] != times[0].normalize() and note not in self.notes:
                self.notes.append(note)
        if len(times) * step % HOURS:
            cause = f"cover {len(times) * step:g} hours, which is not a whole number of days"
            raise CaseError(f"{ORIGIN}: the snapshots {cause}; choose whole days, or one snapshot")
        return np.repeat(values, int(step)).reshape(-1, HOURS)

    def _loads(self) -> Iterator[Row]:
        demand, taken = self._series("Load", "p_set"), self.network.c["Generator"].static.index
        for name, load in _active(self.network.c["Load"]).iterrows():
            yield {
                "name": f"Load {name}" if name in taken else name,
                "bus": load["bus"],
                "fixed_demand": self._hourly(-load["sign"] * demand[name]),
            }

    def _generators(self, demand: float) -> Iterator[Row]:
        table = _active(self.network.c["Generator"])
        series = {attribute: self._series("Generator", attribute) for attribute in _VARYING}
        stand_in = units.stand_in_limit([demand, *(table["p_nom"] * table["sign"])])
        unlimited = []
        for name, generator in table.iterrows():
            own = {attribute: values[name] for attribute, values in series.items()}
            sign = generator["sign"] or _refuse("Generator", name, "sign is 0")
            limits = sign * _limits(name, generator["p_nom"], own)
            if (infinite := np.abs(limits) >= units.UNLIMITED).any():
                unlimited.append(name)
            lower, upper = np.sort(np.where(infinite, np.sign(limits) * stand_in, limits), axis=0)
            a, b = own["marginal_cost"] / sign, own["marginal_cost_quadratic"] / sign**2
            is_load = upper.max() <= 0 and lower.min() < 0
            yield {"name": name, "bus": generator["bus"]} | (
                self._bid(lower, upper, a, b) if is_load else self._offer(name, lower, upper, a, b)
            )
        if unlimited:
            self.notes.append(units.unlimited_note(unlimited, stand_in))

    def _bid(self, lower: Floats, upper: Floats, a: Floats, b: Floats) -> Row:
        return {
            "fixed_demand": self._hourly(np.abs(upper)),
            "price_sensitive_max": self._hourly(upper - lower),
            "c": self._hourly(a + 2 * b * upper),
            "d": self._hourly(b),
            "follows_load": False,
        }

    def _offer(self, name: str, lower: Floats, upper: Floats, a: Floats, b: Floats) -> Row:
        for attribute, values in (("marginal_cost", a), ("marginal_cost_quadratic", b)):
            if not _flat(values):
                _refuse("Generator", name, f"{attribute} varies in time, but a GenCo has one cost")
        # A GenCo's availability caps both of its limits, and its lower limit moves in no other way.
        if not np.allclose(lower, np.minimum(lower.max(), upper), rtol=1e-12, atol=1e-9):
            _refuse("Generator", name, "p_min_pu or p_set varies in time, apart from p_max_pu")
        row: Row = {"a": a[0], "b": b[0], "lower": lower.max(), "upper": upper.max()}
        return row if _flat(upper) else row | {"available": self._hourly(upper)}

    def _branches(self) -> Iterator[Row]:
        # PyPSA applies standard types and computes per-unit values in place, so give it a copy.
        grid = type(self.network)()
        for kind in _GRID:
            grid.c[kind].static = self.network.c[kind].static.copy()
        grid.calculate_dependent_values()
        carriers, lines = grid.c["Bus"].static["carrier"], grid.c["Line"].static.index
        # Phase shifts entered optimize in the release that made them a decision as well.
        shifts_count = "phase_shift_min" in grid.c["Transformer"].defaults.index
        shifted, angle_limited = [], []
        for kind in ("Line", "Transformer"):
            shares = self._series(kind, "s_max_pu")
            shifts = self._series(kind, "phase_shift") if kind == "Transformer" else {}
            for name, branch in _active(grid.c[kind]).iterrows():
                for attribute, values in (("s_max_pu", shares), ("phase_shift", shifts)):
                    if name in values and not _flat(values[name]):
                        _refuse(kind, name, f"{attribute} varies in time, but the grid is fixed")
                shift = branch.get("phase_shift", 0.0)
                if name in shifts and not branch["type"]:
                    shift = shifts[name][0]
                shifted += [name] if shift and not shifts_count else []
                if branch["v_ang_max"] < 360 or branch["v_ang_min"] > -360:
                    angle_limited.append(name)
                alternating = carriers.get(branch["bus0"], "AC") == "AC"
                x = branch["x_pu_eff" if alternating else "r_pu_eff"]
                limit = branch["s_nom"] * shares[name][0]
                yield branch_fields(x, limit, 1.0, shift * shifts_count, 1.0) | {
                    "name": f"{kind} {name}" if kind != "Line" and name in lines else name,
                    "from_bus": branch["bus0"],
                    "to_bus": branch["bus1"],
                    "limit": None if limit >= units.UNLIMITED else limit,
                }
        if shifted:
            cause = "phase_shift is left out, as in optimize of this PyPSA release"
            self.notes.append(f"{cause} ({some(shifted)})")
        if angle_limited:
            self.notes.append(f"angle limits are left out ({some(angle_limited)})")


def _flat(values: Floats) -> bool:
    return bool((values == values[0]).all() or np.isnan(values).all())


def _limits(name: str, capacity: float, series: dict[str, Floats]) -> Floats:
    """A generator's least and greatest output, as [2, snapshot]."""
    shares = np.array([series["p_min_pu"], series["p_max_pu"]])
    if np.isnan(shares).any():
        _refuse("Generator", name, "p_min_pu or p_max_pu is missing at some snapshot")
    for attribute in _RAMPS:
        if (series[attribute] < np.ptp(shares)).any():
            _refuse(
                "Generator", name, f"{attribute} ties hours together, and cannot be represented"
            )
    limits = np.where(shares == 0, 0.0, capacity) * shares
    fixed = series["p_set"]
    if (limits[0] > limits[1]).any() or (
        (fixed < limits[0] - 1e-6) | (fixed > limits[1] + 1e-6)
    ).any():
        _refuse("Generator", name, "no output meets p_min_pu, p_max_pu and p_set together")
    return np.where(np.isnan(fixed), limits, fixed)
