"""How much memory there is to work in."""

from pathlib import Path

import psutil


def free_memory() -> int:
    """The bytes that this process may still use, within a container's limit if it has one."""
    free = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limit = int(Path("/sys/fs/cgroup", name).read_text())
        except (OSError, ValueError):
            continue
        free = min(free, limit - psutil.Process().memory_info().rss)
    return int(free)
