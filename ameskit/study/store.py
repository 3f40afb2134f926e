"""A study on disk: ``study.json``, and one NumPy archive in ``runs/`` for each finished run.

A run's file is named by its levels and seed, appears whole or not at all, and carries checksums.
"""

import dataclasses
import hashlib
import json
import uuid
import warnings
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ameskit.errors import CaseError, CaseWarning
from ameskit.formats.files import replacing
from ameskit.formats.native.case_file import case_from_json, case_to_json, check_version
from ameskit.learning.stopping import stopping_rules
from ameskit.simulation.keep import Kept
from ameskit.study.levels import key_of
from ameskit.study.plan import Cell, Plan, Run, blank

STORE_VERSION = 1
VERSION_KEY = "ameskit_store"
MANIFEST = "study.json"
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile)


class Store:
    """The runs of a plan, in a folder. Each bears the `stamp` of the settings that made it."""

    def __init__(self, folder: Path, plan: Plan, stamp: str) -> None:
        self.folder, self.plan, self.stamp = folder.resolve(), plan, stamp

    def write(self, cell: Cell, run: Run) -> None:
        """Save a finished run."""
        ending = json.dumps([self.stamp, self._path(cell).stem, *run[1:]])
        try:
            with replacing(self._path(cell)) as scratch:
                np.savez(scratch, ending=np.array(ending), **run.arrays)
        except OSError as error:
            raise OSError(
                error.errno,
                f"{self.folder}: a run cannot be saved: {error.strerror}. The runs saved so far are"
                " whole, and the same call resumes from them",
            ) from None

    def finished(self, verify: bool) -> dict[Cell, Run]:
        """How each saved run ended. With `verify`, every byte is checked against its checksum."""
        runs = {}
        for cell in np.ndindex(self.plan.shape):
            path = self._path(cell)
            match _ending(path, verify):
                case [self.stamp, path.stem, *ending]:
                    runs[cell] = Run({}, *ending)
        return runs

    def dataset(self, runs: dict[Cell, Run]) -> xr.Dataset:
        """The study, lazily: a run's variable is read when it is needed."""
        import dask.array

        paths = {cell: self._path(cell) for cell in runs if runs[cell].last_day}
        token = uuid.uuid4().hex
        cells = tuple((1,) * size for size in self.plan.shape)
        arrays = {
            name: dask.array.map_blocks(
                partial(_read_block, paths, name, shape),
                chunks=(*cells, *((size,) for size in shape)),
                meta=blank(name, (0,) * (len(cells) + len(shape))),
                name=f"{name}-{token}",
            )
            for name, shape in self.plan.shapes().items()
        }
        return self.plan.dataset(arrays, runs)

    def _path(self, cell: Cell) -> Path:
        digest = _digest(self.plan.settings(cell))
        return self.folder / "runs" / f"{digest}_{self.plan.seeds[cell[-1]]}.npz"


def prepare_store(folder: Path, plan: Plan, learner_code: str) -> Store:
    """Start a store, or add the plan's seeds and levels to one with the same settings."""
    ours, whole = _settings(plan) | {"learners": learner_code}, plan
    stamp = _digest(ours)
    try:
        old, old_code = _read_manifest(folder)
    except _NoManifest as error:
        # The runs themselves say whose they are, so a lost manifest can be written again.
        endings = filter(None, (_ending(path, False) for path in folder.glob("runs/*.npz")))
        others = {path.name for path in folder.glob("[!.]*")} - {MANIFEST, "runs"}
        if folder.is_file() or others or any(ending[0] != stamp for ending in endings):
            raise CaseError(f"{error}, and holds something else. Use another folder") from None
    else:
        theirs = _settings(old.plan) | {"learners": old_code}
        if differences := [name for name in ours if ours[name] != theirs[name]]:
            raise CaseError(
                f"{folder}: this store holds a study that differs in its"
                f" {' and '.join(differences)}. Use another folder, or delete this one"
            )
        levels = {name: _union(old.plan.levels[name], plan.levels[name]) for name in plan.levels}
        whole = dataclasses.replace(plan, seeds=_union(old.plan.seeds, plan.seeds), levels=levels)
        stamp = old.stamp
    manifest = {VERSION_KEY: STORE_VERSION, "stamp": stamp, "attributes": plan.attributes}
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(
            json.dumps(manifest | {"seeds": whole.seeds, "vary": whole.levels} | ours)
        )
    return Store(folder, plan, stamp)


def open_store(folder: Path) -> xr.Dataset:
    """Every seed and level that a store was asked for."""
    store = _read_manifest(folder)[0]
    runs = store.finished(verify=False)
    if missing := store.plan.runs - len(runs):
        warnings.warn(
            f"{folder}: {missing:,} of {store.plan.runs:,} runs are missing or damaged, and read"
            " as NaN. The sweep that made the store computes them",
            CaseWarning,
            stacklevel=3,
        )
    return store.dataset(runs)


def _settings(plan: Plan) -> dict[str, Any]:
    """What all the runs of a store have in common."""
    return {
        "days": plan.days,
        "keep": [plan.kept.mode, list(plan.kept.days)],
        "stop": [stop.model_dump() for stop in plan.stops],
        "treatments": sorted(plan.levels),
        "case": case_to_json(plan.case),
    }


def _digest(data: Any) -> str:
    return hashlib.sha256(key_of(data).encode()).hexdigest()[:20]


class _NoManifest(CaseError):
    """The folder has none, or a damaged one."""


def _read_manifest(folder: Path) -> tuple[Store, str]:
    """The store as its manifest describes it, and the fingerprint of its learners."""
    path = folder / MANIFEST
    try:
        data = dict(json.loads(path.read_bytes()))
        check_version(data.get(VERSION_KEY), STORE_VERSION, VERSION_KEY, path)
        case, stops = case_from_json(data["case"], path), stopping_rules(data["stop"])
        kept = Kept(data["keep"][0], tuple(data["keep"][1]))
        plan = Plan(
            case, data["days"], data["seeds"], data["vary"], stops, kept, data["attributes"]
        )
        return Store(folder, plan, data["stamp"]), data["learners"]
    except CaseError:
        raise
    except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
        raise _NoManifest(f"{folder}: not a store, since it has no whole {MANIFEST}") from None


def _ending(path: Path, verify: bool) -> list[Any]:
    """A saved run's stamp, name and ending; nothing if it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return [] if verify and archive.zip.testzip() else json.loads(archive["ending"].item())
    except _DAMAGE:
        return []


def _union(old: list[Any], new: list[Any]) -> list[Any]:
    return list({key_of(value): value for value in old + new}.values())


def _read_block(paths: dict[Cell, Path], name: str, shape: Any, block_id: Any = None) -> Any:
    cell = block_id[: len(block_id) - len(shape)]
    whole = (*[1] * len(cell), *shape)
    if cell not in paths:
        return blank(name, whole)
    try:
        with paths[cell].open("rb") as file, np.load(file) as archive:
            return archive[name].reshape(whole) if name in archive else blank(name, whole)
    except _DAMAGE as error:
        raise CaseError(
            f"{paths[cell]}: this run is damaged ({error}). The same sweep will compute it again"
        ) from None
