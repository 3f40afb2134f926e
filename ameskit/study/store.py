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
from ameskit.formats.case_file import case_from_json, case_to_json, check_version
from ameskit.formats.files import replacing
from ameskit.learning.stopping import stopping_rules
from ameskit.simulation.keep import Kept
from ameskit.study.levels import key_of
from ameskit.study.plan import Cell, Plan, Run, blank

STORE_VERSION = 1
VERSION_KEY = "ameskit_store"
MANIFEST = "study.json"
_DAMAGE = (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile)


class Store:
    """The runs of a plan, in a folder."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder, self.plan = folder.resolve(), plan

    def prepare(self, learner_code: str) -> None:
        """Start the store, or add the plan's seeds and levels to one with the same settings."""
        whole = self.plan
        if (self.folder / MANIFEST).exists():
            old, old_code = _read_manifest(self.folder)
            ours = _settings(whole) | {"learners' code": learner_code}
            theirs = _settings(old) | {"learners' code": old_code}
            if differences := [name for name in ours if ours[name] != theirs[name]]:
                raise CaseError(
                    f"{self.folder}: this store holds a study that differs in its"
                    f" {' and '.join(differences)}. Use another folder, or delete this one"
                )
            levels = {name: _union(old.levels[name], whole.levels[name]) for name in whole.levels}
            whole = dataclasses.replace(whole, seeds=_union(old.seeds, whole.seeds), levels=levels)
        elif self.folder.is_file() or any(self.folder.glob("[!.]*")):
            raise CaseError(
                f"{self.folder}: not empty, and not a store, since it has no {MANIFEST}"
            )
        manifest = {VERSION_KEY: STORE_VERSION, "seeds": whole.seeds, "vary": whole.levels}
        manifest |= {"attributes": whole.attributes, "learner_code": learner_code}
        with replacing(self.folder / MANIFEST) as scratch:
            scratch.write_text(json.dumps(manifest | _settings(whole)), encoding="utf-8")

    def write(self, cell: Cell, run: Run) -> None:
        """Save a finished run."""
        ending = json.dumps([self._path(cell).stem, *run[1:]])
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
            try:
                with path.open("rb") as file, np.load(file) as archive:
                    name, *ending = json.loads(archive["ending"].item())
                    if name == path.stem and not (verify and archive.zip.testzip()):
                        runs[cell] = Run({}, *ending)
            except _DAMAGE:
                continue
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
        digest = hashlib.sha256(key_of(self.plan.settings(cell)).encode()).hexdigest()[:20]
        return self.folder / "runs" / f"{digest}_{self.plan.seeds[cell[-1]]}.npz"


def open_store(folder: Path) -> xr.Dataset:
    """Every seed and level that a store was asked for."""
    store = Store(folder, _read_manifest(folder)[0])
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
        "learners": plan.attributes.get("learners"),
        "treatments": sorted(plan.levels),
        "case": case_to_json(plan.case),
    }


def _read_manifest(folder: Path) -> tuple[Plan, str]:
    path = folder / MANIFEST
    if not path.is_file():
        raise CaseError(f"{folder}: not a store, since it has no {MANIFEST}")
    try:
        data = dict(json.loads(path.read_bytes()))
        check_version(data.get(VERSION_KEY), STORE_VERSION, VERSION_KEY, path)
        case, kept = case_from_json(data["case"], path), Kept(data["keep"][0], (*data["keep"][1],))
        stops = stopping_rules(data["stop"])
        plan = Plan(
            case, data["days"], data["seeds"], data["vary"], stops, kept, data["attributes"]
        )
        return plan, data["learner_code"]
    except CaseError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, RecursionError) as error:
        raise CaseError(f"{path}: the file is damaged: {error!r}") from None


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
