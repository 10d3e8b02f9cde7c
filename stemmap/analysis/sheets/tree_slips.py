"""Slips of entry among a sheet's trees: a name spelled two ways or left out, an outlying size."""

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, which_rows
from stemmap.base.units import stem_diameter
from stemmap.io.sheets.sheet import Contents
from stemmap.io.spellings import other_spellings

UNNAMED = "(unnamed)"
_FEWEST_SIZES = 8


def warn_of_tree_slips(contents: Contents, trees: pd.DataFrame) -> None:
    """`trees` are some or all of those of the sheet."""
    if "species" in trees:
        names = trees["species"].astype(object).fillna("")
        _warn_of_spellings(contents, names)
        _warn_of_unnamed(contents, names)
    if "basal_area" in trees:
        _warn_of_largest(contents, trees["basal_area"].astype(float))


def _warn_of_spellings(contents: Contents, names: pd.Series) -> None:
    meant = other_spellings(names, allow_a_letter=True)
    if not meant:
        return
    draft, table = contents.draft, contents.table
    columns = draft.columns("species")
    replace = {}
    for column in columns:
        pairs = {old: new for old, new in meant.items() if (table.text(column) == old).any()}
        if pairs:
            replace[table.name_for(column)] = pairs
    pairs_named = listing('"{}" and "{}"'.format(*sorted(pair)) for pair in meant.items())
    cause = f"these may be one species spelled two ways, and were kept apart: {pairs_named}."
    fixes = {"If they are the same": {"replace": replace}} if replace else {}
    draft.warn("spelling", cause, fixes, names.index[names.isin(list(meant))], columns[0])


def _warn_of_unnamed(contents: Contents, names: pd.Series) -> None:
    rows = names.index[names == ""]
    if 0 < len(rows) < len(names):
        cause = f"no species is given for {len(rows)} of the trees, the first in row {rows[0]}."
        column = contents.draft.columns("species")[0]
        contents.draft.warn(
            "name-missing", f"{cause} They are listed as {UNNAMED}.", None, rows, column
        )


def _warn_of_largest(contents: Contents, basal_areas: pd.Series) -> None:
    """A few trees far above all the rest, as a lost decimal mark makes them."""
    draft = contents.draft
    diameters = stem_diameter(basal_areas[basal_areas > 0]).sort_values(ascending=False)
    sizes = diameters.to_numpy()
    if len(sizes) < _FEWEST_SIZES:
        return
    most = max(3, len(sizes) // 20)
    apart = sizes[:most] > np.maximum(2 * sizes[1 : most + 1], 4 * np.median(sizes))
    count = np.flatnonzero(apart).max(initial=-1) + 1
    rows = diameters.index[:count].tolist()
    if set(rows) <= set(draft.rows(draft.confirmed())):
        return
    share, column = (sizes[:count] ** 2).sum() / (sizes**2).sum(), draft.columns("dbh", "girth")[0]
    largest = listing((f"{size:.4g}" for size in sizes[:count]), 3)
    cause = (
        f"{which_rows(rows)}: a diameter of {largest} cm is far beyond the next largest, "
        f"{sizes[count]:.4g}, and makes {share:.0%} of the basal area measured. Check its "
        "decimal mark."
    )
    if draft.series is None:
        cause = f"{cause} {draft.table.how_to_correct(rows[0], column)}".strip()
    draft.warn("outlier", cause, draft.confirming("If it is right", rows), rows, column)
