"""What stands in the way of a linked day, found by lifting each kind of limit in turn."""

from typing import Any

import numpy as np

from ameskit.case import Case, Commitment, Floats, Ints
from ameskit.case.features import features
from ameskit.clearing.arrays import LOWER, UPPER, A, B
from ameskit.clearing.linked.day import Parts, Task
from ameskit.clearing.linked.engine import solve_day
from ameskit.clearing.network import network_of


class Feasibility:
    """A day with no costs, so that any feasible answer will do."""

    def __init__(self, case: Case, block_bus: Ints, owner: Ints, task: Task) -> None:
        free = {"start_cost": 0, "stop_cost": 0, "no_load_cost": 0}
        self.case = case.replace(
            gencos=[
                g.replace(commitment=g.commitment and g.commitment.replace(**free))
                for g in case.gencos
            ],
            storage=[store.replace(cost=0) for store in case.storage],
            links=[link.replace(cost=0) for link in case.links],
            penalty_weight=0,
            commitment_gap=0.001,
        )
        self.block_bus, self.owner, blocks = block_bus, owner, task.blocks.copy()
        blocks[:, A] = blocks[:, B] = 0
        self.task = task._replace(blocks=blocks)

    def least_change(self) -> tuple[Floats, Floats, Floats] | None:
        """By [hour, ·], the demand to shed, the output to spill, and the branches' multipliers."""
        (hours, buses), blocks = self.task.load.shape, self.task.blocks
        at_bus = np.zeros((buses, hours))
        np.add.at(at_bus, self.block_bus, blocks[:, UPPER].clip(0).T)
        elastic = np.zeros((hours, 4, 2, buses))
        elastic[:, A] = [[1], [-1]]
        elastic[:, UPPER, 0] = self.task.load.clip(0)
        elastic[:, LOWER, 1] = self.task.load.clip(max=0) - at_bus.T
        task = self.task._replace(blocks=np.dstack([blocks, elastic.reshape(hours, 4, -1)]))
        where = np.concatenate([self.block_bus, *[np.arange(buses)] * 2])
        owner = np.pad(self.owner, (0, 2 * buses), constant_values=len(self.case.gencos))
        if (day := solve_day(Parts(self.case, network_of(self.case), where, owner), task)) is None:
            return None
        shed, spilt = np.split(np.abs(day.hourly["dispatch"][:, len(self.owner) :]), 2, axis=1)
        return shed, spilt, day.hourly["branch_price"]

    def remedies(self, uncut: Floats) -> list[str]:
        """The causes of which each, if lifted alone, lets the day be solved."""
        case, task, used = self.case, self.task, features(self.case)
        blocks = task.blocks.copy()
        blocks[:, UPPER] = np.maximum(uncut, blocks[:, UPPER])
        trials: dict[str, tuple[dict[str, Any], Task]] = {}
        if (blocks != task.blocks).any():
            trials["capacity"] = {}, task._replace(blocks=blocks)
        if "reserve" in used:
            trials["reserve"] = {}, task._replace(reserve=None)
        if case.commitment and any((g.ramp_up, g.ramp_down) != (None, None) for g in case.gencos):
            gencos = [genco.replace(ramp_up=None, ramp_down=None) for genco in case.gencos]
            trials["ramps"] = {"gencos": gencos}, task
        if "commitment" in used:
            rules = [
                g.commitment and Commitment(initial_hours=g.commitment.initial_hours)
                for g in case.gencos
            ]
            gencos = [
                g.replace(commitment=rule) for g, rule in zip(case.gencos, rules, strict=True)
            ]
            trials["commitment"] = {"gencos": gencos}, task
        if any(
            store.initial is not None and (store.final or store.initial) for store in case.storage
        ):
            stores = [s if s.initial is None else s.replace(final=0) for s in case.storage]
            trials["storage"] = {"storage": stores}, task
        if any(branch.limit is not None for branch in case.branches):
            trials["lines"] = {"branches": [b.replace(limit=None) for b in case.branches]}, task
        return [cause for cause, trial in trials.items() if self._solves(*trial)]

    def _solves(self, changes: dict[str, Any], task: Task) -> bool:
        case = self.case.replace(**changes)
        return (
            solve_day(Parts(case, network_of(case), self.block_bus, self.owner), task) is not None
        )
