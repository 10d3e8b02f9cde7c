"""Stage 2: which column holds what, by its header and then by its cells."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from stemmap.base.errors import StemmapError, listing, quoted, suggestion
from stemmap.base.spelling import spelled
from stemmap.io.headers import HeaderTest, header_key, parse_header
from stemmap.io.sheets import vocabulary as words
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.settings import Chosen, Settings
from stemmap.io.sheets.vocabulary import DISTANCE_SERIES, NOUNS, ROLES, Series, has_role
from stemmap.io.tables import Table

SIZES = ("dbh", "circumference")
_SEVERAL = ("point", "place", "layer", "distance", "species", *SIZES)


def header_test(chosen: Chosen) -> HeaderTest:
    names = [name for given in chosen.values() for name in pd.Series(given, dtype=str)]
    named = {header_key(part) for name in names for part in (name, *name.split(","))} - {""}

    def is_header(cells: Sequence[str]) -> bool:
        texts = [cell for cell in cells if re.search(r"[^\W\d]", cell)]
        if any(header_key(cell) in named or has_role(cell, "distance") for cell in texts):
            return True
        is_wide = len(texts) > 1 and words.find_series(texts, DISTANCE_SERIES) is not None
        return is_wide or any(has_role(cell, "point") for cell in texts)

    return is_header


def with_roles(table: Table, settings: Settings) -> Draft:
    roles = {role: _named(table, role, names) for role, names in settings.column.items()}
    draft = Draft(table, settings, roles, notes=list(table.notes))
    # Naming the coordinates takes no other role from them.
    free = [c for c in table.columns if c not in draft.peek(*set(roles) - {"x", "y"})]
    for role in ROLES:
        is_open = role not in roles and not (role in SIZES and draft.declares(*SIZES))
        if is_open or (role == "place" and role in draft):
            roles[role] = draft.peek(role) + [c for c in free if has_role(c, role)]
    if draft.declares("transect"):
        roles["place"] = draft.peek("place", "transect")
    else:
        roles["transect"] = [c for c in draft.peek("place") if has_role(c, "transect")]
    _drop_false_friends(draft)
    _find_point(draft, free)
    roles["sector"] = _varying(draft, draft.peek("sector"))
    _find_distances(draft, free)
    for described in (("species",), SIZES):
        if not draft.declares(*described):
            _match_to_distances(draft, free, described)
    if "species" not in draft and not draft.declares("species") and not draft.series:
        loose = [c for c in draft.without_role() if has_role(c, "species", words.LOOSE)]
        roles["species"] = [c for c in loose if draft.says(c, r"^\pL{3}\D*$").mean() > 0.5][:1]
    return draft


def _named(table: Table, role: str, names: str | Sequence[str]) -> list[str]:
    if role not in ROLES:
        raise StemmapError(
            f'There is no role "{role}" for a column.{suggestion(role, ROLES)} '
            f"The roles are {listing(ROLES, len(ROLES))}."
        )
    if isinstance(names, str):
        names = [names] if names in table.columns else [n for n in names.split(",") if n.strip()]
    if len(names) > 1 and role not in _SEVERAL:
        raise StemmapError(f"The {role} is one column, not {quoted(names)}.")
    return [table.column(name) for name in names]


def required(draft: Draft, role: str) -> str:
    """The role's column. If there is none, the unused columns of numbers are offered."""
    if column := draft.one(role):
        return column
    corner, *others = draft.table.columns
    are_points = [re.fullmatch(rf"(?:p|{words.POINT})?\d+", header_key(c)) for c in others]
    if role == "distance" and has_role(corner, "sector") and others and all(are_points):
        raise draft.refusal("its points seem to be columns. Transpose it, to give each a row.")
    families: dict[str, list[str]] = defaultdict(list)
    for name in draft.without_role():
        if draft.table.text(name).str.match(r"\d").mean() > 0.5 and not name[0].isdigit():
            families[re.sub(r"\d", "", header_key(name)) if role == "distance" else name] += [name]
    likeliest = sorted(families.values(), key=len, reverse=True)[:3]
    raise draft.refusal(
        f"there is no {role} column among {quoted(draft.table.columns)}. Name it with "
        f"{spelled('column', {role: 'NAME'})}{', or one for each sector' * (role == 'distance')}.",
        {f"If it is {quoted(names)}": {"column": {role: names}} for names in likeliest},
    )


