"""The content of a field sheet's report.html."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from stemmap.analysis.sheets.estimate import estimate
from stemmap.analysis.sheets.groups import POOLED
from stemmap.analysis.sheets.result import SheetResult, warnings_of
from stemmap.analysis.sheets.trees import UNNAMED
from stemmap.estimators.papers import papers_behind
from stemmap.report.html import render
from stemmap.wording import sheet_names as names
from stemmap.wording import sheet_results, sheet_tables, sheets
from stemmap.wording.checks import merged, without_flags
from stemmap.wording.sheet_comparisons import differences
from stemmap.wording.sheet_diversity import diversity_sentences, diversity_table, has_diversity
from stemmap.wording.sheet_methods import methods
from stemmap.wording.tables import TextTable

_MOST_ROWS, _MOST_OPEN_COMPARISONS, _MOST_FOLDED_GROUPS, _MOST_DIFFERENCES = 1000, 20, 50, 3


class Picture(NamedTuple):
    name: str
    caption: str


@dataclass
class Section:
    """`shown` are numbered through the page. `folded` open at a click, and are not printed."""

    heading: str
    shown: list[TextTable | Picture]
    folded: list[TextTable] = field(default_factory=list)
    summary: str = ""


def sheet_page(result: SheetResult, pictures: dict[str, Path]) -> str:
    sections = sections_of(result)
    for section in sections.values():
        section.shown = [
            exhibit
            for exhibit in section.shown
            if isinstance(exhibit, TextTable) or exhibit.name in pictures
        ]
    paragraph, understood = methods(result), sheets.understood(result)
    options = inspect.signature(estimate).parameters

    def for_readers(sentences: Iterable[str]) -> list[str]:
        return [without_flags(sentence, options).replace(POOLED, "all") for sentence in sentences]

    return render(
        "sheet.html",
        title="A virtual survey" if result.sheet is None else result.sheet.name,
        results=results_text(result),
        sections={
            key: section for key, section in sections.items() if section.shown or section.folded
        },
        checks=for_readers([*merged(warnings_of(result)), *sheets.assumptions(result)]),
        understood=for_readers([*understood, *sheets.order_explained(understood)]),
        methods=paragraph,
        papers=papers_behind([paragraph]),
        method_notes=[*sheets.method_notes(result), *sheets.chi_square(result)],
        estimators=sheet_tables.estimators_table(result).cut_to(_MOST_ROWS),
        pattern=sheet_tables.pattern_table(result).cut_to(_MOST_ROWS),
        pictures=pictures,
        italics=names.italics_of(result),
    )


def results_text(result: SheetResult) -> list[str]:
    """The paragraphs of a Results section."""
    if result.recommended is None:
        return [sheets.no_density(result)]
    stand = [*sheet_results.totals(result), *differences(result, _MOST_DIFFERENCES)]
    trees = [
        *sheet_results.composition(result, sheet_results.leading_groups(result)),
        *diversity_sentences(result, sheet_results.leading_groups(result)),
        *sheet_results.diameters(result),
    ]
    return [" ".join(paragraph) for paragraph in (stand, trees) if paragraph]


def sections_of(result: SheetResult) -> dict[str, Section]:
    """By their anchors, in the order of the page."""
    lines = f"Lines are {names.percent_level(result)} confidence intervals."
    what = "Density and basal area" if len(result.sizes) else "Density"
    if len(result.totals) and result.estimates["density"].isna().all():
        what = "Basal area"
    totals = Section("The stand", [Picture("groups", f"{what} of each group. {lines}")])
    if len(result.totals):
        totals.shown.insert(0, sheet_tables.totals_table(result).cut_to(_MOST_ROWS))
    _add_comparisons(totals, result)
    species = Section("Species", [])
    if len(result.stand) and set(result.stand["species"]) != {UNNAMED}:
        for make in (sheet_tables.importance_table, sheet_tables.species_table):
            _add_groups(species, result, result.stand, make)
    species.shown.append(Picture("stand", f"{what} of the leading species. {lines}"))
    if has_diversity(result):
        species.shown.append(diversity_table(result).cut_to(_MOST_ROWS))
    sizes = Section("Diameters", [Picture("sizes", f"Diameter distribution. {lines}")])
    _add_groups(sizes, result, result.sizes, sheet_tables.sizes_table)
    where = Section("Map", [Picture("points", "The sampling points.")])
    return {"totals": totals, "stand": species, "sizes": sizes, "points": where}


def _add_comparisons(section: Section, result: SheetResult) -> None:
    if result.comparisons.empty:
        return
    table = sheet_tables.comparisons_table(result).cut_to(_MOST_ROWS)
    if len(table.rows) <= _MOST_OPEN_COMPARISONS:
        section.shown.append(table)
    else:
        section.folded.append(table)
        section.summary = "Every pair of groups compared"


def _add_groups(
    section: Section,
    result: SheetResult,
    table: pd.DataFrame,
    make: Callable[[SheetResult, names.Labels, pd.DataFrame], TextTable],
) -> None:
    """A table for each group: in the open for the leading groups, and folded for the others."""
    leading, others = sheet_results.leading_groups(result), 0
    for labels, rows in names.by_group(result, table):
        if labels in leading:
            section.shown.append(make(result, labels, rows).cut_to(_MOST_ROWS))
            continue
        others += 1
        if others <= _MOST_FOLDED_GROUPS:
            section.folded.append(make(result, labels, rows).cut_to(_MOST_ROWS))
    if others > _MOST_FOLDED_GROUPS:
        section.summary = f"The first {_MOST_FOLDED_GROUPS} groups. The workbook has them all"
    elif others == 1 and names.whole_group(result) is not None:
        section.summary = "The same for the whole survey"
    else:
        section.summary = "The same for each group"
