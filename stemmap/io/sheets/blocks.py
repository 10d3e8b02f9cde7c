"""Rows that hold for others: a heading over a block of points, and a tree's further stems."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stemmap.base.errors import which_rows
from stemmap.base.types import Mask
from stemmap.io.headers import header_key
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.roles import SIZES
from stemmap.io.sheets.vocabulary import (
    ABOUT_A_STEM,
    HEADING,
    PLACE_IN_HEADING,
    TRANSECT_HEADING,
    has_role,
)

# A year or a layer has no more values than this, and a measure of each stem has.
_MOST_KINDS = 12


def places_in(line: str) -> dict[str, str]:
    """
    >>> places_in("Site: North slope Transect no. 2 Date: 4 May")
    {'site': 'North slope', 'transect': '2'}
    """
    found = {m["place"].lower(): m["id"] or m["name"] for m in re.finditer(PLACE_IN_HEADING, line)}
    return found or ({"transect": line} if re.fullmatch(TRANSECT_HEADING, line) else {})


def read_headings(
    draft: Draft, text: pd.DataFrame, asides: Mask, headers: Mask, is_data: Mask
) -> Mask:
    """Add a column for each thing that the headings of blocks name. Those used are returned."""
    table, used, first = draft.table, np.zeros(len(text), bool), int(is_data.argmax())
    gap = is_data.cumsum()
    rows = np.flatnonzero(asides & (gap < gap[-1]))
    if not len(rows):
        return used
    lines = dict(enumerate(table.titles, -len(table.titles)))
    lines |= {row: " ".join(filter(None, text.iloc[row])) for row in rows.tolist()}
    named = pd.DataFrame(map(places_in, lines.values()), index=list(lines))
    # A bare name is a heading only where it stands as the first block's does: under the one header,
    # or over each repeat of it.
    bare = rows if rows[0] < first else [-1, *rows[np.isin(gap[rows], gap[headers])]]
    named[HEADING] = pd.Series(lines).reindex(bare).mask(named.notna().any(axis=1))
    for place, names in named.items():
        names = names.dropna()
        inner = names.index[names.index >= 0]
        column = _column_for(draft, text.iloc[inner], str(place))
        cells = names.reindex(range(len(text)), method="ffill").where(is_data)
        is_free = column not in text or (text[column][is_data] == "").all()
        if is_free and cells.nunique() > 1 and names.index[0] < first:
            note = f'The headings in {which_rows(text.index[inner])} fill the column "{column}".'
            filled = table.cells.assign(**{column: cells.to_numpy()})
            table, used[inner] = replace(table, cells=filled, notes=(*table.notes, note)), True
    draft.table = table
    return used


def _column_for(draft: Draft, headings: pd.DataFrame, place: str) -> str:
    """The sheet's own column for a place, if it has one."""
    if place == HEADING:
        own = [c for c in draft.peek("place", "layer") if (headings[c] != "").all()]
    else:
        own = draft.peek(*(role for role in ("transect", "point") if has_role(place, role)))
        own += [c for c in draft.peek("place", "point") if place in header_key(c)]
    return next(iter(own), place)


def join_stems(draft: Draft) -> None:
    """A row with another size, and nothing else that could make it another search, is a stem."""
    sizes, table = draft.peek(*SIZES), draft.table
    if "sector" not in draft or len(sizes) != 1 or len(draft.peek("distance")) != 1:
        return
    text = pd.DataFrame({c: table.text(c) for c in table.columns}, table.cells.index)
    size, distance, sector = sizes[0], draft.peek("distance")[0], draft.peek("sector")[0]
    is_new = (text != "") & (text != text.mask(text == "").ffill().shift(fill_value=""))
    has_size, has_distance = (text[c].str.match(r"[\d.,]*[1-9]") for c in (size, distance))
    own = [
        column
        for column in draft.without_role()
        if re.search(ABOUT_A_STEM, header_key(column)) or text[column].nunique() > _MOST_KINDS
    ]
    further = has_size & ~is_new.drop(columns=[size, *own]).any(axis=1)
    # The same row twice is a slip, and a bare size in the last row is as likely a mean.
    further &= (text[distance] == "") | is_new[[size, *own]].any(axis=1)
    further.iloc[-1] &= text[sector].iloc[-1] != ""
    further &= (has_size & has_distance & ~further).groupby((~further).cumsum()).transform("first")
    if not further.any():
        return
    cells, tree = table.cells.copy(), (~further).cumsum()
    for column in (size, *own):
        adds = (text[column] != "") & (is_new[column] | ~further | (column == size))
        joined = text[column][adds & tree.isin(tree[further])].groupby(tree).agg("+".join)
        cells.loc[cells.index[~further][joined.index - 1], column] = joined.to_numpy()
    rows = which_rows(draft.rows(further))
    draft.warn(
        f"the size in {rows} was read as a further stem of the tree above. Check that it is."
    )
    draft.table = replace(table, cells=cells).select(~further.to_numpy(bool))
