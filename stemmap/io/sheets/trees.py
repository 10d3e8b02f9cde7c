"""The species and the size of each tree on a sheet, and what the crew noted about it."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, quoted, warn, which_rows
from stemmap.base.spelling import spelled
from stemmap.base.types import Floats, Mask
from stemmap.base.units import stem_diameter
from stemmap.io.genera import with_genus
from stemmap.io.headers import header_key
from stemmap.io.sheets import vocabulary as words
from stemmap.io.sheets.draft import Draft, Ways
from stemmap.io.sheets.lengths import refuse_codes, says, split_stems
from stemmap.io.sheets.units import amounts_in, column_units, in_metres

_BETWEEN_STEMS = r"\s*(?:(?<!\d[eE])\+|[;&|])\s*|,\s+"
_FURTHER_STEM = r"(?:2nd|second|other|extra|stem\d)?(?:stems?)?(?:@)(?:stem)?\d?|stem[2-9]"
# 300 m² of trunks on a hectare, which only the redwoods reach.
_MOST_COVER = 0.03
# Feet and inches, taken for metres and centimetres, shrink the basal area 69 times. Saplings have
# as little, but stand nearer than this many metres.
_LEAST_COVER, _NEAR = 0.5e-4, 7
_DEAD = r"(?<!not )\b(?:dead|snags?|muert[oa]s?|mort[oae]?s?)\b(?! (?:top|branch|limb))|枯立|死亡"
# The codes for a dead tree, under the headers that give them that meaning.
_DEAD_CODES = {
    "(?:is)?(?:dead|snag)": "y|yes|true|x|1|1.0",
    "(?:is)?(?:alive|live|living)": "n|no|false|0|0.0",
    "(?:tree)?(?:status|condition)|a?live(?:or)?dead|deada?live": "d",
}


def read_species(draft: Draft, width: int) -> np.ndarray | None:
    """[row, column of distances], with "" for no name."""
    named = draft.peek("species")
    if not named or (width > 1 and len(named) != width):
        if named and draft.declares("species"):
            raise draft.refusal(f"{width} distances need {width} species, not {quoted(named)}.")
        return None
    columns = []
    for column in draft.use("species"):
        names = draft.table.text(column)
        nothing = says(names, (*words.VACANCY_WORDS, *draft.settings.not_measured, "0"))
        names = names.mask(nothing | draft.table.missing(column), "")
        dittos = names.str.lower().isin(words.DITTO_MARKS)
        above = names.mask(dittos | (names == "")).ffill()
        # On a wide sheet it may repeat the name to its left as well as the one above.
        unclear = dittos & (above.isna() | (width > 1))
        draft.refuse_rows(unclear, "is a ditto mark that could repeat any name. Write it.", column)
        if rows := draft.rows(dittos):
            draft.warn(f"a ditto mark was read as the species above it, in {which_rows(rows)}.")
        columns.append(names.mask(dittos, above).to_numpy(object))
    if width > 1:
        return np.column_stack(columns)
    # Genus and epithet may have a column each.
    whole = pd.Series(
        map(" ".join, zip(*columns, strict=True)), draft.table.cells.index
    ).str.strip()
    if not draft.declares("species"):
        whole = with_genus(whole, draft.table, draft.notes)
    return whole.to_numpy(object)[:, None]


def _size_columns(draft: Draft) -> tuple[str, list[str]]:
    role = "dbh" if "dbh" in draft else "circumference"
    return role, draft.peek(role)


def without_tree(draft: Draft, species: np.ndarray | None, width: int) -> Mask:
    """Where no species is named, and the size is 0 or the species says that there is no tree."""
    sizes = [says(draft.table.text(column), ("0",)) for column in _size_columns(draft)[1]]
    names = [says(draft.table.text(c), words.VACANCY_WORDS) for c in draft.peek("species")]
    found = np.zeros((len(draft.table), width), bool)
    for signs in (sizes, names):
        found |= np.column_stack(signs) if len(signs) == width else False
    return found if species is None else found & (species == "")


def read_basal_areas(draft: Draft, blank: Mask) -> tuple[Floats | None, str]:
    """[row, column of distances] in m², NaN where unmeasured or `blank`; or why there are none.

    Unless distances are to the bark, sizes that cannot be read cost only the basal area.
    """
    (role, columns), width = _size_columns(draft), blank.shape[1]
    try:
        if width == 1 and not draft.declares(role):
            _refuse_several(draft, columns, role)
        if not columns or (width > 1 and len(columns) != width):
            return None, "The sheet has no column of diameters or girths for each distance."
        areas = _basal_areas(draft, role, blank)
        # Crews take the girth of a tree that is too thick for the calipers.
        known = blank | ~np.isnan(areas)
        if role == "dbh" and len(draft.peek("circumference")) == width and not known.all():
            areas = np.where(known, areas, _basal_areas(draft, "circumference", known))
    except StemmapError as error:
        if draft.settings.to == "bark":
            raise
        warn(f"{error} Basal area and importance are left out.")
        return None, re.split(r"(?<=\.) (?=[A-Z])", str(error))[0]
    return areas, ""


def _basal_areas(draft: Draft, role: str, blank: Mask) -> Floats:
    columns, width = draft.peek(role), blank.shape[1]
    units = column_units(draft, role, columns)
    stems = [_stems(draft, c, units[n], blank[:, n % width]) for n, c in enumerate(columns)]
    draft.use(role)
    has_own_units = any(draft.says(c, r'\d\s*[\pL"]').any() for c in columns)
    if None in units and not has_own_units and set(draft.units) - {"m", "cm", "mm"}:
        doubt = f"{quoted(columns)} was read as cm, though the distances are in {draft.units[0]}."
        draft.warn(doubt, {"If it is in inches": {"dbh_unit": "in"}})
    areas = pd.DataFrame(np.column_stack(stems) * (np.pi / 4 if role == "dbh" else 1 / (4 * np.pi)))
    return (areas if width > 1 else areas.sum(axis=1, min_count=1).to_frame()).to_numpy(float)


def _refuse_several(draft: Draft, names: list[str], role: str) -> None:
    columns = draft.table.columns
    forms = words.forms_of(words.NOUNS["dbh"]) | words.forms_of(words.NOUNS["circumference"])
    series = [*found.columns.values()] if (found := words.find_series(columns, forms)) else []
    role = "dbh" if found and found.kind == words.NOUNS["dbh"] else role
    keys = "|".join(map(re.escape, map(header_key, names)))
    further = [
        column
        for column in columns
        if names and re.fullmatch(_FURTHER_STEM.replace("@", keys), header_key(column))
    ]
    if len(several := list(dict.fromkeys([*names, *further, *series]))) > 1:
        ways: Ways = {
            "If they are the stems of one tree": {"column": {role: several}},
            "To use the first alone": {"column": {role: several[0]}},
        }
        raise draft.refusal(f"there are several sizes, {quoted(several)}.", ways)


def _stems(draft: Draft, column: str, unit: str | None, blank: Mask) -> Floats:
    """The sum of the squares of each cell's sizes, in m²."""
    text, settings = draft.table.text(column), draft.settings
    marks = (*words.VACANCY_WORDS, words.NOT_MEASURED, *settings.not_measured)
    text = text.mask(says(text, marks) | blank, "").str.lstrip("'")
    # Among decimal points "8,6" may be two stems, unless stems are seen to be joined by +.
    points = any(draft.says(c, r"\.").any() for c in draft.peek("distance"))
    if points and not text.str.contains(r"[+;]").any():
        fault = "could be one stem or several. Write decimals with a point, and stems as 8+6."
        draft.refuse_rows(text.str.contains(r"\d,\d"), fault, column)
    joined = text.str.replace(r"(\d|\pL)\s+([-\d])", r"\1+\2", regex=True)
    # "3 ft 6 in" is one stem.
    lettered = text[text.str.contains(r"\pL")].unique()
    joined = joined.mask(text.isin(list(filter(amounts_in, lettered))).to_numpy(), text.to_numpy())
    stems, row = split_stems(joined, _BETWEEN_STEMS)
    metres, typed = in_metres(draft, column, stems, unit, "dbh_unit")
    numbers = pd.Series(typed).groupby(row)
    refuse_codes(
        draft, np.where(numbers.min() < 0, numbers.min(), numbers.max())[:, None], [column]
    )
    return pd.Series(metres**2).groupby(row).sum(min_count=1).to_numpy()


