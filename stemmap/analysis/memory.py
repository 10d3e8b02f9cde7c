"""Refusing, before any work, a request that memory cannot hold."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from stemmap.base.errors import StemmapError

_GB = 1e9
_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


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
    """The least of what the machine has, and what a container, Slurm or `ulimit -v` allows."""
    limits: list[float] = [psutil.virtual_memory().total]
    for path in _group_limits():
        with suppress(ValueError, OSError):
            limits.append(int(path.read_text(encoding="ascii")))
    if sys.platform == "linux":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _group_limits() -> Iterator[Path]:
    """The files that may limit this process's control group or one above it, in either version."""
    groups = [PurePosixPath("/")]
    with suppress(ValueError, OSError):
        for line in _OWN_GROUPS.read_text(encoding="utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups += [PurePosixPath(group), *PurePosixPath(group).parents]
    for folder in groups:
        yield _GROUPS.joinpath(*folder.parts[1:], "memory.max")
        yield _GROUPS.joinpath("memory", *folder.parts[1:], "memory.limit_in_bytes")
