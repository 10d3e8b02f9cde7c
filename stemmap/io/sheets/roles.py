"""Stage 2: which column holds what, as the user says and else as the recipe does."""

import re
from collections import defaultdict
from dataclasses import replace

import pandas as pd

from stemmap.base.errors import quoted
from stemmap.base.lists import as_list
from stemmap.base.spelling import option_name
from stemmap.io import decisions
from stemmap.io.headers import parse_header
from stemmap.io.roles import (
    Roles,
    found_columns,
    named_columns,
    recipe_columns,
)
from stemmap.io.sheets.draft import Draft, Offers
from stemmap.io.sheets.role_detection import detect_roles, settled_roles
from stemmap.io.sheets.vocabulary import (
    ROLES,
    SEVERAL,
    SIZES,
    has_role,
    is_note,
    is_sector_label,
    sector_label,
    series_of,
    words_of,
)

# The columns that name a search. A name holds until the next.
NAMING = ("visit", "place", "transect", "point", "layer")
_TAGGED = re.compile(r"(.*) \[(visit|place|transect|point|layer|group)\]")
_MOST_OFFERED = 5
AS_COUNTS: Offers = {
    "If the trees were counted with a prism": {"protocol": "prism"},
    "If they are all the trees of plots": {"protocol": "fixed-area"},
}


def with_tags_read(draft: Draft) -> Draft:
    """A tidy sheet keeps the user's headers, with the role after any that does not show it."""
    if not draft.is_tidy:
        return draft
    table, renamed = draft.table, {}
    chosen: Roles = {role: [] for role in NAMING} | {"species": [], "status": []}
    for column in table.columns:
        tagged = _TAGGED.fullmatch(column)
        renamed[column], role = tagged.groups() if tagged else (column, role_by_header(column))
        chosen.get(role, []).append(renamed[column])
        if role == "transect":
            chosen["place"].append(renamed[column])
    chosen["species"] = [name for name in renamed.values() if name == "species"]
    places = {
        title: place._replace(columns={renamed[c]: n for c, n in place.columns.items()})
        for title, place in table.places.items()
    }
    table = replace(table, cells=table.cells.rename(columns=renamed), places=places)
    settings = replace(draft.settings, column=chosen | dict(draft.settings.column))
    return replace(draft, table=table, settings=settings)


def role_by_header(column: str) -> str:
    return next((role for role in ("transect", *ROLES) if has_role(column, role)), "")


def with_roles_so_far(draft: Draft) -> Draft:
    """Roles good enough to tell the rows of measurements from the others."""
    draft, said = _with_roles_said(draft, is_whole=False)
    if (found := draft.decisions.get("columns")) is None:
        draft = decisions.detected("columns", lambda: detect_roles(draft))
    else:
        _apply_roles(draft, said, recipe_columns(draft.table, found)[0])
    draft.attempt.roles = draft.attempt.roles or draft.roles
    return draft


def with_roles(draft: Draft, *, is_part: bool = False) -> Draft:
    """The roles once the rows are known, as the recipe has them."""
    draft, said = _with_roles_said(draft, is_whole=not is_part)
    found = found_columns(
        draft.table, draft.decisions, [*ROLES, "kind"], said, lambda: settled_roles(draft, is_part)
    )
    _apply_roles(draft, said, found)
    draft.attempt.roles = draft.roles
    return draft


def _with_roles_said(draft: Draft, is_whole: bool) -> tuple[Draft, Roles]:
    """Until the table is whole, it lacks the columns for worksheets and headings."""
    chosen = {
        role: names
        for role, names in draft.settings.column.items()
        if is_whole
        or role not in NAMING
        or all(map(draft.table.has, filter(None, _split_at_commas(names))))
    }
    said = named_columns(draft.table, chosen, SEVERAL)
    return replace(draft, roles={role: [*own] for role, own in said.items()}, series=None), said


def _split_at_commas(names: object) -> list[str]:
    return [part.strip() for name in as_list(names) for part in name.split(",")]


def _apply_roles(draft: Draft, said: Roles, found: Roles) -> None:
    # Naming the coordinates takes no other role from them.
    taken = {column for role, own in said.items() if role not in ("x", "y") for column in own}
    roles = {role: [c for c in own if c not in taken] for role, own in found.items()}
    if said.keys() & SIZES:
        roles |= {role: [] for role in SIZES}
    draft.roles = roles | said
    # The places that the user names are added to those found, unless there are said to be none.
    others = roles.get("place", []) if said.get("place") else []
    draft.roles["place"] = [*draft.columns("place"), *others, *said.get("transect", [])]
    if "transect" not in said:
        draft.roles["transect"] = _transects_among(draft.columns("place"), said, found)
    draft.series = series_of(draft.columns("distance"))


