"""Refusing, before any work, a request that memory cannot hold."""

from contextlib import suppress
from pathlib import Path

import psutil

from stemmap.base.errors import StemmapError

_GB = 1e9
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def require_memory(points: int, trees: int, copies: int) -> None:
    """For so many copies of the distances from so many points, each to `trees` trees."""
    what = f"Measuring {trees:,} trees from each of {points:,} points"
    # Placing a point takes about as much room as ten distances.
    require_bytes(8 * int(points) * (int(trees) + 10) * copies, what)


def require_bytes(size: float, what: str) -> None:
    memory = _machine_memory()
    if size > 0.8 * memory:
        raise StemmapError(
            f"{what} needs about {size / _GB:,.0f} GB of memory, and this machine has "
            f"{memory / _GB:,.0f} GB. Ask for less."
        )


def _machine_memory() -> float:
    memory: float = psutil.virtual_memory().total
    with suppress(ValueError, OSError):
        memory = min(memory, int(_CONTAINER_LIMIT.read_text(encoding="ascii")))
    return memory
