"""A clean Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any


class Interrupt:
    """Holds back the first Ctrl-C, so that it cannot land inside compiled code or half a day.

    Within another, `with` gives that one, so a solver can see what a run is holding back.
    Another thread may stop the work by setting `requested`.
    """

    def __init__(self) -> None:
        self.requested = self.active = False

    def _request(self, number: int, frame: FrameType | None) -> None:
        self.check()
        self.requested = True

    def check(self) -> None:
        """Raise the interrupt that was held back, if there is one."""
        if self.requested:
            raise KeyboardInterrupt

    def __enter__(self) -> "Interrupt":
        if (outer := _outermost.get()) is not None:
            return outer
        self._token = _outermost.set(self)
        main = threading.current_thread() is threading.main_thread()
        self.active = main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self.active:
            signal.signal(signal.SIGINT, self._request)
        return self

    def __exit__(self, *error: Any) -> None:
        if self.active:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if _outermost.get() is self:
            _outermost.reset(self._token)


def check_for_interrupt() -> None:
    """Raise any Ctrl-C that a caller is holding back, from a place where it does no harm."""
    if (holder := _outermost.get()) is not None:
        holder.check()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Finish a step that must not be cut short, and only then raise any Ctrl-C."""
    with Interrupt() as interrupt:
        try:
            yield
        finally:
            interrupt.check()
    interrupt.check()  # For one that came just as the step ended.


_outermost: ContextVar[Interrupt | None] = ContextVar("interrupt", default=None)