def _transects_among(places: list[str], said: Roles, found: Roles) -> list[str]:
    named = [column for column in said.get("place", []) if has_role(column, "transect")]
    transects = [*found.get("transect", []), *named]
    return [column for column in places if column in transects]


def required(draft: Draft, role: str) -> str:
    """The role's column. If there is none, the unused columns of numbers are offered."""
    if column := draft.one(role):
        return column
    for_each = ", or one for each sector" if role == "distance" else ""
    cause = (
        f"there is no {role} column among {quoted(draft.table.columns)}. Name it with "
        f"{option_name('column', {role: 'NAME'})}{for_each}."
    )
    offered = _columns_of_numbers(draft, role == "distance")[:_MOST_OFFERED]
    fixes = {f"If it is {quoted(names)}": draft.giving(role, names) for names in offered}
    has_trees = draft.columns("point", "place") and draft.columns(*SIZES)
    if role == "distance" and has_trees and "sector" not in draft:
        fixes = AS_COUNTS | fixes
    raise draft.refusal("no-column", cause, fixes)


def _columns_of_numbers(draft: Draft, in_families: bool) -> list[list[str]]:
    """The likeliest to be lengths first. Those that differ only in their sector go together."""
    families: dict[str, list[str]] = defaultdict(list)
    for column in draft.without_role():
        cells = draft.table.text(column)
        if cells.str.match(r"\d").mean() > 0.5 and not _counts_up(cells):
            families[_family_of(column) if in_families else column].append(column)
    offered = list(families.values())
    for key, columns in families.items():
        if len(columns) > 1 and key in ("", "column"):
            offered += [[column] for column in columns]

    def likelihood(columns: list[str]) -> tuple[object, ...]:
        header, cells = parse_header(columns[0]), draft.table.text(columns[0])
        is_called = re.search("dist|radi|near", header.key) is not None
        has_decimals = cells.str.contains(r"\d[.,]\d").any()
        return is_called, len(columns) == 4, header.unit in ("m", "ft"), len(columns), has_decimals

    return sorted(offered, key=likelihood, reverse=True)


def _family_of(column: str) -> str:
    words = words_of(column)
    labels = [word for word in words if is_sector_label(sector_label(word))]
    if labels:
        words = [word for word in words if word != labels[-1]]
    return "".join(words)


def fixes_to_describe_trees(draft: Draft) -> dict[str, Offers]:
    """For a sheet without species or sizes, the unused columns that could hold them."""
    width, fixes = len(draft.columns("distance")), {}
    if not (draft.columns(*SIZES) or draft.declares(*SIZES)):
        sizes = [own for own in _columns_of_numbers(draft, width > 1) if len(own) == width]
        sizes = [own for own in sizes if not re.search("(?i)basal|area|^ba\\b", own[0])]
        fixes["diameters"] = {
            f"If {quoted(own)} is the {name}": draft.giving(role, own)
            for own in sizes[:2]
            for role, name in zip(SIZES, ("diameter", "girth"), strict=True)
        }
    if "species" not in draft and not draft.declares("species"):
        names = _columns_of_names(draft, width)[:2]
        fixes["species"] = {
            f"If it is {quoted(own)}": draft.giving("species", own) for own in names
        }
    return fixes


def _columns_of_names(draft: Draft, width: int) -> list[list[str]]:
    families: dict[str, list[str]] = defaultdict(list)
    for column in draft.without_role():
        cells = draft.table.text(column)
        changes = (cells != cells.shift(fill_value="")).mean()
        if cells.str.match(r"\pL{2}").mean() > 0.5 and changes > 0.25 and not is_note(column):
            families[_family_of(column) if width > 1 else column].append(column)
    return [columns for columns in families.values() if len(columns) == width]


def _counts_up(cells: pd.Series) -> bool:
    """Whether these are numbers of rows, points or sectors."""
    steps = pd.to_numeric(cells, errors="coerce").astype(float).diff().dropna()
    return len(steps) > 6 and steps.isin([0, 1]).mean() > 0.7 and (steps % 1 == 0).all()
