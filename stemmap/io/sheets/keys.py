"""Keys that join several names: 1.3b is transect 1, point 3, quarter b."""

import re

import pandas as pd

from stemmap.base.errors import StemmapError, quoted
from stemmap.io.headers import distinct_names, header_key
from stemmap.io.sheets import vocabulary
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.settings import PROTOCOL_COLUMNS
from stemmap.io.words import POINT, SECTOR, TRANSECT

QUARTERS = 4
_GAP = r"[\W_]*"
_SECTOR_LAST = rf"(?i)^(?P<point>.*?\w){_GAP}(?:{SECTOR}{_GAP})?(?:(?<=\D)0)?(?P<sector>@)\W*$"
_SECTOR_FIRST = rf"(?i)^(?P<sector>{SECTOR}\d|[ns][eow]){_GAP}(?P<point>\w.*)$"
_BEFORE_POINT = rf"(?i)^(.*?[^\W_])(?:[\W_]*(?:p|{POINT})[\W_]*|[\W_]+|(?<=[a-z]))\d+$"
# The ways to name the sector in a key, as a recipe calls them.
_ENDINGS = ("1 2 3", "i ii iii", "n ne e", "a b c", *map(" ".join, vocabulary.COMPASSES[3:]))
_KEYS = {
    name: _SECTOR_LAST.replace("@", labels)
    for name, labels in zip(_ENDINGS, (r"\d", *vocabulary.LABELS[1:]), strict=True)
} | {"first": _SECTOR_FIRST}
# A number or a letter, or anything that ends in one that is said to be a transect's.
_TRANSECT_NAME = rf"(?i)[\d\W_]+|[a-z]|(?:.*[\W\d_])?(?:tr?|l|{TRANSECT}){_GAP}(?:\d+|[a-z])"


def split_keys(draft: Draft, asked: list[str]) -> None:
    """Give the parts of a key their own columns. `asked` are columns that part the rows."""
    if draft.is_tidy:
        return
    asked = [c for c in draft.table.columns if header_key(c) in map(header_key, asked)]
    is_by_sector = PROTOCOL_COLUMNS[draft.protocol].within == "sector"
    if is_by_sector and draft.settings.sectors != 1 and draft.series is None:
        key = draft.decisions.decide("joined_key", lambda: _detect_key(draft, asked))
        if key:
            _split_key(draft, draft.table.column(key.get("column", "")), key.get("sectors", ""))
    is_open = "transect" not in draft and not draft.declares("transect", "place")
    if is_open and len(draft.columns("point")) == 1:
        _split_transect(draft)


def _detect_key(draft: Draft, asked: list[str]) -> dict[str, str]:
    columns = draft.columns("sector", "point")
    # A "point" that never repeats may only number the rows.
    has_points = any(not draft.table.text(c).is_unique for c in draft.columns("point"))
    if not has_points and "sector" not in draft:
        columns += draft.without_role()
        columns += [] if draft.declares("place", "transect") else draft.columns("place")
    for column in columns:
        if name := _kind_of_key(draft, column, asked):
            return {"column": column, "sectors": name}
    return {}


def _kind_of_key(draft: Draft, column: str, asked: list[str]) -> str:
    """For keys such as 1.3b and T1-P3-NE, if each has a row and its point all sectors."""
    keys, sectors = draft.table.text(column), draft.settings.sectors or QUARTERS
    if keys.nunique() <= sectors + 1:
        return ""
    fitting = [name for name, pattern in _KEYS.items() if re.match(pattern, keys.iloc[0])]
    others = draft.columns("visit", "place", "layer", "kind", "rank")
    others += draft.columns("point") if column in draft.columns("sector") else []
    rows = draft.table.cells[list({column, *others, *asked})]
    if not fitting or rows.replace("", None).ffill().duplicated().mean() > 0.1:
        return ""
    for name in fitting:
        parts, is_usual = _key_parts(draft, column, name)
        if is_usual.mean() > 0.9 and parts["point"].nunique() < 0.6 * keys.nunique():
            return name
    return ""


def _key_parts(draft: Draft, column: str, name: str) -> tuple[pd.DataFrame, pd.Series]:
    """The point and the sector of each key, and whether that sector is one of a whole set."""
    sectors = draft.settings.sectors or QUARTERS
    parts = draft.table.text(column).astype(object).str.extract(_KEYS[name])
    labels = parts["sector"].map(vocabulary.sector_label, na_action="ignore")
    usual = set(labels.value_counts().index[:sectors])
    return parts, labels.isin(
        usual if len(usual) == sectors and vocabulary.is_whole_set(usual) else []
    )


def _split_key(draft: Draft, column: str, name: str) -> None:
    if name not in _KEYS:
        raise StemmapError(f'The recipe\'s "found.joined_key.sectors" is one of {quoted(_KEYS)}.')
    parts, is_usual = _key_parts(draft, column, name)
    draft.refuse_rows("odd-sector", ~is_usual, "does not name a sector as the others do.", column)
    key, (point, sector) = draft.table.text(column).iloc[0], parts[["point", "sector"]].iloc[0]
    draft.notes.append(f'"{key}" was read as point {point}, sector {sector}.')
    draft.roles["place"] = [place for place in draft.columns("place") if place != column]
    holds_sectors = column in draft.columns("sector")
    if holds_sectors or "sector" not in draft:
        _assign_role(draft, "sector", parts["sector"], column if holds_sectors else None)
    if not (holds_sectors and "point" in draft):
        draft.roles["point"] = draft.columns("point") if column in draft.columns("point") else []
        _assign_role(draft, "point", parts["point"], None if holds_sectors else column)


def _assign_role(draft: Draft, role: str, names: pd.Series, column: str | None = None) -> None:
    """Give the role these names, in place of a column's cells or else in a new column."""
    column = column or distinct_names([*draft.table.columns, role])[-1]
    draft.table = draft.table.with_column(column, names)
    draft.roles[role] = list(dict.fromkeys([*draft.columns(role), column]))


def _split_transect(draft: Draft) -> None:
    """The part of a point's name before its number may be its transect."""
    points = draft.names(draft.roles["point"][0])
    if not draft.decisions.decide("transect_in_point", lambda: _holds_transect(points)):
        return
    before = points.astype(object).str.extract(_BEFORE_POINT)[0]
    fixes = {"If the points are scattered": {"column": {"transect": ""}}}
    draft.refuse_rows("no-transect", before.isna(), "names no transect.", str(points.name), fixes)
    _assign_role(draft, "transect", before)
    draft.roles["place"] = draft.columns("place", "transect")
    message = f"Point {points.iloc[0]} was taken to lie on transect {before.iloc[0]}."
    draft.note("transect-in-point", message, fixes)


def _holds_transect(points: pd.Series) -> bool:
    if not re.match(_BEFORE_POINT, points.iloc[0]):
        return False
    before = points.astype(object).str.extract(_BEFORE_POINT)[0]
    is_said = re.search(TRANSECT, header_key(str(points.name)))
    is_named = before.notna().all() and (is_said or before.str.fullmatch(_TRANSECT_NAME).all())
    is_prefix = before.nunique() == 1 and not re.search(r"\d", before.iloc[0])
    return bool(is_named and not is_prefix and 2 * before.nunique() <= points.nunique())