def _drop_false_friends(draft: Draft) -> None:
    """An order or a rank can be a taxon's, an origin native or planted, a unit a piece of land."""
    table, text, roles = draft.table, draft.table.text, draft.roles
    for role in set(words.HOLDS) - set(draft.settings.column):
        roles[role] = [c for c in roles[role] if text(c).str.fullmatch(words.HOLDS[role]).any()]
    if not draft.declares("unit", "dbh-unit"):
        _find_unit_of_sizes(draft)
    if "order" in draft and "rank" not in draft and not draft.declares("order"):
        orders = text(roles["order"][0])
        if orders[orders.str.fullmatch(words.HOLDS["order"])].nunique() > 1:
            roles |= {"rank": roles["order"], "order": []}
    if not draft.declares("species"):
        roles["species"] = sorted(roles["species"], key=lambda c: header_key(c) != "species")[:1]
    # Elsewhere, a "setor" is a piece of land, a "ligne" the number of the row and "dia" the day.
    for column in [c for c in roles["sector"] if re.search(words.ALSO_LAND, header_key(c))]:
        changes = (text(column) != text(column).shift(fill_value="")).mean()
        if changes < 0.5 and not draft.declares("sector"):
            roles["sector"].remove(column)
    for column in [c for c in roles["transect"] if re.search(words.ALSO_ROW, header_key(c))]:
        if text(column).is_unique and not draft.declares("transect", "place"):
            roles |= {
                role: [c for c in roles[role] if c != column] for role in ("place", "transect")
            }
    is_iberian = re.search(
        r"(?im)^(?:m[eê]s$|a[nñ]o$|esp[eé]cie|dist[aâ]ncia|p[ou]nto)", "\n".join(table.columns)
    )
    if not draft.declares(*SIZES) and (is_iberian or len(draft.peek(*SIZES)) > 1):
        roles["dbh"] = [column for column in roles["dbh"] if header_key(column) != "dia"]


def _find_unit_of_sizes(draft: Draft) -> None:
    """A bare "unit" goes with the column before it, if that holds sizes and it could be theirs."""
    for before, column in pairwise(draft.table.columns):
        if (
            before in draft.peek(*SIZES)
            and column in draft.peek("unit")
            and header_key(column) in ("unit", "units")
            and draft.table.text(column).str.fullmatch("(?i)[cm]m|in|inch(?:es)?|").all()
        ):
            draft.roles["unit"].remove(column)
            draft.roles["dbh-unit"].append(column)


def _find_point(draft: Draft, free: list[str]) -> None:
    if "point" in draft or draft.declares("point"):
        return
    stations = [column for column in draft.peek("place") if "station" in header_key(column)]
    loose = [column for column in free if has_role(column, "point", words.LOOSE)]
    samples = [column for column in loose if "sample" in header_key(column)]
    # A bare "id" may number the rows, so it names points only where a row is a point.
    one_row_each = "sector" not in draft and "rank" not in draft
    draft.roles["point"] = stations or samples or (loose[:1] if one_row_each else [])
    draft.roles["place"] = [column for column in draft.peek("place") if column not in stations]


def _find_distances(draft: Draft, free: list[str]) -> None:
    named, roles = draft.peek("distance"), draft.roles
    if draft.declares("distance"):
        series = words.find_series(named, DISTANCE_SERIES)
        if len(named) > 1:
            is_whole = series and list(series.columns.values()) == named
            draft.series = series if is_whole else _in_turn(named)
    elif series := _series(draft, free):
        draft.series, roles["distance"] = series, list(series.columns.values())
        roles["point"] = [c for c in draft.peek("point") if c not in roles["distance"]]
    else:
        loose = [column for column in free if has_role(column, "distance", words.LOOSE)]
        # "D (cm)" is as likely a diameter, if another column is in the unit of a tape.
        if loose and parse_header(loose[0]).unit in ("mm", "cm", "in"):
            loose += [c for c in draft.without_role() if parse_header(c).unit in ("m", "ft", "yd")]
        units = [column for column in free if header_key(column) in ("links", "chains")]
        roles["distance"] = _varying(draft, named) or loose or units


