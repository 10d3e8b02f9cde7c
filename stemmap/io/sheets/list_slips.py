"""The slips of entry in a list of trees, where any row that is no tree would count as one."""

import numpy as np
import pandas as pd

from stemmap.base.errors import which_rows
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Mask
from stemmap.base.units import stem_diameter
from stemmap.io.sheets.draft import NO_TREE, Draft
from stemmap.io.sheets.roles import NAMING
from stemmap.io.sheets.stems import tag_columns
from stemmap.io.sheets.vocabulary import SIZES

# A tape may put a tree this much beyond its limit.
_TAPE_ERROR = 1.02
# A usual tree thicker than this many cm has been measured in another unit.
_THICKEST_USUAL = 150
# Where this share of the rows or more has only a size, that is how the crew writes.
_FEW_ROWS = 0.3
_LIKE_NOTHING = r"(?i)no[ _].*|nil|nothing"


def ask_about_lone_names(draft: Draft, rows: pd.DataFrame, is_bare: Mask) -> None:
    """A name that only ever stands alone at a point, unmeasured, may be a word such as "nil"."""
    names = rows["species"].astype(str)
    is_lone = pd.Series(is_bare & ~rows["visit"].duplicated(keep=False), rows.index)
    is_odd = is_lone.groupby(names).transform("all") & (names != "") & ~draft.confirmed()
    if is_bare.mean() > 0.5:
        is_odd &= names.str.fullmatch(_LIKE_NOTHING)
    if is_odd.any() and not draft.strict:
        name = names[is_odd].iloc[0]
        is_named = is_odd & (names == name)
        fixes = draft.marking([name], "the point")
        fixes |= draft.confirming("If it is a tree", draft.rows(is_named))
        column = draft.columns("species")[0]
        draft.refuse_rows("lone-name", is_named, "is all that its point has.", column, fixes)


def warn_of_lone_sizes(draft: Draft, found: pd.DataFrame) -> None:
    """A size with nothing beside it may be a further stem, or the mean of the column."""
    text = draft.table.texts()[draft.columns(*NAMING, "species", "distance", "count")]
    is_lone = (text == "").all(axis=1) & text.index.isin(found.index)
    rows = draft.rows(is_lone & ~draft.confirmed())
    if rows and is_lone.mean() < _FEW_ROWS:
        fixes = draft.confirming("If it is one", rows) | draft.table.skipping(rows)
        if "baf" not in found:
            fixes["If it is a further stem of the tree above"] = {"stems": "rows"}
        cause = f"a size stands alone in {which_rows(rows)}, and was counted as a tree."
        draft.warn("lone-size", cause, fixes, rows)


def warn_of_repeated_trees(draft: Draft, found: pd.DataFrame) -> None:
    """Two trees may well have one size, but not one tag or one distance as well."""
    if draft.is_tidy or len(draft.columns("count")) > 1:
        return
    tags = draft.table.texts().loc[found.index, tag_columns(draft)].replace("", None)
    trees = found[["visit", "species", "basal_area", "metres"]]
    is_placed = trees[["basal_area", "metres"]].notna().all(axis=1) | tags.notna().any(axis=1)
    is_copy = pd.concat([trees, tags], axis=1).duplicated() & is_placed
    if not tags.shape[1]:
        is_copy |= _pasted_twice(trees)
    unconfirmed = ~found.index.isin(draft.rows(draft.confirmed()))
    if rows := found.index[is_copy & unconfirmed].tolist():
        fixes = draft.table.skipping(rows) | draft.confirming("If it is no copy", rows)
        cause = f"the tree in {which_rows(rows)} repeats one of its point, and was counted again."
        draft.warn("saved-twice", cause, fixes, rows)
    is_stem = tags.assign(visit=trees["visit"]).duplicated() & tags.notna().any(axis=1)
    rows = found.index[is_stem & ~is_copy & unconfirmed].tolist()
    if rows and "baf" not in found and draft.settings.stems is None:
        fixes = {"If they are its stems": {"stems": "rows"}, "If not": {"stems": "none"}}
        cause = f"a tree's number comes again in {which_rows(rows)}, and each row was counted."
        draft.warn("tag-twice", cause, fixes, rows, tags.columns[0])


def _pasted_twice(trees: pd.DataFrame) -> Mask:
    """The second half of a point's rows, where it has the varied sizes of the first half."""
    is_copy, sizes = np.zeros(len(trees), bool), trees["basal_area"].to_numpy()
    for rows in trees.groupby("visit").indices.values():
        first, second = np.array_split(rows, 2)
        is_copy[second] = np.array_equal(sizes[first], sizes[second]) and len(set(sizes[rows])) > 2
    return is_copy


def warn_of_distances(draft: Draft, found: pd.DataFrame, limits: Floats) -> None:
    is_beyond = found["metres"].to_numpy() > limits * _TAPE_ERROR
    if not (rows := found.index[is_beyond].unique().tolist()):
        return
    way: dict[str, object] = {"skip_rows": draft.table.references(rows)}
    # A point whose rows were all skipped would no longer count.
    if not found["visit"].isin(found["visit"][~is_beyond]).all():
        columns = draft.columns("species", "count", "distance", *SIZES)
        cells = [draft.table.address(row, column) for row in rows for column in columns]
        way = {"correct": dict.fromkeys(cells, NO_TREE)}
    option = option_name("baf" if "baf" in found else "radius")
    cause = f"a tree stands beyond its limit in {which_rows(rows)}, and was counted."
    fixes = {"If they are out": way} if is_beyond.mean() < _FEW_ROWS else {}
    draft.warn("beyond-limit", f"{cause} Check {option} and the units.", fixes, rows)


def warn_of_sizes(draft: Draft, found: pd.DataFrame) -> None:
    diameters = stem_diameter(found["basal_area"].dropna())
    if len(diameters) and not 0.5 <= diameters.median() <= _THICKEST_USUAL:
        cause = f"the usual tree is {diameters.median():.3g} cm thick. If the unit is wrong, add "
        draft.warn("unit", f"{cause}{option_name('dbh_unit')}.", column=draft.columns(*SIZES)[0])
