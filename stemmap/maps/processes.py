"""Stationary point processes seen through a window. Densities are per m² and lengths in metres."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.random import Generator

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats
from stemmap.maps.polygons import Region

MAX_POINTS = 10_000_000

# A normal displacement passes six standard deviations once in a billion.
_THOMAS_REACH = 6.0


def poisson(window: Region, density: float, rng: Generator) -> Floats:
    """Complete spatial randomness, with a Poisson number of trees."""
    return _clip_to_window(
        _poisson_in_box(*_bounds_to_fill(window, 0, density), density, rng), window
    )


def thomas(
    window: Region, density: float, rng: Generator, *, cluster_size: float, cluster_scale: float
) -> Floats:
    """Poisson clusters, normal around their centres with standard deviation `cluster_scale`."""

    def offsets(count: int) -> Floats:
        return rng.normal(0, cluster_scale, (count, 2))

    return _clustered(window, density, rng, cluster_size, _THOMAS_REACH * cluster_scale, offsets)


def matern(
    window: Region, density: float, rng: Generator, *, cluster_size: float, cluster_scale: float
) -> Floats:
    """Poisson clusters, uniform in discs of radius `cluster_scale`."""

    def offsets(count: int) -> Floats:
        distance = cluster_scale * np.sqrt(rng.random(count))
        angle = rng.uniform(0, 2 * np.pi, count)
        return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])

    return _clustered(window, density, rng, cluster_size, cluster_scale, offsets)


def regular(window: Region, density: float, rng: Generator, *, jitter: float) -> Floats:
    """A randomly shifted square lattice, each tree uniform in a square of `jitter` spacings."""
    spacing = density**-0.5
    low, high = _bounds_to_fill(window, (1 + jitter / 2) * spacing, density)
    x, y = map(np.arange, low + spacing * rng.random(2), high, (spacing, spacing))
    nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return _clip_to_window(nodes + jitter * spacing * (rng.random(nodes.shape) - 0.5), window)


def _clustered(
    window: Region,
    density: float,
    rng: Generator,
    cluster_size: float,
    reach: float,
    offsets: Callable[[int], Floats],
) -> Floats:
    # Centres beyond the window send trees into it: without them its edge would be too sparse.
    low, high = _bounds_to_fill(window, reach, max(density, density / cluster_size), cluster_size)
    centres = _poisson_in_box(low, high, density / cluster_size, rng)
    trees = centres.repeat(rng.poisson(cluster_size, len(centres)), axis=0)
    return _clip_to_window(trees + offsets(len(trees)), window)


def _bounds_to_fill(
    window: Region, margin: float, density: float, least: float = 0
) -> tuple[Floats, Floats]:
    """The corners of the window's bounds with a margin. Too many points in them are refused."""
    low, high = np.reshape(window.bounds, (2, 2)) + np.array([[-margin], [margin]])
    width, height = (high - low).tolist()
    points = max(density * width * height, least)
    if points > MAX_POINTS:
        raise StemmapError(
            f"This pattern takes about {points:.2g} points in and around the window, and the limit "
            f"is {MAX_POINTS:,}. Use a lower density, a smaller window or smaller clusters."
        )
    return low, high


def _poisson_in_box(low: Floats, high: Floats, density: float, rng: Generator) -> Floats:
    return rng.uniform(low, high, (rng.poisson(density * np.prod(high - low)), 2))


def _clip_to_window(xy: Floats, window: Region) -> Floats:
    shapely.prepare(window)
    return xy[shapely.intersects_xy(window, xy[:, 0], xy[:, 1])]
