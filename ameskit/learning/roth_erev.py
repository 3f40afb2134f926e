"""Variant Roth-Erev learning, as compiled loops.

With recency r, experimentation e, M actions and the reward R, propensities move by

    chosen action:   q ← (1 − r) q + (1 − e) R
    every other:     q ← (1 − r) q + e q / (M − 1)

and an action's probability is proportional to exp(q / T).
"""

import math
from typing import NamedTuple

import numpy as np

from ameskit.case import Floats, Ints
from ameskit.compiled import compiled, inner

# Where e / (M − 1) > r, unchosen propensities grow without end. They stop here.
GREATEST_PROPENSITY = 1e300
# Otherwise they fade, and a processor is slow with the very smallest floats.
LEAST_PROPENSITY = 1e-290
# A weight below exp(−50) of the greatest cannot move a sum of floats.
NEGLIGIBLE = -50.0


class Population(NamedTuple):
    """Many learners. Learner k owns the slice ``bounds[k]:bounds[k + 1]`` of the long arrays."""

    bounds: Ints
    recency: Floats
    experimentation: Floats
    cooling: Floats
    total: Floats  # of each learner's weights
    propensity: Floats
    weight: Floats


def new_population(sizes: Ints, parameters: Floats) -> Population:
    """Learners with these numbers of actions, and rows of (q₀, T, r, e)."""
    propensity, cooling, recency, experimentation = np.array(parameters.T, float, order="C")
    bounds = np.concatenate([[0], np.cumsum(sizes)])
    propensities, weights = np.repeat(propensity, sizes), np.ones(bounds[-1])
    totals = sizes.astype(float)
    return Population(bounds, recency, experimentation, cooling, totals, propensities, weights)


@compiled
def choose(population: Population, uniforms: Floats, places: Ints, actions: Ints) -> None:
    """Learner k puts at ``places[k]`` the first action whose cumulative probability reaches u."""
    bounds, weight = population.bounds, population.weight
    for k in range(len(places)):
        goal, reached, chosen = uniforms[k] * population.total[k], 0.0, bounds[k]
        for m in range(bounds[k], bounds[k + 1]):
            if weight[m] > 0:
                reached += weight[m]
                chosen = m
                if reached >= goal:
                    break
        actions[places[k]] = chosen - bounds[k]


@compiled
def learn(
    population: Population, places: Ints, actions: Ints, rewards: Floats, probabilities: Floats
) -> None:
    """Update every learner, and write the new probability of the action that it chose."""
    for k in range(len(places)):
        first, last, place = population.bounds[k], population.bounds[k + 1], places[k]
        propensity, weight = population.propensity[first:last], population.weight[first:last]
        r, e, action = population.recency[k], population.experimentation[k], actions[place]
        _reinforce(propensity, action, rewards[place], r, e)
        population.total[k] = _weigh(propensity, population.cooling[k], weight)
        probabilities[place] = weight[action] / population.total[k]


@inner
def _reinforce(propensity: Floats, action: int, reward: float, r: float, e: float) -> None:
    chosen = (1 - r) * propensity[action] + (1 - e) * reward
    growth = (1 - r) + e / max(len(propensity) - 1, 1)
    for m in range(len(propensity)):
        grown = min(max(growth * propensity[m], -GREATEST_PROPENSITY), GREATEST_PROPENSITY)
        propensity[m] = grown if abs(grown) > LEAST_PROPENSITY else 0.0
    propensity[action] = chosen


@inner
def _weigh(propensity: Floats, cooling: float, weight: Floats) -> float:
    """Weights relative to the greatest, so none overflows. Returns their sum."""
    greatest = propensity[0]
    for m in range(len(propensity)):
        greatest = max(greatest, propensity[m])
    total, floor = 0.0, NEGLIGIBLE * cooling
    for m in range(len(propensity)):
        behind = propensity[m] - greatest
        weight[m] = math.exp(behind / cooling) if behind >= floor else 0.0
        total += weight[m]
    return total
