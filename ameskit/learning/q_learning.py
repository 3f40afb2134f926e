"""Tabular Q-learning (Watkins, 1989), as compiled loops.

With the discount δ and the learning rate α, the reward R and the next state s′ move one value:

    Q(s, a) ← (1 − α) Q(s, a) + α (R + δ max Q(s′, ·))

As in Calvano, Calzolari, Denicolò and Pastorello (2020), a learner chooses at random with
probability exp(−t × decay) after t days, and otherwise takes the best action that it has tried. A
first try sets its value outright, and a state never seen is worth R for ever, so the table needs
no guess at the size of rewards.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ameskit.case import Floats, Ints, Learning
from ameskit.clearing.arrays import SOLVED
from ameskit.compiled import in_place, inner

ACTIONS, STATES, BUS, FIRST, STATE = range(5)
DISCOUNT, RATE, FADING, LOW, HIGH, EXPLORATION = range(6)
UNTRIED = -np.inf
WIDEST_SPAN = 16  # The most that the top of the bins may be, over their foot.


class Tables(NamedTuple):
    """Many learners, with a row each. A learner's values lie by [state, action] from FIRST."""

    sizes: Ints
    rates: Floats
    values: Floats


def new_tables(learners: Iterable[tuple[int, int, tuple[float, float], Learning]]) -> Tables:
    """Each learner is its number of actions, its bus, the prices that it may name, and its rates.

    The bins of a state rise in equal ratios over those prices.
    """
    sizes, rates, first = [], [], 0
    for actions, bus, (lowest, highest), learning in learners:
        high = max(highest, 1.0)
        low = min(max(lowest, high / WIDEST_SPAN), high / 2)
        sizes.append((actions, learning.price_bins, bus, first, 0))
        fading = math.exp(-learning.exploration_decay)
        rates.append((learning.discount, learning.learning_rate, fading, low, high, 1.0))
        first += actions * learning.price_bins
    return Tables(np.array(sizes), np.array(rates), np.full(first, UNTRIED))


@in_place
def choose(
    sizes: Ints, rates: Floats, values: Floats, uniforms: Floats, places: Ints, actions: Ints
) -> None:
    """Learner k puts its action at ``places[k]``."""
    for k in range(len(places)):
        count, row = sizes[k, ACTIONS], sizes[k, FIRST] + sizes[k, STATE] * sizes[k, ACTIONS]
        best = _best(values, row, count)
        chance = rates[k, EXPLORATION] if values[row + best] > UNTRIED else 1.0
        at_random = min(int(uniforms[k] / max(chance, 1e-300) * count), count - 1)
        actions[places[k]] = at_random if uniforms[k] < chance else best


@in_place
def learn(
    sizes: Ints,
    rates: Floats,
    values: Floats,
    places: Ints,
    actions: Ints,
    rewards: Floats,
    lmp: Floats,
    status: Ints,
    probabilities: Floats,
) -> None:
    """Update every learner, and write the chance that it would choose the same in that state."""
    for k in range(len(places)):
        count, place, run = sizes[k, ACTIONS], places[k], places[k] * len(lmp) // len(actions)
        total = hours = 0.0
        for hour in range(lmp.shape[1]):
            if status[run, hour] == SOLVED:
                total, hours = total + lmp[run, hour, sizes[k, BUS]], hours + 1
        low, high = rates[k, LOW], rates[k, HIGH]
        height = math.log(max(total / hours, low) / low) / math.log(high / low) if hours else 1.0
        state = min(int(height * sizes[k, STATES]), sizes[k, STATES] - 1)

        row, ahead = sizes[k, FIRST] + sizes[k, STATE] * count, sizes[k, FIRST] + state * count
        later, discount = values[ahead + _best(values, ahead, count)], rates[k, DISCOUNT]
        reward, cell = rewards[place], row + actions[place]
        estimate = reward + discount * (later if later > UNTRIED else reward / (1 - discount))
        if values[cell] > UNTRIED:
            estimate = values[cell] + rates[k, RATE] * (estimate - values[cell])
        values[cell], sizes[k, STATE] = estimate, state
        chance = rates[k, EXPLORATION] * rates[k, FADING]
        rates[k, EXPLORATION] = chance if chance > 1e-200 else 0.0
        greedy = _best(values, row, count) == actions[place]
        probabilities[place] = chance / count + (1 - chance) * greedy


@inner
def _best(values: Floats, row: int, count: int) -> int:
    best = 0
    for action in range(count):
        if values[row + action] > values[row + best]:
            best = action
    return best


def policy(tables: Tables) -> Floats:
    """The probability of each action in each state, of one learner after another."""
    rows = []
    for (count, states, _, first, _), rates in zip(tables.sizes, tables.rates, strict=True):
        best = tables.values[first : first + count * states].reshape(states, count).argmax(axis=1)
        chance = rates[EXPLORATION]
        rows.append(chance / count + (1 - chance) * (best[:, None] == np.arange(count)))
    return np.concatenate(rows, axis=None)
