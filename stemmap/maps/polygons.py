"""What a window has to be, and which trees stand in it."""

from typing import TypeAlias

import numpy as np
import shapely

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats, Mask

Region: TypeAlias = shapely.Polygon | shapely.MultiPolygon

# Of the window's extent: enough for rounding to leave a tree on a slanted boundary inside.
_ROUNDING = 1e-8
_SIDES_OF_A_CIRCLE = 360


def circle(radius: float, x: float = 0.0, y: float = 0.0) -> shapely.Polygon:
    """A polygon whose sides touch the circle, so that a tree at the radius is inside.

    >>> round(circle(10).area / (np.pi * 10**2), 6)
    1.000025
    """
    step = 2 * np.pi / _SIDES_OF_A_CIRCLE
    angles, reach = (np.arange(_SIDES_OF_A_CIRCLE) + 0.5) * step, radius / np.cos(step / 2)
    return shapely.Polygon(np.c_[x + reach * np.cos(angles), y + reach * np.sin(angles)])


def check_window(window: object, name: str = "The window") -> None:
    if not isinstance(window, Region):
        raise StemmapError(f"{name} must be a polygon, not a {type(window).__name__}.")
    if not window.is_valid:
        raise StemmapError(
            f"{name} is not a valid polygon: {shapely.is_valid_reason(window)}. "
            "List its corners in order round the boundary."
        )
    if not 0 < window.area < np.inf:
        raise StemmapError(f"{name} has no area that can be measured.")


def inside(window: Region, xy: Floats) -> Mask:
    """Which points are in the window. Its boundary counts, for real trees stand at x = 0."""
    shapely.prepare(window)
    within = shapely.intersects_xy(window, xy[:, 0], xy[:, 1])
    if not within.all():
        margin = _ROUNDING * window.length
        within[~within] = shapely.dwithin(window, shapely.points(xy[~within]), margin)
    return within
