"""Rows that hold a further stem of the tree above them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stemmap.base.errors import which_rows
from stemmap.base.types import Mask
from stemmap.io.headers import header_key
from stemmap.io.roles import columns_called
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.roles import NAMING
from stemmap.io.sheets.vocabulary import MOST_KINDS, POSITIVE, SIZES
from stemmap.io.words import ABOUT_A_STEM, CENSUS_HEADERS


def join_stems(draft: Draft) -> None:
    """Move each further stem into its tree's cell, as 8+6."""
    said, index = draft.settings.stems, draft.table.cells.index
    if said == "none" or not draft.columns(*SIZES) or not (said or "distance" in draft):
        return
    if said == "rows":
        further = _rows_with_only_a_size(draft)
    else:
        rows = draft.decisions.decide("stem_rows", lambda: index[_detect_stems(draft)].tolist())
        further = index.isin(rows)
    further = further & ~draft.confirmed() & (index != index[0])
    if not (rows := draft.rows(further)):
        return
    cause = f"size in {which_rows(rows)} was read as a further stem of the tree above."
    if said == "rows":
        draft.note("stem-rows", f"The {cause}", rows=rows)
    else:
        fixes = {"If it is one": {"stems": "rows"}} | draft.table.skipping(rows)
        draft.warn("stem-rows", f"the {cause}", fixes, rows, draft.columns(*SIZES)[0])
    table, tree = draft.table, pd.Series((~further).cumsum(), index)
    cells, in_forked_tree = table.cells.copy(), tree.isin(tree[further])
    for column in (*draft.columns(*SIZES), *_of_each_stem(draft)):
        text = table.text(column)
        joined = text[in_forked_tree & (text != "")].groupby(tree).agg("+".join)
        cells.loc[index[~further][joined.index - 1], column] = joined.to_numpy()
    draft.table = replace(table, cells=cells).select(~further)


def tag_columns(draft: Draft) -> list[str]:
    """The first unused column that numbers the trees, if there is one."""
    columns = columns_called(draft.without_role(), CENSUS_HEADERS["tree"])
    return [column for column in columns if draft.says(column, r"\d").mean() > 0.5][:1]


def _is_about_a_stem(column: str) -> bool:
    return re.search(ABOUT_A_STEM, header_key(column)) is not None


def _of_each_stem(draft: Draft) -> list[str]:
    """The unused columns that may differ among the stems of one tree."""
    return [
        column
        for column in draft.without_role()
        if _is_about_a_stem(column) or draft.table.text(column).nunique() > MOST_KINDS
    ]


def _is_new(text: pd.DataFrame) -> pd.DataFrame:
    """The cells that are filled, and not with what last stood above them."""
    return (text != "") & (text != text.mask(text == "").ffill().shift(fill_value=""))


def _rows_with_only_a_size(draft: Draft) -> Mask:
    text = draft.table.texts()
    telling = draft.columns("distance") or tag_columns(draft)
    names = text[draft.columns(*NAMING, "sector", "rank", "species") + telling]
    # Without a distance or a tag, the same point and species are more likely the next tree.
    is_another = _is_new(names) if telling else names != ""
    has_size = (
        text[draft.columns(*SIZES)].apply(lambda cells: cells.str.match(POSITIVE)).any(axis=1)
    )
    return (has_size & ~is_another.any(axis=1)).to_numpy(bool)


def _detect_stems(draft: Draft) -> Mask:
    """On a long sheet, the rows with another size and nothing that could make another search."""
    columns = [draft.columns(*SIZES), draft.columns("distance"), draft.columns("sector")[:1]]
    if [len(own) for own in columns] != [1, 1, 1]:
        return np.zeros(len(draft.table), bool)
    (size,), (distance,), (sector,) = columns
    if _is_new(draft.table.text(sector).to_frame()).all(axis=None):
        return np.zeros(len(draft.table), bool)
    text, own = draft.table.texts(), _of_each_stem(draft)
    is_new = _is_new(text)
    has_size, has_distance = (text[column].str.match(POSITIVE) for column in (size, distance))
    further = has_size & ~is_new.drop(columns=[size, *own]).any(axis=1)
    # With the same distance and size, and only another time or serial number, it may be a copy.
    further &= (text[distance] == "") | is_new[[size, *filter(_is_about_a_stem, own)]].any(axis=1)
    # A bare size in the last row is as likely a mean.
    further.iloc[-1] &= text[sector].iloc[-1] != ""
    further &= (has_size & has_distance & ~further).groupby((~further).cumsum()).transform("first")
    return further.to_numpy(bool)
