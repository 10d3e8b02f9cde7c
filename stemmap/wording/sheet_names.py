"""What a reader calls the groups, quantities and species of a field sheet."""

import math
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from stemmap.analysis.sheets.groups import POOLED, Group, as_labelled
from stemmap.analysis.sheets.result import SheetResult, asked_of, groups_of
from stemmap.analysis.stand.diversity import RICHNESS, SHANNON, SIMPSON
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY, QUADRATIC_MEAN
from stemmap.base.phrases import capitalised, percent
from stemmap.io.sheets.sheet import contents_of
from stemmap.wording.species import Italics

# A group's value in each of the `by` columns.
Labels = tuple[str, ...]
_DIGITS_OF_A_YEAR = 4
QUANTITY_NAMES = {
    DENSITY: "density",
    BASAL_AREA: "basal area",
    QUADRATIC_MEAN: "quadratic mean diameter",
    f"share_{DENSITY}": "share of the trees",
    f"share_{BASAL_AREA}": "share of basal area",
    RICHNESS: "number of species",
    SHANNON: "Shannon's index",
    SIMPSON: "Simpson's index",
}


def percent_level(result: SheetResult) -> str:
    return percent(result.level)


def joined(words: Iterable[str]) -> str:
    """
    >>> joined(["oak", "ash", "elm"]), joined(["oak"])
    ('oak, ash and elm', 'oak')
    """
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def labels_of(group: Group) -> Labels:
    return tuple(group.labels.values())


def own_groups(result: SheetResult) -> list[Group]:
    return [group for group in groups_of(result) if not group.is_pooled]


def whole_group(result: SheetResult) -> Group | None:
    """The group that stands for the whole sheet, if its groups can be taken together."""
    groups = groups_of(result)
    if len(groups) == 1 or set(labels_of(groups[-1])) == {POOLED}:
        return groups[-1]
    return None


def visit_columns(result: SheetResult) -> list[str]:
    if result.sheet is None:
        return []
    return as_labelled(contents_of(result.sheet).visits.rounds, result.by)


def whole_visits(result: SheetResult) -> list[Group]:
    """The group that stands for the whole sheet, or one for each visit to its points."""
    visits = visit_columns(result)
    if not visits:
        whole = whole_group(result)
        return [] if whole is None else [whole]
    return [
        group
        for group in groups_of(result)
        if all(label == POOLED or column in visits for column, label in group.labels.items())
    ]


def by_group(result: SheetResult, table: pd.DataFrame) -> Iterator[tuple[Labels, pd.DataFrame]]:
    """The rows of one of the result's tables for each group, in order."""
    if table.empty:
        return
    if not result.by:
        yield (), table
        return
    yield from table.groupby(list(table.columns[: len(result.by)]), sort=False)


def group_cells(result: SheetResult, labels: Sequence[str]) -> list[str]:
    """A group's labels, with a word in place of the mark of a pooled group."""
    groups = groups_of(result)
    word = "Both" if len(result.by) == 1 and len(groups) == 3 else "All"
    if POOLED in labels and any(word in labels_of(group) for group in groups):
        word += " together"
    return [word if label == POOLED else label for label in labels]


def group_name(result: SheetResult, labels: Sequence[str]) -> str:
    """For a sentence. A bare number or letter may need the name of its column before it."""
    if set(labels) == {POOLED}:
        return group_cells(result, labels)[0]
    names = []
    for column, label in zip(result.by, labels, strict=True):
        is_small_number = label.isdigit() and len(label) < _DIGITS_OF_A_YEAR
        if is_small_number or len(label) == len(labels) == 1:
            names.append(f"{column.strip()} {label}")
        elif label != POOLED:
            names.append(label)
    return " ".join([*names, "overall"] if POOLED in labels else names)


def quantity_name(result: SheetResult, quantity: str, unit: str = "") -> str:
    """For the middle of a sentence, and without its unit."""
    if quantity in QUANTITY_NAMES:
        return QUANTITY_NAMES[quantity]
    name = quantity
    for written in (unit, unit.removesuffix("/ha")):
        name = name.removesuffix(f"({written})").removesuffix(f"[{written}]").strip() or quantity
    if name.istitle() and len(name) > 3:
        name = name.lower()
    return f"mean {name}" if quantity in asked_of(result).get("mean", ()) else name


def quantity_heading(result: SheetResult, quantity: str, unit: str) -> str:
    name = capitalised(quantity_name(result, quantity, unit))
    return f"{name} ({unit})" if unit else name


def size_class(low: float, high: float, unit: str = "") -> str:
    """
    >>> size_class(0, 10), size_class(10, 20, " cm"), size_class(20, math.inf, " cm")
    ('under 10', '10 to 20 cm', '20 cm or more')
    """
    if math.isnan(low):
        return "not measured"
    if math.isinf(high):
        return f"{low:g}{unit} or more"
    return f"{low:g} to {high:g}{unit}" if low else f"under {high:g}{unit}"


def italics_of(result: SheetResult) -> Italics:
    if result.sheet is None:
        return Italics([])
    return Italics(contents_of(result.sheet).trees.reindex(columns=["species"])["species"].dropna())
