"""Whether a window fits its trees. Its area sets the density, so a misfit is a wrong answer."""

import numpy as np
import shapely

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats, Mask
from stemmap.base.units import HECTARE
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.maps.polygons import Region, inside

# A cell this full on average is never empty by chance, and seldom through clustering.
_TREES_PER_CELL = 40
_MOST_CELLS = 400
_MOST_IN_EMPTY_CELLS = 0.1
_MOST_BEYOND_THE_TREES = 0.03


def _extent(bounds: tuple[float, ...]) -> str:
    x0, y0, x1, y1 = (f"{round(bound, 2):.10g}" for bound in bounds)
    return f"x {x0} to {x1}, y {y0} to {y1}"


def _bounds(xy: Floats) -> tuple[float, ...]:
    return (*xy.min(axis=0), *xy.max(axis=0))


def _hull(xy: Floats) -> shapely.Geometry:
    # A line through the points has their hull, and is far quicker to build than the points.
    return shapely.linestrings(np.vstack([xy, xy[:1]])).convex_hull


def inferred_window(xy: Floats, ledger: Ledger) -> Region:
    """The rectangle round the trees, turned only if the plot clearly does not follow the axes."""
    hull = _hull(xy)
    if hull.area == 0:
        raise StemmapError(f"The trees of {ledger.name} span no area. Give --window.")
    window, turned = shapely.box(*hull.bounds), shapely.oriented_envelope(hull)
    if len(xy) >= _TREES_PER_CELL and turned.area < 0.97 * window.area:
        window = turned
    ledger.window_inferred = True
    ledger.warnings.append(
        f"No window was given, so it was inferred as the rectangle round the trees "
        f"({_extent(window.bounds)}; {window.area / HECTARE:.4g} ha). Its area sets every "
        "density: give the plot's real boundary with --window or --plot."
    )
    return window


def in_window(xy: Floats, window: Region, ledger: Ledger) -> Mask:
    within = inside(window, xy)
    outside = 1 - within.mean()
    if outside <= TOLERATED_SHARE:
        return within
    swapped = 1 - inside(window, xy[:, ::-1]).mean() <= TOLERATED_SHARE
    message = (
        f"The window ({_extent(window.bounds)}) leaves out {(~within).sum():,} of the "
        f"{len(xy):,} trees of {ledger.name} ({outside:.1%}), which span {_extent(_bounds(xy))}. "
        + ("They would fit with x and y swapped. " if swapped else "")
        + "Check --window or --plot."
    )
    if not within.any():
        raise StemmapError(message)
    ledger.warnings.append(message)
    return within


def warn_if_partly_empty(xy: Floats, window: Region, ledger: Ledger) -> None:
    # The hull of n random trees misses about 8 ln(n) / 3n of a rectangle. Allow three times that.
    by_chance = 8 * np.log(len(xy) + 1) / len(xy)
    beyond = window.difference(_hull(xy)).area / window.area
    gaps = _share_in_empty_cells(xy, window)
    if beyond > _MOST_BEYOND_THE_TREES + by_chance or gaps > _MOST_IN_EMPTY_CELLS:
        ledger.warnings.append(
            f"About {max(beyond, gaps):.0%} of the window ({_extent(window.bounds)}) has no tree "
            f"at all; the trees span {_extent(_bounds(xy))}. If that part was not censused, or "
            "the preset is another plot's, every density is too low: give the censused part "
            "with --window."
        )


def _share_in_empty_cells(xy: Floats, window: Region) -> float:
    side = np.sqrt(window.area / min(len(xy) / _TREES_PER_CELL, _MOST_CELLS))
    low, high = np.reshape(window.bounds, (2, 2))
    shape = np.clip(((high - low) / side).round().astype(int), 1, 200)
    x, y = (np.linspace(low[axis], high[axis], shape[axis] + 1) for axis in (0, 1))
    counts, *_ = np.histogram2d(xy[:, 0], xy[:, 1], bins=(x, y))
    i, j = np.nonzero(counts == 0)
    empty = shapely.intersection(shapely.box(x[i], y[j], x[i + 1], y[j + 1]), window)
    return float(shapely.area(empty).sum() / window.area)
