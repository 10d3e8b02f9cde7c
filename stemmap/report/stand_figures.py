"""Figures of a whole stand: from a field sheet, and virtual surveys against their map."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stemmap.analysis.evaluation.result import Result, first_design
from stemmap.analysis.sheets.result import SheetResult
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY, WHOLE
from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.estimators.catalogue import TEXTBOOK
from stemmap.report import scales, style
from stemmap.report.style import GROUP_LOOKS, INK, MUTED, PALETTE, house_style
from stemmap.wording import sheet_names
from stemmap.wording.readable import estimator_title
from stemmap.wording.sheet_results import leading_groups

MOST_ROWS, MOST_GROUPS = 15, 40
# Times the largest estimate.
_WIDEST_INTERVAL = 8
_LABELS = {DENSITY: "Density (trees/ha)", BASAL_AREA: "Basal area (m²/ha)"}
_MARKS: dict[str, dict[str, Any]] = {
    "weighted": {"color": PALETTE[3], "marker": "o", "linestyle": "", "ms": 4.5, "mew": 0},
    "textbook": {"color": PALETTE[0], "marker": "D", "linestyle": "", "mfc": "none", "ms": 3.5},
}


@house_style()
def stand_composition(result: SheetResult) -> Figure:
    """Each species' density and basal area, with their intervals.

    Parameters
    ----------
    result : SheetResult
        From `estimate`. Up to four groups are drawn side by side. Of more, the last is drawn, which
        is the pooled one if there is one.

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
    groups = _groups_to_draw(result, result.stand, "species")
    together = pd.concat(groups.values())
    ranks = together.groupby("species", sort=False)[["importance", "trees"]].sum()
    species = list(ranks.sort_values(list(ranks), ascending=False, kind="stable").index[:MOST_ROWS])
    series = {name: rows.set_index("species").reindex(species) for name, rows in groups.items()}
    figure = _dot_chart(result, series, species)
    if len(ranks) > MOST_ROWS:
        figure.axes[0].set_ylabel(f"The first {MOST_ROWS} of {len(ranks)} species")
    scientific = sheet_names.italics_of(result).names
    for name, label in zip(species, figure.axes[0].get_yticklabels(), strict=True):
        if name in scientific:
            label.set_fontstyle("italic")
    return figure


@house_style()
def size_classes(result: SheetResult) -> Figure:
    """The diameter distribution: each class's density and basal area, with their intervals.

    Parameters
    ----------
    result : SheetResult
        From `estimate`. Up to four groups are drawn side by side. Of more, the last is drawn.

    Returns
    -------
    matplotlib.figure.Figure
        A bar for each class.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"point": sorted([*range(6)] * 4), "quarter": [1, 2, 3, 4] * 6})
    >>> rows["distance"], rows["dbh"] = [2, 5, 3, 7, 4, 6, 1, 3] * 3, [12, 30, 18] * 8
    >>> result = stemmap.estimate(rows, dbh_classes=[10, 20], estimators="morisita2")
    >>> figure = stemmap.figures.size_classes(result)
    """
    groups = _groups_to_draw(result, result.sizes, "size classes")
    limits = pd.concat(groups.values())[["dbh_from", "dbh_to"]].drop_duplicates()
    limits = limits.sort_values("dbh_from")
    quantities = [quantity for quantity in _LABELS if result.sizes[quantity].gt(0).any()] or [
        DENSITY
    ]
    figure, panels = style.new_panels(len(quantities), 2, 2.5, 0.45)
    places, width = np.arange(len(limits)), 0.84 / len(groups)
    for axes, quantity in zip(panels, quantities, strict=True):
        for number, of_group in enumerate(groups.values()):
            rows = limits.merge(of_group, how="left")
            centres = places + width * (number - (len(groups) - 1) / 2)
            axes.bar(centres, rows[quantity].astype(float), width, color=GROUP_LOOKS[number].colour)
            axes.vlines(centres, *_limits(rows, quantity), color=INK, linewidth=0.7)
        labels = [_class_tick(*ends) for ends in limits.itertuples(index=False)]
        axes.set_xticks(places, labels, rotation=45 if len(labels) > 6 else 0)
        axes.set(xlabel="Diameter (cm)", ylabel=_LABELS[quantity])
    if len(groups) > 1:
        names = [style.safe_label(name, 30) for name in groups]
        bars = [Patch(color=look.colour) for look in GROUP_LOOKS[: len(groups)]]
        figure.legend(bars, names, loc="outside lower center", ncols=len(groups))
    else:
        panels[0].set_title(style.safe_label(next(iter(groups)), 60))
    return figure


def _class_tick(low: float, high: float) -> str:
    if np.isnan(low):
        return "none"
    if low == 0:
        return f"< {high:g}"
    return f"≥ {low:g}" if np.isinf(high) else f"{low:g}–{high:g}"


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
        raise StemmapError(f"This result has no groups to draw. Estimate with {option_name('by')}.")
    groups = list(sheet_names.by_group(result, result.totals))
    ends = {"estimate": "", "lower": "_lower", "upper": "_upper", "textbook": "_cottam"}
    rows = pd.DataFrame(
        {
            quantity + end: totals.set_index("quantity")[column].get(quantity, np.nan)
            for quantity in _LABELS
            for column, end in ends.items()
        }
        for _, totals in groups[-MOST_GROUPS:]
    )
    names = [sheet_names.group_name(result, labels) for labels, _ in groups[-MOST_GROUPS:]]
    title = ""
    if len(groups) > MOST_GROUPS:
        title = f"The last {MOST_GROUPS} of {len(groups)} groups"
    return _dot_chart(result, {title: rows}, names)


