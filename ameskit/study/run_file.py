"""One finished run as a NumPy archive, which appears whole or not at all, and has checksums."""

import io
import json
import threading
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ameskit.errors import CaseError
from ameskit.formats.writing import replacing
from ameskit.study.plan import Run

DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile)
"""What reading a damaged archive may raise."""

Checksums = tuple[int, ...]
"""Those of an archive's members. They tell one run's file from any other's."""

# NumPy parses an array's header with `ast`, which can fail in two threads at once on Python 3.11.
_PARSING = threading.Lock()


class Header(NamedTuple):
    """What a saved run says of itself."""

    stamp: str  # of its store
    name: str  # of the file that it was saved as
    ending: Run
    origin: dict[str, str] | None  # what made it; None if that was 0.1 or 0.2
    checksums: Checksums


def write_run(path: Path, run: Run, stamp: str, origin: Mapping[str, str]) -> Checksums:
    """Save a run."""
    ending = json.dumps([stamp, path.stem, *run[1:]])
    header = {"ending": np.array(ending), "origin": np.array(json.dumps(origin))}
    return write_arrays(path, header | dict(run.arrays))


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> Checksums:
    """Save any arrays."""
    # On a full disk, some releases of NumPy leave their archive open, to fail again later.
    in_memory = io.BytesIO()
    np.savez(in_memory, **arrays)
    with replacing(path) as scratch:
        scratch.write_bytes(in_memory.getbuffer())
    with zipfile.ZipFile(in_memory) as archive:
        return _checksums(archive)


def read_header(path: Path, verify: bool = False) -> Header | None:
    """None if the run is missing or damaged. With `verify`, every byte is checked."""
    try:
        with zipfile.ZipFile(path) as archive:
            if verify and archive.testzip():
                return None
            stamp, name, *ending = json.loads(_array(archive, "ending").item())
            origin = (
                json.loads(_array(archive, "origin").item()) if _has(archive, "origin") else None
            )
            return Header(stamp, name, Run({}, *ending), origin, _checksums(archive))
    except DAMAGE:
        return None


def read_variable(path: Path, checksums: Checksums, name: str) -> Any:
    """One variable, or None if the run has no such one. The file must be the one it was."""
    try:
        with zipfile.ZipFile(path) as archive:
            if _checksums(archive) == checksums:
                return _array(archive, name) if _has(archive, name) else None
    except FileNotFoundError:
        cause = "this run was deleted after the study was opened"
    except DAMAGE as error:
        cause = f"this run is damaged ({error})"
    else:
        cause = "another run was saved here after the study was opened"
    raise CaseError(f"{path}: {cause}. Open the store again, or run the sweep again")


def _has(archive: zipfile.ZipFile, name: str) -> bool:
    return f"{name}.npy" in archive.namelist()


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    data = archive.read(f"{name}.npy")  # The slow part, which threads may do at once.
    with _PARSING:
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)


def _checksums(archive: zipfile.ZipFile) -> Checksums:
    return tuple(member.CRC for member in archive.infolist())
