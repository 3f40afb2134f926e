"""A study on disk: ``study.json``, and one NumPy archive in ``runs/`` for each finished run.

A run's file is named by its levels and seed, appears whole or not at all, and carries checksums.
"""

import hashlib
import io
import json
import math
import os
import threading
import uuid
import warnings
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ameskit.errors import CaseError, CaseWarning, warn
from ameskit.formats.files import check_version
from ameskit.formats.native.case_attributes import from_attributes, to_attributes
from ameskit.formats.native.case_data import as_in_version_1
from ameskit.formats.writing import replacing
from ameskit.learning.stopping import stopping_rules
from ameskit.simulation.baseline import retail_price_of
from ameskit.simulation.bids import takes_default_bids
from ameskit.simulation.keep import Kept
from ameskit.study.levels import key_of
from ameskit.study.plan import Cell, Plan, Run
from ameskit.study.union import blank, widened

STORE_VERSION = 2
VERSION_KEY = "ameskit_store"
MANIFEST = "study.json"
# NumPy parses an array's header with `ast`, which can fail in two threads at once on Python 3.11.
_READING = threading.Lock()
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile)


class Store:
    """The runs of a plan, in a folder. Each bears the `stamp` of the settings that made it."""

    def __init__(self, folder: Path, plan: Plan, stamp: str, version: int = STORE_VERSION) -> None:
        self.folder, self.plan, self.stamp, self.version = folder.resolve(), plan, stamp, version

    def has_cases_of(self, plan: Plan) -> bool:
        """Whether the scenarios of both are the same. The first sets the retail price of all."""
        own, other = self.plan.scenarios, plan.scenarios
        if self.version == 1:
            return "" in other and as_in_version_1(own[""]) == as_in_version_1(other[""])
        return next(iter(own)) == next(iter(other)) and all(
            (own[name], own[name].baseline) == (other[name], other[name].baseline)
            for name in own.keys() & other.keys()
        )

    def write(self, cell: Cell, run: Run) -> None:
        """Save a finished run."""
        ending = json.dumps([self.stamp, self.path(cell).stem, *run[1:]])
        try:
            with replacing(self.path(cell)) as scratch:
                _write_arrays(scratch, {"ending": np.array(ending), **run.arrays})
        except OSError as error:
            raise OSError(
                error.errno,
                f"{self.folder}: a run cannot be saved: {os.strerror(error.errno or 0)}. The runs"
                " saved so far are whole, and the same call resumes from them",
            ) from None

    def finished(self, verify: bool) -> dict[Cell, Run]:
        """How each saved run ended. With `verify`, every byte is checked against its checksum."""
        runs = {}
        for cell in np.ndindex(self.plan.shape):
            path = self.path(cell)
            match _ending(path, verify):
                case [self.stamp, path.stem, *ending]:
                    runs[cell] = Run({}, *ending)
        return runs

    def dataset(self, runs: dict[Cell, Run]) -> xr.Dataset:
        """The study, lazily: a run's variable is read when it is needed."""
        import dask.array

        paths = {cell: self.path(cell) for cell in runs if runs[cell].last_day}
        token = uuid.uuid4().hex
        cells = tuple((1,) * size for size in self.plan.shape)
        arrays = {
            name: dask.array.map_blocks(
                partial(_read_block, paths, self.plan.union.places, name, shape),
                chunks=(*cells, *((size,) for size in shape)),
                meta=blank(name, (0,) * (len(cells) + len(shape))),
                name=f"{name}-{token}",
            )
            for name, shape in self.plan.shapes().items()
        }
        return self.plan.dataset(arrays, runs).assign_attrs(format_version=self.version)

    def path(self, cell: Cell) -> Path:
        """Where a run is saved."""
        digest = _digest(self.plan.settings(cell))
        return self.folder / "runs" / f"{digest}_{self.plan.seeds[cell[-1]]}.npz"