def doubt_sizes(draft: Draft, metres: Floats, basal_areas: Floats | None, sectors: int) -> None:
    """Sizes in the wrong unit make a basal area that no forest has."""
    if basal_areas is None or not (both := np.isfinite(metres) & (basal_areas > 0)).any():
        return
    area, distance = np.median(basal_areas[both]), np.median(metres[both])
    diameter, ground = stem_diameter(area), np.pi * distance**2
    least = 0 if draft.units or distance < _NEAR else _LEAST_COVER
    if not least * ground <= area * sectors <= _MOST_COVER * ground or diameter < 1:
        draft.warn(
            f"read from {quoted(_size_columns(draft)[1])}, the usual tree is {diameter:.3g} cm "
            f"thick and {distance:.3g} m away. If a unit is wrong, add "
            f"{spelled('dbh_unit')} or {spelled('unit')}."
        )


def to_centres(draft: Draft, metres: Floats, basal_areas: Floats | None) -> Floats:
    """Distances to the bark, with each trunk's radius added."""
    if not draft.settings.to and "bark" in " ".join(draft.peek("distance")).lower():
        draft.warn("the distances seem to end at the bark.", {"To allow for that": {"to": "bark"}})
    if draft.settings.to != "bark":
        return metres
    if basal_areas is None:
        cause = f"distances to the bark need the sizes: {spelled('column', {'dbh': 'NAME'})}."
        raise draft.refusal(cause, {"To use them as they are": {"to": None}})
    if rows := draft.rows(np.isfinite(metres) & np.isnan(basal_areas)):
        draft.warn(f"a tree has no size in {which_rows(rows)}, so its distance is to the bark.")
    draft.notes.append("Half of each tree's diameter was added to its distance.")
    return metres + np.sqrt(np.nan_to_num(basal_areas) / np.pi)


