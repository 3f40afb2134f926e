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
        self.output: Any = None  # Where a notebook shows the bar.
        self.due = time.monotonic() + (0 if show else QUIET_SECONDS)
        if show is None and os.environ.get("TQDM_DISABLE"):  # tqdm's own switch
            self.due = float("inf")

    def advance(self, count: int = 1) -> None:
        """Count finished work."""
        self.done += count
        if self.bar is not None:
            self.bar.update(count)
        elif self.show is not False and time.monotonic() >= self.due:
            self._open()

    def _open(self) -> None:
        from tqdm.auto import tqdm  # In Jupyter this loads ipywidgets.

        quiet = False if self.show else None  # None: only where somebody is watching.
        options = {"total": self.total, "initial": self.done, "unit": self.unit, "disable": quiet}
        if not any(kind.__module__ == "tqdm.notebook" for kind in tqdm.__mro__):
            self.bar = tqdm(leave=False, **options)
            return
        from IPython.display import display

        self.bar = bar = tqdm(leave=False, display=False, **options)
        self.output = display(bar.container, display_id=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        if self.bar is not None:
            self.bar.close()
        if self.output is not None:  # Or a reopened notebook would say "model not found" there.
            self.output.update({"text/plain": ""}, raw=True)
