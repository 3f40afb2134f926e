"""A study on disk: ``study.json``, and one file in ``runs/`` for each finished run."""

import hashlib
import json
import os
import uuid
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ameskit.errors import CaseError
from ameskit.formats.native.case_attributes import to_attributes
from ameskit.formats.native.result_file import LATEST_RESULT_VERSION
from ameskit.study.cases import SCENARIO
from ameskit.study.levels import key_of
from ameskit.study.plan import Cell, Plan, Run
from ameskit.study.run_file import Checksums, Header, read_header, read_variable, write_run
from ameskit.study.union import blank, widened
from ameskit.version import VERSION

STORE_VERSION = 2
MANIFEST = "study.json"


class Store:
    """The runs of a plan, in a folder.

    `settings` are what its runs have in common, besides their cases. Each run bears the `stamp`
    of the study that began the store.
    """

    def __init__(
        self,
        folder: Path,
        plan: Plan,
        settings: dict[str, Any],
        stamp: str,
        version: int = STORE_VERSION,
    ) -> None:
        self.folder = folder.resolve()
        self.plan = plan
        self.settings = settings
        self.stamp = stamp
        self.version = version
        self._checksums: dict[Cell, Checksums] = {}

    @cached_property
    def signatures(self) -> dict[str, str]:
        """By scenario, a digest of all that its runs depend on, besides their levels and seeds."""
        scenarios = self.plan.scenarios
        texts = {name: to_attributes({"": case})["case"] for name, case in scenarios.items()}
        first = next(iter(texts.values()))  # It sets the retail price of all.
        return {name: digest([self.settings, first, text]) for name, text in texts.items()}

    def path(self, cell: Cell) -> Path:
        """Where a run is saved."""
        levels = digest(self.plan.settings(cell))
        return self.folder / "runs" / f"{levels}_{self.plan.seeds[cell[-1]]}.npz"

    def write(self, cell: Cell, run: Run) -> None:
        """Save a finished run."""
        self._require_own_folder()
        scenario = self.plan.settings(cell).get(SCENARIO, "")
        origin = {"scenario": scenario, "signature": self.signatures[scenario], "release": VERSION}
        try:
            self._checksums[cell] = write_run(self.path(cell), run, self.stamp, origin)
        except OSError as error:
            raise OSError(
                error.errno,
                f"{self.folder}: a run cannot be saved: {os.strerror(error.errno or 0)}. The runs"
                " saved so far are whole, and the same call resumes from them",
            ) from None

    def _require_own_folder(self) -> None:
        """If the folder was deleted and another study began in it, write over none of its runs."""
        try:
            stamp = json.loads((self.folder / MANIFEST).read_bytes())["stamp"]
        except (OSError, ValueError, LookupError, TypeError):
            return  # The runs can vouch for themselves.
        if stamp != self.stamp:
            raise CaseError(f"{self.folder}: another study has taken this folder. Use another")

    def headers(self, verify: bool = False) -> dict[Cell, Header]:
        """Those of the plan's saved runs. With `verify`, every byte is checked."""
        found = {}
        for cell in np.ndindex(self.plan.shape):
            path = self.path(cell)
            header = read_header(path, verify)
            if header and header.stamp == self.stamp and header.name == path.stem:
                found[cell] = header
        return found

    def finished(self, verify: bool) -> dict[Cell, Run]:
        """How each saved run ended."""
        headers = self.headers(verify)
        self._checksums |= {cell: header.checksums for cell, header in headers.items()}
        return {cell: header.ending for cell, header in headers.items()}

    def dataset(self, runs: dict[Cell, Run]) -> xr.Dataset:
        """The study, lazily: a run's variable is read when it is needed."""
        import dask.array

        files = {cell: (self.path(cell), sums) for cell, sums in self._checksums.items()}
        token = uuid.uuid4().hex
        cells = tuple((1,) * size for size in self.plan.shape)
        arrays = {
            name: dask.array.map_blocks(
                partial(_read_block, files, self.plan.union.places, name, shape),
                chunks=(*cells, *((size,) for size in shape)),
                meta=blank(name, (0,) * (len(cells) + len(shape))),
                name=f"{name}-{token}",
            )
            for name, shape in self.plan.shapes().items()
        }
        study = self.plan.dataset(arrays, runs)
        is_latest = study.attrs["format_version"] == LATEST_RESULT_VERSION
        return study if is_latest else study.assign_attrs(format_version=self.version)


def digest(data: Any) -> str:
    """A short name for plain data."""
    return hashlib.sha256(key_of(data).encode()).hexdigest()[:20]


def _read_block(
    files: Mapping[Cell, tuple[Path, Checksums]],
    places: Any,
    name: str,
    shape: Any,
    block_id: Any = None,
) -> Any:
    cell = block_id[: len(block_id) - len(shape)]
    whole = (*[1] * len(cell), *shape)
    values = read_variable(*files[cell], name) if cell in files else None
    if values is None:
        return blank(name, whole)
    return widened(name, values, places[cell[:-1]], shape).reshape(whole)
