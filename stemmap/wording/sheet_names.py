"""What a reader calls the groups, quantities and species of a field sheet."""

import math
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from stemmap.analysis.sheets.groups import POOLED, Group
from stemmap.analysis.sheets.result import SheetResult, asked_of, groups_of
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY, DIAMETER
from stemmap.io.sheets.sheet import contents_of
from stemmap.wording.species import Italics

# A group's value in each of the `by` columns.
Labels = tuple[str, ...]
_QUANTITIES = {DENSITY: "density", BASAL_AREA: "basal area", DIAMETER: "quadratic mean diameter"}


def percent_level(result: SheetResult) -> str:
    return f"{100 * result.level:g}%"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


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
    """For a sentence. A bare number or letter comes after the name of its column."""
    names = []
    for column, label, cell in zip(result.by, labels, group_cells(result, labels), strict=True):
        is_bare = len(label) == 1 or label.isdigit()
        names.append(f"{column.strip()} {label}" if is_bare and len(labels) == 1 else cell)
    return names[0] if set(labels) == {POOLED} else " ".join(names)


def quantity_name(result: SheetResult, quantity: str, unit: str = "") -> str:
    """For the middle of a sentence, and without its unit."""
    if quantity in _QUANTITIES:
        return _QUANTITIES[quantity]
    name = quantity
    for own in (unit, unit.removesuffix("/ha")):
        name = name.removesuffix(f"({own})").removesuffix(f"[{own}]").strip() or quantity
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
