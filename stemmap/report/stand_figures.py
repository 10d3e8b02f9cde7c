"""Figures of a whole stand: from a field sheet, and virtual surveys against their map."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stemmap.analysis.evaluation.result import Result
from stemmap.analysis.sheets.result import SheetResult
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY, WHOLE, class_label
from stemmap.base.errors import StemmapError
from stemmap.base.spelling import spelled
from stemmap.report import scales, style
from stemmap.report.style import INK, MUTED, PALETTE, house_style

MOST_ROWS, MOST_GROUPS = 15, 40
_LABELS = {DENSITY: "Density (trees/ha)", BASAL_AREA: "Basal area (m²/ha)"}
_MARKS: dict[str, dict[str, Any]] = {
    "weighted": {"color": PALETTE[3], "marker": "o", "linestyle": "", "ms": 4.5, "mew": 0},
    "textbook": {"color": PALETTE[0], "marker": "D", "linestyle": "", "mfc": "none", "ms": 3.5},
}


@house_style()
def stand_composition(result: SheetResult) -> Figure:
    """Each species' density and basal area with its interval, beside the textbook's.

    Parameters
    ----------
    result : SheetResult
        From `estimate`. With groups, the last is drawn, which is the pooled one if there is one.

    Returns
    -------
    matplotlib.figure.Figure
        The 15 species of highest importance.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"point": sorted([*range(6)] * 4), "quarter": [1, 2, 3, 4] * 6})
    >>> rows["distance"], rows["dbh"] = [2, 5, 3, 7, 4, 6, 1, 3] * 3, [12, 30, 18] * 8
    >>> rows["species"] = ["oak", "ash"] * 12
    >>> result = stemmap.estimate(rows, estimators="morisita2")
    >>> figure = stemmap.figures.stand_composition(result)
    """
    rows, title = _last_group(result, result.stand, "species")
    more = f"the first {MOST_ROWS} of {len(rows)} species" * (len(rows) > MOST_ROWS)
    rows = rows.head(MOST_ROWS)
    return _parts(result, rows, list(rows["species"]), ", ".join(filter(None, [title, more])))


@house_style()
def size_classes(result: SheetResult) -> Figure:
    """Each diameter class's density and basal area with its interval, beside the textbook's.

    Parameters
    ----------
    result : SheetResult
        From `estimate` with `dbh_classes`. With groups, the last is drawn.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each class.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"point": sorted([*range(6)] * 4), "quarter": [1, 2, 3, 4] * 6})
    >>> rows["distance"], rows["dbh"] = [2, 5, 3, 7, 4, 6, 1, 3] * 3, [12, 30, 18] * 8
    >>> result = stemmap.estimate(rows, dbh_classes=[10, 20], estimators="morisita2")
    >>> figure = stemmap.figures.size_classes(result)
    """
    rows, title = _last_group(result, result.sizes, "size classes")
    names = [class_label(*limits) for limits in zip(rows["dbh_from"], rows["dbh_to"], strict=True)]
    figure = _parts(result, rows, names, title)
    figure.axes[0].set_ylabel("Diameter (cm)")
    return figure


@house_style()
def group_totals(result: SheetResult) -> Figure:
    """The density and basal area of each group of a sheet, with their intervals.

    Parameters
    ----------
    result : SheetResult
        From `estimate` with `by`.

    Returns
    -------
    matplotlib.figure.Figure
        The last 40 groups.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"point": sorted([*range(6)] * 4), "quarter": [1, 2, 3, 4] * 6})
    >>> rows["distance"], rows["dbh"] = [2, 5, 3, 7, 4, 6, 1, 3] * 3, [12, 30, 18] * 8
    >>> rows["site"] = ["ridge"] * 12 + ["valley"] * 12
    >>> result = stemmap.estimate(rows, by="site", estimators="morisita2")
    >>> figure = stemmap.figures.group_totals(result)
    """
    if not result.by or result.totals.empty:
        raise StemmapError(f"This result has no groups to draw. Estimate with {spelled('by')}.")
    names = result.totals.iloc[:, : len(result.by)].agg(" ".join, axis=1)
    rows = pd.DataFrame(index=names.unique())
    for quantity in _LABELS:
        own = result.totals.set_index(names)[lambda table: table["quantity"] == quantity]  # noqa: B023
        ends = {"estimate": "", "lower": "_lower", "upper": "_upper", "textbook": "_cottam"}
        rows = rows.assign(**{quantity + end: own[name] for name, end in ends.items()})
    title = f"The last {MOST_GROUPS} of {len(rows)} groups" * (len(rows) > MOST_GROUPS)
    return _parts(result, rows.tail(MOST_GROUPS), list(rows.index[-MOST_GROUPS:]), title)


def _last_group(result: SheetResult, table: pd.DataFrame, what: str) -> tuple[pd.DataFrame, str]:
    if table.empty:
        raise StemmapError(f"This result has no {what} to draw.")
    labels = table.iloc[:, : len(result.by)]
    return table[(labels == labels.iloc[-1]).all(axis=1)], " ".join(labels.iloc[-1])


def _parts(result: SheetResult, rows: pd.DataFrame, names: list[str], title: str) -> Figure:
    quantities = [DENSITY, *[BASAL_AREA] * bool(rows[BASAL_AREA].notna().any())]
    figure, panels = style.new_panels(len(quantities), 2, 0.24 * len(rows), 1.05)
    places = np.arange(len(rows))
    for axes, quantity in zip(panels, quantities, strict=True):
        limits = rows[[f"{quantity}_lower", f"{quantity}_upper"]].to_numpy(float).T
        axes.hlines(places, *limits, color=PALETTE[3], linewidth=1.1)
        axes.plot(rows[quantity], places, **_MARKS["weighted"], clip_on=False)
        axes.plot(rows[f"{quantity}_cottam"], places + 0.27, **_MARKS["textbook"], clip_on=False)
        axes.set_yticks(places, [style.plain(name, 30) for name in names])
        axes.set(xlabel=_LABELS[quantity], xlim=(0, None), ylim=(len(rows) - 0.3, -0.6))
        axes.tick_params(axis="y", length=0, labelleft=quantity == DENSITY)
        axes.grid(axis="x")
    panels[0].set_title(style.plain(title, 60))
    own = f"by {style.plain(result.recommended)}, with {100 * result.level:g}% interval"
    _key(figure, [own, "textbook"])
    return figure


def _key(figure: Figure, labels: list[str]) -> None:
    marks = [Line2D([], [], **mark) for mark in _MARKS.values()]
    figure.legend(marks, labels, loc="outside lower center", ncols=2)


@house_style()
def stand_against_truth(result: Result) -> Figure:
    """Mean estimated against true basal area and composition, weighted and by the textbook.

    Parameters
    ----------
    result : Result
        From `evaluate` with `stand`. Its first design is drawn.

    Returns
    -------
    matplotlib.figure.Figure
        A mark for each species, and a larger one for the whole stand.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> lansing = stemmap.StemMap(lansing.trees.assign(dbh=30, basal_area=0.07), lansing.window)
    >>> result = stemmap.evaluate(lansing, stand=True, estimators="morisita2", replicates=5)
    >>> figure = stemmap.figures.stand_against_truth(result)
    """
    rows = first_design(result.stand_accuracy)
    if rows.empty:
        raise StemmapError(
            f"This result has no stand tables. Evaluate with {spelled('stand', True)}."
        )
    rows = rows[rows["size_class"] == WHOLE]
    titles = {
        **_LABELS,
        "share_density": "Share of the trees",
        "share_basal_area": "Share of basal area",
    }
    shown = [
        q
        for q in (BASAL_AREA, DENSITY, "share_density", "share_basal_area")
        if q in {*rows["quantity"]}
    ]
    shown = [q for q in shown if q != DENSITY or BASAL_AREA not in shown]
    figure, panels = style.new_panels(len(shown), 3, 6.6 / max(len(shown), 2), 0.75)
    for axes, quantity in zip(panels, shown, strict=True):
        _against_truth(axes, rows[rows["quantity"] == quantity], quantity.startswith("share"))
        axes.set(title=titles[quantity], xlabel="True")
    panels[0].set_ylabel("Mean estimate")
    _key(figure, list(_MARKS))
    return figure


def first_design(rows: pd.DataFrame) -> pd.DataFrame:
    design = rows[["points", "sectors", "order", "radius"]].fillna(0)
    return rows[(design == design.iloc[0]).all(axis=1)] if len(rows) else rows


def _against_truth(axes: Axes, rows: pd.DataFrame, is_share: bool) -> None:
    high = rows[["truth", "mean"]].max().max() * 1.6
    limits = max(rows["truth"].min() / 1.6, high / 400), high
    for axis in (axes.xaxis, axes.yaxis):
        scales.log_axis(axis, limits, scales.percent if is_share else scales.number, most_ticks=4)
    axes.axline((1, 1), (10, 10), color=INK, linewidth=0.6, zorder=1)
    axes.set_box_aspect(1)
    for method in reversed(_MARKS):
        own, mark = rows[rows["method"] == method], _MARKS[method]
        for is_whole, part in own.groupby(own["species"] == WHOLE):
            size = mark["ms"] * (1.7 if is_whole else 0.8)
            sized: dict[str, Any] = {**mark, "ms": size, "mew": 0.6}
            axes.plot(part["truth"], part["mean"], **sized)
    for truth in rows.loc[rows["species"] == WHOLE, "truth"].head(1):
        place = {"xytext": (-14, 2), "textcoords": "offset points", "ha": "right"}
        axes.annotate("whole stand", (truth, truth), color=MUTED, size=7, **place)  # type: ignore[arg-type]