def _varying(draft: Draft, columns: list[str]) -> list[str]:
    """Of rivals, one that is the same for all of a point's trees is the tape's, or a place's."""
    if len(columns) < 2 or "point" not in draft:
        return columns
    text, missing = draft.table.text, draft.table.missing
    points = [text(c).mask(text(c) == "").ffill() for c in draft.peek("place", "point")]
    values = {c: text(c).mask(missing(c)).groupby(points).nunique().max() for c in columns}
    return [column for column in columns if values[column] > 1] or columns


def _in_turn(columns: list[str]) -> Series:
    return Series("distance", {str(number): column for number, column in enumerate(columns, 1)})


def _repeats(columns: list[str], noun: str) -> list[str]:
    """The same header again and again, or with a number from its second time: dbh, dbh2."""
    found = [
        c for c in sorted(columns, key=header_key) if re.fullmatch(rf"(?:{noun})\d?", header_key(c))
    ]
    return found if len({re.sub(r"\d$", "", header_key(column)) for column in found}) == 1 else []


def _series(draft: Draft, free: list[str]) -> Series | None:
    """Columns for the sectors of a point or, if rows are sectors, for the trees of a sector."""
    kinds, plain = DISTANCE_SERIES, draft.peek("distance")
    ranks = {kind: kinds[kind] for kind in ("distance", "rank")}
    if "sector" in draft and (plain or draft.declares("sector") or words.find_series(free, ranks)):
        kinds = {} if plain else ranks
    elif "sector" in draft:
        # Beside a column for each sector, a "sector" is a piece of land.
        draft.roles["sector"] = [] if words.find_series(free, kinds) else draft.peek("sector")
    elif len(repeated := _repeats(free, f"{NOUNS['distance']}(?:to)?(?:tree)?")) > 1:
        alike = {4, *(len(_repeats(free, NOUNS[role])) for role in ("species", *SIZES))}
        if len(repeated) in alike and not header_key(repeated[0])[-1].isdigit():
            return _in_turn(repeated)
    if (series := words.find_series(free, kinds)) is None:
        return None
    names = list(series.columns.values())
    # In a file without a header, the first point may happen to read 1, 2, 3, 4.
    if all(map(str.isdigit, names)) and "point" not in draft and draft.table.sha256:
        return None
    wide = {"column": {"distance": names}}
    if plain and not series.names_sectors:
        ways = {
            f"For {quoted(names)}": wide,
            f'For "{plain[0]}"': {"column": {"distance": plain[:1]}},
        }
        raise draft.refusal("the distances to trees could be in either of two places.", ways)
    if not words.is_whole_set(set(series.columns)):
        cause = f"{quoted(names)} are not a whole set of sectors. Mend the headers."
        raise draft.refusal(cause, {"If none is missing or repeated": wide})
    return series


def beside(series: Series, columns: list[str], noun: str) -> list[str]:
    """The columns that describe the tree of each distance of a wide sheet."""
    found = words.find_series(columns, words.forms_of(noun))
    if found is not None and set(found.columns) == set(series.columns):
        return [found.columns[label] for label in series.columns]
    repeated = _repeats(columns, noun)
    return repeated if len(repeated) == len(series.columns) else []


def _match_to_distances(draft: Draft, free: list[str], roles: tuple[str, ...]) -> None:
    """Each distance takes the species and size of its own sector, and of its own kind of tree."""
    distances = draft.peek("distance")
    own = [words.qualifier(column, "distance") or frozenset() for column in distances]
    rivals = {words.qualifier(column, "distance") for column in free} - {None, *own}
    foreign = []
    for role in roles:
        found = beside(draft.series, free, NOUNS[role]) if draft.series else []
        if draft.series and role == "species" and not found:
            named = [c for c in free if draft.table.text(c).str.match(r"\pL{3}").mean() > 0.5]
            found = beside(draft.series, named, r"(?:l\d)?tree")
        matches = [[c for c in free if words.qualifier(c, role) == kind] for kind in own]
        if not found and own and all(own) and all(matches):
            found = [c for each in matches for c in (each[:1] if role == "species" else each)]
        if found:
            draft.roles |= {other: [] for other in roles} | {role: found}
            return
        foreign += [c for c in draft.peek(role) if own and words.qualifier(c, role) in rivals]
        draft.roles[role] = [column for column in draft.peek(role) if column not in foreign]
    if foreign and not draft.peek(*roles):
        doubt = f"left out {quoted(foreign)}, which seems to go with another distance."
        draft.doubts.append((doubt, {"To use it": {"column": {roles[0]: foreign[0]}}}))