def prepare_store(folder: Path, plan: Plan, learner_code: str) -> Store:
    """Start a store, or add the plan's seeds and levels to one with the same settings."""
    ours, whole, stored = _settings(plan, learner_code), plan, to_attributes(plan.scenarios)
    stamp = _digest(ours | {"case": stored["case"], VERSION_KEY: STORE_VERSION})
    try:
        old, old_code = _read_manifest(folder)
    except _NoManifest as error:
        # The runs themselves say whose they are, so a lost manifest can be written again.
        endings = filter(None, (_ending(path, False) for path in folder.glob("runs/*.npz")))
        others = {path.name for path in folder.glob("[!.]*")} - {MANIFEST, "runs"}
        others -= {path.name for path in folder.glob("case_*.npz")}
        if folder.is_file() or others or any(ending[0] != stamp for ending in endings):
            raise CaseError(f"{error}, and holds something else. Use another folder") from None
    else:
        theirs = _settings(old.plan, old_code)
        differences = [name for name in ours if ours[name] != theirs[name]]
        if differences := differences + ["case"] * (not old.has_cases_of(plan)):
            raise CaseError(
                f"{folder}: this store holds a study that differs in its"
                f" {' and '.join(differences)}. Use another folder, or delete this one"
            )
        levels = {name: _union(old.plan.levels[name], plan.levels[name]) for name in plan.levels}
        seeds, scenarios = _union(old.plan.seeds, plan.seeds), {**old.plan.scenarios}
        whole = replace(
            plan, scenarios=scenarios | dict(plan.scenarios), seeds=seeds, levels=levels
        )
        stamp, stored = old.stamp, to_attributes(whole.scenarios)
        if old.version == 1:
            _set_aside_corrected(Store(folder, whole, stamp))
    if arrays := {name: values for name, values in stored.items() if name != "case"}:
        with replacing(_case_path(folder, stored["case"])) as scratch:
            _write_arrays(scratch, arrays)
    manifest = {VERSION_KEY: STORE_VERSION, "stamp": stamp, "attributes": plan.attributes}
    manifest |= {"seeds": whole.seeds, "vary": whole.levels, "case": stored["case"]}
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(json.dumps(manifest | ours))
    for path in set(folder.glob("case_*.npz")) - {_case_path(folder, stored["case"])}:
        path.unlink()
    return Store(folder, plan, stamp)


def _write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """On a full disk, some releases of NumPy leave their archive open, to fail again later."""
    np.savez(archive := io.BytesIO(), **arrays)
    path.write_bytes(archive.getbuffer())


def _set_aside_corrected(store: Store) -> None:
    """Version 1 found the retail price and the default bids anew for each treatment."""
    moved = 0
    for cell, run in store.finished(verify=False).items():
        case = store.plan.cases[cell[:-1]]
        if takes_default_bids(case) or not math.isclose(run.retail_price, retail_price_of(case)):
            path, moved = store.path(cell), moved + 1
            (store.folder / "version_1").mkdir(exist_ok=True)
            path.replace(store.folder / "version_1" / path.name)
    if moved:
        warn(
            f"{store.folder}: {moved:,} runs of an earlier release did not use the baseline's"
            " retail price or bids. They are moved to version_1/, and computed again",
            CaseWarning,
        )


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


def _settings(plan: Plan, learner_code: str) -> dict[str, Any]:
    """What all the runs of a store have in common, besides their scenarios."""
    return {
        "days": plan.days,
        "keep": [plan.kept.mode, list(plan.kept.days)],
        "stop": [stop.model_dump() for stop in plan.stops],
        "treatments": sorted(plan.levels),
        "learners": learner_code,
    }


def _case_path(folder: Path, text: str) -> Path:
    """Where a large case lies, as the arrays that a result has in its attributes."""
    return folder / f"case_{_digest(text)}.npz"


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
        stored, stops = {"case": data["case"]}, stopping_rules(data["stop"])
        if (large := _case_path(folder, data["case"])).exists():
            with large.open("rb") as file, np.load(file) as archive:
                stored |= archive
        cases, kept = from_attributes(stored, path), Kept(data["keep"][0], tuple(data["keep"][1]))
        plan = Plan(
            cases, data["days"], data["seeds"], data["vary"], stops, kept, data["attributes"]
        )
        return Store(folder, plan, data["stamp"], int(data[VERSION_KEY])), data["learners"]
    except CaseError:
        raise
    except (
        FileNotFoundError,
        NotADirectoryError,
        ValueError,
        LookupError,
        TypeError,
        zipfile.BadZipFile,
    ):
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


def _read_block(
    paths: dict[Cell, Path], places: Any, name: str, shape: Any, block_id: Any = None
) -> Any:
    cell = block_id[: len(block_id) - len(shape)]
    whole = (*[1] * len(cell), *shape)
    if cell not in paths:
        return blank(name, whole)
    try:
        with _READING, paths[cell].open("rb") as file, np.load(file) as archive:
            if name not in archive:
                return blank(name, whole)
            return widened(name, archive[name], places[cell[:-1]], shape).reshape(whole)
    except _DAMAGE as error:
        raise CaseError(
            f"{paths[cell]}: this run is damaged ({error}). The same sweep will compute it again"
        ) from None
