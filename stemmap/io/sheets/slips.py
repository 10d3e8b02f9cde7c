"""What the other columns of a sheet say about its distances, and the slips of entry among them."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted, which_rows
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Integers, Mask
from stemmap.io.headers import header_key, is_called
from stemmap.io.sheets import vocabulary
from stemmap.io.sheets.draft import Draft, is_mark
from stemmap.io.words import HINT_OF_SLOPE, TIME
from stemmap.survey.protocols import PROTOCOLS

_DEAD = r"(?<!not )\b(?:dead|snags?|muert[oa]s?|mort[oae]?s?)\b(?! (?:top|branch|limb))|枯立|死亡"
# The codes for a dead tree, under the headers that give them that meaning.
_DEAD_CODES = {
    "(?:is)?(?:dead|snag)": "y|yes|true|x|1|1.0",
    "(?:is)?(?:alive|live|living)": "n|no|false|0|0.0",
    "(?:tree)?(?:status|condition)|a?live(?:or)?dead|deada?live": "d",
}
_STATUS = "(?:tree|quarter|quadrant|sector|search|record|obs)?(?:status|state|statut|estado|result)"
_FLAG = "(?:is)?(?:vacant|vacancy|censored|notree|empty(?:quarter)?)"
_YES = ("y", "yes", "true", "x", "1")
_NO_TREE = "vacante?|vacancy|notrees?(?:found)?|pasdarbre|aucunarbre|sinarbol|semarvore|keinbaum"
# In any other column than a status, these may be said of a nest, a hollow or a habitat.
_NOTHING = "empty|absent|censored|vide|vacio|vazio|leer"
_GROUND = "zone|habitat|site|locat|place|area|forest|vegetation|stand|treatment"
_YEAR = r"(?:^|\D)((?:18|19|20)\d\d)(?:$|\D)"


def _status_says(draft: Draft, column: str, is_status: bool) -> tuple[Mask, Mask]:
    """The rows that a column calls vacant, and those that it calls not measured."""
    text, settings = draft.table.text(column), draft.settings
    if is_called(column, _FLAG):
        return is_mark(text, _YES), np.zeros(len(text), bool)
    pattern = f"{_NO_TREE}|{_NOTHING}" if is_status else _NO_TREE
    short = text[text.str.fullmatch(r"\D{4,20}")].unique()
    vacant = text.isin([cell for cell in short if is_called(cell, pattern)]).to_numpy(bool)
    if not is_status:
        return vacant, np.zeros(len(text), bool)
    lost = is_mark(text.str.replace("_", " "), (vocabulary.NOT_MEASURED,))
    lost |= is_mark(text, settings.not_measured)
    return vacant | is_mark(text, settings.vacant), lost & ~vacant


def apply_status(draft: Draft, distances: list[str]) -> None:
    """A status of vacant or not measured overrules the distance beside it."""
    statuses = draft.use("status")
    if len(statuses) not in (0, 1, len(distances)):
        cause = f"{len(distances)} distances need one status or as many, not {quoted(statuses)}."
        raise draft.refusal("no-column", cause)
    for position, column in enumerate(distances if statuses else []):
        status = statuses[position % len(statuses)]
        vacant, lost = _status_says(draft, status, is_status=True)
        cells = draft.table.cells[column].mask(vacant, "vacant").mask(lost, vocabulary.NOT_MEASURED)
        draft.table = draft.table.with_column(column, cells)
        others = [cell for cell in draft.table.text(status)[~vacant & ~lost].unique() if cell]
        if others and position < len(statuses):
            draft.notes.append(f'Under "{status}", a distance counts beside {listing(others)}.')


def ask_about_status(draft: Draft, metres: Floats) -> None:
    """A crew may write how far it searched, and "vacant" in another column."""
    if draft.declares("status"):
        return
    has_trees = (np.isfinite(metres) & (metres <= (draft.settings.radius or np.inf))).all(axis=1)
    for column in draft.without_role():
        is_status = is_called(column, _STATUS)
        flagged = np.any(_status_says(draft, column, is_status), axis=0) & has_trees
        if flagged.any() and not re.search(_GROUND, header_key(column)):
            fixes = {"If that overrules the distance": {"column": {"status": column}}}
            fixes["If the distance is a tree's"] = {"column": {"status": ""}}
            draft.refuse_rows("status", flagged, "stands beside a distance.", column, fixes)


def warn_of_vacant_trees(draft: Draft, distances: list[str]) -> None:
    """A word such as "inf" may be a failed calculation, and then the tree's size is still there."""
    sizes = draft.columns(*vocabulary.SIZES)
    if len(sizes) != len(distances):
        return
    for distance, size in zip(distances, sizes, strict=True):
        is_vacant = draft.marked(vocabulary.VACANCY_WORDS, distance) & ~draft.confirmed()
        if not is_vacant.any():
            continue
        has_size = draft.table.text(size).str.match(vocabulary.POSITIVE).to_numpy(bool)
        if rows := draft.rows(is_vacant & has_size):
            lost = dict.fromkeys(rows, vocabulary.NOT_MEASURED)
            fixes = draft.table.correcting("If its distance is lost", distance, lost)
            fixes |= draft.confirming("If that tree does not count", rows)
            where = which_rows(rows)
            cause = f"a size stands beside a vacancy in {where}, which was read as vacant."
            draft.warn("size-beside-vacancy", cause, fixes, rows, distance)


