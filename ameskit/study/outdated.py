"""Saved runs that a resumed study must not use. They are moved aside, and never deleted."""

import math
import uuid
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from ameskit.case import Case
from ameskit.case.features import features
from ameskit.errors import CaseWarning, warn
from ameskit.simulation.baseline import retail_price_of
from ameskit.simulation.bids import takes_default_bids
from ameskit.study.cases import SCENARIO
from ameskit.study.run_file import read_header
from ameskit.study.store import Store

UNPROVED = "unproved"
FOLDERS = ("version_1", "version_2", UNPROVED)
"""Where they go, inside the store."""


def set_aside_corrected(store: Store, version: int) -> None:
    """The runs of 0.1 and 0.2 whose results are now corrected. `version` is the store's so far."""
    paths = []
    for cell, header in store.headers().items():
        if header.origin is not None:
            continue
        case = store.plan.cases[cell[:-1]]
        old_bids = version == 1 and takes_default_bids(case)
        old_price = not math.isclose(header.ending.retail_price, retail_price_of(case))
        if old_bids or old_price or _corrected_since_version_2(case):
            paths.append(store.path(cell))
    cause = "of an earlier release follow a rule that is now corrected"
    _move(store, paths, f"version_{version}", cause)


def _corrected_since_version_2(case: Case) -> bool:
    used = features(case)
    varies = any(g.available is not None or g.extra_cost is not None for g in case.gencos)
    may_lose_capacity = case.learning or varies or bool(case.outages)
    return (
        {"zonal", "contracts"} <= used
        or (case.learning and "firms" in used)
        or (may_lose_capacity and bool(used & {"unit_state", "reserve"}))
        or any(store.initial is None for store in case.storage)
    )


def set_aside_unproved(store: Store, founders: Collection[str]) -> None:
    """With the manifest lost, the stamp on a run of 0.2 vouches only for the first scenarios."""
    if "" in store.plan.scenarios:
        return
    vouched_for = {
        _levels_in(store.path(cell))
        for cell in np.ndindex(*store.plan.shape[:-1], 1)
        if store.plan.settings(cell)[SCENARIO] in founders
    }
    paths = []
    for path in store.folder.glob("runs/*.npz"):
        header = read_header(path)
        if header and header.origin is None and _levels_in(path) not in vouched_for:
            paths.append(path)
    _move(store, paths, UNPROVED, "of an earlier release do not say which case made them")


def set_aside_namesakes(store: Store, scenarios: Collection[str]) -> None:
    """A scenario that is new to the manifest may share its name with one that a lost one had."""
    paths = []
    for path in store.folder.glob("runs/*.npz") if scenarios else ():
        header = read_header(path)
        if header is None or header.origin is None:
            continue
        name = header.origin["scenario"]
        if name in scenarios and header.origin["signature"] != store.signatures[name]:
            paths.append(path)
    _move(store, paths, UNPROVED, "are of another case under the same name")


def _levels_in(path: Path) -> str:
    """The part of a run's name that all its seeds share."""
    return path.stem.partition("_")[0]


def _move(store: Store, paths: Iterable[Path], name: str, cause: str) -> None:
    moved = 0
    for path in paths:
        target = store.folder / name / path.name
        target.parent.mkdir(exist_ok=True)
        if target.exists():
            target = target.with_stem(f"{target.stem}.{uuid.uuid4().hex[:8]}")
        path.replace(target)
        moved += 1
    if moved:
        remedy = f"They are moved to {name}/, and computed again"
        warn(f"{store.folder}: {moved:,} runs {cause}. {remedy}", CaseWarning)