def doubt_dead(draft: Draft, columns: list[str], counted: Mask) -> None:
    dead = {}
    for column in columns:
        text = draft.table.text(column).str.lower().str.replace("_", " ")
        codes = [c for header, c in _DEAD_CODES.items() if re.fullmatch(header, header_key(column))]
        pattern = re.compile("|".join([_DEAD, *(f"^(?:{code})$" for code in codes)]))
        said = text[counted & (bool(codes) | draft.says(column, r"\pL"))].unique()
        dead[column] = text.isin(list(filter(pattern.search, said))).to_numpy() & counted
    if where := [column for column in columns if dead[column].any()]:
        rows = draft.rows(np.any(list(dead.values()), axis=0))
        draft.warn(
            f"{len(rows)} {'row says' if len(rows) == 1 else 'rows say'} dead in {quoted(where)} "
            f"({which_rows(rows)}). Those trees were counted, so the density is of live and dead "
            "together. Do not delete them or mark them vacant: a live tree stood further out. "
            "Multiply by the live share of the trees for a rough live density."
        )


def doubt_noted_vacancies(draft: Draft, vacant: Mask, lost: Mask) -> None:
    """A note beside a vacancy may say that nobody searched there, and the other way round."""
    vacant, lost = np.asarray(vacant.any(axis=1)), np.asarray(lost.any(axis=1))
    notes: dict[int, str] = {}
    for column in draft.without_role() if vacant.any() else ():
        text = draft.table.text(column)
        confirms = says(text, draft.settings.vacant) | draft.table.missing(column)
        confirms |= text.str.lower().str.match(rf"(?:{'|'.join(words.VACANCY_WORDS)})\b")
        noted = vacant & text.str.contains(r"\pL{2}") & ~confirms
        # What stands beside trees too is an observer or a habitat, not a note.
        noted &= words.is_note(column) | ~text.isin(text[~vacant].unique())
        notes = text[noted].to_dict() | notes
    if notes:
        quotes = listing((f'row {row} "{note[:60]}"' for row, note in notes.items()), 3)
        draft.warn(
            f"a note stands beside what was read as vacant: {quotes}. A sector that was not "
            f"searched is no vacancy: name its word with {spelled('not_measured')}."
        )
    for column in draft.peek("species"):
        if rows := draft.rows(lost & says(draft.table.text(column), words.VACANCY_WORDS)):
            draft.warn(
                f'"{column}" says that there was no tree in {which_rows(rows)}, which were removed '
                "as not measured. The density is that of the ground with trees."
            )
