"""Which rows of a census are alive."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, which_rows
from stemmap.base.types import Mask
from stemmap.io.census.layouts import Layout
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.headers import header_key
from stemmap.io.keeping import matching
from stemmap.io.tables import Table

_ALIVE = {"a", "alive", "live", "living", "活", "存活"}
_NOT_ALIVE = {
    *(
        "d",
        "dead",
        "stem dead",
        "dead stem",
        "standing dead",
        "dead standing",
        "snag",
        "死",
        "死亡",
    ),
    *("g", "gone", "stem gone", "lost stem", "m", "missing", "p", "prior", "ab", "broken below"),
}
_YES, _NO = {"true", "t", "yes", "y", "1", "1.0"}, {"false", "f", "no", "n", "0", "0.0"}


def live_rows(table: Table, layout: Layout, keep: Mapping[str, list[str]], ledger: Ledger) -> Mask:
    """Rows that a status column calls alive and none contradicts, or that `keep` insists on."""
    columns = [c for c in layout.columns["status"] if c in keep or not table.missing(c).all()]
    if not columns:
        ledger.notes.append("No status is recorded, so every tree counts as alive.")
        return np.ones(len(table), bool)
    alive, dead, insisted = np.zeros((3, len(table)), bool)
    for column in filter(keep.__contains__, columns):
        kept = matching(
            table.text(column), keep[column], column, ledger.name, ledger.warnings.append
        )
        insisted |= kept & ~_words(table, column).isin(_vocabulary(column)[0]).to_numpy(bool)
        alive |= kept
        dead |= ~kept
    decided = insisted | dead
    for column in (c for c in columns if c not in keep):
        says_alive, says_dead = _verdicts(table.select(~decided), column)
        alive[~decided] |= says_alive
        dead[~decided] |= says_dead
    _report_blanks(table, columns[0], ~alive & ~dead, ledger)
    disputed = table.cells.index[alive & dead & ~decided]
    ledger.remark(f"Not counted, as {' and '.join(columns)} disagree", disputed, len(table))
    return alive & ~dead


def _vocabulary(column: str) -> tuple[set[str], set[str]]:
    key = header_key(column).removeprefix("is")
    if key in ("alive", "live"):
        return _ALIVE | _YES, _NOT_ALIVE | _NO
    # Under "dead", an empty cell is a box that was not ticked.
    return (_ALIVE | _NO | {""}, _NOT_ALIVE | _YES) if key == "dead" else (_ALIVE, _NOT_ALIVE)


def _words(table: Table, column: str) -> pd.Series:
    return table.text(column).str.lower().str.replace("_", " ")


def _verdicts(table: Table, column: str) -> tuple[Mask, Mask]:
    words = _words(table, column)
    alive, dead = (words.isin(list(known)).to_numpy(bool) for known in _vocabulary(column))
    if (unknown := ~alive & ~dead & ~table.missing(column)).any():
        texts = table.text(column)
        example = ",".join(texts[alive].unique()) or "VALUES"
        raise StemmapError(
            f"{table.where(texts.index[unknown][0])}: it is not known whether {column} "
            f"{_counted(texts[unknown])} means alive. The column holds {_counted(texts)}. "
            f"List the values that count as alive, as in --keep {column}={example}."
        )
    return alive, dead


def _counted(texts: pd.Series) -> str:
    return listing(f'"{value}" ({count:,})' for value, count in texts.value_counts().items())


def _report_blanks(table: Table, column: str, blank: Mask, ledger: Ledger) -> None:
    rows = table.cells.index[blank]
    # Where only deaths are written down, the blank rows are the living trees.
    if len(rows) > max(TOLERATED_SHARE * len(table), 1):
        raise StemmapError(
            f"{table.name} has no {column} in {which_rows(rows)}. The column holds "
            f"{_counted(table.text(column))}. List the values that count as alive: "
            f'--keep "{column}=A" leaves empty cells out, and --keep "{column}=A," counts them.'
        )
    ledger.remark(f"Not counted, for having no {column}", rows, len(table))


def warn_of_unread_deaths(
    table: Table, layout: Layout, keep: Mapping[str, object], ledger: Ledger
) -> None:
    """Where no status column was found, look for one under an unexpected name."""
    if "status" in layout.chosen or any(
        not table.missing(c).all() for c in layout.columns["status"]
    ):
        return
    if (
        len(years := [c for c in table.columns if re.fullmatch(r"dbh(19|20)\d\d", header_key(c))])
        > 1
    ):
        ledger.warnings.append(
            f"{listing(years)} look like several censuses, and the trees of all were counted. For "
            f"those measured in one, add --column dbh={years[-1]} and a small --min-dbh."
        )
    for column in table.columns:
        if column in keep:
            continue
        is_text = table.cells[column].dtype.kind == "O"
        words = _words(table, column) if is_text else pd.Series([], dtype=str)
        deaths = words.str.contains(r"\b(?:dead|died|snag|muerto|mort|morta)\b").sum()
        coded = set(words.unique()) - {""} in ({"a", "d"}, {"l", "d"})
        if deaths or coded or re.search("status|mortal|surviv|vital", header_key(column)):
            ledger.warnings.append(
                f'The column "{column}" may mark dead trees, and they were counted as alive. '
                f'If so, select the living with --keep "{column}=VALUES".'
            )
