"""Detection of the roles of a sheet's columns, by their headers and then by their cells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from stemmap.base.errors import quoted
from stemmap.base.lists import as_list
from stemmap.io.headers import HeaderTest, header_key, is_called, parse_header, unit_spelled
from stemmap.io.roles import Chosen, Roles, columns_called
from stemmap.io.sheets import vocabulary
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.vocabulary import DISTANCE_SERIES, NOUNS, ROLES, SIZES, Series, has_role
from stemmap.io.table import WORKSHEET
from stemmap.io.words import LOOSE_SHEET_HEADERS, TIME

_IBERIAN = r"(?im)^(?:m[eê]s$|a[nñ]o$|esp[eé]cie|dist[aâ]ncia|p[ou]nto)"
_WITHOUT_DISTANCES = ("fixed-area", "transect", "chain", "prism")


def header_test(chosen: Chosen) -> HeaderTest:
    names = [name for given in chosen.values() for name in as_list(given)]
    named = {header_key(part) for name in names for part in (name, *name.split(","))} - {""}

    def is_header(cells: Sequence[str]) -> bool:
        texts = [cell for cell in cells if re.search(r"[^\W\d]", cell)]
        if any(header_key(cell) in named or has_role(cell, "distance") for cell in texts):
            return True
        is_wide = len(texts) > 1 and vocabulary.find_series(texts, DISTANCE_SERIES) is not None
        return is_wide or any(has_role(cell, "point") for cell in texts)

    return is_header


def detect_roles(draft: Draft) -> Draft:
    """A copy of the draft in which the columns that the user left open have roles too."""
    said = set(draft.roles)
    draft = replace(draft, roles={role: [*own] for role, own in draft.roles.items()})
    roles, taken = draft.roles, draft.columns(*said - {"x", "y"})
    free = [column for column in draft.table.columns if column not in taken]
    _match_headers(draft, free)
    if "transect" in said:
        roles["place"] = draft.columns("place", "transect")
    else:
        roles["transect"] = [c for c in draft.columns("place") if has_role(c, "transect")]
    _reject_by_values(draft)
    _reject_other_meanings(draft)
    _find_point(draft, free)
    roles["sector"] = _varying_within_points(draft, draft.columns("sector"))
    _find_distances(draft, free)
    _find_trees(draft, free)
    return draft


def _match_headers(draft: Draft, free: list[str]) -> None:
    for role in ROLES:
        is_open = role not in draft.roles and not (role in SIZES and draft.declares(*SIZES))
        if is_open or (role == "place" and role in draft):
            draft.roles[role] = draft.columns(role) + columns_called(free, ROLES[role])


def settled_roles(draft: Draft, is_part: bool) -> Roles:
    """The roles for a recipe: those that the user did not give, with none left ambiguous."""
    said, draft = set(draft.roles), detect_roles(draft)
    if draft.series is None and len(draft.columns("distance")) > 1:
        is_needed = draft.settings.protocol not in _WITHOUT_DISTANCES
        draft.roles["distance"] = [str(draft.one("distance"))] if is_needed else []
    if not is_part:
        _ask_if_visits(draft)
        _find_layers_by_name(draft)
        _warn_of_other_trees(draft)
    if WORKSHEET in draft.columns("place") and not draft.declares("transect", "place"):
        is_titled = draft.table.text(WORKSHEET).str.fullmatch(vocabulary.TRANSECT_HEADING).all()
        draft.roles["transect"] = draft.columns("transect") or ([WORKSHEET] if is_titled else [])
    return {
        role: own
        for role, own in draft.roles.items()
        if own and (role not in said or role == "place")
    }


def _ask_if_visits(draft: Draft) -> None:
    """A "sample" names the points, unless each has its own date and runs through all the plots."""
    points, places = draft.columns("point"), draft.columns("place")
    if draft.declares("point", "visit") or not places or len(points) != 1:
        return
    if not has_role(points[0], "point", LOOSE_SHEET_HEADERS):
        return
    text = draft.table.texts().replace("", None).ffill()
    samples, plots = text[points[0]], text.groupby(places).ngroup()
    for column in (c for c in draft.without_role() if re.search(TIME, header_key(c))):
        has_own_dates = samples.groupby(text[column]).nunique().max() == 1
        if has_own_dates and 1 < samples.nunique() <= plots.groupby(samples).nunique().min():
            as_visits = {"column": {"visit": points[0], "point": places[-1]}}
            fixes = {"If it is a visit": as_visits, "If a point": {"column": {"point": points[0]}}}
            cause = (
                f'each "{points[0]}" has its own "{column}", and covers the same "{places[-1]}".'
            )
            raise draft.refusal("visits-or-points", cause, fixes, column=points[0])


def _find_layers_by_name(draft: Draft) -> None:
    """A column of values such as canopy and sapling is a "kind", whatever its header."""
    if draft.declares("layer"):
        return
    places = [] if draft.declares("place", "transect") else draft.columns("place")
    for column in draft.without_role() + places:
        names = {header_key(name) for name in draft.table.text(column).unique()[:12]} - {""}
        is_sure = any(re.fullmatch(vocabulary.SURE_LAYER_NAME, name) for name in names)
        if (
            is_sure
            and len(names) > 1
            and all(re.fullmatch(vocabulary.LAYER_NAME, n) for n in names)
        ):
            draft.roles["kind"] = [*draft.columns("kind"), column]
            draft.roles["place"] = [place for place in draft.columns("place") if place != column]


def _reject_by_values(draft: Draft) -> None:
    """An order or a rank can be a taxon's, an origin native or planted, a unit a piece of land."""
    text, roles = draft.table.text, draft.roles
    for role in set(vocabulary.HOLDS) - set(draft.settings.column):
        roles[role] = [
            c for c in roles[role] if text(c).str.fullmatch(vocabulary.HOLDS[role]).any()
        ]
    if not draft.declares("unit", "dbh-unit"):
        _find_unit_of_sizes(draft)
    if "order" in draft and "rank" not in draft and not draft.declares("order"):
        orders = text(roles["order"][0])
        if orders[orders.str.fullmatch(vocabulary.HOLDS["order"])].nunique() > 1:
            roles |= {"rank": roles["order"], "order": []}
    if not draft.declares("species"):
        roles["species"] = sorted(roles["species"], key=lambda c: header_key(c) != "species")[:1]


