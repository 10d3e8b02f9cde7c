"""Figures of the plot itself: its trees, its survey and its aggregation."""

from typing import Unpack

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from stemmap.analysis.evaluation.ranking import rows_of, usable_error
from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.base.errors import StemmapError
from stemmap.base.phrases import counted
from stemmap.base.types import Floats
from stemmap.maps.stem_map import ALL_TREES, StemMap
from stemmap.report import scales, style
from stemmap.report.selection import DesignChoice, Estimators, Names, design_of_row, named, select
from stemmap.report.spreads import draw_reference_line, scale_for
from stemmap.report.style import INK, MUTED, house_style

MAPS_PER_SHEET = 30
_TREE = "#3d7a57"
_SURVEY = "#c8501e"
_NAMED_SPECIES = 40
_MOST_INDEX = 300


@house_style()
def survey_map(result: Result) -> Figure:
    """The trees evaluated, the window, the part of it where points fall, and one survey.

    Parameters
    ----------
    result : Result
        From `evaluate`. Its first design is drawn.

    Returns
    -------
    matplotlib.figure.Figure
        Its axes are in metres.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> figure = stemmap.figures.survey_map(result)
    """
    height = 6.5 * _aspect_ratio(result.window)
    figure = style.new_figure(min(height, 4.6) + 1)
    axes = figure.add_subplot()
    xy = result.trees[["x", "y"]].to_numpy()
    _draw_map(axes, result.window, xy, area=6.5 * min(height, 4.6), opacity=0.6)
    points = shapely.get_coordinates(result.example_survey)
    keys = {
        counted(len(xy), "tree"): Line2D([], [], marker=".", linestyle="", color=_TREE),
        "window": Patch(fill=False, edgecolor=INK),
    }
    if not result.buffered_window.equals(result.window):
        outline = patch_from_polygon(result.buffered_window, fill=False, linestyle="--", zorder=3)
        keys["buffered window"] = axes.add_patch(outline)
    (keys[f"one survey of {len(points):,} points"],) = axes.plot(
        *points.T, "o", color=_SURVEY, markeredgecolor="white", markeredgewidth=0.6, markersize=4.5
    )
    axes.set(xlabel="x (m)", ylabel="y (m)")
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4)
    return figure


