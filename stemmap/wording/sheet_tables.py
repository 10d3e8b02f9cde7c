"""The tables of a field sheet as a journal would print them."""

import math
from typing import Any

import pandas as pd

from stemmap.analysis.sheets.groups import POOLED
from stemmap.analysis.sheets.result import SheetResult, biomass_in, groups_of, weighting_in
from stemmap.analysis.stand.counted import COUNTED
from stemmap.analysis.stand.totals import LEAST_POINTS
from stemmap.analysis.stand.traits import BASAL_AREA, BIOMASS, DENSITY, QUADRATIC_MEAN
from stemmap.base.errors import listing
from stemmap.base.phrases import capitalised
from stemmap.estimators.catalogue import TEXTBOOK
from stemmap.wording import sheet_names as names
from stemmap.wording.readable import (
    decimals_for,
    estimator_title,
    p_text,
    rounded,
    with_interval,
)
from stemmap.wording.sheet_comparisons import ratios_of
from stemmap.wording.sheet_names import Labels
from stemmap.wording.tables import ESTIMATE, NOTE, TextTable

MISSING = "–"
_PARTS = {
    DENSITY: "Density (trees/ha)",
    f"share_{DENSITY}": "Share of trees (%)",
    BASAL_AREA: "Basal area (m²/ha)",
    f"share_{BASAL_AREA}": "Share of basal area (%)",
    BIOMASS: "Biomass (Mg/ha)",
}
_IMPORTANCE = {
    "density_cottam": "Density (trees/ha)",
    "basal_area_cottam": "Basal area (m²/ha)",
    "frequency": "Frequency (%)",
    "relative_density": "Relative density (%)",
    "relative_basal_area": "Relative dominance (%)",
    "relative_frequency": "Relative frequency (%)",
    "importance": "Importance value",
}
_ONLY_SAMPLING = "The interval of biomass covers sampling, not the error of its equation."
# With more groups than this, each has a row however many quantities there are.
_MOST_COLUMNS_OF_GROUPS = 3


def figure_text(estimate: float, lower: float, upper: float) -> str:
    """A figure that is too thinly known to have an interval gets only two digits."""
    if math.isnan(upper) and not math.isnan(estimate):
        return rounded(estimate, decimals_for(estimate) - 1)
    return with_interval(estimate, lower, upper)


def brackets(result: SheetResult) -> str:
    return f"In brackets, {names.percent_level(result)} confidence intervals."


def totals_table(result: SheetResult, *, with_diameter: bool = True) -> TextTable:
    totals = result.totals
    if not with_diameter:
        totals = totals[totals["quantity"] != QUADRATIC_MEAN]
    units = dict(zip(totals["quantity"], totals["unit"].fillna(""), strict=True))
    headings = [names.quantity_heading(result, quantity, unit) for quantity, unit in units.items()]
    cells = {
        labels: _total_cells(rows, list(units)) for labels, rows in names.by_group(result, totals)
    }
    title = capitalised(
        names.joined(names.quantity_name(result, *quantity) for quantity in units.items())
    )
    if result.by:
        title += f", by {names.joined(column.strip() for column in result.by)}"
    note = " ".join([brackets(result), *_notes_on_totals(result, totals)])
    if len(cells) == 1 or len(cells) <= _MOST_COLUMNS_OF_GROUPS < len(units):
        groups = [names.group_name(result, labels) or ESTIMATE for labels in cells]
        rows = [list(row) for row in zip(headings, *cells.values(), strict=True)]
        return TextTable(title, ["", *groups], rows, 1, note)
    rows = [[*names.group_cells(result, labels), *figures] for labels, figures in cells.items()]
    has_total = names.whole_group(result) is not None
    return TextTable(title, [*result.by, *headings], rows, len(result.by), note, has_total)