def _reject_other_meanings(draft: Draft) -> None:
    """Elsewhere, a "setor" is a piece of land, a "ligne" the number of the row, "dia" the day."""
    text, roles = draft.table.text, draft.roles
    for column in draft.columns("sector"):
        if draft.declares("sector") or not re.search(vocabulary.ALSO_LAND, header_key(column)):
            continue
        if (text(column) != text(column).shift(fill_value="")).mean() < 0.5:
            roles["sector"].remove(column)
    for column in draft.columns("transect"):
        may_be_row = re.search(vocabulary.ALSO_ROW, header_key(column))
        if may_be_row and text(column).is_unique and not draft.declares("transect", "place"):
            roles["place"].remove(column)
            roles["transect"].remove(column)
    is_iberian = re.search(_IBERIAN, "\n".join(draft.table.columns))
    if not draft.declares(*SIZES) and (is_iberian or len(draft.columns(*SIZES)) > 1):
        roles["dbh"] = [column for column in roles["dbh"] if header_key(column) != "dia"]


def _holds_units_of_size(draft: Draft, column: str) -> bool:
    cells = draft.table.text(column).unique()
    return all(unit_spelled(cell) in ("mm", "cm", "in") for cell in cells if cell)


def _find_unit_of_sizes(draft: Draft) -> None:
    """A bare "unit" goes with the column before it, if that holds sizes and it could be theirs."""
    for before, column in pairwise(draft.table.columns):
        if (
            before in draft.columns(*SIZES)
            and column in draft.columns("unit")
            and header_key(column) in ("unit", "units")
            and _holds_units_of_size(draft, column)
        ):
            draft.roles["unit"].remove(column)
            draft.roles["dbh-unit"].append(column)


