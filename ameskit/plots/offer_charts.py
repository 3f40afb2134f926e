"""Charts of what the GenCos offered, and of what they could have earned."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ameskit.case import Floats
from ameskit.errors import CaseError
from ameskit.plots import chart_elements as elements
from ameskit.plots.curves import available, merit_order, reported_curves, true_curve
from ameskit.plots.figure_table import shows
from ameskit.plots.selection import Selection, by_seed, must_select
from ameskit.plots.style import ALERT, GENCOS, GREY, INK, Amounts, literal, look, panel

_TRUE: dict[str, Any] = {"linestyle": (0, (3, 2)), "linewidth": 1.1}


def offers(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    day: int | None = None,
    hour: int | None = None,
    gencos: Iterable[str] | str | None = None,
) -> Axes:
    """Each GenCo's reported offer against its true marginal cost.

    More than ten GenCos are summed into one supply curve. A study has a line for each seed.
    """
    run = Selection(result)
    today = run.on_day(day, hours=run.hourly_offers or (day is None and _has_hours(run)))
    hour, (_, names), case = today.hour(hour), today.gencos(gencos), today.case
    rows = [case.gencos[today.facts.agents[name]] for name in names]
    reported = [reported_curves(today, name, hour) for name in names]
    most = [available(genco, today.labels("day")[0], hour) for genco in rows]
    true = [true_curve(g, min(g.lower, top), top) for g, top in zip(rows, most, strict=True)]
    looks = [today.facts.agent_look(name) for name in names]
    colours, tips = [own.colour for own in looks], [own.marker for own in looks]
    if len(names) > elements.MOST_NAMED:
        reported = [[merit_order(curves) for curves in zip(*reported, strict=True)]]
        true = [merit_order([c for n, c in zip(names, true, strict=True) if n not in case.outages])]
        names, colours, tips = [f"All {len(names):,} GenCos"], [GENCOS], ["o"]
    seeds = today.labels("seed") if today.seeds > 1 else [None]
    with panel(ax) as ax:
        keys: list[Artist] = []
        for name, curves, cost, colour, end in zip(
            names, reported, true, colours, tips, strict=True
        ):
            _curve(ax, cost, f"{name}: true cost", color=colour, **_TRUE)
            style: dict[str, Any] = {"color": colour, "marker": end}
            for seed, curve in zip(seeds, curves, strict=True):
                series = f"{name}: reported" + ("" if seed is None else f", seed {seed}")
                faint = {} if seed is None else {"alpha": 0.45, "linewidth": 0.8, "markersize": 2}
                _curve(ax, curve, series, markevery=[-1] if len(curve) else None, **style | faint)
            absent = "" if any(map(len, curves)) else " (no offer)"
            keys.append(Line2D([], [], label=literal(name + absent), **style))
        keys.append(Line2D([], [], color=GREY, label="Reported offer"))
        keys.append(Line2D([], [], color=GREY, label="True cost", **_TRUE))
        if case.price_cap is not None and case.price_cap <= 1.2 * ax.dataLim.y1:
            cap = ax.axhline(case.price_cap, color=ALERT, linestyle=":", label="Price cap")
            keys.append(cap)
        ax.update_datalim([(0, 0)])
        ax.xaxis.set_major_formatter(Amounts())
        ax.autoscale_view()
        by_hour = today.hourly_offers or any(genco.available is not None for genco in rows)
        title = today.title(hour if by_hour else None, "each of")
        return elements.finish(ax, title, "Power (MW)", "Price ($/MWh)", keys)


def payoffs(regret: xr.Dataset, ax: Axes | None = None) -> Axes:
    """What each action would have earned each GenCo, from `ak.regret`.

    The action chosen and the best one are marked. Of many GenCos, those with the most regret are
    drawn. Under hourly offers, select an hour, or see the one with the most regret.
    """
    if not isinstance(regret, xr.Dataset) or "payoff" not in regret:
        raise CaseError("payoffs takes what ak.regret returns, as in payoffs(ak.regret(run))")
    for dim in [dim for dim in regret.payoff.dims if dim not in ("hour", "agent", "action")]:
        if regret.sizes[dim] != 1:
            raise must_select(regret, str(dim))
        regret = regret.squeeze(dim)
    if "hour" in regret.dims:
        forgone = (regret.payoff.max("action") - regret.chosen_payoff).clip(min=0)
        regret = regret.isel(hour=int(by_seed(forgone, "hour", "agent")[0].sum(axis=1).argmax()))
    names, actions = np.atleast_1d(regret.agent).tolist(), np.atleast_1d(regret.action)
    order = names
    looks, payoff = [look(order.index(n)) for n in names], by_seed(regret.payoff, "agent", "action")
    chosen, earned, best, gain = (
        by_seed(regret[key], "agent")[0]
        for key in ("chosen_action", "chosen_payoff", "best_action", "regret")
    )
    named = elements.leaders(gain, looks)
    ring: dict[str, Any] = {"marker": "o", "markersize": 8, "markerfacecolor": "none", "ls": ""}
    star: dict[str, Any] = {"marker": "*", "markersize": 9, "markeredgewidth": 0.4, "ls": ""}
    with panel(ax) as ax:
        keys = []
        for k in named:
            name, colour = names[k], looks[k].colour
            keys.append(elements.line(ax, actions, payoff[:, k], name, looks[k], linewidth=1))
            if np.isnan(chosen[k]):
                ax.axhline(earned[k], color=colour, label=literal(f"{name}: true offer"), **_TRUE)
            else:
                point = np.array([[chosen[k], earned[k]]])
                _curve(ax, point, f"{name}: chosen", color=colour, mew=1.5, zorder=3, **ring)
            point = np.column_stack([actions, payoff[0, k]])[actions == best[k]]
            _curve(ax, point, f"{name}: best", color=colour, mec=INK, zorder=4, **star)
        if np.isfinite(chosen[named]).any():
            keys.append(Line2D([], [], color=INK, label="Chosen", **ring))
        if np.isnan(chosen[named]).any():
            keys.append(Line2D([], [], color=INK, label="True offer", **_TRUE))
        keys.append(Line2D([], [], color=INK, label="Best response", **star))
        elements.whole_numbers(ax)
        hour = f", hour {regret.hour.item()}" if "hour" in regret.coords else ""
        title = f"Day {regret.tested_day.item():.0f}{hour}"
        if len(named) < len(names):
            title += f" ({len(named)} of {len(names):,} GenCos, by regret)"
        return elements.finish(
            ax, title, "Action", f"Net earnings ($/{'h' if hour else 'day'})", keys
        )


def _has_hours(run: Selection) -> bool:
    """Daily offers can be drawn without hours, but the default day is that of the other charts."""
    try:
        return bool(run.with_hours().days_run())
    except CaseError:
        return False


def _curve(ax: Axes, corners: Floats, series: str, **style: Any) -> None:
    x, y = corners.T
    shows(ax.plot(x, y, **style)[0], {"series": series, "x": x, "y": y})