def warn_of_copied_points(draft: Draft, distances: Floats, cells: pd.DataFrame) -> None:
    """A point with the very distances of the one before it was probably saved twice."""
    found = np.where(np.isfinite(distances), distances, np.nan)
    is_copy = (found[1:] == found[:-1]).all(axis=1) & (found[1:] != found[1:, :1]).any(axis=1)
    # Two distances agree by chance, and a sheet that is half copies was made up.
    if found.shape[1] < 3 or not is_copy.any() or is_copy.sum() > max(1, len(found) / 5):
        return
    shares = pd.Series(found.ravel()).value_counts(normalize=True)
    copies = cells["visit"].isin(np.flatnonzero(is_copy) + 1)
    rows = cells.index[copies].unique().difference(draft.rows(draft.confirmed()), sort=False)
    if len(rows) and len(found) * (shares**2).sum() ** found.shape[1] < 0.01:
        cause = f"the point in {which_rows(list(rows))} has the same distances as the one before."
        fixes = draft.table.skipping(rows) | draft.confirming("If it is no copy", rows)
        draft.warn("saved-twice", cause, fixes, rows)


def warn_of_years(draft: Draft, unused: list[str]) -> None:
    """A forest that was surveyed again years later is not one sample."""
    for column in (c for c in unused if re.search(TIME, header_key(c))):
        typed = pd.Series(draft.table.text(column).unique(), dtype=object)
        years = sorted(typed.str.extract(_YEAR)[0].dropna().astype(int).unique())
        if len(years) > 1 and years[-1] - years[0] > 1:
            cause = f'the years {listing(years, 6)} under "{column}" are pooled.'
            fixes = (
                {"To estimate each": {"by": [column]}}
                if len(typed) <= vocabulary.MOST_KINDS
                else {}
            )
            draft.warn("years-pooled", cause, fixes, column=column)


