"""Points that left only a gap in the numbers: they found no tree, or were not visited."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stemmap.base.errors import listing
from stemmap.io.edits import values_to_skip
from stemmap.io.sheets.draft import Draft, codes
from stemmap.io.sheets.sectors import Slots
from stemmap.io.sheets.settings import NO_ROW
from stemmap.io.sheets.vocabulary import SIZES
from stemmap.io.table import WORKSHEET
from stemmap.survey.protocols import PROTOCOLS

# Numbers that span this many times the points are codes or places on a tape, and count nothing.
# A plot is empty far more often than every sector of a point is.
_SPREAD_OF_PLOTS, _SPREAD_OF_POINTS = 6, 2


def account_for_gaps(
    draft: Draft, names: pd.DataFrame, layers: list[str], slots: Slots
) -> tuple[pd.DataFrame, Slots]:
    """The names and slots of the rows, with a row for each missing point that is to count."""
    settings = draft.settings
    if "point" not in draft or NO_ROW in settings.not_measured or draft.is_tidy:
        return names, slots
    point = draft.columns("point")[-1]
    gaps = _find_gaps(draft, names.drop(columns=layers), point)
    if gaps.empty:
        return names, slots
    needs_place = not names.drop(columns=layers).drop_duplicates()[point].is_unique
    places = names.drop(columns=[*layers, point] if needs_place else names.columns).iloc[
        gaps["beside"]
    ]
    missing = listing(map(" ".join, np.column_stack([places, gaps["name"]])))
    if NO_ROW not in settings.vacant or not _can_be_vacant(draft):
        _doubt_gaps(draft, missing, point)
        return names, slots
    if gaps["is_between_places"].any():
        unplaced = listing(gaps["name"][gaps["is_between_places"]])
        cause = f'it does not say where point {unplaced} is. Add a row that says "no tree".'
        raise draft.refusal("point-unplaced", cause, column=point)
    draft.notes.append(f"Counted as having no tree: point {missing}.")
    return _add_vacant_points(draft, names, slots, gaps)


def _can_be_vacant(draft: Draft) -> bool:
    """A search without a limit always finds a tree, and a plot with no row has no area."""
    return draft.is_list or (PROTOCOLS[draft.protocol].takes_radius and "area" not in draft)


def _doubt_gaps(draft: Draft, missing: str, point: str) -> None:
    fixes = {"If it was visited and had no tree": draft.vacant_too(NO_ROW)}
    if draft.is_list:
        fixes["If it was not visited"] = draft.lost_too(NO_ROW)
        cause = f"there is no row for point {missing}. A point with no tree has to count."
        raise draft.refusal("point-missing", cause, fixes, column=point)
    cause = (
        f"there is no row for point {missing}, taken as not visited. A point that found no tree "
        "has to count, or the density is too high."
    )
    draft.warn("point-missing", cause, fixes if _can_be_vacant(draft) else {}, column=point)


def _find_gaps(draft: Draft, names: pd.DataFrame, point: str) -> pd.DataFrame:
    """For each missing point its `name`, and the position of the last row of a point `beside`."""
    points = names.reset_index(drop=True).drop_duplicates(keep="last")
    if not points[point].str.fullmatch(r"(?:.*\D)?\d{1,6}").all():
        return pd.DataFrame()
    found = _numbered(points, point)
    by_run = found.groupby("run")
    first, last, size = (by_run["number"].transform(how) for how in ("min", "max", "size"))
    if draft.is_list:
        _doubt_spellings(draft, points[point], found)
        first = first.mask(first <= size / 2 + 1, 1)
    is_count = last - first < (_SPREAD_OF_PLOTS if draft.is_list else _SPREAD_OF_POINTS) * size
    if NO_ROW in draft.settings.vacant and not is_count.all():
        cause = f'the numbers of "{point}" are too far apart to tell which points have no row.'
        draft.warn("point-missing", cause, column=point)
    found["below"] = by_run["number"].shift().fillna(first - 1).astype(int)
    found["beside"] = by_run["row"].shift().fillna(found["row"]).astype(int)
    found["is_between_places"] = by_run["place"].diff().fillna(0) != 0
    lacking = (found["number"] - found["below"] - 1).clip(lower=0).where(is_count, 0)
    gaps = found.loc[found.index.repeat(lacking)]
    numbers = gaps["below"] + gaps.groupby("row").cumcount() + 1
    parts = zip(gaps["prefix"], numbers, gaps["width"], strict=True)
    gaps = gaps.assign(name=[f"{prefix}{number:0{width}d}" for prefix, number, width in parts])
    skipped = values_to_skip(draft.table, draft.attempt.options).get(point, [])
    return gaps[~gaps["name"].isin(skipped)]


def _numbered(points: pd.DataFrame, point: str) -> pd.DataFrame:
    """The points in order. A `run` of numbers ends with its place, if the numbers start again."""
    digits = points[point].str.replace(r"^.*\D", "", regex=True)
    found = pd.DataFrame({"row": points.index, "number": digits.astype(int)})
    found["prefix"] = points[point].str.replace(r"\d+$", "", regex=True)
    found["width"] = digits.str.len().min()
    found["place"] = codes(points.drop(columns=point))
    found["run"] = codes(found[["prefix"] if points[point].is_unique else ["prefix", "place"]])
    return found.sort_values(["run", "number"])


def _doubt_spellings(draft: Draft, names: pd.Series, found: pd.DataFrame) -> None:
    """A plot that is typed as 1 and as 01 would count as two."""
    first = names.groupby([found["place"], found["prefix"], found["number"]]).transform("first")
    if meant := dict(zip(names[names != first], first[names != first], strict=True)):
        pairs = listing(f"{usual} and {other}" for other, usual in meant.items())
        way = {"If they are the same": {"replace": {names.name: meant}}}
        draft.warn("spelling", f"the points {pairs} were kept apart.", way, column=str(names.name))


def _add_vacant_points(
    draft: Draft, names: pd.DataFrame, slots: Slots, gaps: pd.DataFrame
) -> tuple[pd.DataFrame, Slots]:
    """Each follows the point beside it. Its row is numbered below zero, as the file has none."""
    cells, beside = draft.table.cells, gaps["beside"].to_numpy()
    draft.added_rows = list(range(-1, -1 - len(gaps), -1))
    new_names = names.iloc[beside].set_axis(draft.added_rows)
    new_names[draft.columns("point")[-1]] = gaps["name"].to_numpy()
    new_cells = pd.DataFrame("", draft.added_rows, cells.columns)
    new_cells[draft.columns("distance", "species", *SIZES)] = "vacant"
    new_cells[draft.columns("count")] = "0"
    new_cells[names.columns] = new_names
    if WORKSHEET in cells:
        new_cells[WORKSHEET] = cells[WORKSHEET].iloc[beside].to_numpy()
    order = np.argsort(np.concatenate([np.arange(len(cells)), beside]), kind="stable")

    def inserted(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([old, new.set_axis(draft.added_rows).astype(old.dtypes)]).iloc[order]

    draft.table = replace(draft.table, cells=inserted(cells, new_cells))
    slots = slots._replace(names=inserted(slots.names, slots.names.iloc[beside]))
    return inserted(names, new_names), slots
