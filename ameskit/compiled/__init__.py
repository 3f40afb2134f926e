"""The decorators of ameskit's inner loops, which numba compiles.

Compiling takes far longer than a small job does, so a loop runs as plain Python until its machine
code exists (`loop.py`). It must give the same bits either way. So write ``x * x`` and not ``x**2``,
and take no sum in another order, unless the loop is `compiled_only`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable

from ameskit.compiled.loop import Loop, compiling_first, specialised
from ameskit.compiled.machine_code import ALLOCATES_NOTHING, OPTIONS

__all__ = [
    "compiled",
    "compiled_only",
    "compiling_first",
    "in_place",
    "inner",
    "specialised",
    "vectorised",
    "whole",
]

Function = TypeVar("Function", bound=Callable)
whole: Callable[[int], int] = np.int64  # type: ignore[assignment]
"""Around a constant, keeps numba from compiling a function once more for that value alone."""


def compiled(function: Function) -> Function:
    """A loop that Python calls."""
    return cast(Function, Loop(function, {}))


def in_place(function: Function) -> Function:
    """A loop that Python calls, and that allocates nothing."""
    return cast(Function, Loop(function, ALLOCATES_NOTHING))


def compiled_only(function: Function) -> Function:
    """An `in_place` loop that never runs as plain Python."""
    return cast(Function, Loop(function, ALLOCATES_NOTHING, may_run_plain=False))


def inner(function: Function) -> Function:
    """A function that only loops call, and that allocates nothing."""
    # Left unsaid, fastmath would be inherited from a `vectorised` caller.
    return _for_loops(function, forceinline=True, fastmath=False)


def vectorised(function: Function) -> Function:
    """An `inner` function of `compiled_only` loops, whose sums may be taken in any order."""
    return _for_loops(function, fastmath={"reassoc", "contract"})


def _for_loops(function: Function, **options: Any) -> Function:
    """It stays a Python function, and is compiled as part of any loop that calls it."""
    register_jitable(**OPTIONS, **ALLOCATES_NOTHING, **options)(function)
    return function