def warn_of_dead(draft: Draft, columns: list[str], counted: Mask, point: Integers) -> None:
    dead = {column: _says_dead(draft, column, point) & counted for column in columns}
    where = [column for column in columns if dead[column].any()]
    if not where:
        return
    rows = draft.rows(np.any(list(dead.values()), axis=0))
    cause = (
        f"{len(rows)} {'row says' if len(rows) == 1 else 'rows say'} dead in {quoted(where)} "
        f"({which_rows(rows)}). Those trees were counted, so the density is of live and dead "
        "together."
    )
    if not PROTOCOLS[draft.protocol].is_count:
        cause += (
            " Do not skip them or mark them vacant: a live tree stood further out. Multiply by the "
            "live share of the trees for a rough live density."
        )
    fixes, said = {}, draft.table.text(where[0])[dead[where[0]]].unique()
    if draft.is_list and len(where) == 1 and len(said) <= vocabulary.MOST_KINDS:
        fixes["To leave them out"] = draft.leaving_out(where[0], said)
    draft.warn("dead", cause, fixes, rows, where[0])


def _says_dead(draft: Draft, column: str, point: Integers) -> Mask:
    text = draft.table.text(column).str.lower().str.replace("_", " ")
    codes = [own for header, own in _DEAD_CODES.items() if is_called(column, header)]
    pattern = re.compile("|".join([_DEAD, *(f"^(?:{code})$" for code in codes)]))
    said = text.unique() if codes else text[text.str.contains("[^0-9 .,:/-]")].unique()
    dead = text.isin(list(filter(pattern.search, said))).to_numpy(bool)
    is_of_trees = (
        codes or vocabulary.is_note(column) or column in draft.columns("species", "status")
    )
    if is_of_trees or not dead.any():
        return dead
    # What is said of every tree at its points is the name of a place.
    rows = np.bincount(point)[point]
    is_of_points = (np.bincount(point, dead)[point] == rows)[dead].all()
    is_a_place = rows[dead].min() > 1 or re.search(_GROUND, header_key(column))
    return np.zeros_like(dead) if is_of_points and is_a_place else dead


def warn_of_noted_vacancies(draft: Draft, vacant: Mask, lost: Mask) -> None:
    """A note beside a vacancy may say that nobody searched there, and the other way round."""
    vacant, lost = np.asarray(vacant.any(axis=1)), np.asarray(lost.any(axis=1))
    notes: dict[int, str] = {}
    if not vacant.any() and not lost.any():
        return
    for column in draft.without_role():
        text = draft.table.text(column)
        confirms = is_mark(text, draft.settings.vacant) | draft.table.missing(column)
        confirms |= text.str.lower().str.match(rf"(?:{'|'.join(vocabulary.VACANCY_WORDS)})\b")
        noted = vacant & text.str.contains(r"\pL{2}") & ~confirms
        # What stands beside trees too is an observer or a habitat, not a note.
        noted &= vocabulary.is_note(column) | ~text.isin(text[~vacant].unique())
        notes = text[noted].to_dict() | notes
    if notes:
        marks = list(dict.fromkeys(note.lower() for note in notes.values()))
        fixes = {"If none was searched": draft.lost_too(*marks)} if len(marks) <= 5 else {}
        quotes = listing((f'row {row} "{note[:60]}"' for row, note in notes.items()), 3)
        draft.warn(
            "note-beside-vacancy",
            f"a note stands beside what was read as vacant: {quotes}. A sector that was not "
            f"searched is no vacancy: name its word with {option_name('not_measured')}.",
            fixes,
            list(notes),
        )
    for column in draft.columns("species"):
        if rows := draft.rows(lost & draft.marked(vocabulary.VACANCY_WORDS, column)):
            draft.warn(
                "vacancy-removed",
                f'"{column}" says that there was no tree in {which_rows(rows)}, which were removed '
                "as not measured. The density is that of the ground with trees.",
                rows=rows,
                column=column,
            )


def warn_of_slope(draft: Draft) -> None:
    for column in draft.columns("distance")[:1]:
        if re.search(HINT_OF_SLOPE, header_key(column)) and not re.search("corr|adj", column, re.I):
            cause = (
                f'"{column}" seems to run along the slope. The figures are then for a hectare of '
                "slope, and too low for a hectare of map. Horizontal distances avoid that."
            )
            draft.warn("slope", cause, column=column)