def _total_cells(rows: pd.DataFrame, quantities: list[str]) -> list[str]:
    columns = rows[["quantity", "estimate", "lower", "upper"]].itertuples(index=False)
    texts = {quantity: with_interval(*numbers) for quantity, *numbers in columns}
    return [texts.get(quantity) or MISSING for quantity in quantities]


def _notes_on_totals(result: SheetResult, totals: pd.DataFrame) -> list[str]:
    """Why a figure or its interval is missing, or has two readings."""
    notes = totals["note"].fillna("")
    doubted = totals[(notes != "") & (totals["lower"].isna() | notes.str.contains("if this is"))]
    sentences = []
    for note, rows in doubted.groupby("note", sort=False):
        groups = [names.group_name(result, labels) for labels, _ in names.by_group(result, rows)]
        quantities = [
            names.quantity_name(result, quantity) for quantity in rows["quantity"].unique()
        ]
        subject = capitalised(names.joined(quantities))
        if result.by:
            subject += f" of {listing(groups, 3)}"
        sentences.append(f"{subject}: {note.replace(': ', ', as ')}.")
    if biomass_in(result):
        return [*sentences[:3], _ONLY_SAMPLING]
    return sentences[:3]


def _title_for(result: SheetResult, title: str, labels: Labels) -> str:
    if not labels:
        return title
    if set(labels) == {POOLED}:
        return f"{title}: the whole survey"
    return f"{title}: {names.group_name(result, labels)}"


def _part_cells(row: Any, quantities: list[str]) -> list[str]:
    cells = []
    for quantity in quantities:
        scale = 100 if quantity.startswith("share_") else 1
        numbers = (scale * row[quantity + end] for end in ("", "_lower", "_upper"))
        cells.append(figure_text(*numbers))
    return cells


def _parts_table(
    result: SheetResult, title: str, heading: str, parts: list[str], rows: pd.DataFrame
) -> TextTable:
    quantities = [quantity for quantity in _PARTS if quantity in rows]
    cells = [
        [part, f"{row['trees']:,.0f}", *_part_cells(row, quantities)]
        for part, row in zip(parts, rows.to_dict("records"), strict=True)
    ]
    limits = rows[[f"{DENSITY}_lower", f"{BASAL_AREA}_lower"]]
    lacks_interval = limits.isna().all(axis=1) & (rows["trees"] > 0)
    note = brackets(result)
    if lacks_interval.all():
        note = "These points are too few, or hold too few trees each, to give intervals."
    elif lacks_interval.any():
        note += f" Trees found at fewer than {LEAST_POINTS} points have none."
    headings = [heading, "Trees measured", *(_PARTS[quantity] for quantity in quantities)]
    return TextTable(title, headings, cells, 1, note).without_empty_columns()


def species_table(result: SheetResult, labels: Labels, rows: pd.DataFrame) -> TextTable:
    title = _title_for(result, "Species composition", labels)
    return _parts_table(result, title, "Species", list(rows["species"]), rows)


def sizes_table(result: SheetResult, labels: Labels, rows: pd.DataFrame) -> TextTable:
    classes = [
        names.size_class(*ends) for ends in zip(rows["dbh_from"], rows["dbh_to"], strict=True)
    ]
    title = _title_for(result, "Diameter distribution", labels)
    return _parts_table(result, title, "Diameter (cm)", classes, rows)


def importance_table(result: SheetResult, labels: Labels, rows: pd.DataFrame) -> TextTable:
    """Every figure in it is the textbook's, so that it can be set beside published tables."""
    columns = [[*rows["species"], "Total"], _with_total(rows["trees"], 0)]
    for column in _IMPORTANCE:
        is_absolute = column.endswith("_cottam")
        decimals = max(decimals_for(rows[column].sum()), 0) if is_absolute else 1
        columns.append(_with_total(rows[column], decimals))
    note = "Frequency is the share of the points at which a species was measured."
    if weighting_in(result) != COUNTED:
        note = f"By the textbook method, in which every measured tree counts alike. {note}"
    title = "Relative density and frequency of the species"
    if rows["importance"].notna().any():
        title = "Importance values of the species"
        note += (
            " Dominance is basal area. The importance value is the sum of the three relative "
            "values, out of 300."
        )
    if rows["density_cottam"].notna().any():
        note += f" Its totals are by {estimator_title(TEXTBOOK)}, without correction for clumping."
    return TextTable(
        _title_for(result, title, labels),
        ["Species", "Trees measured", *_IMPORTANCE.values()],
        [list(row) for row in zip(*columns, strict=True)],
        note=note,
        ends_in_total=True,
    ).without_empty_columns()


