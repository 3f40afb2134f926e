"""Keeping HiGHS usable in a forked child, which has none of its threads and would wait for them."""

import os
import sys


def _stop_solver_threads() -> None:
    if "highspy" in sys.modules:  # Another library may have started them.
        sys.modules["highspy"].Highs.resetGlobalScheduler(True)


def stop_solver_threads_before_forks() -> None:
    """From now on, in this process."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_stop_solver_threads)
