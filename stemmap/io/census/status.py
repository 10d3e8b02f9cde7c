"""Which rows of a census are alive."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted, which_rows
from stemmap.base.problems import SuggestedFixes, refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Mask
from stemmap.io import words as header_words
from stemmap.io.census import vocabulary
from stemmap.io.census.layouts import CensusColumns
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.census.rows import loose_numbers, selected
from stemmap.io.headers import header_key, is_called
from stemmap.io.table import Table
from stemmap.io.words import HINT_OF_SIZE

# Values are compared as a `header_key`: without case, accents or punctuation.
_ALIVE = (
    "alive|live|living|viv[oa]|vivante?|lebend(?:ig)?|lebt|healthy|lean|leaning|ok|recruit(?:ed)?|"
    "ingrowth|survivor|recluta|recruta|活|存活"
)
DEATH = "dead|died|snag|muert[oa]|mort[eoa]?|tot|totholz|abgestorben|死|死亡"
_ABSENT = (
    "gone|stemgone|loststem|lost|missing|prior|brokenbelow|stump|cut|felled|harvested|removed|"
    "downed|nolongerqualifies|notrecruited|absent|ausente|desaparecid[oa]|disparu|notalive"
)
_ALIVE_CODES, _DEAD_CODES = "a|v", "d|g|m|p|ab"
_YES = "true|t|yes|y|1|10|x|vrai|oui|verdadero|verdadeiro|si|sim|s|wahr|ja|j"
_NO = "false|f|no|n|0|00|faux|non|falso|nao|falsch|nein"
_MOST_VALUES = 30


@dataclass(frozen=True)
class _Values:
    """The values of a column that are not missing, the commonest first, by what they mean."""

    counts: pd.Series
    alive: list[str]
    dead: list[str]

    @classmethod
    def of(cls, table: Table, column: str) -> "_Values":
        counts = table.text(column)[~table.missing(column)].value_counts()
        meanings = {value: _means_alive(value) for value in counts.index}
        # Beside D, L is live. Beside A it could be lost or leaning.
        if not any(header_key(value) == "a" for value in meanings):
            meanings |= {value: True for value in meanings if value.lower() == "l"}
        meanings |= _yes_no_meanings(counts, re.sub(r"\d+", "", column))
        alive, dead = ([v for v, m in meanings.items() if m is side] for side in (True, False))
        return cls(counts, alive, dead)

    @property
    def unknown(self) -> list[str]:
        return [value for value in self.counts.index if value not in self.alive + self.dead]

    @property
    def deaths(self) -> list[str]:
        return [value for value in self.dead if _mentions_any(DEATH, value)]


def _mentions_any(words: str, value: str) -> bool:
    return any(is_called(word, words) for word in re.split(r"[\W_]+", value))


def _means_alive(value: str) -> bool | None:
    """ "Live, leaning" is alive and "standing dead" is not. "Live, top dead" is left open."""
    if is_called(value, f"{_ABSENT}|{_DEAD_CODES}"):
        return False
    if _mentions_any(DEATH, value):
        return (
            None
            if _mentions_any(f"{_ALIVE}|not|no|non|nao|nicht|top|half|nearly", value)
            else False
        )
    starts_alive = is_called(re.split(r"[\W_]+", value)[0], _ALIVE)
    return (
        is_called(value, _ALIVE_CODES)
        or (starts_alive and not _mentions_any("below", value))
        or None
    )


def _yes_no_meanings(counts: pd.Series, column: str) -> dict[str, bool]:
    """Yes and no. Where the header does not say what yes means, most trees have to bear it out."""
    said = {v: is_called(v, _YES) for v in counts.index if is_called(v, f"{_YES}|{_NO}")}
    said = {v: yes for v, yes in said.items() if re.fullmatch(r"\D+|[01](?:[.,]0)?", v)}
    if is_called(column, header_words.ALIVE) or is_called(column, header_words.DEAD):
        return {value: yes == is_called(column, header_words.ALIVE) for value, yes in said.items()}
    ayes = counts[[value for value, yes in said.items() if yes]].sum()
    is_sure = len(said) == len(counts) and ayes > counts.sum() / 2
    return said if is_sure and not any(is_called(value, "x|s|t|j") for value in said) else {}


def with_status(table: Table, layout: CensusColumns, keep: Mapping[str, object]) -> CensusColumns:
    """Where no header is sure to be the status, take a column whose values show that it is."""
    if "status" in layout.chosen or any(
        not table.missing(c).all() for c in layout.columns["status"]
    ):
        return layout
    # spatstat's marks may be anything.
    marks = tuple(
        c for c in layout.columns["species"] if c == "marks" and "species" not in layout.chosen
    )
    for column in (*layout.unused(table), *marks):
        if column not in keep and _holds_statuses(table, column):
            layout = layout.using(status=(column,))
            return layout.using(species=()) if column in marks else layout
    return layout


def _holds_statuses(table: Table, column: str) -> bool:
    if table.cells[column].iloc[:5000].astype(str).nunique() > _MOST_VALUES:
        return False
    values = _Values.of(table, column)
    is_clear = values.alive and values.dead and not values.unknown
    if is_called(column, header_words.LIKELY_STATUS):
        is_ticked = is_called(column, header_words.DEAD) and values.dead and not values.unknown
        return bool(is_clear or values.deaths or is_ticked)
    return bool(is_clear and values.deaths and not table.missing(column).any())


def live_rows(
    table: Table, layout: CensusColumns, keep: Mapping[str, list[str]], ledger: Ledger
) -> Mask:
    """Rows that a status column calls alive and none contradicts, or that `keep` insists on."""
    columns = [c for c in layout.columns["status"] if c in keep or not table.missing(c).all()]
    if not columns:
        return np.ones(len(table), bool)
    alive, dead, insisted = np.zeros((3, len(table)), bool)
    for column in filter(keep.__contains__, columns):
        texts = table.text(column)
        kept = selected(texts, keep[column], column, ledger)
        insisted |= kept & ~texts.isin(_Values.of(table, column).alive).to_numpy(bool)
        alive |= kept
        dead |= ~kept
    decided = insisted | dead
    for column in (c for c in columns if c not in keep):
        says_alive, says_dead = _alive_and_dead(table.select(~decided), column, ledger)
        alive[~decided] |= says_alive
        dead[~decided] |= says_dead
    _report_blanks(table, columns[0], ~alive & ~dead, ledger)
    disputed = table.cells.index[alive & dead & ~decided]
    ledger.remark(
        "status", f"Not counted, as {' and '.join(columns)} disagree", disputed, len(table)
    )
    return alive & ~dead


def _alive_and_dead(table: Table, column: str, ledger: Ledger) -> tuple[Mask, Mask]:
    def detect() -> dict[str, list[str]]:
        found = _Values.of(table, column)
        return {"alive": found.alive, "dead": found.dead}

    texts, meanings = table.text(column), ledger.decisions.decide_for("statuses", column, detect)
    counts = texts[~table.missing(column)].value_counts()
    values = _Values(counts, meanings.get("alive", []), meanings.get("dead", []))
    if unknown := values.unknown:
        choices = [values.alive, values.alive + unknown] if values.alive else [unknown[:1], unknown]
        if not values.alive and not values.dead:
            choices = [[value] for value in unknown[:2]]
        rows = texts.index[texts.isin(unknown)]
        raise refusal(
            "status",
            f"{table.where(rows[0])}: it is not known whether {column} "
            f"{_with_counts(values.counts[unknown])} means alive. The column holds "
            f"{_with_counts(values.counts)}. List those that count as alive with "
            f"{option_name('keep')}.",
            _fixes_to_count(column, choices),
            rows,
            column,
        )
    if not is_called(column, "status|dfstatus") or any(is_called(v, _YES) for v in values.alive):
        ledger.notes.append(
            f'Under "{column}", {listing(values.alive) or "an empty cell"} counts as alive'
            + (f" and {listing(values.dead)} does not." if values.dead else ".")
        )
    # Under "dead", an empty cell is a box that was not ticked.
    unticked = table.missing(column) & is_called(re.sub(r"\d+", "", column), header_words.DEAD)
    return texts.isin(values.alive).to_numpy(bool) | unticked, texts.isin(values.dead).to_numpy(
        bool
    )


def _fixes_to_count(column: str, choices: Iterable[list[str]]) -> SuggestedFixes:
    return {f"To count {quoted(values)}": {"keep": {column: values}} for values in choices}


def _with_counts(counts: pd.Series) -> str:
    return listing(f'"{value}" ({count:,})' for value, count in counts.items())


def _report_blanks(table: Table, column: str, blank: Mask, ledger: Ledger) -> None:
    rows = table.cells.index[blank]
    # Where only deaths are written down, the blank rows are the living trees.
    if len(rows) > max(TOLERATED_SHARE * len(table), 1):
        texts, alive = table.text(column), _Values.of(table, column).alive
        choices = filter(None, [alive, [*alive, *texts[blank].unique()]])
        raise refusal(
            "status",
            f"{table.name} has no {column} in {which_rows(rows)}. The column holds "
            f"{_with_counts(texts.value_counts())}. List the values that count as alive with "
            f"{option_name('keep')}, with an empty one to count the empty cells.",
            _fixes_to_count(column, choices),
            rows,
            column,
        )
    ledger.remark("status", f"Not counted, for having no {column}", rows, len(table))


def report_absence(
    table: Table, layout: CensusColumns, keep: Mapping[str, object], ledger: Ledger
) -> None:
    """Without a status, a diameter of 0, or none at a later visit, may be what marks a death."""
    if not any(is_called(column, header_words.LIKELY_STATUS) for column in keep):
        ledger.notes.append("No status is recorded, so every tree counts as alive.")
    if layout.sizes and "status" not in layout.chosen:
        sizes = loose_numbers(table, layout.sizes[0])
        lacking = (sizes == 0) | (np.isnan(sizes) & (ledger.account().other_census > 0))
        ledger.remark(
            "size-missing",
            f'Counted as alive with 0 or nothing under "{layout.sizes[0]}". If that means dead, '
            f"a small {option_name('min_dbh')} leaves them out",
            table.cells.index[lacking],
            len(table),
        )
    others = [c for c in layout.unused(table) if re.search(HINT_OF_SIZE, header_key(c))]
    if others and "status" not in layout.chosen:
        latest = (layout.sizes or others[-1:])[0]
        measured = np.any([loose_numbers(table, column) > 0 for column in others], axis=0)
        ledger.remark(
            "size-missing",
            f'Counted as alive with nothing under "{latest}", though measured in another column. '
            f"If they died in between, give {option_name('column', {'dbh': latest})} and a small "
            f"{option_name('min_dbh')}",
            table.cells.index[measured & table.missing(latest)],
            len(table),
        )


def warn_of_unread_deaths(
    live: Table, layout: CensusColumns, keep: Mapping[str, object], year: int | None, ledger: Ledger
) -> None:
    """Name every unused column that looks like a status. `year` is that of the census, if known."""
    if "status" in layout.chosen:
        return
    hints, columns = (
        f"{header_words.HINT_OF_STATUS}|{header_words.HINT_OF_FELLING}",
        layout.unused(live),
    )
    if not layout.columns["status"]:
        hints += f"|{header_words.HINT_OF_LOSS}"
        columns += [*layout.columns["species"], *layout.sizes]
    for column in (c for c in columns if c not in keep):
        is_named = is_called(column, f"{header_words.LIKELY_STATUS}|.*(?:{hints}).*")
        if is_named and _says_nothing_of_now(live, column, year):
            continue
        if is_named or live.cells[column].dtype.kind == "O":
            _warn_of_deaths_in(live, column, is_named, bool(layout.columns["status"]), ledger)


def _says_nothing_of_now(live: Table, column: str, year: int | None) -> bool:
    """Whether a column holds a measurement of every tree, or only deaths in later years."""
    numbers = loose_numbers(live, column)[~live.missing(column)]
    if not len(numbers) or np.isnan(numbers).any():
        return False
    is_measured = len(np.unique(numbers)) > _MOST_VALUES and (numbers % 1 != 0).mean() > 0.5
    is_later = year is not None and ((numbers > year) & (numbers < year + 300)).all()
    return bool(is_later or (is_measured and len(numbers) > 0.9 * len(live)))


def _warn_of_deaths_in(
    live: Table, column: str, is_named: bool, has_status: bool, ledger: Ledger
) -> None:
    texts = live.text(column)
    counts = texts.value_counts()
    words = counts.index.str.lower().str.replace("_", " ")
    is_coded = set(words) - {""} in ({"a", "d"}, {"l", "d"}, {"v", "m"})
    if is_called(column, header_words.FIELD_CODES) and not has_status:
        is_coded |= words.str.contains(rf"\b(?:{vocabulary.CODE_OF_DEATH})\b").any()
    message = (
        f'The column "{column}" may mark dead trees, and they were counted as alive. If so, '
        f"select the living with {option_name('keep', {column: 'VALUES'})}"
    )
    if is_coded or (is_named and len(counts) > 1 and not all(map(_means_alive, counts.index[:99]))):
        ways = {f'If only "{counts.index[0]}" is alive': {"keep": {column: [counts.index[0]]}}}
        ledger.warn("dead", f"{message}. It holds {_with_counts(counts)}.", ways, column=column)
        return
    deaths = counts.index[words.str.contains(rf"\b(?:{DEATH}{'' if has_status else '|stump'})\b")]
    ways = {"If these are dead": {"skip": {column: list(deaths)}}} if len(deaths) <= 12 else {}
    # Beside a status, a remark such as "main stem dead" contradicts nothing.
    among, rows = 10 * len(live) if has_status else 0, texts.index[texts.isin(deaths)]
    ledger.remark("dead", f"{message}. It speaks of death", rows, among, ways)