def _with_total(values: pd.Series, decimals: int) -> list[str]:
    numbers = [*values.astype(float), values.astype(float).sum(skipna=False)]
    return [rounded(number, decimals) for number in numbers]


def comparisons_table(result: SheetResult) -> TextTable:
    ratios = ratios_of(result)
    rows = [
        [
            capitalised(names.quantity_name(result, ratio.quantity)),
            ratio.above,
            ratio.below,
            with_interval(ratio.value, ratio.lower, ratio.upper) or MISSING,
            p_text(ratio.p) or MISSING,
        ]
        for ratio in ratios
    ]
    note = f"The ratio is the first over the second. {brackets(result)}"
    if len(ratios) > len({ratio.quantity for ratio in ratios}):
        note += " The p-values allow for the number of pairs compared, and the intervals do not."
    if result.comparisons["paired"].any():
        note += " Surveys of the same points are paired."
    if any(math.isnan(ratio.p) for ratio in ratios):
        note += " A pair has no test if its points are too few or too alike."
    return TextTable("Comparisons", ["", "First", "Second", "Ratio", "p"], rows, 3, note)


def estimators_table(result: SheetResult) -> TextTable:
    """Estimators that are one formula on this sheet share a row."""
    estimates = result.estimates
    twins: dict[tuple, list[str]] = {}
    for name, of_estimator in estimates.groupby("estimator", sort=False):
        numbers = tuple(
            f"{n:.6g}" for n in of_estimator[["density", "lower", "upper"]].to_numpy().ravel()
        )
        twins.setdefault((numbers, tuple(of_estimator["note"])), []).append(name)
    alike = {}
    for same in twins.values():
        same.sort(key=lambda name: name not in (result.recommended, result.published))
        alike[same[0]] = same
    rows = []
    for labels, of_estimator in names.by_group(
        result, estimates[estimates["estimator"].isin(alike)]
    ):
        for row in of_estimator.to_dict("records"):
            name = row["estimator"]
            figure = with_interval(row["density"], row["lower"], row["upper"]) or MISSING
            typed = " = ".join(alike[name])
            note = row["note"].replace(POOLED, "all")
            rows.append(
                [*names.group_cells(result, labels), estimator_title(name), typed, figure, note]
            )
    headings = [*result.by, "Estimator", "Name to type", _PARTS[DENSITY], NOTE]
    table = TextTable("Density by each estimator", headings, rows, len(result.by) + 2)
    return table._replace(note=brackets(result)).without_empty_columns()


def pattern_table(result: SheetResult) -> TextTable:
    words = {"clumped": "Clumped", "regular": "More even than random"}
    points = {names.labels_of(group): group.points for group in groups_of(result)}
    rows = []
    for labels, of_group in names.by_group(result, result.clumping):
        p, pattern = of_group["p_value"].iloc[0], of_group["pattern"].iloc[0]
        verdict = words.get(pattern, "No clear departure from random")
        if math.isnan(p):
            verdict = "Too few trees to test"
        cells = names.group_cells(result, labels)
        rows.append([*cells, verdict, f"{points[labels]:,}", p_text(p) or MISSING])
    headings = [*result.by, "Pattern", "Points", "p"]
    note = "From a two-sided Monte Carlo test of the distances against those of a random stand."
    return TextTable("Spatial pattern", headings, rows, len(result.by) + 1, note)
