"""The search radius and the buffer that suit a plot, for a run that names neither."""

import math
from collections.abc import Iterable

import numpy as np
import shapely

from stemmap.base.lists import as_list
from stemmap.survey.ground import AlignedWindow, inner_region
from stemmap.survey.trees import Trees

# Lengths that a crew would mark on a tape, in metres. Beyond 20 m, trees hide one another.
_RADII = (20.0, 15.0, 12.0, 10.0, 8.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0)
_BUFFERS = (50.0, 40.0, 30.0, 25.0, *_RADII)
# Twice the twelve trees of four quarters at order 3. A wider circle would stop hardly a search.
_TREES_IN_CIRCLE = 24
# The share of the window that must be left to the points, inside a radius and inside a buffer.
_LEFT_BY_RADIUS, _LEFT_BY_BUFFER = 0.6, 0.4


def leaves_design_open(
    sectors: object,
    order: object,
    radius: object,
    buffer: object,
    estimators: object,
    stand: bool,
    wrap: bool = False,
) -> bool:
    """Whether these arguments of `evaluate` leave it to choose what a crew measures."""
    choices = order, radius, buffer, estimators
    if stand or wrap or as_list(sectors) != [4]:
        return False
    return all(choice is None for choice in choices)


def suited_radius(
    window: shapely.Geometry,
    populations: Iterable[Trees],
    wraps: bool = False,
    reach: float = math.inf,
) -> float | None:
    """The widest radius that the median species needs and the window has room for, if any."""
    density = np.median([len(trees.xy) for trees in populations]) / window.area
    needed = max(math.sqrt(_TREES_IN_CIRCLE / (math.pi * density)), _RADII[-1])
    radii = [radius for radius in _RADII if radius <= min(needed, reach)]
    if not wraps:
        return _widest_setback(window, radii, _LEFT_BY_RADIUS)
    west, south, east, north = AlignedWindow.of(window).window.bounds
    # A wider circle would overlap itself on the torus.
    return next((r for r in radii if 2 * r <= min(east - west, north - south)), None)


def suited_buffer(window: shapely.Geometry) -> float | None:
    """For searches with no limit in a window that cannot be wrapped."""
    return _widest_setback(window, _BUFFERS, _LEFT_BY_BUFFER)


def _widest_setback(
    window: shapely.Geometry, setbacks: Iterable[float], share: float
) -> float | None:
    return next((m for m in setbacks if inner_region(window, m).area >= share * window.area), None)
