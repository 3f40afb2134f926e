"""A new workspace, from the notebooks and params that come with ameskit."""

from pathlib import Path

from ameskit.errors import CaseError
from ameskit.formats.writing import replacing

_PACKAGED = Path(__file__).parent / "template"
TEMPLATE = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]
"""Holds `notebooks/` and `params/`: inside an installed wheel, or at the top of a checkout."""


def new_workspace(folder: Path) -> None:
    """Copy the template into a folder. If that would write over any work, nothing is written."""
    sources = {
        folder / path.relative_to(TEMPLATE): path.read_bytes()
        for part in ("notebooks", "params")
        for path in sorted((TEMPLATE / part).rglob("*"))
        if path.is_file() and not any(p.startswith(".") for p in path.relative_to(TEMPLATE).parts)
    }
    if folder.is_file():
        raise CaseError(f"{folder}: this is a file, and a workspace is a folder")
    for target, content in sources.items():
        if target.exists() and target.read_bytes() != content:
            raise CaseError(f"{target}: this file would be written over; choose another folder")
    if not (readme := folder / "README.md").exists():
        sources[readme] = Path(__file__).with_name("README.md").read_bytes()
    for target, content in sources.items():
        with replacing(target) as scratch:
            scratch.write_bytes(content)
