"""Which column has which role, on sheets and in censuses: by the user, a recipe or the header."""

from collections.abc import Callable, Collection, Mapping, Sequence

from stemmap.base.errors import StemmapError, listing, quoted, suggestion
from stemmap.base.lists import as_list
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.io.decisions import Decisions
from stemmap.io.headers import header_key, is_called
from stemmap.io.table import Table

# The role of a column that is to have none, whatever its header.
UNUSED = "unused"

Chosen = Mapping[str, str | Sequence[str]]
Roles = dict[str, list[str]]


def check_roles(named: Collection[str], known: Collection[str], key: str = "") -> None:
    """`key` is the recipe's, if it is not the user who names them."""
    for role in named:
        if role not in known:
            whose = f'The recipe\'s "{key}"' if key else option_name("column")
            raise StemmapError(
                f'{whose} has no role "{role}".{suggestion(role, known)} '
                f"The roles are {listing(known, len(known))}."
            )


def columns_called(columns: Sequence[str], pattern: str) -> list[str]:
    """Those whose headers fit a pattern of words.py, the surest first."""
    found = (c for alternative in pattern.split() for c in columns if is_called(c, alternative))
    return list(dict.fromkeys(found))


def named_columns(table: Table, chosen: Chosen, several: Collection[str]) -> Roles:
    """Several columns have a comma or a plus between them, and "" is none."""
    roles = {}
    for role, given in chosen.items():
        names = as_list(given)
        if isinstance(given, str) and not (given.strip() and table.has(given)):
            names = given.split("," if "," in given else "+")
        names = [name for name in names if name.strip()]
        if len(names) > 1 and role not in several:
            raise StemmapError(f"The {role} is one column, not {quoted(names)}.")
        roles[role] = [table.column(name) for name in names]
    return roles


def found_columns(
    table: Table,
    decisions: Decisions,
    known: Collection[str],
    said: Roles,
    detect: Callable[[], Roles],
) -> Roles:
    """The roles that the recipe has, or else those detected. `said` are the user's own."""
    found = decisions.decide("columns", detect)
    check_roles(found, known, "found.columns")
    roles, lacking = recipe_columns(table, found)
    if lacking := [role for role in lacking if role not in said]:
        raise _refusal_of_lacking(table, found, lacking, detect)
    return roles


def recipe_columns(table: Table, found: Mapping[str, Sequence[str]]) -> tuple[Roles, list[str]]:
    """A recipe's columns as this table spells them, and the roles for which it lacks one."""
    spellings = {header_key(column): column for column in reversed(table.columns)}
    roles, lacking = {}, []
    for role, names in found.items():
        own = [name if name in table.cells else spellings.get(header_key(name)) for name in names]
        roles[role] = [column for column in own if column is not None]
        if None in own:
            lacking.append(role)
    return roles, lacking


def _refusal_of_lacking(
    table: Table, found: Roles, lacking: list[str], detect: Callable[[], Roles]
) -> StemmapError:
    names = [name for role in lacking for name in found[role] if not table.has(name)]
    cause = (
        f"{table.name} has no column {quoted(dict.fromkeys(names))}, which the recipe's "
        f'"found.columns.{lacking[0]}" names. Its columns are {listing(table.columns, 40)}.'
    )
    try:
        detected = detect()
    except StemmapError:
        detected = {}
    anew = {role: list(map(table.name_for, detected.get(role, []))) or "" for role in lacking}
    return refusal("no-such-column", cause, {"To go by this file's headers": {"column": anew}})
