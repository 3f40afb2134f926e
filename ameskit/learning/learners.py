"""The learner protocol, and the learners that come with ameskit."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ameskit.case import Floats
from ameskit.learning import roth_erev


class Learner(Protocol):
    """Chooses an action, then takes its reward. It is made by calling ``cls(n_actions, rng)``.

    Draw all randomness from `rng`, so that a seed fixes the run. A learner may also have an
    array `probabilities`, which fills `action_probability` and serves the stopping rules, and a
    method ``observe(view)``, which is given a `View` before each `choose`.
    """

    def choose(self) -> int:
        """An action, from 0 to ``n_actions − 1``."""

    def learn(self, reward: float) -> None:
        """Take the reward of the action last chosen."""


MakeLearner = Callable[[int, np.random.Generator], Learner]


class _Mixed:
    """Draws from `probabilities`, and remembers the action."""

    def __init__(self, n_actions: int, rng: np.random.Generator) -> None:
        self.rng, self.action = rng, 0
        self.probabilities: Floats = np.full(n_actions, 1 / n_actions)

    def choose(self) -> int:
        cumulative = self.probabilities.cumsum()
        self.action = int(cumulative.searchsorted(self.rng.random() * cumulative[-1], "right"))
        return self.action


class VariantRothErev(_Mixed):
    """AMES's rule as a single learner, drawing from `rng` rather than from AMES's stream.

    Given as `learners=`, it takes from the case whichever settings it lacks.
    """

    def __init__(
        self,
        n_actions: int,
        rng: np.random.Generator,
        *,
        initial_propensity: float,
        cooling: float,
        recency: float = 0.04,
        experimentation: float = 0.96,
    ) -> None:
        super().__init__(n_actions, rng)
        parameters = np.array([[initial_propensity, cooling, recency, experimentation]])
        self._population = roth_erev.new_population(np.array([n_actions]), parameters)

    def learn(self, reward: float) -> None:
        action, rewards = np.array([self.action]), np.array([reward], float)
        roth_erev.learn(self._population, np.array([0]), action, rewards, np.empty(1))
        self.probabilities = self._population.weight / self._population.total


class RothErev(_Mixed):
    """The original rule: every other action gets e R / (M − 1), and probability follows q.

    A loss cannot take a propensity below zero. If all are zero, all actions are equally likely.
    """

    def __init__(
        self,
        n_actions: int,
        rng: np.random.Generator,
        *,
        initial_propensity: float = 1.0,
        recency: float = 0.04,
        experimentation: float = 0.96,
    ) -> None:
        super().__init__(n_actions, rng)
        self.recency, self.experimentation = recency, experimentation
        self.propensities = np.full(n_actions, float(initial_propensity))

    def learn(self, reward: float) -> None:
        size = len(self.propensities)
        gains = np.full(size, self.experimentation * reward / max(size - 1, 1))
        gains[self.action] = (1 - self.experimentation) * reward
        self.propensities = np.maximum((1 - self.recency) * self.propensities + gains, 0)
        total = self.propensities.sum()
        self.probabilities = self.propensities / total if total > 0 else np.full(size, 1 / size)


class EpsilonGreedy(_Mixed):
    """Takes the action with the best mean reward, or with probability ε any action.

    An action not yet tried counts as best, so each is tried early.
    """

    def __init__(self, n_actions: int, rng: np.random.Generator, *, epsilon: float = 0.1) -> None:
        super().__init__(n_actions, rng)
        self.epsilon = epsilon
        self.values, self.counts = np.full(n_actions, np.inf), np.zeros(n_actions)

    def learn(self, reward: float) -> None:
        mean = self.values[self.action] if self.counts[self.action] else 0.0
        self.counts[self.action] += 1
        self.values[self.action] = mean + (reward - mean) / self.counts[self.action]
        best = self.values == self.values.max()
        self.probabilities = self.epsilon / len(best) + (1 - self.epsilon) / best.sum() * best


class Exp3(_Mixed):
    """Exponential weights on importance-weighted losses, at the rate √(ln M / (t M)).

    The falling rate is what makes average regret vanish with no horizon given. A loss is the
    reward's distance below the best seen so far, as a share of the range seen so far.
    """

    def __init__(self, n_actions: int, rng: np.random.Generator) -> None:
        super().__init__(n_actions, rng)
        self.losses, self.rounds = np.zeros(n_actions), 0
        self.worst, self.best = np.inf, -np.inf

    def learn(self, reward: float) -> None:
        self.rounds += 1
        self.worst, self.best = min(self.worst, reward), max(self.best, reward)
        loss = (self.best - reward) / (self.best - self.worst or 1)
        self.losses[self.action] += loss / self.probabilities[self.action]
        rate = np.sqrt(np.log(len(self.losses)) / (self.rounds * len(self.losses)))
        weights = np.exp(rate * (self.losses.min() - self.losses))
        self.probabilities = weights / weights.sum()