def _find_point(draft: Draft, free: list[str]) -> None:
    if "point" in draft or draft.declares("point"):
        return
    stations = [column for column in draft.columns("place") if "station" in header_key(column)]
    loose = columns_called(free, LOOSE_SHEET_HEADERS["point"])
    samples = [column for column in loose if "sample" in header_key(column)]
    # A bare "id" may number the rows, so it names points only where a row is a point.
    numbers = [] if draft.columns("sector", "rank") else loose[:1]
    draft.roles["point"] = stations or samples or numbers
    draft.roles["place"] = [column for column in draft.columns("place") if column not in stations]


def _find_distances(draft: Draft, free: list[str]) -> None:
    named, roles = draft.columns("distance"), draft.roles
    if draft.declares("distance"):
        draft.series = vocabulary.series_of(named)
    elif series := _find_distance_series(draft, free):
        draft.series, roles["distance"] = series, list(series.columns.values())
        roles["point"] = [c for c in draft.columns("point") if c not in roles["distance"]]
    else:
        roles["distance"] = _varying_within_points(draft, named) or _loose_distances(draft, free)


def _loose_distances(draft: Draft, free: list[str]) -> list[str]:
    loose = columns_called(free, LOOSE_SHEET_HEADERS["distance"])
    # "D (cm)" is as likely a diameter, if another column is in the unit of a tape.
    if loose and parse_header(loose[0]).unit in ("mm", "cm", "in"):
        loose += [c for c in draft.without_role() if parse_header(c).unit in ("m", "ft", "yd")]
    return loose or [column for column in free if header_key(column) in ("links", "chains")]


def _varying_within_points(draft: Draft, columns: list[str]) -> list[str]:
    """Of rivals, one that is the same for all of a point's trees is the tape's, or a place's."""
    if len(columns) < 2 or "point" not in draft:
        return columns
    text, missing = draft.table.text, draft.table.missing
    points = [text(c).mask(text(c) == "").ffill() for c in draft.columns("place", "point")]
    values = {c: text(c).mask(missing(c)).groupby(points).nunique().max() for c in columns}
    return [column for column in columns if values[column] > 1] or columns


def _repeated_headers(columns: list[str], noun: str) -> list[str]:
    """The same header again and again, or with a number from its second time: dbh, dbh2."""
    found = [c for c in sorted(columns, key=header_key) if is_called(c, rf"(?:{noun})\d?")]
    return found if len({re.sub(r"\d$", "", header_key(column)) for column in found}) == 1 else []


def _find_distance_series(draft: Draft, free: list[str]) -> Series | None:
    """Columns for the sectors of a point or, if rows are sectors, for the trees of a sector."""
    kinds, plain = DISTANCE_SERIES, draft.columns("distance")
    ranks = {kind: kinds[kind] for kind in ("distance", "rank")}
    if "sector" in draft and (
        plain or draft.declares("sector") or vocabulary.find_series(free, ranks)
    ):
        kinds = {} if plain else ranks
    elif "sector" in draft:
        # Beside a column for each sector, a "sector" is a piece of land.
        draft.roles["sector"] = (
            [] if vocabulary.find_series(free, kinds) else draft.columns("sector")
        )
    elif len(repeated := _repeated_headers(free, f"{NOUNS['distance']}(?:to)?(?:tree)?")) > 1:
        alike = {4, *(len(_repeated_headers(free, NOUNS[role])) for role in ("species", *SIZES))}
        if len(repeated) in alike and not header_key(repeated[0])[-1].isdigit():
            return vocabulary.in_turn(repeated)
    if (series := vocabulary.find_series(free, kinds)) is None:
        return None
    return _confirm_series(draft, series)


