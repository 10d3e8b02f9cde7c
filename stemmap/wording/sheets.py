"""The short answer from a field sheet: the forest, then what to check, then the method."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from stemmap.analysis.sheets.groups import POOLED
from stemmap.analysis.sheets.result import SheetResult, asked_of, columns_used_by, groups_of
from stemmap.analysis.stand.traits import BASAL_AREA
from stemmap.base.errors import listing
from stemmap.base.spelling import option_name
from stemmap.estimators.catalogue import CATALOGUE, usual_estimator
from stemmap.io.sheets.sheet import contents_of
from stemmap.survey.design import Design
from stemmap.survey.samples import STAND
from stemmap.survey.subsamples import from_points
from stemmap.wording import sheet_names as names
from stemmap.wording import sheet_results, sheet_tables
from stemmap.wording.names import estimator_to_type
from stemmap.wording.readable import decimals_for, rounded, with_interval
from stemmap.wording.sheet_comparisons import differences
from stemmap.wording.sheet_diversity import diversity_sentences
from stemmap.wording.sheet_methods import effort, is_unweighted, transect_count
from stemmap.wording.sheet_textbook import gaps_from_textbook
from stemmap.wording.tables import TextTable

# With these, the answer fits a screen however many groups and species there are.
_MOST_GROUPS, _MOST_SPECIES, _MOST_CLASSES, _MOST_ESTIMATORS = 8, 5, 8, 10
_MOST_DIFFERENCES = 1
_FEW_TRANSECTS = 3


class ShortAnswer(NamedTuple):
    forest: list[TextTable | str]
    # What was assumed or left out, beyond the warnings.
    checks: list[str]
    method: list[TextTable | str]


def short_answer(result: SheetResult, *, with_estimators: bool = False) -> ShortAnswer:
    method: list[TextTable | str] = [*method_notes(result)]
    if with_estimators or result.recommended is None:
        method += [sheet_tables.estimators_table(result).cut_to(_MOST_ESTIMATORS)]
        method += chi_square(result)
    if result.recommended is None:
        return ShortAnswer([no_density(result)], [], method)
    totals = sheet_tables.totals_table(result, with_diameter=False)
    totals = totals._replace(note=f"From {effort(result)}. {totals.note}")
    forest: list[TextTable | str] = [totals.cut_to(_MOST_GROUPS)]
    forest += differences(result, _MOST_DIFFERENCES)
    forest += _species(result)
    forest += diversity_sentences(result, sheet_results.leading_groups(result, 1))
    forest += _sizes(result)
    return ShortAnswer(forest, assumptions(result), method)


def no_density(result: SheetResult) -> str:
    return f"This sheet gives no density: {result.reason}."


def as_text(result: SheetResult) -> str:
    answer = short_answer(result)
    parts = [*answer.forest, *answer.checks, *answer.method]
    return "\n".join(part if isinstance(part, str) else part.as_text() for part in parts)


def understood(result: SheetResult) -> list[str]:
    """How the sheet was read. Columns that `estimate` used are not listed as unused."""
    if result.sheet is None:
        return []
    contents = contents_of(result.sheet)
    used = {column for name in columns_used_by(result) for column in contents.tree_columns(name)}
    return contents.summary(used | set((contents.coordinates or ())[:2]))


def _per_hectare_columns(table: TextTable) -> TextTable:
    """The table without its columns of counts and shares."""
    kept = [place for place, heading in enumerate(table.headings) if not place or "/ha" in heading]
    rows = [[row[place] for place in kept] for row in table.rows]
    return table._replace(headings=[table.headings[place] for place in kept], rows=rows, note="")


def _species(result: SheetResult) -> list[TextTable | str]:
    if result.stand["species"].nunique() < 2:
        return []
    if len(groups_of(result)) > 1:
        return [*sheet_results.composition(result, sheet_results.leading_groups(result, 1))]
    table = _per_hectare_columns(sheet_tables.species_table(result, (), result.stand))
    importance = [rounded(value, 1) for value in result.stand["importance"]]
    table = table._replace(
        headings=[*table.headings, "Importance (of 300)"],
        rows=[[*row, value] for row, value in zip(table.rows, importance, strict=True)],
    )
    return [table.without_empty_columns().cut_to(_MOST_SPECIES)]


def _sizes(result: SheetResult) -> list[TextTable]:
    if "dbh_classes" not in asked_of(result):
        return []
    whole = sheet_results.leading_groups(result, 1)
    return [
        _per_hectare_columns(sheet_tables.sizes_table(result, labels, rows)).cut_to(_MOST_CLASSES)
        for labels, rows in names.by_group(result, result.sizes)
        if labels in whole
    ]


def assumptions(result: SheetResult) -> list[str]:
    found = [
        _too_few_points(result),
        _no_basal_area(result),
        *_pooling(result),
        _population(result),
        _transects(result),
    ]
    if is_unweighted(result):
        found.append(
            "One distance at a point cannot weight its tree, so the stand table is the textbook's "
            "alone: it has no intervals, and tends to overstate big trees."
        )
    return [sentence for sentence in found if sentence]


def _too_few_points(result: SheetResult) -> str:
    """One estimator serves all the groups, so one small group changes every figure."""
    if result.recommended is None or "estimators" in asked_of(result):
        return ""
    groups = names.own_groups(result)
    sample = from_points(groups[0].sample)
    if sample is None:
        return ""
    design = Design(sectors=sample.sectors, order=sample.order, radius=sample.radius)
    usual = usual_estimator(CATALOGUE.values(), design)
    if usual is None or usual.name == result.recommended:
        return ""
    small = [group for group in groups if group.points < usual.least_points]
    if not small:
        return ""
    words = (
        f"too few for the usual estimator ({usual.name}). Every figure here is by "
        f"{estimator_to_type(result.recommended)} instead."
    )
    if len(groups) == 1:
        return f"Fewer than {usual.least_points} points are {words}"
    called = listing((names.group_name(result, names.labels_of(group)) for group in small), 3)
    return (
        f"There are fewer than {usual.least_points} points in {called}, which is {words} "
        "To avoid that, join small groups or leave them out."
    )


def order_explained(lines: Iterable[str]) -> list[str]:
    """For a page, whose reader has no manual at hand."""
    if not any(re.search(r"\border \d", line) for line in lines):
        return []
    return ["The order says which tree was measured to: 1 is the nearest, 2 the second nearest."]


def _no_basal_area(result: SheetResult) -> str:
    if result.sheet is None or result.stand.empty or BASAL_AREA in set(result.totals["quantity"]):
        return ""
    why = contents_of(result.sheet).why_no_sizes or "No tree has a size."
    return f"There is no basal area. {why}"


def _pooling(result: SheetResult) -> list[str]:
    pooled = [group for group in groups_of(result) if group.is_pooled]
    sentences = []
    if any(not (group.parts or group.strata) for group in pooled):
        sentences.append(
            "Taken together, groups weigh as much as their points. To weigh them by area, add "
            f"{option_name('weights')}."
        )
    if any(group.parts for group in pooled):
        sentences.append("The total is the sum of the layers, so no tree should be in two of them.")
    return sentences


def _population(result: SheetResult) -> str:
    entry = CATALOGUE.get(result.recommended or "")
    if entry is None or not entry.reads_population or result.sheet is None:
        return ""
    if result.population == STAND or "population" in asked_of(result):
        return ""
    way = option_name("population", STAND)
    return f"The trees were taken as one species. If the crew took any species, add {way}."


def _transects(result: SheetResult) -> str:
    count = transect_count(result)
    if 0 < count < _FEW_TRANSECTS:
        return "With so few transects, ground that none crossed may lie outside the intervals."
    if count or result.sheet is None:
        return ""
    draft = contents_of(result.sheet).draft
    if draft.strict or draft.declares("transect"):
        return ""
    way = option_name("column", {"transect": "NAME"})
    return f"The points were taken as scattered. If they lie on transects, add {way}."


def method_notes(result: SheetResult) -> list[str]:
    """Which estimator was used, and what the best published one and the textbook say."""
    if result.recommended is None:
        return []
    entry, reason = CATALOGUE.get(result.recommended), result.reason.replace(POOLED, "all")
    if entry is not None and entry.is_ours and reason.startswith(entry.merit):
        reason = reason.removeprefix(entry.merit)
    else:
        reason = f", because {reason}"
    sentences = [f"Recommended estimator: {estimator_to_type(result.recommended)}{reason}."]
    if result.published not in (None, result.recommended):
        sentences.append(_published(result, str(result.published)))
    return [*sentences, *gaps_from_textbook(result)]


def _published(result: SheetResult, estimator: str) -> str:
    if names.whole_group(result) is None:
        return f"The best published one is {estimator_to_type(estimator)}."
    row = result.estimates[result.estimates["estimator"] == estimator].iloc[-1]
    figure = with_interval(row["density"], row["lower"], row["upper"], "trees/ha") or "no density"
    whose = " for the whole survey" if len(groups_of(result)) > 1 else ""
    without = [f" It gives {note}." for note in row["note"].split("; ") if " without " in note]
    sentence = f"The best published one, {estimator_to_type(estimator)}, gives {figure}{whose}."
    return "".join([sentence, *without])


def chi_square(result: SheetResult) -> list[str]:
    rows = result.estimates.dropna(subset="chi_square_upper")
    if result.by or rows.empty:
        return []
    density, lower, upper = rows.iloc[0][["density", "chi_square_lower", "chi_square_upper"]]
    decimals = decimals_for(density, lower, upper)
    limits = f"{rounded(lower, decimals)} to {rounded(upper, decimals)} trees/ha"
    return [f"Pollard's χ² interval, which holds only on a random pattern, is {limits}."]
