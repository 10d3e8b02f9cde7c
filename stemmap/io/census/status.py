"""Which rows of a census are alive."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted, which_rows
from stemmap.base.problems import SuggestedFixes
from stemmap.base.spelling import option_name
from stemmap.base.types import Mask
from stemmap.io import words
from stemmap.io.census.draft import TOLERATED_SHARE, Census
from stemmap.io.census.rows import selected
from stemmap.io.headers import header_key, is_called
from stemmap.io.table import Table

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
# ForestGEO's field codes for a dead tree: standing, fallen, tag only, and not found.
_CODE_OF_DEATH = r"\bd[sctnd]?\b"
_MOST_VALUES = 30


class _Meanings(NamedTuple):
    """The values of a column, the commonest first, by what they mean."""

    alive: list[str]
    dead: list[str]


def _counts(table: Table, column: str) -> pd.Series:
    return table.text(column)[~table.missing(column)].value_counts()


def _meanings(table: Table, column: str) -> _Meanings:
    counts = _counts(table, column)
    says = {value: _means_alive(value) for value in counts.index}
    # Beside D, L is live. Beside A it could be lost or leaning.
    if not any(header_key(value) == "a" for value in says):
        says |= {value: True for value in says if value.lower() == "l"}
    says |= _yes_no_meanings(counts, re.sub(r"\d+", "", column))
    return _Meanings([v for v in says if says[v] is True], [v for v in says if says[v] is False])


def _mentions_any(pattern: str, value: str) -> bool:
    return any(is_called(word, pattern) for word in re.split(r"[\W_]+", value))


def _means_alive(value: str) -> bool | None:
    """ "Live, leaning" is alive and "standing dead" is not. "Live, top dead" is left open."""
    if is_called(value, f"{_ABSENT}|{_DEAD_CODES}"):
        return False
    if _mentions_any(DEATH, value):
        is_qualified = _mentions_any(f"{_ALIVE}|not|no|non|nao|nicht|top|half|nearly", value)
        return None if is_qualified else False
    if is_called(re.split(r"[\W_]+", value)[0], _ALIVE) and not _mentions_any("below", value):
        return True
    return is_called(value, _ALIVE_CODES) or None


def _yes_no_meanings(counts: pd.Series, column: str) -> dict[str, bool]:
    """Yes and no. Where the header does not say what yes means, most trees have to bear it out."""
    said = {v: is_called(v, _YES) for v in counts.index if is_called(v, f"{_YES}|{_NO}")}
    said = {v: yes for v, yes in said.items() if re.fullmatch(r"\D+|[01](?:[.,]0)?", v)}
    if is_called(column, words.ALIVE) or is_called(column, words.DEAD):
        return {value: yes == is_called(column, words.ALIVE) for value, yes in said.items()}
    ayes = counts[[value for value, yes in said.items() if yes]].sum()
    is_sure = len(said) == len(counts) and ayes > counts.sum() / 2
    return said if is_sure and not any(is_called(value, "x|s|t|j") for value in said) else {}


def status_by_values(census: Census) -> str | None:
    """Where no header is sure to be the status, a column whose values show that it is."""
    if census.declares("status") or census.filled("status"):
        return None
    columns = census.without_role()
    # spatstat's marks may be anything.
    if census.columns("species") == ["marks"] and not census.declares("species"):
        columns.append("marks")
    return next((c for c in columns if c not in census.keep and _is_status(census.table, c)), None)


def _is_status(table: Table, column: str) -> bool:
    if table.cells[column].iloc[:5000].astype(str).nunique() > _MOST_VALUES:
        return False
    alive, dead = _meanings(table, column)
    all_known = len(alive + dead) == len(_counts(table, column))
    has_deaths = any(_mentions_any(DEATH, value) for value in dead)
    if is_called(column, words.LIKELY_STATUS):
        return has_deaths or bool(all_known and dead and (alive or is_called(column, words.DEAD)))
    return bool(all_known and alive and has_deaths and not table.missing(column).any())


def live_rows(census: Census) -> Mask:
    """Rows that a status column calls alive and none contradicts, or that `keep` insists on."""
    table, keep = census.table, census.keep
    columns = [c for c in census.columns("status") if c in keep or not table.missing(c).all()]
    if not columns:
        return np.ones(len(table), bool)
    alive, dead, insisted = np.zeros((3, len(table)), bool)
    for column in (c for c in columns if c in keep):
        texts = table.text(column)
        kept = selected(census, texts, keep[column], column)
        insisted |= kept & ~texts.isin(_meanings(table, column).alive).to_numpy(bool)
        alive |= kept
        dead |= ~kept
    undecided = ~(insisted | dead)
    for column in (c for c in columns if c not in keep):
        says_alive, says_dead = _alive_and_dead(census.part(undecided), column)
        alive[undecided] |= says_alive
        dead[undecided] |= says_dead
    _report_blanks(census, columns[0], ~alive & ~dead)
    disputed = census.rows[alive & dead & undecided]
    census.remark("status", f"Not counted, as {' and '.join(columns)} disagree", disputed)
    return alive & ~dead


def _alive_and_dead(census: Census, column: str) -> tuple[Mask, Mask]:
    table = census.table
    texts, counts = table.text(column), _counts(table, column)
    said = census.decisions.decide_for(
        "statuses", column, lambda: _meanings(table, column)._asdict()
    )
    alive, dead = said.get("alive", []), said.get("dead", [])
    if unknown := [value for value in counts.index if value not in alive + dead]:
        if alive:
            choices = [alive, alive + unknown]
        elif dead:
            choices = [unknown[:1], unknown]
        else:
            choices = [[value] for value in unknown[:2]]
        cause = (
            f"it is not known whether {column} {_with_counts(counts[unknown])} means alive. The "
            f"column holds {_with_counts(counts)}. List those that count as alive with "
            f"{option_name('keep')}."
        )
        rows = texts.index[texts.isin(unknown)]
        raise census.refusal_at("status", cause, _fixes_to_count(column, choices), rows, column)
    if not is_called(column, "status|dfstatus") or any(is_called(v, _YES) for v in alive):
        census.notes.append(
            f'Under "{column}", {listing(alive) or "an empty cell"} counts as alive'
            + (f" and {listing(dead)} does not." if dead else ".")
        )
    # Under "dead", an empty cell is a box that was not ticked.
    unticked = table.missing(column) & is_called(re.sub(r"\d+", "", column), words.DEAD)
    return texts.isin(alive).to_numpy(bool) | unticked, texts.isin(dead).to_numpy(bool)


def _fixes_to_count(column: str, choices: Iterable[list[str]]) -> SuggestedFixes:
    return {f"To count {quoted(values)}": {"keep": {column: values}} for values in choices}


def _with_counts(counts: pd.Series) -> str:
    return listing(f'"{value}" ({count:,})' for value, count in counts.items())


def _report_blanks(census: Census, column: str, blank: Mask) -> None:
    rows = census.rows[blank]
    # Where only deaths are written down, the blank rows are the living trees.
    if len(rows) > max(TOLERATED_SHARE * len(census), 1):
        texts, alive = census.table.text(column), _meanings(census.table, column).alive
        choices = filter(None, [alive, [*alive, *texts[blank].unique()]])
        cause = (
            f"it has no {column} in {which_rows(rows)}. The column holds "
            f"{_with_counts(texts.value_counts())}. List the values that count as alive with "
            f"{option_name('keep')}, with an empty one to count the empty cells."
        )
        raise census.refusal("status", cause, _fixes_to_count(column, choices), rows, column)
    census.remark("status", f"Not counted, for having no {column}", rows)


def report_absence(census: Census) -> None:
    """Without a status, a diameter of 0, or none at a later visit, may be what marks a death."""
    if not any(is_called(column, words.LIKELY_STATUS) for column in census.keep):
        census.notes.append("No status is recorded, so every tree counts as alive.")
    if census.declares("status"):
        return
    if census.sizes:
        sizes = census.loose_numbers(census.sizes[0])
        lacking = (sizes == 0) | (np.isnan(sizes) & (census.account().other_census > 0))
        message = (
            f'Counted as alive with 0 or nothing under "{census.sizes[0]}". If that means dead, '
            f"a small {option_name('min_dbh')} leaves them out"
        )
        census.remark("size-missing", message, census.rows[lacking])
    if others := [c for c in census.without_role() if re.search(words.HINT_OF_SIZE, header_key(c))]:
        latest = (census.sizes or others[-1:])[0]
        measured = np.any([census.loose_numbers(column) > 0 for column in others], axis=0)
        message = (
            f'Counted as alive with nothing under "{latest}", though measured in another column. '
            f"If they died in between, give {option_name('column', {'dbh': latest})} and a small "
            f"{option_name('min_dbh')}"
        )
        census.remark("size-missing", message, census.rows[measured & census.table.missing(latest)])


def warn_of_unread_deaths(census: Census) -> None:
    """Name every unused column that looks like a status."""
    if census.declares("status"):
        return
    hints, columns = f"{words.HINT_OF_STATUS}|{words.HINT_OF_FELLING}", census.without_role()
    if "status" not in census:
        hints += f"|{words.HINT_OF_LOSS}"
        columns += [*census.columns("species"), *census.sizes]
    for column in (c for c in columns if c not in census.keep):
        is_named = is_called(column, f"{words.LIKELY_STATUS}|.*(?:{hints}).*")
        if is_named and _says_nothing_of_now(census, column):
            continue
        if is_named or census.table.cells[column].dtype.kind == "O":
            _warn_of_deaths_in(census, column, is_named)


def _says_nothing_of_now(census: Census, column: str) -> bool:
    """Whether a column holds a measurement of every tree, or only deaths in later years."""
    numbers = census.loose_numbers(column)[~census.table.missing(column)]
    if not len(numbers) or np.isnan(numbers).any():
        return False
    dated = [c for c in census.sizes if c in census.columns("numbered")]
    year = re.search(r"(?<!\d)(?:18|19|20)\d\d(?!\d)", f"{census.options.get('census')} {dated}")
    if year and ((numbers > int(year[0])) & (numbers < int(year[0]) + 300)).all():
        return True
    is_measured = len(np.unique(numbers)) > _MOST_VALUES and (numbers % 1 != 0).mean() > 0.5
    return bool(is_measured and len(numbers) > 0.9 * len(census))


def _warn_of_deaths_in(census: Census, column: str, is_named: bool) -> None:
    texts, has_status = census.table.text(column), "status" in census
    counts = texts.value_counts()
    values = counts.index.str.lower().str.replace("_", " ")
    is_coded = set(values) - {""} in ({"a", "d"}, {"l", "d"}, {"v", "m"})
    if is_called(column, words.FIELD_CODES) and not has_status:
        is_coded |= values.str.contains(_CODE_OF_DEATH).any()
    message = (
        f'The column "{column}" may mark dead trees, and they were counted as alive. If so, '
        f"select the living with {option_name('keep', {column: 'VALUES'})}"
    )
    if is_coded or (is_named and len(counts) > 1 and not all(map(_means_alive, counts.index[:99]))):
        fixes = {f'If only "{counts.index[0]}" is alive': {"keep": {column: [counts.index[0]]}}}
        census.warn("dead", f"{message}. It holds {_with_counts(counts)}.", fixes, column=column)
        return
    # Beside a status, a remark such as "main stem dead" contradicts nothing.
    death, tolerated = (DEATH, 0.1) if has_status else (f"{DEATH}|stump", 0)
    deaths = counts.index[values.str.contains(rf"\b(?:{death})\b")]
    fixes = {"If these are dead": {"skip": {column: list(deaths)}}} if len(deaths) <= 12 else {}
    rows = texts.index[texts.isin(deaths)]
    census.remark("dead", f"{message}. It speaks of death", rows, fixes, tolerated)
