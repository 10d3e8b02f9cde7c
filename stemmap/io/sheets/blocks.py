"""Rows that hold for others: a heading over a block of points, and a tree's further stems."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stemmap.base.errors import which_rows
from stemmap.base.types import Mask
from stemmap.io.headers import header_key, line_of
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.roles import SIZES
from stemmap.io.sheets.vocabulary import (
    ABOUT_A_STEM,
    CONTINUED,
    HEADING,
    LAYER_NAME,
    PLACE_IN_HEADING,
    TRANSECT_HEADING,
    VACANT_POINT,
    has_role,
)

# A year or a layer has no more values than this, and a measure of each stem has.
_MOST_KINDS = 12


def places_in(line: str) -> dict[str, str]:
    """The places that a line names. Any other name in it is under `HEADING`.

    >>> places_in("Site: North slope Transect no. 2 Date: 4 May")
    {'site': 'North slope', 'transect': '2'}
    >>> places_in("Transect 2 - Saplings (continued)")
    {'transect': '2', 'heading': 'Saplings'}
    """
    line, found = re.sub(CONTINUED, "", line), dict[str, str]()
    for match in re.finditer(PLACE_IN_HEADING, line):
        found.setdefault(match["place"].lower(), match["id"] or match["name"].strip())
    if not found and re.fullmatch(TRANSECT_HEADING, line):
        return {"transect": line}
    rest = re.sub(PLACE_IN_HEADING, "", line).strip(" -–,;:()")
    return found | ({HEADING: rest} if rest and not re.search(r"(?i):|^date\b", rest) else {})


def read_headings(
    draft: Draft, text: pd.DataFrame, asides: Mask, headers: Mask, is_data: Mask
) -> Mask:
    """Add a column for each thing that the headings of blocks name. Those used are returned."""
    table, used, first = draft.table, np.zeros(len(text), bool), int(is_data.argmax())
    if not asides.any():
        return used
    lines = dict(enumerate(table.titles, -len(table.titles)))
    lines |= {int(row): line_of(text.iloc[row]) for row in np.flatnonzero(asides)}
    named = pd.DataFrame(map(places_in, lines.values()), index=list(lines))
    _refuse_vacant_points(draft, lines)
    gap = pd.Series(is_data.cumsum()).reindex(named.index, fill_value=0)
    if HEADING in named and not asides[:first].any():
        # A bare name is a heading only where it stands as the first does: over the header.
        named[HEADING] = named[HEADING].where(gap.isin([0, *is_data.cumsum()[headers]]))
    for place, names in named[gap < is_data.sum()].items():
        # Of two with no row between them, the first heads nothing.
        names = names.dropna().groupby(gap).tail(1)
        inner = names.index[names.index >= 0]
        column = _column_for(draft, text.iloc[inner], str(place))
        is_free = column not in text or (text[column][is_data] == "").all()
        if is_free and len(inner) and names.index[0] < first:
            cells = names.reindex(range(len(text)), method="ffill").where(is_data)
            note = f'The headings in {which_rows(text.index[inner])} fill the column "{column}".'
            filled = table.cells.assign(**{column: cells.to_numpy()})
            table, used[inner] = replace(table, cells=filled, notes=(*table.notes, note)), True
    draft.table = table
    _doubt_namesakes(draft, named[named.index.isin(np.flatnonzero(used)) | (gap == 0)])
    return used


def _refuse_vacant_points(draft: Draft, lines: dict[int, str]) -> None:
    """A line such as "Point 10: no trees" is all that some sheets have of a vacant point."""
    for row, line in lines.items():
        if row >= 0 and re.search(VACANT_POINT, line):
            fault = f'says "{line[:60]}". Give that point rows of its own that say "vacant".'
            draft.refuse_rows(np.arange(len(draft.table)) == row, fault)


def _doubt_namesakes(draft: Draft, named: pd.DataFrame) -> None:
    if "transect" not in named or HEADING not in draft.table.columns:
        return
    named = named.dropna(subset=["transect", HEADING]).drop_duplicates()
    are_layers = named[HEADING].map(header_key).str.fullmatch(LAYER_NAME).all()
    if named.drop(columns=HEADING).duplicated().any() and not are_layers:
        way = {"If they are separate": {"column": {"place": HEADING}}}
        draft.warn("two headings name the same transect, and were read as one.", way)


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
    text = table.texts()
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
    in_forked_tree = tree.isin(tree[further])
    for column in (size, *own):
        joined = text[column][in_forked_tree & (text[column] != "")].groupby(tree).agg("+".join)
        cells.loc[cells.index[~further][joined.index - 1], column] = joined.to_numpy()
    rows = which_rows(draft.rows(further))
    draft.warn(
        f"the size in {rows} was read as a further stem of the tree above. Check that it is."
    )
    draft.table = replace(table, cells=cells).select(~further.to_numpy(bool))
