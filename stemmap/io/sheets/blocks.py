"""Headings, such as "Transect 2", that hold for the block of rows under them."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import which_rows
from stemmap.base.types import Mask
from stemmap.io.headers import header_key, line_of
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.vocabulary import (
    CONTINUED,
    HEADING,
    LAYER_NAME,
    PLACE_IN_HEADING,
    TRANSECT_HEADING,
    VACANT_POINT,
    has_role,
)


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
    if not asides.any():
        return asides
    _refuse_vacant_points(draft, text[asides])
    headings = draft.decisions.decide(
        "headings", lambda: _detect_headings(draft, text, asides, headers, is_data)
    )
    used = np.zeros(len(text), bool)
    for column, names in headings.items():
        # A heading among the titles is listed under row 0.
        starts = pd.Series({int(row): name for row, name in names.items() if row.isdigit()})
        cells = starts.sort_index().reindex(text.index, method="ffill").where(is_data)
        draft.table = draft.table.with_column(column, cells)
        rows = text.index.intersection(starts.index).tolist()
        used |= text.index.isin(rows)
        message = f'The headings in {which_rows(rows)} fill the column "{column}".'
        draft.note("heading", message, rows=rows)
    _doubt_namesakes(draft, headings)
    return used


def _detect_headings(
    draft: Draft, text: pd.DataFrame, asides: Mask, headers: Mask, is_data: Mask
) -> dict[str, dict[str, str]]:
    """For each column to fill, the name that starts at each row."""
    titles, first, headings = draft.table.titles, int(is_data.argmax()), {}
    lines = dict(enumerate(titles, -len(titles)))
    lines |= {int(row): line_of(text.iloc[row]) for row in np.flatnonzero(asides)}
    named = pd.DataFrame(map(places_in, lines.values()), index=list(lines))
    rows_above = pd.Series(is_data.cumsum()).reindex(named.index, fill_value=0)
    if HEADING in named and not asides[:first].any():
        # A bare name is a heading only where it stands as the first does: over the header.
        is_over_header = rows_above.isin([0, *is_data.cumsum()[headers]])
        named[HEADING] = named[HEADING].where(is_over_header)
    for place, names in named[rows_above < is_data.sum()].items():
        # Of two with no row between them, the first heads nothing.
        names = names.dropna().groupby(rows_above).tail(1)
        inner = names.index[names.index >= 0]
        column = _column_for(draft, text.iloc[inner], str(place))
        is_free = column not in text or (text[column][is_data] == "").all()
        if is_free and len(inner) and names.index[0] < first:
            headings[column] = {
                str(text.index[row] if row >= 0 else 0): name for row, name in names.items()
            }
    return headings


def _refuse_vacant_points(draft: Draft, remarks: pd.DataFrame) -> None:
    """A line such as "Point 10: no trees" is all that some sheets have of a vacant point."""
    for row, cells in remarks.iterrows():
        if not (match := re.search(VACANT_POINT, line := line_of(cells))):
            continue
        filled = dict.fromkeys(cells.index[cells != ""], "")
        filled |= dict.fromkeys(draft.columns("point")[-1:], match["name"])
        filled |= dict.fromkeys(draft.columns("distance"), "vacant")
        mended = {draft.table.address(row, column): text for column, text in filled.items()}
        fixes = {"If that point was searched": {"correct": mended}} | draft.table.skipping([row])
        flagged = draft.table.cells.index == row
        draft.refuse_rows("vacant-point", flagged, f'says "{line[:60]}".', fixes=fixes)


def _doubt_namesakes(draft: Draft, headings: dict[str, dict[str, str]]) -> None:
    transects = [column for column in headings if has_role(column, "transect")]
    is_answered = HEADING in draft.settings.column.get("place", "")
    if is_answered or not transects or HEADING not in headings:
        return
    named = pd.DataFrame(headings).dropna(subset=[transects[0], HEADING]).drop_duplicates()
    are_layers = named[HEADING].map(header_key).str.fullmatch(LAYER_NAME).all()
    if named.drop(columns=HEADING).duplicated().any() and not are_layers:
        way = {"If they are separate": {"column": {"place": HEADING}}}
        draft.warn("heading", "two headings name the same transect, and were read as one.", way)


def _column_for(draft: Draft, headings: pd.DataFrame, place: str) -> str:
    """The sheet's own column for a place, if it has one."""
    if place == HEADING:
        own = [c for c in draft.columns("place", "layer") if (headings[c] != "").all()]
    else:
        own = draft.columns(*(role for role in ("transect", "point") if has_role(place, role)))
        own += [c for c in draft.columns("place", "point") if place in header_key(c)]
    return next(iter(own), place)
