"""Figures of what was read from a census: where its trees stand, their sizes and their spacing."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter
from shapely.plotting import patch_from_polygon

from stemmap.analysis.l_function import FEWEST_TREES, SIMULATIONS, commonest, l_table
from stemmap.base.errors import StemmapError
from stemmap.base.units import HECTARE
from stemmap.maps.account import REASONS
from stemmap.maps.stem_map import ALL_TREES, StemMap
from stemmap.report import style
from stemmap.report.selection import Names, named
from stemmap.report.style import INK, MUTED, house_style

_TREE, _ENVELOPE = "#3d7a57", "#cfd4cf"
# Those that a wrong window loses lie on top, and the many small trees underneath.
_LEFT_OUT = {
    "too_small": ("#66BBDD", "o", 1),
    "not_selected": ("#DDAA33", "o", 1),
    "dead": ("#882255", "x", 1.5),
    "outside_window": ("#EE7733", "^", 4),
}
_DRAWN_ONE_BY_ONE = 2000


@house_style()
def census_map(stem_map: StemMap) -> Figure:
    """The trees of a map in their window, and the rows of the census that were left out.

    Parameters
    ----------
    stem_map : StemMap
        As from `read_census`, which records the rows left out.

    Returns
    -------
    matplotlib.figure.Figure
        Its axes are in metres.

    Examples
    --------
    >>> import stemmap
    >>> maples = stemmap.read_census("lansing", keep={"species": "maple"})
    >>> figure = stemmap.figures.census_map(maples)
    >>> [text.get_text() for text in figure.legends[0].texts]
    ['514 trees kept', '1,737 not selected', 'window, 7.932 ha']
    """
    layers = {"trees kept": (stem_map.coordinates(), _TREE, "o", 2.0)}
    if stem_map.left_out is not None:
        for reason, rows in stem_map.left_out.groupby("reason", observed=True):
            if reason in _LEFT_OUT and rows["x"].notna().any():
                layers[REASONS[reason]] = (rows[["x", "y"]].to_numpy(), *_LEFT_OUT[reason])
    points = np.concatenate([xy for xy, *_ in layers.values()])
    # A slip of the decimal point must not shrink the plot to a speck.
    low, high = np.reshape(stem_map.window.bounds, (2, 2))
    in_view = (np.abs(points - (low + high) / 2) <= 3 * (high - low).max()).all(axis=1)
    width, height = np.ptp(np.vstack([points[in_view], low, high]), axis=0)
    inches = np.clip(6.5 * height / width, 1, 5.5)
    figure = style.new_figure(inches + 1.2)
    axes = figure.add_subplot()
    keys: dict[str, Line2D | Patch] = {}
    shown = np.split(in_view, np.cumsum([len(xy) for xy, *_ in layers.values()]))
    for (label, (xy, shade, shape, level)), seen in zip(layers.items(), shown, strict=False):
        size = np.clip(30 * inches * np.sqrt(width / height / max(len(xy), 1)), 0.5, 3.2)
        look: dict[str, Any] = {"color": shade, "marker": shape, "linestyle": ""}
        edge = size / 5 if shape == "x" else 0
        many = len(xy) > _DRAWN_ONE_BY_ONE
        axes.plot(*xy[seen].T, **look, ms=size, mew=edge, zorder=level, rasterized=many)
        unseen = f" ({(~seen).sum():,} not shown)" if not seen.all() else ""
        keys[f"{len(xy):,} {label}{unseen}"] = Line2D([], [], **look)
    is_inferred = bool(stem_map.account and stem_map.account.window_inferred)
    outline: dict[str, Any] = {
        "fill": False,
        "edgecolor": INK,
        "linestyle": "--" if is_inferred else "-",
    }
    axes.add_patch(patch_from_polygon(stem_map.window, zorder=3, lw=0.7, **outline))
    window = "inferred window" if is_inferred else "window"
    keys[f"{window}, {stem_map.area / HECTARE:.4g} ha"] = Patch(**outline)
    axes.set(
        xlabel="x (m)", ylabel="y (m)", title=style.safe_label(stem_map.name, 90), aspect="equal"
    )
    axes.margins(0.015)
    axes.locator_params(nbins=6)
    axes.ticklabel_format(style="plain", useOffset=False)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=3)
    return figure


@house_style()
def diameter_distribution(stem_map: StemMap) -> Figure:
    """Trees per hectare by class of diameter, on a logarithmic axis, and their basal area.

    Parameters
    ----------
    stem_map : StemMap
        With diameters in cm. A tree is in the class of its thickest stem.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import shapely, stemmap
    >>> pair = stemmap.StemMap.from_arrays([2, 7], [3, 4], shapely.box(0, 0, 10, 10), dbh=[20, 40])
    >>> density, _ = stemmap.figures.diameter_distribution(pair).axes
    >>> round(float(sum(bar.get_height() for bar in density.patches)), 1)
    200.0
    """
    trees = stem_map.trees.reindex(columns=["dbh", "basal_area"]).dropna(subset="dbh")
    if trees.empty:
        raise StemmapError(f"{stem_map.name} has no diameters in a known unit.")
    edges = MaxNLocator(30, steps=[1, 2, 5, 10]).tick_values(0, trees["dbh"].max() * 1.001)
    hectares = stem_map.area / HECTARE
    figure, (left, right) = style.new_panels(2, 2, 2.4, 0.5)
    for axes, weights, label in (
        (left, np.ones(len(trees)), "Trees/ha"),
        (right, trees["basal_area"].fillna(0), "Basal area (m²/ha)"),
    ):
        axes.hist(trees["dbh"], edges, weights=weights / hectares, color=_TREE, rwidth=0.88)
        axes.set(xlabel="Diameter (cm)", ylabel=label, xlim=(0, edges[-1]))
        axes.grid(True, axis="y")
    left.set_yscale("log")
    left.set_ylim(bottom=0.5 / hectares)
    left.yaxis.set(major_formatter=StrMethodFormatter("{x:,g}"), minor_formatter=NullFormatter())
    unmeasured = len(stem_map.trees) - len(trees)
    rest = f"; {unmeasured:,} more have no diameter" if unmeasured else ""
    figure.supxlabel(f"{style.safe_label(stem_map.name)}: {len(trees):,} trees{rest}.")
    return figure


@house_style()
def l_functions(stem_map: StemMap, *, species: Names = None) -> Figure:
    """At what distances each species is clumped: L(r) − r, beside that of random patterns.

    Parameters
    ----------
    stem_map : StemMap
        The plot.
    species : str or list of str, optional
        By default the 12 commonest with 30 trees or more. "all" is every tree together.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each species, in metres. Above the band it is clumped, and below it regular.

    Examples
    --------
    >>> import stemmap
    >>> figure = stemmap.figures.l_functions(stemmap.read_census("lansing"), species="maple")
    >>> figure.axes[0].get_title("left")
    'maple (514)'
    """
    counts = stem_map.trees["species"].value_counts()
    if species is None:
        names = commonest(counts)
    else:
        names = named(species, [*counts.index, ALL_TREES], "species")
    if not names or min(counts.get(name, counts.sum()) for name in names) < FEWEST_TREES:
        raise StemmapError(f"An L function needs {FEWEST_TREES} trees of a species.")
    return draw_l_table(l_table(stem_map, names))


@house_style()
def draw_l_table(table: pd.DataFrame) -> Figure:
    groups = table.groupby("species", sort=False)
    figure, panels = style.new_panels(groups.ngroups, 3, 1.7 if groups.ngroups > 2 else 2.6, 0.6)
    for axes, (name, rows) in zip(panels, groups, strict=True):
        r = rows["r"]
        band = axes.fill_between(r, rows["lower"] - r, rows["upper"] - r, color=_ENVELOPE, lw=0)
        axes.axhline(0, color=MUTED, linewidth=0.6)
        (line,) = axes.plot(r, rows["l"] - r, color=_TREE)
        axes.set(
            title=f"{style.safe_label(name, 26)} ({rows['trees'].iloc[0]:,})", xlim=(0, r.max())
        )
    for axes in panels[-3:]:
        axes.set_xlabel("Distance r (m)")
    figure.supylabel("L(r) − r (m)")
    labels = [
        "observed: clumped above the band, regular below",
        f"range of {SIMULATIONS} random patterns",
    ]
    figure.legend([line, band], labels, loc="outside lower center", ncols=2)
    return figure
