"""All the learners of a batch of runs, moved as one.

There is a learner for each [run, period, GenCo], where a period is the day or one of its hours.
"""

import operator
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ameskit.case import HOURS, Case, Floats, GenCo, Ints
from ameskit.case.features import costed_gencos
from ameskit.errors import CaseError, suggest
from ameskit.learning import roth_erev
from ameskit.learning.domain import Offers
from ameskit.learning.learners import EpsilonGreedy, Exp3, Learner, MakeLearner, RothErev
from ameskit.learning.propensity import propensity_and_cooling
from ameskit.learning.stream import daily_uniforms, genco_seeds

TRUE_OFFER = -1
"""The action of a GenCo that does not learn."""

Learners = MakeLearner | Mapping[str, MakeLearner] | None


def offers_by_hour(case: Case) -> bool:
    """Whether each hour has an offer of its own. True offers are the same all day."""
    return case.offers == "hourly" and case.learning


def learners_by_name(case: Case, learners: Learners) -> dict[str, MakeLearner]:
    """A user's learners by GenCo. One for all leaves out those set to `true_cost`."""
    names = [genco.name for genco in case.gencos]
    if learners is None:
        return {}
    if not isinstance(learners, Mapping):
        learners = {g.name: learners for g in case.gencos if g.learning.rule != "true_cost"}
    for name, make in learners.items():
        if name not in names:
            raise CaseError(f"learners: no GenCo is named {name!r}; {suggest(name, names)}")
        if not callable(make):
            raise CaseError(
                f"learners: {name} needs a class to call as cls(n_actions, rng), not {make!r}."
                " For a built-in rule, use case.vary(rule=...)"
            )
    return dict(learners)


class Team:
    """Variant Roth-Erev learners run compiled, on AMES's stream. Others run one by one."""

    def __init__(
        self, case: Case, domains: Sequence[Offers], seeds: Sequence[int], learners: Learners
    ) -> None:
        own, gencos = learners_by_name(case, learners), costed_gencos(case)
        self.periods = HOURS if offers_by_hour(case) else 1
        self.shape = (len(seeds), self.periods, len(gencos))
        self.probability = np.ones(self.shape)
        """Of the action last chosen, after its update. NaN for a learner that does not say."""
        self._flat_probability = self.probability.reshape(-1)
        self._sunk = (HOURS // self.periods) * np.array(
            [genco.fixed_cost * (genco.learning.reward == "profit") for genco in gencos]
        )
        self._true_offers = np.full(self.shape, TRUE_OFFER)
        places = np.arange(self.probability.size).reshape(self.shape)
        streams = np.array([genco_seeds(seed, len(gencos)) for seed in seeds])

        compiled, sizes, parameters = [], [], []
        self._others: list[tuple[int, str, int, Learner]] = []
        for k, (genco, domain) in enumerate(zip(gencos, domains, strict=True)):
            idle = genco.learning.rule == "true_cost" and genco.name not in own
            if idle or not case.learning or genco.name in case.outages:
                continue
            size = len(domain.a)
            propensity, cooling = (x / self.periods for x in propensity_and_cooling(genco, domain))
            make = own.get(genco.name) or _built_in(genco, propensity)
            if make is None:
                rates = (genco.learning.recency, genco.learning.experimentation)
                compiled.append(k)
                sizes.append(size)
                parameters.append((propensity, max(cooling, 5e-324), *rates))
                continue
            for (run, period), place in np.ndenumerate(places[..., k]):
                rng = np.random.default_rng([int(streams[run, k]) % 2**32, period])
                self._others.append((int(place), genco.name, size, make(size, rng)))

        # The population's order is [run, GenCo, period], as the uniforms come.
        self._places = places[..., compiled].swapaxes(1, 2).ravel()
        which = np.tile(np.repeat(np.arange(len(compiled)), self.periods), len(seeds))
        self._population = roth_erev.new_population(
            np.array(sizes, np.int64)[which], np.reshape(parameters, (-1, 4))[which]
        )
        self._uniforms = daily_uniforms(streams[:, compiled].ravel().tolist(), self.periods)

    @property
    def anyone_learns(self) -> bool:
        """False if every action will be the true offer."""
        return bool(len(self._places) or self._others)

    def choose(self) -> Ints:
        """The day's actions, by [run, period, GenCo]."""
        actions = self._true_offers.copy()
        flat = actions.reshape(-1)
        if len(self._places):
            roth_erev.choose(self._population, next(self._uniforms).ravel(), self._places, flat)
        for place, name, size, learner in self._others:
            action = learner.choose()
            if not hasattr(action, "__index__") or not 0 <= operator.index(action) < size:
                raise CaseError(
                    f"the learner of {name} chose {action!r}, but an action is a whole number"
                    f" from 0 to {size - 1}"
                )
            flat[place] = action
        return actions

    def learn(self, actions: Ints, earnings: Floats) -> None:
        """Reward each learner with its net earnings, or its profit."""
        chosen, rewards = (
            actions.reshape(-1),
            (earnings[..., : self.shape[2]] - self._sunk).reshape(-1),
        )
        roth_erev.learn(self._population, self._places, chosen, rewards, self._flat_probability)
        for place, _, _, learner in self._others:
            learner.learn(float(rewards[place]))
            known = getattr(learner, "probabilities", None)
            self._flat_probability[place] = np.nan if known is None else known[chosen[place]]

    def all_probabilities(self) -> Floats:
        """Every action probability of every learner, as [run, ·]."""
        runs, population = self.shape[0], self._population
        shares = population.weight / np.repeat(population.total, np.diff(population.bounds))
        rows: list[list[Floats]] = [[row] for row in shares.reshape(runs, len(shares) // runs)]
        for place, name, _, learner in self._others:
            if (known := getattr(learner, "probabilities", None)) is None:
                raise CaseError(f"stop: the learner of {name} has no `probabilities` to check")
            rows[place * runs // self.probability.size].append(known)
        return np.array([np.concatenate(row) for row in rows])


def _built_in(genco: GenCo, initial_propensity: float) -> MakeLearner | None:
    learning = genco.learning
    rules: dict[str, MakeLearner] = {
        "roth_erev": partial(
            RothErev,
            initial_propensity=initial_propensity,
            recency=learning.recency,
            experimentation=learning.experimentation,
        ),
        "epsilon_greedy": partial(EpsilonGreedy, epsilon=learning.epsilon),
        "exp3": Exp3,
    }
    return rules.get(learning.rule)
