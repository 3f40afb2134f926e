"""Did the traders reach a Nash equilibrium? Each firm's payoff from every action, others fixed."""

from typing import Any

import numpy as np
import xarray as xr

from ameskit.analysis.deviations import Game
from ameskit.analysis.provenance import mismatch
from ameskit.analysis.replay import actions_on, opening_on
from ameskit.analysis.runs import along, by_case, warn_of_left_out
from ameskit.case import HOURS, Case, Ints
from ameskit.case.case import with_baseline
from ameskit.case.data import TABLES
from ameskit.formats.load import CaseLike, as_case
from ameskit.formats.native.case_attributes import CASE_ATTRIBUTES
from ameskit.learning.choosers import TRUE_OFFER, choosing, may_learn, offers_by_hour
from ameskit.settlement.accounts import INCOME
from ameskit.simulation.baseline import Yardsticks, retail_price_of
from ameskit.simulation.idle import warn_of_idle_settings
from ameskit.simulation.keep import Kept
from ameskit.simulation.layout import label
from ameskit.simulation.market import Market
from ameskit.simulation.record import Record
from ameskit.simulation.run import Length, warn_of_unsolved

_BY_HOUR, _BY_ACTION = ("hour", "agent"), ("agent", "action")
_REGRET: dict[str, tuple[tuple[str, ...], str, str]] = {
    "payoff": ((*_BY_HOUR, "action"), "$", "net earnings"),
    "chosen_action": (_BY_HOUR, "1", "action chosen"),
    "chosen_payoff": (_BY_HOUR, "$", "net earnings of the action chosen"),
    "best_action": (_BY_HOUR, "1", "best response"),
    "regret": (("agent",), "$", "regret"),
    "lower_bound": (("agent",), "1", "whether the regret is only a lower bound"),
    "nash_gap": ((), "$", "greatest regret"),
    "tested_day": ((), "day", "day of the run"),
    "lower_range": (_BY_ACTION, "1", "markup on the first MW"),
    "upper_range": (_BY_ACTION, "1", "markup on the last MW"),
    "capacity_share": (_BY_ACTION, "1", "share of capacity offered"),
}


def regret(result: xr.Dataset, day: int | None = None) -> xr.Dataset:
    """For a day of a run, by default its last: what each trader could have earned by moving alone.

    `payoff` is net earnings by trader and action. `regret` is the best payoff less the
    `chosen_payoff`, and `nash_gap` the greatest regret: zero at a Nash equilibrium. A trader that
    told the truth has no `chosen_action`, and no `best_action` if none beats the truth.
    Under hourly offers, payoffs and actions are by hour too. A study gives this for every run.

    A plant's payoff is its firm's, and its regret is from all the firm's plants moving together.
    Where they have too many joint offers they move one at a time, and `lower_bound` is true.
    A day with no solved hour has no regret, but NaN.
    """
    unsolved: list[float] = []

    def of_run(market: Market, run: xr.Dataset) -> xr.Dataset:
        number, actions = actions_on(market.case, run, day)
        game = Game(market, number - 1, opening_on(market.case, run, number))
        again = market.clear(actions[None], game.day, None, game.opening).accounts
        if "payment" in run:
            today = run.payment.sel(day=number) if "day" in run.dims else run.payment
            paid = today.sel(agent=[genco.name for genco in market.case.gencos])
            if not np.allclose(paid, again.totals[0, INCOME, : market.gencos], 1e-3, 1.0):
                raise mismatch()
        unsolved.append(float(again.unsolved_hours[0]))
        return _regret(game, actions, solved=unsolved[-1] < HOURS)

    def of_case(case: Case, part: xr.Dataset) -> xr.Dataset:
        market = Market(case)
        return along("seed", lambda run: of_run(market, run), part)

    table = by_case(of_case, result)
    warn_of_left_out("regret", xr.Dataset({"unsolved_hours": ("day", unsolved)}))
    return table.assign_attrs({k: v for k, v in result.attrs.items() if k in CASE_ATTRIBUTES})


