"""Names that say more than their header: keys that join several names, and names of layers."""

import re
from dataclasses import replace

import pandas as pd

from stemmap.io.headers import distinct_names, header_key
from stemmap.io.sheets import vocabulary as words
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.settings import LAYOUTS

QUARTERS = 4
_GAP = r"[\W_]*"
_SECTOR_LAST = (
    rf"(?i)^(?P<point>.*?\w){_GAP}(?:{words.SECTOR}{_GAP})?(?:(?<=\D)0)?(?P<sector>@)\W*$"
)
_SECTOR_FIRST = rf"(?i)^(?P<sector>{words.SECTOR}\d|[ns][eow]){_GAP}(?P<point>\w.*)$"
_BEFORE_POINT = rf"(?i)^(.*?[^\W_])(?:[\W_]*(?:p|{words.POINT})[\W_]*|[\W_]+|(?<=[a-z]))\d+$"
# A number or a letter, or anything that ends in one that is said to be a transect's.
_TRANSECT_NAME = rf"(?i)[\d\W_]+|[a-z]|(?:.*[\W\d_])?(?:tr?|l|{words.TRANSECT}){_GAP}(?:\d+|[a-z])"


def read_names(draft: Draft, asked: list[str]) -> None:
    """Give the roles that only a column's cells reveal. `asked` are columns that part the rows."""
    unnamed = draft.without_role() + draft.peek("place") * (not draft.declares("place", "transect"))
    for column in () if draft.declares("layer") else unnamed:
        names = {header_key(name) for name in draft.table.text(column).unique()[:12]} - {""}
        is_sure = any(re.fullmatch(words.SURE_LAYER_NAME, name) for name in names)
        if is_sure and len(names) > 1 and all(re.fullmatch(words.LAYER_NAME, n) for n in names):
            draft.roles["kind"] = [*draft.peek("kind"), column]
            draft.roles["place"] = [place for place in draft.peek("place") if place != column]
    has_sectors = LAYOUTS[draft.protocol].within == "sector" and draft.settings.sectors != 1
    if has_sectors and draft.series is None:
        # A "point" that never repeats may only number the rows.
        has_points = any(not draft.table.text(c).is_unique for c in draft.peek("point"))
        for column in draft.peek("sector", "point") + unnamed * (
            not has_points and "sector" not in draft
        ):
            if (parts := _point_and_sector(draft, column, asked)) is not None:
                _split(draft, column, parts)
                break
    if "transect" not in draft and not draft.declares("transect", "place"):
        _find_transect(draft)


def _point_and_sector(draft: Draft, column: str, asked: list[str]) -> pd.DataFrame | None:
    """The parts of keys such as 1.3b and T1-P3-NE, if each has a row and its point all sectors."""
    keys, sectors = draft.table.text(column), draft.settings.sectors or QUARTERS
    others = draft.peek(
        "place", "layer", "kind", "rank", *["point"] * (column in draft.peek("sector"))
    )
    rows = draft.table.cells[list({column, *others, *asked})].replace("", None).ffill()
    if keys.nunique() <= sectors + 1 or rows.duplicated().mean() > 0.1:
        return None
    endings = (_SECTOR_LAST.replace("@", labels) for labels in (r"\d", *words.LABELS[1:]))
    for pattern in (p for p in (*endings, _SECTOR_FIRST) if re.match(p, keys.iloc[0])):
        parts = keys.astype(object).str.extract(pattern)
        labels = parts["sector"].map(words.sector_label, na_action="ignore")
        usual = set(labels.value_counts().index[:sectors])
        is_whole = len(usual) == sectors and words.is_whole_set(usual)
        if (
            is_whole
            and labels.isin(usual).mean() > 0.9
            and parts["point"].nunique() < 0.6 * keys.nunique()
        ):
            draft.refuse_rows(
                ~labels.isin(usual), "does not name a sector as the others do.", column
            )
            return parts
    return None


def _split(draft: Draft, column: str, parts: pd.DataFrame) -> None:
    key, (point, sector) = draft.table.text(column).iloc[0], parts[["point", "sector"]].iloc[0]
    draft.notes.append(f'"{key}" was read as point {point}, sector {sector}.')
    draft.roles["place"] = [place for place in draft.peek("place") if place != column]
    holds_sectors = column in draft.peek("sector")
    if holds_sectors or "sector" not in draft:
        _put(draft, "sector", parts["sector"], column if holds_sectors else None)
    if not (holds_sectors and "point" in draft):
        draft.roles["point"] = draft.peek("point") if column in draft.peek("point") else []
        _put(draft, "point", parts["point"], None if holds_sectors else column)


def _put(draft: Draft, role: str, names: pd.Series, column: str | None = None) -> None:
    """Give the role these names, in place of a column's cells or else in a new column."""
    column = column or distinct_names([*draft.table.columns, role])[-1]
    draft.table = replace(draft.table, cells=draft.table.cells.assign(**{column: names}))
    draft.roles[role] = list(dict.fromkeys([*draft.peek(role), column]))


def _find_transect(draft: Draft) -> None:
    """A worksheet that is named as a transect, or the part of a point's name before its number."""
    if words.WORKSHEET in draft.peek("place"):
        titled = draft.table.text(words.WORKSHEET).str.fullmatch(words.TRANSECT_HEADING)
        draft.roles["transect"] = [words.WORKSHEET] if titled.all() else []
    if "transect" in draft or len(draft.peek("point")) != 1:
        return
    points = draft.names(column := draft.roles["point"][0])
    if not re.match(_BEFORE_POINT, points.iloc[0]):
        return
    before = points.astype(object).str.extract(_BEFORE_POINT)[0]
    is_said = re.search(words.TRANSECT, header_key(column))
    is_named = before.notna().all() and (is_said or before.str.fullmatch(_TRANSECT_NAME).all())
    is_prefix = before.nunique() == 1 and not re.search(r"\d", before.iloc[0])
    if is_named and not is_prefix and 2 * before.nunique() <= points.nunique():
        _put(draft, "transect", before)
        draft.roles["place"] = draft.peek("place", "transect")
        draft.notes.append(f"Point {points.iloc[0]} was taken to lie on transect {before.iloc[0]}.")
