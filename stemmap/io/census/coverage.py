"""Whether a window fits its trees. Its area sets the density, so a misfit is a wrong answer."""

import numpy as np
import pandas as pd
import shapely

from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Mask
from stemmap.base.units import HECTARE
from stemmap.io.census.draft import TOLERATED_SHARE, Census
from stemmap.maps.polygons import Region, circle, inside

# A cell this full on average is never empty by chance, and seldom through clustering.
_TREES_PER_CELL = 40
_MOST_CELLS = 400
_MOST_IN_EMPTY_CELLS = 0.1
_MOST_BEYOND_THE_TREES = 0.03
# In metres: more than rounding moves a corner.
_MARGIN = 1e-6
# Trees per m². Only seedlings stand closer.
_DENSEST = 10
# In cm, the sizes at which inventories change the area that they map.
_SIZE_LIMITS = (2, 2.5, 3, 4, 5, 6, 7, 7.5, 8, 9, 10, 12, 12.5, 12.7, 15, 17.5, 20, 25, 30, 35, 40)
_MOST_TREES_JUDGED, _MOST_COMPARED, _FEWEST_SAPLINGS = 20_000, 300, 20
_LEAST_BEYOND_SAPLINGS = 0.4


def _extent(bounds: tuple[float, ...]) -> str:
    x0, y0, x1, y1 = (f"{round(bound, 2):.10g}" for bound in bounds)
    return f"x {x0} to {x1}, y {y0} to {y1}"


def _bounds(xy: Floats) -> tuple[float, ...]:
    return (*xy.min(axis=0), *xy.max(axis=0))


def _convex_hull(xy: Floats) -> shapely.Geometry:
    # A line through the points has their hull, and is far quicker to build than the points.
    return shapely.linestrings(np.vstack([xy, xy[:1]])).convex_hull


def fit_window(census: Census, window: Region | None) -> Region:
    """The window, inferred if there is none. Trees that are not in it are left out."""
    unplaced = census.trees["x"].isna().to_numpy()
    message = "Missing from every density, for having no coordinates"
    census.remark("position-missing", message, census.rows[unplaced])
    census.leave_out(unplaced, "no_coordinates")
    if window is None:
        window = _inferred_window(census)
    census.leave_out(~_in_window(census, window), "outside_window")
    if len(census) > _DENSEST * window.area:
        census.warn(
            "coordinate-unit",
            f"{len(census):,} trees stand on {window.area:.3g} m². If the coordinates were "
            f"rescaled, give their unit's length in metres with {option_name('coordinate_unit')}.",
        )
    # A simulated or single-species map that brings its own window may well have large gaps.
    if census.window or not census.own_window:
        _warn_if_partly_empty(census, window)
    return window


def _inferred_window(census: Census) -> Region:
    """The rectangle round the trees, or a turned one or a circle if that is clearly the shape."""
    xy, around_centre = census.xy, census.is_polar and "quadrat_size" not in census.options
    # Far from the origin, GEOS loses enough digits to leave out the outermost trees.
    middle = np.zeros(2) if around_centre else xy.mean(axis=0)
    hull = _convex_hull(xy - middle)
    if hull.area == 0:
        raise census.refusal("no-window", f"the trees span no area. Give {option_name('window')}.")
    centre = np.zeros(2)
    if not around_centre:
        centre = shapely.get_coordinates(shapely.minimum_bounding_circle(hull).centroid)[0]
    radius = np.hypot(*(xy - middle - centre).T).max()
    turned = shapely.oriented_envelope(hull).buffer(_MARGIN, join_style="mitre")
    shapes = {
        "circle": circle(radius, *(middle + centre)),
        "turned rectangle": shapely.transform(turned, lambda corners: corners + middle),
        "rectangle": shapely.box(*_bounds(xy)),
    }

    def detect() -> str:
        if around_centre:
            return "circle"
        smaller = min(("circle", "turned rectangle"), key=lambda name: shapes[name].area)
        is_clear = shapes[smaller].area <= 0.97 * shapes["rectangle"].area
        return smaller if is_clear and len(xy) >= _TREES_PER_CELL else "rectangle"

    shape = census.decisions.decide("window_shape", detect)
    window = shapes[shape]
    census.warn(
        "no-window",
        f"No window was given, so it was inferred as the {shape} round the trees "
        f"({_extent(window.bounds)}; {window.area / HECTARE:.4g} ha). Its area sets every "
        f"density: give the plot's real boundary with {option_name('window')} or "
        f"{option_name('plot')}.",
    )
    return window