def _confirm_series(draft: Draft, series: Series) -> Series | None:
    names, plain = list(series.columns.values()), draft.columns("distance")
    # In a file without a header, the first point may happen to read 1, 2, 3, 4.
    if all(map(str.isdigit, names)) and "point" not in draft and draft.table.sha256:
        return None
    wide = draft.giving("distance", names)
    if plain and not series.names_sectors:
        fixes = {
            f"For {quoted(names)}": wide,
            f'For "{plain[0]}"': draft.giving("distance", plain[:1]),
        }
        cause = "the distances to trees could be in either of two places."
        raise draft.refusal("several-columns", cause, fixes)
    if not vocabulary.is_whole_set(set(series.columns)):
        cause = f"{quoted(names)} are not a whole set of sectors."
        raise draft.refusal("several-columns", cause, {"If none is missing or repeated": wide})
    return series


def beside(series: Series, columns: list[str], noun: str) -> list[str]:
    """The columns that describe the tree of each distance of a wide sheet."""
    found = vocabulary.find_series(columns, vocabulary.forms_of(noun))
    if found is not None and set(found.columns) == set(series.columns):
        return [found.columns[label] for label in series.columns]
    repeated = _repeated_headers(columns, noun)
    return repeated if len(repeated) == len(series.columns) else []


def _find_trees(draft: Draft, free: list[str]) -> None:
    for roles in (("species",), SIZES):
        if not draft.declares(*roles):
            _match_to_distances(draft, free, roles)
    if "species" not in draft and not draft.declares("species") and not draft.series:
        loose = columns_called(draft.without_role(), LOOSE_SHEET_HEADERS["species"])
        named = [c for c in loose if draft.says(c, r"^\pL{3}\D*$").mean() > 0.5]
        draft.roles["species"] = named[:1]


def _match_to_distances(draft: Draft, free: list[str], roles: tuple[str, ...]) -> None:
    """Each distance takes the species and size of its own sector, and of its own kind of tree."""
    for role in roles:
        if found := _beside_distances(draft, free, role) or _of_same_trees(draft, free, role):
            draft.roles |= {other: [] for other in roles} | {role: found}
            return
        foreign = _of_other_trees(draft, draft.columns(role), role)
        draft.roles[role] = [column for column in draft.columns(role) if column not in foreign]


def _beside_distances(draft: Draft, free: list[str], role: str) -> list[str]:
    if draft.series is None:
        return []
    found = beside(draft.series, free, NOUNS[role])
    if found or role != "species":
        return found
    named = [c for c in free if draft.table.text(c).str.match(r"\pL{3}").mean() > 0.5]
    return beside(draft.series, named, r"(?:l\d)?tree")


def _kinds_measured(draft: Draft) -> list[frozenset[str]]:
    return [
        vocabulary.qualifier(column, "distance") or frozenset()
        for column in draft.columns("distance")
    ]


def _of_same_trees(draft: Draft, free: list[str], role: str) -> list[str]:
    """For "Sapling distance", the column "Sapling DBH"."""
    kinds = _kinds_measured(draft)
    matches = [[c for c in free if vocabulary.qualifier(c, role) == kind] for kind in kinds]
    if not (all(kinds) and all(matches)):
        return []
    most = 1 if role == "species" else None
    return [column for own in matches for column in own[:most]]


def _of_other_trees(draft: Draft, columns: list[str], role: str) -> list[str]:
    kinds = _kinds_measured(draft)
    others = {vocabulary.qualifier(column, "distance") for column in draft.table.columns}
    others -= {None, *kinds}
    return [column for column in columns if kinds and vocabulary.qualifier(column, role) in others]


def _warn_of_other_trees(draft: Draft) -> None:
    for roles in (("species",), SIZES):
        if draft.columns(*roles) or draft.declares(*roles):
            continue
        for role in roles:
            named = [column for column in draft.without_role() if has_role(column, role)]
            if foreign := _of_other_trees(draft, named, role):
                cause = f"left out {quoted(foreign)}, which seems to go with another distance."
                fixes = {"To use it": draft.giving(role, foreign[:1])}
                draft.warn("other-distance", cause, fixes, column=foreign[0])