@house_style()
def species_panel(
    result: Result, species: str, *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """One species' map, beside every estimator's error for it on one design.

    Parameters
    ----------
    result : Result
        From `evaluate`.
    species : str
        One of the result.
    estimators : str, Estimator, callable or list of them, optional
        By default all that ran on the design.
    **design
        Any of `points`, `sectors`, `order` and `radius`, to narrow the designs.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> figure = stemmap.figures.species_panel(result, "maple")
    """
    named(species, list(result.accuracy["species"].unique()), "species")
    chosen = select(result.accuracy[result.accuracy["species"] == species], estimators, design)
    rows = rows_of(chosen.accuracy, chosen.best, DESIGN)
    if estimators is not None:
        rows = rows[rows["estimator"].isin(chosen.estimators)]
    rows = rows.assign(error=usable_error(rows)).sort_values("error")
    figure, (left, right) = style.new_panels(2, 2, max(0.15 * len(rows), 2.4), 0.7)
    xy = positions_of(result, species)
    _draw_map(left, result.window, xy, area=9 * min(_aspect_ratio(result.window), 1))
    left.set(title=style.safe_label(species), xlabel="x (m)", ylabel="y (m)", anchor="N")
    scale_for(right.xaxis, "rrmse", rows["error"].to_numpy())
    draw_reference_line(right, rows)
    labels = []
    for place, (name, error) in enumerate(zip(rows["estimator"], rows["error"], strict=True)):
        shown = scales.mark_beyond(right, "x", [place], [error], style.colour(name))
        shape = style.marker(name, chosen.all_estimators)
        right.plot(shown, place, shape, color=style.colour(name), markersize=5)
        labels.append(style.estimator_label(name) + (" (failed)" if np.isinf(error) else ""))
    right.set_yticks(range(len(rows)), labels)
    right.set_ylim(len(rows) - 0.4, -0.6)
    right.grid(True)
    figure.supxlabel(design_of_row(chosen.best))
    return figure


@house_style()
def species_maps(stem_map: StemMap, *, species: Names = None) -> Figure:
    """A small map of each species named, or else of the 30 commonest.

    Parameters
    ----------
    stem_map : StemMap
        The plot.
    species : str or list of str, optional
        "all" is every tree together.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each species.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> figure = stemmap.figures.species_maps(lansing, species=["maple", "hickory"])
    """
    positions = stem_map.by_species()
    commonest = sorted(positions, key=lambda name: -len(positions[name]))[:MAPS_PER_SHEET]
    positions.setdefault(ALL_TREES, stem_map.coordinates())
    names = named(commonest if species is None else species, list(positions), "species")
    shape = _aspect_ratio(stem_map.window)
    columns = min(len(names), 3)
    if len(names) > 9:
        columns = 4 if shape < 0.6 else 5
    width = style.WIDTH / columns
    height = min(width * shape * 0.93, 4.5)
    figure, panels = style.new_panels(len(names), columns, height + 0.25, 0.3)
    for axes, name in zip(panels, names, strict=True):
        _draw_map(axes, stem_map.window, positions[name], area=width * height)
        title = f"{style.safe_label(name, int(width * 17) - 8)} ({len(positions[name]):,})"
        axes.set_title(title, size=7, y=1, pad=2)
        axes.set_axis_off()
    left, bottom, right, top = stem_map.window.bounds
    size = f"{right - left:,.0f} × {top - bottom:,.0f} m"
    figure.supxlabel(
        f"{style.safe_label(stem_map.name)}, {size}. Numbers of trees are in brackets."
    )
    return figure


@house_style()
def aggregation(table: pd.DataFrame) -> Figure:
    """The Hopkins-Skellam index of each species of `describe`'s table, or of `result.species`.

    Parameters
    ----------
    table : DataFrame
        With a row for each species.

    Returns
    -------
    matplotlib.figure.Figure
        1 is random, and higher is more clumped.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> figure = stemmap.figures.aggregation(stemmap.describe(lansing))
    """
    rows = with_index(table)
    if rows.empty:
        raise StemmapError("No species has enough trees for an index of aggregation.")
    rows = rows.sort_values("hopkins_skellam")
    index, few = rows["hopkins_skellam"], len(rows) <= _NAMED_SPECIES
    figure, (axes,) = style.new_panels(1, 1, 0.17 * len(rows) + 0.4 if few else 3.6, 0.8)
    limits = np.clip(index.min(), 0.1, 1) / 1.3, np.clip(index.max(), 2, _MOST_INDEX) * 1.3
    scales.log_axis(axes.xaxis, limits, most_ticks=9)
    if few:
        places = np.arange(len(rows))
        axes.set_yticks(places, map(style.safe_label, rows["species"]))
        axes.set_ylim(-0.7, len(rows) - 0.3)
    else:
        places = rows["density"].to_numpy()
        scales.log_axis(axes.yaxis, (places.min() / 1.5, places.max() * 1.5))
        axes.set_ylabel("Density (trees/ha)")
    shades = scales.aggregation_colours().to_rgba(index.to_numpy())
    shown = scales.mark_beyond(axes, "x", places, index, INK)
    axes.scatter(shown, places, 26 if few else 14, shades, linewidths=0.3, edgecolors=MUTED)
    axes.axvline(1, color=MUTED, linewidth=0.7, zorder=1)
    axes.set_xlabel(scales.AGGREGATION_LABEL)
    axes.grid(True)
    return figure


def with_index(table: pd.DataFrame) -> pd.DataFrame:
    """The species whose index of aggregation can be drawn on a logarithmic axis."""
    return table[table["hopkins_skellam"].between(0, np.inf, inclusive="neither")]


def positions_of(result: Result, species: str) -> Floats:
    return result.trees.loc[result.trees["species"] == species, ["x", "y"]].to_numpy()


def _aspect_ratio(window: shapely.Geometry) -> float:
    left, bottom, right, top = window.bounds
    return max((top - bottom) / (right - left), 0.15)


def _draw_map(
    axes: Axes, window: shapely.Geometry, xy: Floats, area: float, opacity: float = 0.9
) -> None:
    """`area` is the map's size on paper in square inches, which the dots are sized to suit."""
    axes.add_patch(patch_from_polygon(window, fill=False, edgecolor=INK, linewidth=0.6, zorder=3))
    size = np.clip(25 * np.sqrt(area / max(len(xy), 1)), 0.55, 2.6)
    axes.plot(
        *xy.T, "o", color=_TREE, ms=size, mew=0, alpha=opacity, rasterized=len(xy) > 2000, zorder=2
    )
    axes.set_aspect("equal")
    axes.margins(0.015)
    axes.locator_params(nbins=6 if area > 12 else 3)
    axes.ticklabel_format(style="plain", useOffset=False)
