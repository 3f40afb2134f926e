"""Did the GenCos reach a Nash equilibrium? Each one's payoff from every action, others fixed."""

from typing import Any

import numpy as np
import xarray as xr

from ameskit.analysis.replay import actions_on
from ameskit.analysis.runs import along, by_case
from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.formats.load import as_case
from ameskit.learning.team import TRUE_OFFER
from ameskit.simulation.baseline import Yardsticks
from ameskit.simulation.keep import Kept
from ameskit.simulation.layout import label
from ameskit.simulation.market import Market
from ameskit.simulation.record import Record
from ameskit.simulation.run import Length, warn_of_unsolved

INDIFFERENT = 1e-6  # $: a smaller gain is no reason to move.
_NUMBERS_AT_ONCE = 100_000


def regret(result: xr.Dataset, day: int | None = None) -> xr.Dataset:
    """For a day of a run, by default its last: what each GenCo could have earned by moving alone.

    `payoff` is net earnings by GenCo and action. `regret` is the best payoff less the
    `chosen_payoff`, and `nash_gap` the greatest regret: zero at a Nash equilibrium. A GenCo that
    offered its true cost has no `chosen_action`, and no `best_action` if none beats that offer.
    Under hourly offers, payoffs and actions are by hour too. A study gives this for every run.
    """

    def of_case(case: Case, part: xr.Dataset) -> xr.Dataset:
        market = Market(case)
        return along("seed", lambda run: _regret(market, *actions_on(case, run, day)), part)

    return by_case(of_case, result).assign_attrs(case=result.attrs["case"])


def best_response(case: Case, rounds: int = 100, *, day: int = 1) -> xr.Dataset:
    """From true offers, let the GenCos take turns at their best responses to one day of data.

    Each `day` of the result is the market after one round of turns. Its `stop_reason` is
    "equilibrium" if a further round would change nothing, "cycle" if it would lead back to an
    earlier day (the last `cycle_length` days then repeat for ever), or "last_day" if neither
    happened within `rounds`. GenCos whose rule is `true_cost` never move.
    """
    rounds, day = (Length(days=number, seed=0).days for number in (rounds, day))
    case = _one_day(as_case(case), day - 1).vary(learning=True)
    market = Market(case)
    movers = [k for k, genco in enumerate(case.gencos) if genco.learning.rule != "true_cost"]
    actions = np.full((HOURS if case.offers == "hourly" else 1, market.gencos), TRUE_OFFER)
    path: dict[bytes, Ints] = {}
    while True:
        actions = actions.copy()
        for genco in movers:
            actions[:, genco] = _best(*_payoffs(market, 0, actions, genco), actions[:, genco])[0]
        if actions.tobytes() in path or len(path) == rounds:
            break
        path[actions.tobytes()] = actions
    cycle = len(path) - list(path).index(actions.tobytes()) if actions.tobytes() in path else 0

    room = market.new_day(1, len(actions))
    record = Record(market, [room], len(path), Kept("all"))
    for index, profile in enumerate(path.values()):
        market.clear(profile[None], index, room)
        record.add(index, 0, profile[None], np.ones(1))
    yardsticks = Yardsticks(market)
    arrays = record.variables(np.array([len(path)]), len(path), yardsticks)
    result = label(case, {name: values[0] for name, values in arrays.items()}, len(path), None)
    reason = {0: "last_day", 1: "equilibrium"}.get(cycle, "cycle")
    result.attrs |= {"retail_price": yardsticks.retail_price, "stop_reason": reason}
    result.attrs["cycle_length"] = cycle
    return warn_of_unsolved(result)


def _payoffs(market: Market, day: int, actions: Ints, genco: int) -> tuple[Floats, Floats]:
    """A GenCo's net earnings by [action, period], and those of its present action by [period]."""
    size = len(market.domains[genco].a)
    trials = np.repeat(actions[None], size + 1, axis=0)
    trials[:size, :, genco] = np.arange(size)[:, None]
    width = HOURS * (len(market.network.island) + len(market.network.limit))
    chunks = np.array_split(trials, min(size + 1, 1 + len(trials) * width // _NUMBERS_AT_ONCE))
    earned = [market.clear(chunk, day).accounts.earnings[..., genco] for chunk in chunks]
    earnings = np.concatenate(earned)
    return earnings[:size], earnings[size]


def _best(payoffs: Floats, present: Floats, chosen: Ints) -> tuple[Ints, Floats]:
    """By period, the best action and its gain. Ties go to the present action, then the first."""
    gain = payoffs.max(axis=0) - present
    first = (payoffs >= payoffs.max(axis=0) - INDIFFERENT).argmax(axis=0)
    return np.where(gain > INDIFFERENT, first, chosen), np.where(gain > INDIFFERENT, gain, 0)


def _regret(market: Market, day: int, actions: Ints) -> xr.Dataset:
    size = max(len(domain.a) for domain in market.domains)
    payoff = np.full((len(actions), market.gencos, size), np.nan)
    present, best, gain = np.empty((3, *actions.shape))
    for k in range(market.gencos):
        curve, present[:, k] = _payoffs(market, day - 1, actions, k)
        payoff[:, k, : len(curve)] = curve.T
        best[:, k], gain[:, k] = _best(curve, present[:, k], actions[:, k])
    by_hour = ("hour", "agent")

    def variable(dims: Any, values: Any, units: str, long_name: str) -> Any:
        return dims, values, {"units": units, "long_name": long_name}

    chosen, best = (np.where(each == TRUE_OFFER, np.nan, each) for each in (actions, best))
    table = xr.Dataset(
        {
            "payoff": variable((*by_hour, "action"), payoff, "$", "net earnings"),
            "chosen_action": variable(by_hour, chosen, "1", "action chosen"),
            "chosen_payoff": variable(by_hour, present, "$", "net earnings of the action chosen"),
            "best_action": variable(by_hour, best, "1", "best response"),
            "regret": variable("agent", gain.sum(axis=0), "$", "regret"),
            "nash_gap": variable((), gain.sum(axis=0).max(), "$", "greatest regret"),
            "tested_day": variable((), day, "day", "day of the run"),
        },
        {
            "hour": np.arange(len(actions)),
            "agent": [genco.name for genco in market.case.gencos],
            "action": np.arange(size),
        },
    )
    return table.squeeze("hour", drop=True) if len(actions) == 1 else table


def _one_day(case: Case, day: int) -> Case:
    """The case with only one day of its hourly data."""

    def cut(row: Any) -> Any:
        series = {k: v for k, v in row.__dict__.items() if isinstance(v, np.ndarray)}
        return row.replace(**{key: values[day % len(values)] for key, values in series.items()})

    return case.replace(gencos=[*map(cut, case.gencos)], lses=[*map(cut, case.lses)])
