"""Writing a figure, with its data, so that it is the same to the byte every time."""

import os
import re
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from ameskit.errors import CaseError
from ameskit.formats.exports.tidy import write_csv
from ameskit.formats.files import PathLike, replacing
from ameskit.plots import figure_data

FOLDER_VARIABLE = "AMESKIT_FIGURES"


def publish(figure: Figure, name: str, folder: PathLike | None = None) -> None:
    """Mark a figure as one that `ameskit figures` writes, as NAME.pdf, NAME.png and NAME.csv.

    Run by hand, it writes them only if given a `folder`.
    """
    if not re.fullmatch(r"\w[\w .-]{0,100}", name):
        raise CaseError(f"a figure's name is letters, digits, spaces and ._-, not {name!r}")
    target = folder or os.environ.get(FOLDER_VARIABLE)
    if not target:
        return
    if folder is None and Path(target, f"{name}.pdf").exists():
        raise CaseError(f"two figures of this notebook are named {name!r}")
    write_csv(figure_data(figure), Path(target, f"{name}.csv"))
    # Journals ask for TrueType fonts.
    with mpl.rc_context({"pdf.fonttype": 42}):
        for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
            with replacing(Path(target, f"{name}.{kind}")) as scratch:
                figure.savefig(scratch, format=kind, dpi=200, metadata=metadata)
