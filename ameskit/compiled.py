"""How ameskit compiles its loops. Machine code is cached on disk after its first use."""

import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable)

# Reference counts would cost more than the arithmetic on a small grid.
_ALLOCATES_NOTHING = {"_nrt": False}


# numba watches only a function's own file, and would miss a change to one that it calls.
_SHARED = [Path(__file__), *sorted(Path(__file__).with_name("clearing").glob("*.py"))]
_EDITION = zlib.crc32(b"".join(path.read_bytes() for path in _SHARED))


def _jit(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{_EDITION:08x}"  # This names its cache files.
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def compiled(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _jit(function, cache=True)


def in_place(function: Function) -> Function:
    """Compile a function that Python calls, and that allocates nothing."""
    return _jit(function, cache=True, **_ALLOCATES_NOTHING)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return _jit(function, forceinline=True, no_cpython_wrapper=True, **_ALLOCATES_NOTHING)


def step(function: Function) -> Function:
    """An `inner` function that is pasted into its one caller, so that it is optimised only once."""
    return _jit(function, inline="always", no_cpython_wrapper=True, **_ALLOCATES_NOTHING)


def specialised(function: Callable, *arguments: Any) -> Callable:
    """A compiled function's machine code for arguments of exactly these types and layouts.

    A call then skips finding the types, which for many arrays takes as long as clearing a day.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    with event.install_listener("numba:compile", _Notice()):
        return cast(Any, function).compile(tuple(map(numba.typeof, arguments)))


class _Notice(event.Listener):
    """Tells whoever is watching why the first run waits."""

    told = False

    def on_start(self, compiling: Any) -> None:
        if not self.told and ("ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())):
            print("ameskit: compiling the market. Only the first use waits.", file=sys.stderr)
        self.told = True

    def on_end(self, compiling: Any) -> None:
        pass
