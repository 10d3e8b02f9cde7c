"""The diversity of a sheet's stand, led by whichever figure errs less on mapped forests."""

import math
from typing import Any

from stemmap.analysis.sheets.result import SheetResult, groups_of, weighting_in
from stemmap.analysis.stand.counted import COUNTED
from stemmap.analysis.stand.diversity import INDICES, RICHNESS, SHANNON, SIMPSON
from stemmap.base.phrases import capitalised
from stemmap.wording import sheet_names as names
from stemmap.wording.readable import rounded, with_interval
from stemmap.wording.sheet_results import opening
from stemmap.wording.tables import TextTable

# From so many points, the stand's estimate errs less than the plain index of the trees counted, on
# average and at most sites (benchmarks/diversity_biomass.py). The number of species never does at
# most sites, so it is always led by the number found.
_POINTS_TO_LEAD = {SHANNON: 20, SIMPSON: 40}


def has_diversity(result: SheetResult) -> bool:
    """Whether any group has several species."""
    table = result.diversity
    return len(table) > 0 and table.loc[table["quantity"] == RICHNESS, "textbook"].max() > 1


def diversity_sentences(result: SheetResult, spoken_of: list[names.Labels]) -> list[str]:
    points = {names.labels_of(group): group.points for group in groups_of(result)}
    # A prism or a nested plot takes big trees more often, so its counts are no shares.
    is_counted = weighting_in(result) == COUNTED
    sentences = []
    for labels, table in names.by_group(result, result.diversity):
        rows = table.set_index("quantity").to_dict("index")
        found = rows[RICHNESS]["textbook"]
        if labels not in spoken_of or found < 2:
            continue
        shannon, simpson = (
            _leading(rows[index], is_counted or points[labels] >= least)
            for index, least in _POINTS_TO_LEAD.items()
        )
        words = (
            f"{found:,.0f} species were found; Shannon's index was {shannon} and Simpson's "
            f"{simpson}."
        )
        if is_counted and math.isnan(rows[SHANNON]["estimate"]):
            words = f"{found:,.0f} species were found."
        sentences.append(opening(result, labels, words) if labels else f"In all, {words}")
    return sentences


def _leading(row: dict[str, Any], is_ours_better: bool) -> str:
    if is_ours_better and not math.isnan(row["upper"]):
        return with_interval(row["estimate"], row["lower"], row["upper"])
    return f"{rounded(row['textbook'], 2)} in the sample"


def diversity_table(result: SheetResult) -> TextTable:
    rows = []
    for labels, table in names.by_group(result, result.diversity):
        for index, row in zip(INDICES, table.to_dict("records"), strict=True):
            counted = rounded(row["textbook"], 0 if index == RICHNESS else 2)
            cells = names.group_cells(result, labels)
            name = capitalised(names.QUANTITY_NAMES[index])
            rows.append([*cells, name, counted, _of_stand(index, row)])
    note = (
        f"In brackets, {names.percent_level(result)} confidence intervals. The stand's figures "
        "allow for the species not met. Its number of species is a lower bound, and a rich forest "
        "often has more than the interval says."
    )
    headings = [*result.by, "", "In the sample", "Estimated for the stand"]
    return TextTable("Diversity", headings, rows, len(result.by) + 1, note).without_empty_columns()


def _of_stand(index: str, row: dict[str, Any]) -> str:
    numbers = row["estimate"], row["lower"], row["upper"]
    if index != RICHNESS:
        return with_interval(*numbers)
    estimate, lower, upper = (rounded(number, 0) for number in numbers)
    return f"{estimate} ({lower} to {upper})" if upper else estimate
