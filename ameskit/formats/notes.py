"""Telling the user what a reader or writer left out or converted."""

import inspect
import warnings
from collections.abc import Collection, Sequence

from ameskit.errors import CaseWarning

LISTED = 8


def warn(origin: object, notes: Sequence[str]) -> None:
    """Give a file's notes, if it has any, in one warning that points at the user's call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("ameskit."):
        frame, level = frame.f_back, level + 1
    if notes:
        warnings.warn(f"{origin}: {'; '.join(notes)}", CaseWarning, stacklevel=level)


def some(names: Collection[object], most: int = LISTED) -> str:
    """The first few of a list, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, list(names)[:most])) + more
