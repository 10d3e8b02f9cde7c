"""A map of the points of a field sheet."""

import math

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stemmap.analysis.sheets.result import SheetResult
from stemmap.base.errors import StemmapError
from stemmap.io.sheets.sheet import Coordinates, contents_of
from stemmap.report.style import GROUP_LOOKS, house_style, new_figure, safe_label
from stemmap.wording.sheet_names import group_name, labels_of, own_groups

_MANY_POINTS = 300


def _coordinates(result: SheetResult) -> Coordinates | None:
    if result.sheet is None or result.points.empty:
        return None
    return contents_of(result.sheet).coordinates


def has_positions(result: SheetResult) -> bool:
    place = _coordinates(result)
    return place is not None and not result.points[[place.x, place.y]].dropna().empty


@house_style()
def point_map(result: SheetResult) -> Figure:
    """Where the points of a field sheet lie, with a mark of its own for each group.

    Parameters
    ----------
    result : SheetResult
        From `estimate`, of a sheet with coordinates.

    Returns
    -------
    matplotlib.figure.Figure
        True to scale, in the sheet's own coordinates.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, 7], "q3": [6, 2], "q4": [3, 11]})
    >>> rows["easting"], rows["northing"] = [500, 520], [100, 130]
    >>> figure = stemmap.figures.point_map(stemmap.estimate(rows, estimators="cottam"))
    """
    place = _coordinates(result)
    if place is None or not has_positions(result):
        raise StemmapError("This sheet has no coordinates for its points.")
    xy = result.points[[place.x, place.y]].astype(float)
    aspect = 1.0
    if place.degrees:
        # A degree of longitude shrinks with the cosine of the latitude.
        aspect = 1 / max(math.cos(math.radians(xy[place.y].mean())), 0.05)
    width, height = xy.max() - xy.min()
    shape = aspect * height / width if width > 0 else 1.0
    figure = new_figure(min(max(6 * shape, 1.6), 4.2) + 0.8)
    axes = figure.add_subplot()
    series = _points_by_group(result, xy)
    size = 4.5 if len(xy) <= _MANY_POINTS else 1.8
    for points, look in zip(series.values(), GROUP_LOOKS, strict=False):
        axes.plot(points[place.x], points[place.y], look.marker, color=look.colour, ms=size, mew=0)
    if len(series) > 1:
        names = [safe_label(name, 24) for name in series]
        figure.legend(axes.lines, names, loc="outside lower center", ncols=4, markerscale=5 / size)
    axes.set_aspect(aspect, "datalim")
    axes.set(xlabel=safe_label(place.x), ylabel=safe_label(place.y))
    axes.ticklabel_format(useOffset=False, style="plain")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.grid()
    return figure


def _points_by_group(result: SheetResult, xy: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Groups that share their points would hide one another, so they are drawn as one."""
    groups = own_groups(result)
    series = {group_name(result, labels_of(group)): xy.iloc[group.visits] for group in groups}
    distinct = sum(len(points.dropna().drop_duplicates()) for points in series.values())
    if len(series) > len(GROUP_LOOKS) or distinct > 1.5 * len(xy.dropna().drop_duplicates()):
        return {"": xy}
    return series
