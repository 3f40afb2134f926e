"""All the learners of a batch of runs, moved as one.

There is a learner for each [run, period, chooser], where a period is the day or one of its hours.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ameskit.case import HOURS, Case, Floats, Ints
from ameskit.errors import CaseError, suggest
from ameskit.learning.choosers import TRUE_OFFER, Chooser, choosing, may_learn, offers_by_hour
from ameskit.learning.groups import Member, ObjectGroup, QGroup, RothErevGroup
from ameskit.learning.learners import MakeLearner
from ameskit.learning.stream import genco_seeds
from ameskit.learning.view import View, read_only, seen_dispatch, seen_lmp, takes_a_view
from ameskit.settlement.terms import Day

Learners = MakeLearner | Mapping[str, MakeLearner] | None
_COMPILED = {"variant_roth_erev": RothErevGroup, "q_learning": QGroup}


def class_names(learners: Mapping[str, MakeLearner]) -> dict[str, str]:
    """What a result records of each trader's learner. A partial has the name of its class."""
    makers = {name: getattr(make, "func", make) for name, make in learners.items()}
    return {name: getattr(make, "__name__", "?") for name, make in makers.items()}


def learners_by_name(cases: Collection[Case], learners: Learners) -> dict[str, MakeLearner]:
    """A user's learners by trader. One for all is for the GenCos that are not `true_cost`."""
    if learners is None:
        return {}
    if not isinstance(learners, Mapping):
        gencos = (genco for case in cases for genco in case.gencos)
        learners = {g.name: learners for g in gencos if g.learning.rule != "true_cost"}
    names = {trader.name for case in cases for trader in choosing(case)}
    for name, make in learners.items():
        if name not in names:
            if any(name == lse.name for case in cases for lse in case.lses):
                raise CaseError(f"learners: {name} is an LSE, so it needs lse_learning=True")
            if any(name == store.name for case in cases for store in case.storage):
                raise CaseError(f"learners: {name} is a store, so it needs storage_learning=True")
            raise CaseError(f"learners: no GenCo is named {name!r}; {suggest(name, sorted(names))}")
        if not callable(make):
            raise CaseError(
                f"learners: {name} needs a class to call as cls(n_actions, rng), not {make!r}."
                " For a built-in rule, use case.vary(rule=...)"
            )
    return dict(learners)


def is_informed(learner: Any) -> bool:
    """Whether a learner, or what makes one, takes the reward of every action."""
    return getattr(getattr(learner, "func", learner), "full_information", False) is True


def informed_traders(case: Case, learners: Learners) -> list[int]:
    """The choosers whose learners take every action's reward, as far as that shows before a run."""
    own = learners if isinstance(learners, Mapping) else learners_by_name([case], learners)
    informed = []
    for k, trader in enumerate(choosing(case)):
        by_rule = trader.learning.rule == "regret_matching"
        takes_all = is_informed(own[trader.name]) if trader.name in own else by_rule
        if takes_all and may_learn(case, trader):
            informed.append(k)
    return informed


class Team:
    """Chooses for every trader that learns, except those that are moved from `outside`."""

    def __init__(
        self,
        case: Case,
        choosers: Sequence[Chooser],
        seeds: Sequence[int],
        learners: Learners,
        outside: Iterable[str] = (),
    ) -> None:
        own = (
            dict(learners) if isinstance(learners, Mapping) else learners_by_name([case], learners)
        )
        self.case = case
        self.choosers, self.buses = choosers, len(case.buses)
        self.periods = HOURS if offers_by_hour(case) else 1
        self.shape = (len(seeds), self.periods, len(choosers))
        self.probability = np.ones(self.shape)
        """Of the action last chosen, after its update. NaN for a learner that does not say."""
        self.rewards = np.zeros(self.shape)
        self._flat_probability = self.probability.reshape(-1)
        self._true_offers = np.full(self.shape, TRUE_OFFER)
        self._domains: dict[int, tuple[Floats, Floats | None]] = {}

        rules: dict[int, str] = {}
        for k, trader in enumerate(choosing(case)):
            rule: str = "own" if trader.name in own else trader.learning.rule
            if trader.name in outside:
                self.probability[..., k] = np.nan
            elif may_learn(case, trader) and rule != "true_cost":
                rules[k] = rule if rule in _COMPILED else "other"
        members, places = defaultdict(list), np.arange(self.probability.size).reshape(self.shape)
        for run, seed in enumerate(seeds):
            streams = genco_seeds(seed, len(choosers))
            for k, rule in rules.items():
                for period, place in enumerate(places[run, :, k].tolist()):
                    members[rule].append(Member(place, run, period, streams[k], choosers[k]))
        others = ObjectGroup(members.pop("other", []), self.periods, own)
        self.groups: list[Any] = [_COMPILED[r](each, self.periods) for r, each in members.items()]
        self.groups += [others] if others.learners else []
        self.observers: list[Any] = [pair for pair in others.learners if takes_a_view(pair[1])]
        self._others = others
        self._informed = [member for member, each in others.learners if is_informed(each)]
        wanted = {m.place % len(choosers) for m in self._informed if len(m.chooser.triples) > 1}
        self.informed = np.array(sorted(wanted), np.int64)
        """The choosers whose learners need the reward of every action."""
        self._row = {k: row for row, k in enumerate(sorted(wanted))}

    def show(self, index: int, demand: Floats, yesterday: Day | None) -> None:
        """Give each learner that observes its view of a day, which is counted from 0."""
        demand = read_only(demand)
        prices: dict[int, Floats] = {}
        for (place, run, period, _, chooser), learner in self.observers:
            k = place % len(self.choosers)
            if run not in prices:
                prices[run] = read_only(seen_lmp(yesterday, run, self.buses))
            if k not in self._domains:
                offers = None if chooser.offers is None else read_only(chooser.offers)
                self._domains[k] = read_only(chooser.triples), offers
            actions, offers = self._domains[k]
            view = View(
                day=index + 1,
                hour=period if self.periods > 1 else None,
                actions=actions,
                offers=offers,
                demand=demand,
                bus=chooser.bus,
                lmp=prices[run],
                dispatch=read_only(seen_dispatch(yesterday, run, k, self.case)),
                reward=float(self.rewards[run, period, k]),
            )
            learner.observe(view)

    def choose(self) -> Ints:
        """The day's actions, by [run, period, chooser]."""
        actions = self._true_offers.copy()
        for group in self.groups:
            group.choose(actions.reshape(-1))
        return actions

    def learn(self, actions: Ints, rewards: Floats, day: Day, tables: Floats | None) -> None:
        """Give each learner its reward. `tables` are by [run, informed chooser, period, action]."""
        self.rewards = rewards
        for place, run, period, _, chooser in self._informed:
            k = place % len(self.choosers)
            if tables is None or k not in self._row:
                own = rewards[run, period, [k]]  # It has one action.
            else:
                own = tables[run, self._row[k], period, : len(chooser.triples)]
            self._others.tables[place] = own
        for group in self.groups:
            group.learn(
                actions.reshape(-1), rewards.reshape(-1), day.outcome, self._flat_probability
            )

    def all_probabilities(self) -> Floats:
        """Every action probability of every learner, as [run, ·]."""
        rows = [group.probabilities().reshape(self.shape[0], -1) for group in self.groups]
        return np.hstack([np.zeros((self.shape[0], 0)), *rows])