def _in_window(census: Census, window: Region) -> Mask:
    xy = census.xy
    within = inside(window, xy)
    outside = 1 - within.mean()
    if outside <= TOLERATED_SHARE:
        return within
    message = (
        f"The window ({_extent(window.bounds)}) leaves out {(~within).sum():,} of the "
        f"{len(xy):,} trees ({outside:.1%}), which span {_extent(_bounds(xy))}. "
    )
    if 1 - inside(window, xy[:, ::-1]).mean() <= TOLERATED_SHARE:
        message += "They would fit with x and y swapped. "
    message += f"Check {option_name('window')}, {option_name('plot')} and "
    message += f"{option_name('coordinate_unit')}."
    if not within.any():
        raise census.refusal("outside-window", message)
    census.warn("outside-window", message)
    return within


def _warn_if_partly_empty(census: Census, window: Region) -> None:
    xy = census.xy
    # The hull of n random trees misses about 8 ln(n) / 3n of a rectangle. Allow three times that.
    by_chance = 8 * np.log(len(xy) + 1) / len(xy)
    beyond = window.difference(_convex_hull(xy)).area / window.area
    gaps = _share_in_empty_cells(xy, window)
    # For few trees: n at random span a share s of a rectangle with a chance of about n² sⁿ⁻¹.
    spanned = min(np.ptp(xy, axis=0).prod() / window.area, 1)
    is_huddled = len(xy) > 3 and spanned < 0.5 and len(xy) ** 2 * spanned ** (len(xy) - 1) < 1e-3
    if is_huddled or beyond > _MOST_BEYOND_THE_TREES + by_chance or gaps > _MOST_IN_EMPTY_CELLS:
        census.warn(
            "window-empty",
            f"About {max(beyond, gaps):.0%} of the window ({_extent(window.bounds)}) has no tree "
            f"at all; the trees span {_extent(_bounds(xy))}. If that part was not censused, or "
            "the preset is another plot's, every density is too low: give the censused part "
            f"with {option_name('window')}, and check {option_name('coordinate_unit')}.",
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


def warn_of_nested_sizes(census: Census, trees: pd.DataFrame, unit: str | None) -> None:
    """Saplings are often mapped in subplots only. `unit` is given if it had to be supposed."""
    sized = trees[trees["dbh"] >= census.options.get("min_dbh", 0)]
    # The answer is the same for a random part of the trees.
    sized = sized.sample(min(len(sized), _MOST_TREES_JUDGED), random_state=0).sort_values("dbh")
    sizes, xy = sized["dbh"].to_numpy(), sized[["x", "y"]].to_numpy()
    shares: dict[int, tuple[float, float]] = {}
    for limit in _SIZE_LIMITS:
        small = int(np.searchsorted(sizes, limit))
        if _FEWEST_SAPLINGS <= small <= len(sizes) - _FEWEST_SAPLINGS:
            shares.setdefault(small, (_share_beyond(xy, small), -limit))
    share, limit = max(shares.values(), default=(0, 0))
    if share > _LEAST_BEYOND_SAPLINGS:
        way = {"min_dbh": -limit} | ({"dbh_unit": unit} if unit else {})
        message = (
            f"Trees under {-limit:g} cm stand on only a part of the plot, and those just above "
            "that size all over it. If the small ones were mapped in subplots, the map has too few."
        )
        census.warn("nested-sizes", message, {"To leave them out": way})


def _share_beyond(xy: Floats, small: int) -> float:
    """Of the next trees in size, those far outside the ground that the `small` first ones cover."""
    saplings = xy[: small : small // _MOST_COMPARED + 1]
    beyond = following = xy[
        small : small + int(np.clip(small // 2, _FEWEST_SAPLINGS, _MOST_COMPARED))
    ]
    apart = np.hypot(*(saplings[:, None] - saplings).T)
    np.fill_diagonal(apart, np.inf)
    reach = 2 * np.quantile(apart.min(axis=0), 0.95)
    # The sample would miss the stragglers which show that the rest of the plot was searched.
    for others in (saplings, xy[:small]):
        beyond = beyond[np.hypot(*(beyond[:, None] - others).T).min(axis=0) > reach]
    return len(beyond) / len(following)