def _regret(game: Game, actions: Ints, solved: bool) -> xr.Dataset:
    choosers, size = game.market.choosers, max(game.sizes)
    payoff = np.full((*actions.shape, size), np.nan)
    triples = np.full((3, len(choosers), size), np.nan)
    present, best, (gain, bounded) = *np.empty((2, *actions.shape)), np.empty((2, len(choosers)))
    for members in game.firms(list(range(len(choosers)))):
        for k in members:
            curve = game.payoffs(actions, [k])
            payoff[:, k, : game.sizes[k]], present[:, k] = curve[:-1].T, curve[-1]
            triples[:, k, : game.sizes[k]] = choosers[k].triples.T
        move = game.best_response(actions, members)
        best[:, members], bounded[members] = move.actions[:, members], not move.exhaustive
        gain[members] = move.gain.sum() if solved else np.nan
    chosen = np.where(actions == TRUE_OFFER, np.nan, actions)
    best = np.where((best == TRUE_OFFER) | (not solved), np.nan, best)
    values: list[Any] = [payoff, chosen, present, best, gain, bounded > 0, gain.max(), game.day + 1]
    table = xr.Dataset(
        {
            name: (dims, value, {"units": units, "long_name": long_name})
            for (name, (dims, units, long_name)), value in zip(
                _REGRET.items(), [*values, *triples], strict=True
            )
        },
        {
            "hour": np.arange(len(actions)),
            "agent": [chooser.name for chooser in choosers],
            "action": np.arange(size),
        },
    )
    return table.squeeze("hour", drop=True) if len(actions) == 1 else table


def best_response(case: CaseLike, rounds: int = 100, *, day: int = 1) -> xr.Dataset:
    """From true offers, let the firms take turns at their best responses to one day of data.

    Each `day` of the result is the market after one round of turns. Its `stop_reason` is
    "equilibrium" if a further round would change nothing, "cycle" if it would lead back to an
    earlier day (the last `cycle_length` days then repeat for ever), or "last_day" if neither
    happened within `rounds`. It is "unsolved" if they rest where no hour has a solution, and
    "local_equilibrium" if a firm could be searched only plant by plant.

    Traders whose rule is `true_cost` never move, and LSEs move only under `lse_learning`.
    """
    rounds, day = (Length(days=number, seed=0).days for number in (rounds, day))
    case = _one_day(as_case(case), day - 1)
    case = case if case.lse_learning else case.vary(learning=True)
    warn_of_idle_settings([case])
    market, traders = Market(case), choosing(case)
    game = Game(market, 0)
    moves = [t.learning.rule != "true_cost" and may_learn(case, t) for t in traders]
    firms = game.firms(np.flatnonzero(moves).tolist())
    actions = np.full((HOURS if offers_by_hour(case) else 1, len(traders)), TRUE_OFFER)
    path: dict[bytes, Ints] = {}
    exhaustive = True
    while True:
        for members in firms:
            actions, _, whole = game.best_response(actions, members)
            exhaustive &= whole
        if actions.tobytes() in path or len(path) == rounds:
            break
        path[actions.tobytes()] = actions
    cycle = len(path) - list(path).index(actions.tobytes()) if actions.tobytes() in path else 0

    room = market.new_day(1, len(actions))
    record = Record(market, [room], len(path), Kept("all"))
    for index, profile in enumerate(path.values()):
        market.clear(profile[None], index, room)
        record.add(index, 0, profile[None], np.ones(1))
    yardsticks = Yardsticks(market, one_day=True)
    arrays = record.variables(np.array([len(path)]), len(path), yardsticks)
    own = {name: values[0] for name, values in arrays.items()}
    result = label({"": case}, own, len(path), None)
    rest = "equilibrium" if exhaustive else "local_equilibrium"
    rest = "unsolved" if own["unsolved_hours"][-1] == HOURS else rest
    result.attrs["stop_reason"] = {0: "last_day", 1: rest}.get(cycle, "cycle")
    result.attrs |= {"retail_price": yardsticks.retail_price, "cycle_length": cycle}
    return warn_of_unsolved(result)


def _one_day(case: Case, day: int) -> Case:
    """The case with only one day of its hourly data, and the retail price that it had."""

    def cut(part: Any) -> Any:
        series = {k: v for k, v in part.__dict__.items() if isinstance(v, np.ndarray)}
        tables = {k: [*map(cut, v)] for k, v in part.__dict__.items() if k in TABLES}
        return part.replace(**{k: v[day % len(v)] for k, v in series.items()}, **tables)

    if case.data_days == case.baseline.data_days == 1:
        return case
    return with_baseline(cut(case), cut(case.baseline)).vary(retail_price=retail_price_of(case))
