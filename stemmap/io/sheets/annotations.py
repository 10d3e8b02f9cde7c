"""What a crew wrote beside its measurements, and no estimator reads."""

import re

import pandas as pd

from stemmap.base.errors import listing, warn, which_rows
from stemmap.io.headers import header_key
from stemmap.io.sheets.vocabulary import VACANCY_WORDS
from stemmap.io.tables import Table

_DEAD = r"(?<!not )\b(?:dead|snags?|muert[oa]s?|mort[oae]?s?)\b(?! (?:top|branch|limb))|枯立|死亡"
# The codes for a dead tree, under the headers that give them that meaning.
_DEAD_CODES = {
    "(?:is)?(?:dead|snag)": "y|yes|true|x|1|1.0",
    "(?:is)?(?:alive|live|living)": "n|no|false|0|0.0",
    "(?:tree)?(?:status|condition)|a?live(?:or)?dead|deada?live": "d",
}
_NOTES = re.compile("note|comment|remark|observa")


def doubt_dead(table: Table, columns: list[str], rows: pd.Index) -> None:
    """`rows` are those whose trees were counted."""
    dead = pd.DataFrame({c: _says_dead(table, c) for c in columns}, table.cells.index)
    dead = dead[dead.index.isin(rows) & dead.any(axis=1)]
    if count := len(dead):
        where = listing(f'"{column}"' for column in dead.columns[dead.any()])
        warn(
            f"{table.name}: {count} {'row says' if count == 1 else 'rows say'} dead in {where} "
            f"({which_rows(dead.index.tolist())}). Those trees were counted, so the density is of "
            "live and dead together. Do not delete them or mark them vacant: a live tree stood "
            "further out. Multiply by the live share of the trees for a rough live density."
        )


def _says_dead(table: Table, column: str) -> pd.Series:
    text = table.text(column).astype(object).str.lower()
    dead = text.str.replace("_", " ").str.contains(_DEAD)
    for header, codes in _DEAD_CODES.items():
        if re.fullmatch(header, header_key(column)):
            dead |= text.str.fullmatch(codes)
    return dead.astype(bool)


def doubt_noted_vacancies(
    table: Table, columns: list[str], rows: tuple[int, ...], marks: tuple[str, ...]
) -> None:
    """A note in one of the `rows` that have a vacancy may say that nobody searched there."""
    vacant = table.cells.index.isin(rows)
    notes: dict[int, str] = {}
    for column in columns if rows else ():
        text = table.text(column).astype(object)
        lower = text.str.lower()
        confirms = lower.isin(marks) | lower.str.match(rf"(?:{'|'.join(VACANCY_WORDS)})\b")
        noted = vacant & text.str.contains(r"[^\W\d]{2}") & ~table.missing(column) & ~confirms
        if not _NOTES.search(header_key(column)):
            # What stands beside trees too is an observer or a habitat, not a note.
            noted &= ~text.isin(text[~vacant])
        notes = text[noted].to_dict() | notes
    if notes:
        quotes = listing((f'row {row} "{notes[row][:60]}"' for row in sorted(notes)), 3)
        warn(
            f"{table.name}: a note stands beside what was read as vacant: {quotes}. A sector that "
            "was not searched is no vacancy, and makes the density too low: delete its whole point."
        )
