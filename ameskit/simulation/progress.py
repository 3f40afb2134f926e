"""A progress bar for a long loop."""

import os
import time
from typing import Any, Self

QUIET_SECONDS = 1.0


class Progress:
    """A bar for a terminal or for Jupyter. With `show` None it appears only after a second."""

    def __init__(self, total: int, unit: str, show: bool | None) -> None:
        self.total, self.unit, self.show = total, unit, show
        self.done, self.bar = 0, None
        self.due = time.monotonic() + (0 if show else QUIET_SECONDS)
        if show is None and os.environ.get("TQDM_DISABLE"):  # tqdm's own switch
            self.due = float("inf")

    def advance(self, count: int = 1) -> None:
        """Count finished work."""
        self.done += count
        if self.bar is not None:
            self.bar.update(count)
        elif self.show is not False and time.monotonic() >= self.due:
            from tqdm.auto import tqdm  # In Jupyter this loads ipywidgets.

            quiet = False if self.show else None  # None: only where somebody is watching.
            self.bar = tqdm(
                total=self.total, initial=self.done, unit=self.unit, leave=False, disable=quiet
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        if self.bar is not None:
            self.bar.close()
