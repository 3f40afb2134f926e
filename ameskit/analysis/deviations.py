"""What a firm could earn on one day by other actions, while all the others keep theirs."""

import math
from typing import NamedTuple

import numpy as np

from ameskit.case import HOURS, Floats, Ints
from ameskit.case.features import features
from ameskit.clearing.linked.arrays import State
from ameskit.learning.choosers import offers_by_hour
from ameskit.learning.rewards import Rewards
from ameskit.simulation.baseline import retail_price_of
from ameskit.simulation.market import Market

INDIFFERENT = 1e-6  # $: a smaller gain is no reason to move.
MAX_JOINT = 20_000  # The most joint actions of a firm that are all tried,
MAX_JOINT_LINKED = 400  # or where each takes a solve of the whole day.
_NUMBERS_AT_ONCE = 100_000


class Move(NamedTuple):
    """A firm's best response, by [period, ·]."""

    actions: Ints
    gain: Floats
    exhaustive: bool


class Game:
    """One day of a market. Actions are by [period, chooser], and a payoff is the firm's."""

    def __init__(self, market: Market, day: int, opening: State | None = None) -> None:
        case, self.market, self.day, self.opening = market.case, market, day, opening
        periods = HOURS if offers_by_hour(case) else 1
        self.rewards = Rewards(case, periods, lambda: retail_price_of(case))
        self.sizes = [len(chooser.triples) for chooser in market.choosers]
        self._latest: dict[int, tuple[bytes, Floats]] = {}

    def firms(self, choosers: list[int]) -> list[list[int]]:
        """These choosers, grouped by firm."""
        firms: dict[int, list[int]] = {}
        for k in choosers:
            firms.setdefault(int(self.rewards.firm[k]), []).append(k)
        return list(firms.values())

    def payoffs(self, actions: Ints, members: list[int]) -> Floats:
        """By [joint action, period], with the last member's fastest, and then the present one."""
        key = actions.tobytes() + bytes(len(members))
        if (known := self._latest.get(members[0])) and known[0] == key:
            return known[1]
        market, joint = self.market, np.indices([self.sizes[k] for k in members])
        trials = np.repeat(actions[None], joint[0].size + 1, axis=0)
        trials[:-1, :, members] = joint.reshape(len(members), -1).T[:, None]
        width = HOURS * (len(market.network.island) + len(market.network.limit))
        earned, fixed = [], market.bids(self.day).fixed_demand
        for part in np.array_split(
            trials, min(len(trials), 1 + len(trials) * width // _NUMBERS_AT_ONCE)
        ):
            day = market.clear(part, self.day, None, self.opening)
            earned.append(self.rewards.net_surplus(day, fixed)[..., members[0]])
        self._latest[members[0]] = key, np.concatenate(earned)
        return self._latest[members[0]][1]

    def best_response(self, actions: Ints, members: list[int]) -> Move:
        """Ties go to the present action, then the first. A large firm moves plant by plant."""
        sizes, actions = [self.sizes[k] for k in members], actions.copy()
        linked = features(self.market.case) & {"linked_hours", "links"}
        if math.prod(sizes) <= max(*sizes, MAX_JOINT_LINKED if linked else MAX_JOINT):
            payoffs = self.payoffs(actions, members)
            best = payoffs[:-1].max(axis=0)
            gain, first = best - payoffs[-1], (payoffs >= best - INDIFFERENT).argmax(axis=0)
            moves = gain > INDIFFERENT
            better = np.transpose(np.unravel_index(first, sizes))
            actions[:, members] = np.where(moves[:, None], better, actions[:, members])
            return Move(actions, moves * gain + 0.0, True)
        total, improving = np.zeros(len(actions)), True
        while improving:
            before = total.copy()
            for member in members:
                actions, gain, _ = self.best_response(actions, [member])
                total += gain
            improving = bool((total > before).any())
        return Move(actions, total, False)