def _groups_to_draw(result: SheetResult, table: pd.DataFrame, what: str) -> dict[str, pd.DataFrame]:
    groups = dict(sheet_names.by_group(result, table))
    if not groups:
        raise StemmapError(f"This result has no {what} to draw.")
    chosen = [labels for labels in leading_groups(result) if labels in groups] or [*groups][-1:]
    return {sheet_names.group_name(result, labels): groups[labels] for labels in chosen}


def _limits(rows: pd.DataFrame, quantity: str) -> np.ndarray:
    return rows[[f"{quantity}_lower", f"{quantity}_upper"]].to_numpy(float).T


def _dot_chart(result: SheetResult, series: dict[str, pd.DataFrame], names: list[str]) -> Figure:
    """Each series has a row for each name. A lone series is set beside the textbook's figures."""
    every = pd.concat(series.values())
    quantities = [quantity for quantity in _LABELS if every[quantity].notna().any()] or [DENSITY]
    height = (0.16 + 0.08 * len(series)) * len(names)
    figure, panels = style.new_panels(len(quantities), 2, height, 1.05)
    places = np.arange(len(names))
    marks: list[dict[str, Any]] = [
        {**_MARKS["weighted"], "color": look.colour, "marker": look.marker}
        for look in GROUP_LOOKS[: len(series)]
    ]
    has_textbook = len(series) == 1 and every[f"{DENSITY}_cottam"].notna().any()
    for axes, quantity in zip(panels, quantities, strict=True):
        for number, (rows, mark) in enumerate(zip(series.values(), marks, strict=True)):
            shifted = places + 0.7 / len(series) * (number - (len(series) - 1) / 2)
            axes.hlines(shifted, *_limits(rows, quantity), color=mark["color"], linewidth=1.1)
            axes.plot(rows[quantity], shifted, **mark, clip_on=False)
        if has_textbook:
            textbook = every[f"{quantity}_cottam"]
            axes.plot(textbook, places + 0.27, **_MARKS["textbook"], clip_on=False)
        axes.set_yticks(places, [style.safe_label(name, 34) for name in names])
        axes.set(xlabel=_LABELS[quantity], xlim=(0, None), ylim=(len(names) - 0.3, -0.6))
        if len(series) == 1:
            _log_scale_if_needed(axes, every, quantity)
        axes.tick_params(axis="y", length=0, labelleft=quantity == quantities[0])
        axes.grid(axis="x")
    labels = [style.safe_label(name, 30) for name in series]
    if len(series) == 1:
        panels[0].set_title(style.safe_label(next(iter(series)), 60))
        labels = [f"Estimate and {sheet_names.percent_level(result)} confidence interval"]
    if has_textbook:
        marks.append(_MARKS["textbook"])
        labels.append(f"Textbook method ({estimator_title(TEXTBOOK)})")
    _add_legend(figure, marks, labels)
    return figure


def _log_scale_if_needed(axes: Axes, rows: pd.DataFrame, quantity: str) -> None:
    """A log scale, where one very wide interval would press all the estimates against zero."""
    values = rows[[quantity, f"{quantity}_lower", f"{quantity}_upper"]].to_numpy(float)
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive) and positive.max() > _WIDEST_INTERVAL * np.nanmax(values[:, 0]):
        scales.log_axis(axes.xaxis, (positive.min() / 1.5, positive.max() * 1.5), scales.number)


def _add_legend(figure: Figure, marks: list[dict[str, Any]], labels: list[str]) -> None:
    lines = [Line2D([], [], **mark) for mark in marks]
    figure.legend(lines, labels, loc="outside lower center", ncols=len(labels))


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
            f"This result has no stand tables. Evaluate with {option_name('stand', True)}."
        )
    rows = rows[rows["size_class"] == WHOLE]
    titles = {
        **_LABELS,
        "share_density": "Share of the trees",
        "share_basal_area": "Share of basal area",
    }
    scored = set(rows["quantity"])
    total = BASAL_AREA if BASAL_AREA in scored else DENSITY
    shown = [name for name in (total, "share_density", "share_basal_area") if name in scored]
    figure, panels = style.new_panels(len(shown), 3, 6.6 / max(len(shown), 2), 0.75)
    for axes, quantity in zip(panels, shown, strict=True):
        _against_truth(axes, rows[rows["quantity"] == quantity], quantity.startswith("share"))
        axes.set(title=titles[quantity], xlabel="True")
    panels[0].set_ylabel("Mean estimate")
    _add_legend(figure, list(_MARKS.values()), ["Weighted", "Textbook"])
    return figure


def _against_truth(axes: Axes, rows: pd.DataFrame, is_share: bool) -> None:
    high = rows[["truth", "mean"]].max().max() * 1.6
    limits = max(rows["truth"].min() / 1.6, high / 400), high
    for axis in (axes.xaxis, axes.yaxis):
        scales.log_axis(axis, limits, scales.percent if is_share else scales.number, most_ticks=4)
    axes.axline((1, 1), (10, 10), color=INK, linewidth=0.6, zorder=1)
    axes.set_box_aspect(1)
    for method in reversed(_MARKS):
        of_method, mark = rows[rows["method"] == method], _MARKS[method]
        for is_whole, part in of_method.groupby(of_method["species"] == WHOLE):
            size = mark["ms"] * (1.7 if is_whole else 0.8)
            sized: dict[str, Any] = {**mark, "ms": size, "mew": 0.6}
            axes.plot(part["truth"], part["mean"], **sized)
    of_stand = rows.loc[rows["species"] == WHOLE, "truth"]
    if len(of_stand):
        truth = of_stand.iloc[0]
        place = {"xytext": (-14, 2), "textcoords": "offset points", "ha": "right"}
        axes.annotate("whole stand", (truth, truth), color=MUTED, size=7, **place)  # type: ignore[arg-type]
