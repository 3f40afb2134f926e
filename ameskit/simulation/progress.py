"""What a long loop owes the person watching it: a progress bar, and a clean interrupt."""

import signal
import threading
import time
from types import FrameType
from typing import Any, Self

QUIET_SECONDS = 1.0


class Progress:
    """A bar for a terminal or for Jupyter. With `show` None it appears only after a second."""

    def __init__(self, total: int, unit: str, show: bool | None) -> None:
        self.total, self.unit, self.show = total, unit, show
        self.done, self.bar = 0, None
        self.due = time.monotonic() + (0 if show else QUIET_SECONDS)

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


class Interrupt:
    """Holds back the first Ctrl-C, so that it cannot land inside compiled code or half a day."""

    def __init__(self) -> None:
        self.requested = self.active = False

    def _request(self, number: int, frame: FrameType | None) -> None:
        self.check()
        self.requested = True

    def check(self) -> None:
        """Raise the interrupt that was held back, if there is one."""
        if self.requested:
            raise KeyboardInterrupt

    def __enter__(self) -> Self:
        self.active = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self.active:
            signal.signal(signal.SIGINT, self._request)
        return self

    def __exit__(self, *error: Any) -> None:
        if self.active:
            signal.signal(signal.SIGINT, signal.default_int_handler)
