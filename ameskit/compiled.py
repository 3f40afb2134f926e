"""How ameskit compiles its loops. Machine code is cached on disk after its first use."""

import atexit
import gc
import inspect
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable)
whole: Callable[[int], int] = np.int64  # type: ignore[assignment]
"""Around a constant, keeps numba from compiling a function once more for that value alone."""
_CLEARING = Path(__file__).with_name("clearing")
_SHARED = ("arrays", "network", "kkt", "small/program", "small/ties")


def _options_known() -> bool:
    """Whether this numba still has the private switch for reference counts."""
    with suppress(ImportError, AttributeError):
        from numba.core.cpu import CPUTargetOptions

        return hasattr(CPUTargetOptions, "_nrt")
    return False


# Reference counts would cost more than the arithmetic on a small grid.
_ALLOCATES_NOTHING = {"_nrt": False} if _options_known() else {}


@cache
def _edition(folder: Path) -> str:
    """numba watches only a function's own file, and would miss a change to one that it calls."""
    shared = [Path(__file__), *(_CLEARING / f"{name}.py" for name in _SHARED)]
    own = sorted(folder.glob("*.py")) if folder.is_relative_to(_CLEARING) else []
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in shared + own)):08x}"


def _jit(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{_edition(Path(inspect.getfile(function)).parent)}"  # Its cache's.
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    compile_it = numba.njit(**options)
    try:
        kernel = compile_it(function)
    except RuntimeError:  # Neither the installation nor the home folder can be written.
        numba.config.CACHE_DIR = folder = tempfile.mkdtemp(prefix="ameskit")  # type: ignore[attr-defined]
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        kernel = compile_it(function)
    with suppress(AttributeError):
        kernel._cache.save_overload = _suppressing(kernel._cache.save_overload)
    return cast(Function, kernel)


def _suppressing(save: Callable[..., None]) -> Callable[..., None]:
    """On a full disk the cache is not worth an error."""

    def quietly(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return quietly


def compiled(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _jit(function, cache=True)


def in_place(function: Function) -> Function:
    """Compile a function that Python calls, and that allocates nothing."""
    return _jit(function, cache=True, **_ALLOCATES_NOTHING)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return _jit(function, forceinline=True, no_cpython_wrapper=True, **_ALLOCATES_NOTHING)


def vectorised(function: Function) -> Function:
    """An `inner` function whose sums may be taken in any order."""
    options = {"fastmath": {"reassoc", "contract"}, "no_cpython_wrapper": True}
    return _jit(function, **options, **_ALLOCATES_NOTHING)


def step(function: Function) -> Function:
    """An `inner` function that is pasted into its one caller, so that it is optimised only once."""
    return _jit(function, inline="always", no_cpython_wrapper=True, **_ALLOCATES_NOTHING)


def specialised(function: Callable, *arguments: Any) -> Callable:
    """A compiled function's machine code for arguments of exactly these types and layouts.

    A call then skips finding the types, which for many arrays takes as long as clearing a day.
    """
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT is set.
        return function
    collecting = gc.isenabled()
    gc.disable()  # The compiler makes many objects, and searching them for garbage is slow.
    try:
        with event.install_listener("numba:compile", _Notice()):
            code = cast(Any, function).compile(tuple(map(numba.typeof, arguments)))
    finally:
        if collecting:
            gc.enable()
    return code if callable(code) else function


class _Notice(event.Listener):
    """Tells whoever is watching why the first run waits."""

    told = False

    def on_start(self, compiling: Any) -> None:
        if not self.told and ("ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())):
            print("ameskit: compiling the market. Only the first use waits.", file=sys.stderr)
        self.told = True

    def on_end(self, compiling: Any) -> None:
        pass
