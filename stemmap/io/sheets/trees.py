"""The species and the size of each tree on a sheet, and what the crew noted about it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted, warn, which_rows
from stemmap.base.problems import WARNING, SuggestedFixes, problem_of
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Mask
from stemmap.base.units import stem_diameter
from stemmap.io.genera import with_genus
from stemmap.io.headers import header_key
from stemmap.io.sheets import vocabulary
from stemmap.io.sheets.draft import Draft, is_mark
from stemmap.io.sheets.lengths import refuse_codes, split_stems
from stemmap.io.sheets.units import amounts_in, column_units, in_metres
from stemmap.io.unused_sizes import warn_of_unused_sizes

_BETWEEN_STEMS = r"\s*(?:(?<!\d[eE])\+|[;&|])\s*|,\s+"
_FURTHER_STEM = r"(?:2nd|second|other|extra|stem\d)?(?:stems?)?(?:@)(?:stem)?\d?|stem[2-9]"
# 300 m² of trunks on a hectare, which only the redwoods reach.
_MOST_COVER = 0.03
# Feet and inches, taken for metres and centimetres, shrink the basal area 69 times. Saplings have
# as little, but stand nearer than this many metres.
_LEAST_COVER, _NEAR = 0.5e-4, 7


def read_species(draft: Draft, width: int) -> np.ndarray | None:
    """[row, column of distances], with "" for no name."""
    named = draft.columns("species")
    if not named or (width > 1 and len(named) != width):
        if named and draft.declares("species"):
            cause = f"{width} distances need {width} species, not {quoted(named)}."
            raise draft.refusal("no-column", cause)
        return None
    columns = []
    for column in draft.use("species"):
        names = draft.table.text(column)
        nothing = is_mark(names, (*vocabulary.VACANCY_WORDS, *draft.settings.not_measured, "0"))
        names = names.mask(nothing | draft.table.missing(column), "")
        dittos = names.str.lower().isin(vocabulary.DITTO_MARKS)
        above = names.mask(dittos | (names == "")).ffill()
        # On a wide sheet it may repeat the name to its left as well as the one above.
        unclear = dittos & (above.isna() | (width > 1))
        meant = above[unclear].fillna("")
        fixes = draft.table.correcting("If it repeats the name above", column, meant.to_dict())
        fault = "is a ditto mark that could repeat any name."
        draft.refuse_rows("ditto", unclear, fault, column, fixes)
        if rows := draft.rows(dittos):
            cause = f"a ditto mark was read as the species above it, in {which_rows(rows)}."
            draft.warn("ditto", cause, rows=rows, column=column)
        columns.append(names.mask(dittos, above).to_numpy(object))
    if width > 1:
        return np.column_stack(columns)
    # Genus and epithet may have a column each.
    joined = map(" ".join, zip(*columns, strict=True))
    whole = pd.Series(joined, draft.table.cells.index).str.strip()
    if not draft.declares("species"):
        whole = with_genus(whole, draft.table, draft.decisions, draft.notes)
    return whole.to_numpy(object)[:, None]


def size_columns(draft: Draft) -> tuple[str, list[str]]:
    role = "dbh" if "dbh" in draft else "girth"
    return role, draft.columns(role)


def without_tree(draft: Draft, species: np.ndarray | None, width: int) -> Mask:
    """Where no species is named, and the size is 0 or the species says that there is no tree."""
    sizes = [draft.marked(("0",), column) for column in size_columns(draft)[1]]
    names = [draft.marked(vocabulary.VACANCY_WORDS, c) for c in draft.columns("species")]
    found = np.zeros((len(draft.table), width), bool)
    for signs in (sizes, names):
        found |= np.column_stack(signs) if len(signs) == width else False
    return found if species is None else found & (species == "")


def read_basal_areas(draft: Draft, blank: Mask) -> tuple[Floats | None, str]:
    """[row, column of distances] in m², NaN where unmeasured or `blank`; or why there are none.

    Unless distances are to the bark, sizes that cannot be read cost only the basal area.
    """
    (role, columns), width = size_columns(draft), blank.shape[1]
    try:
        if width == 1 and not draft.declares(role):
            _refuse_several(draft, columns, role)
        if not columns or (width > 1 and len(columns) != width):
            return None, "The sheet has no column of diameters or girths for each distance."
        areas = _basal_areas(draft, role, blank)
        # Crews take the girth of a tree that is too thick for the calipers.
        known = blank | ~np.isnan(areas)
        if role == "dbh" and len(draft.columns("girth")) == width and not known.all():
            areas = np.where(known, areas, _basal_areas(draft, "girth", known))
    except StemmapError as error:
        if draft.settings.to == "bark":
            raise
        question = problem_of(error)
        message = f"{question.message} Basal area and importance are left out."
        # A size is never a vacancy, whatever stands in its place.
        fixes = tuple(fix for fix in question.fixes if "vacant" not in fix.options)
        warn(replace(question, severity=WARNING, message=message, fixes=fixes))
        return None, re.split(r"(?<=\.) (?=[A-Z`-])", question.message)[0]
    if width == 1:
        warn_of_unused_sizes(draft, role)
    return areas, ""


def _basal_areas(draft: Draft, role: str, blank: Mask) -> Floats:
    columns, width = draft.columns(role), blank.shape[1]
    units = column_units(draft, role, columns)
    stems = [_stem_sizes(draft, c, units[n], blank[:, n % width]) for n, c in enumerate(columns)]
    draft.use(role)
    to_diameter = 1 if role == "dbh" else 1 / np.pi
    for place, (column, metres) in enumerate(zip(columns, stems, strict=True)):
        centimetres = (100 * to_diameter * metres).dropna()
        draft.stems[column] = pd.DataFrame({"column": place % width, "diameter": centimetres})
    has_own_units = any(draft.says(c, r'\d\s*[\pL"]').any() for c in columns)
    if None in units and not has_own_units and set(draft.units) - {"m", "cm", "mm"}:
        doubt = f"{quoted(columns)} was read as cm, though the distances are in {draft.units[0]}."
        fixes = {"If it is in inches": {"dbh_unit": "in"}, "If not": {"dbh_unit": "cm"}}
        draft.warn("dbh-unit", doubt, fixes, column=columns[0])
    squares = [(own**2).groupby(level=0, sort=False).sum(min_count=1) for own in stems]
    areas = pd.DataFrame(np.column_stack(squares) * (np.pi / 4 * to_diameter**2))
    return (areas if width > 1 else areas.sum(axis=1, min_count=1).to_frame()).to_numpy(float)


def _refuse_several(draft: Draft, names: list[str], role: str) -> None:
    columns = draft.table.columns
    forms = vocabulary.forms_of(vocabulary.NOUNS["dbh"]) | vocabulary.forms_of(
        vocabulary.NOUNS["girth"]
    )
    series = [*found.columns.values()] if (found := vocabulary.find_series(columns, forms)) else []
    role = "dbh" if found and found.kind == vocabulary.NOUNS["dbh"] else role
    keys = "|".join(map(re.escape, map(header_key, names)))
    further = [
        column
        for column in columns
        if names and re.fullmatch(_FURTHER_STEM.replace("@", keys), header_key(column))
    ]
    if len(several := list(dict.fromkeys([*names, *further, *series]))) > 1:
        fixes: SuggestedFixes = {
            "If they are the stems of one tree": draft.giving(role, several),
            "To use the first alone": draft.giving(role, several[:1]),
        }
        raise draft.refusal("several-sizes", f"there are several sizes, {quoted(several)}.", fixes)


def _stem_sizes(draft: Draft, column: str, unit: str | None, blank: Mask) -> pd.Series:
    """The size of each stem in metres, under the number of its row."""
    text, settings = draft.table.text(column), draft.settings
    marks = (*vocabulary.VACANCY_WORDS, *settings.marks_of_loss)
    text = text.mask(is_mark(text, marks) | blank, "").str.lstrip("'")
    # Among decimal points "8,6" may be two stems, unless stems are seen to be joined by +.
    points = any(draft.says(c, r"\.").any() for c in draft.columns("distance"))
    if settings.stems == "commas":
        text = text.str.replace(",", "+")
    elif points and "," not in draft.table.decimal_said and not text.str.contains("[+;]").any():
        fixes = {"For one": {"decimal": ".,"}, "For several": {"stems": "commas"}}
        has_comma = text.str.contains(r"\d,\d")
        draft.refuse_rows("decimal-mark", has_comma, "could be one stem or several.", column, fixes)
    joined = text.str.replace(r"(\d|\pL)\s+([-\d])", r"\1+\2", regex=True)
    # "3 ft 6 in" is one stem.
    lettered = text[text.str.contains(r"\pL")].unique()
    joined = joined.mask(text.isin(list(filter(amounts_in, lettered))).to_numpy(), text.to_numpy())
    stems, row = split_stems(joined, _BETWEEN_STEMS)
    metres, typed = in_metres(draft, column, stems, unit, "dbh_unit")
    numbers = pd.Series(typed).groupby(row)
    extremes = np.where(numbers.min() < 0, numbers.min(), numbers.max())
    # Sizes have a longer tail than distances.
    refuse_codes(draft, extremes[:, None], [column], gap=4)
    return pd.Series(metres, stems.index)


def doubt_sizes(draft: Draft, metres: Floats, basal_areas: Floats | None, sectors: int) -> None:
    """Sizes in the wrong unit make a basal area that no forest has."""
    if basal_areas is None or not (both := np.isfinite(metres) & (basal_areas > 0)).any():
        return
    area, distance = np.median(basal_areas[both]), np.median(metres[both])
    diameter, ground = stem_diameter(area), np.pi * distance**2
    least = 0 if draft.units or distance < _NEAR else _LEAST_COVER
    if not least * ground <= area * sectors <= _MOST_COVER * ground or diameter < 1:
        draft.warn(
            "dbh-unit",
            f"read from {quoted(size_columns(draft)[1])}, the usual tree is {diameter:.3g} cm "
            f"thick and {distance:.3g} m away. If a unit is wrong, add "
            f"{option_name('dbh_unit')} or {option_name('unit')}.",
        )


def to_centres(draft: Draft, metres: Floats, basal_areas: Floats | None) -> Floats:
    """Distances to the bark, with each trunk's radius added."""
    if not draft.settings.to and "bark" in " ".join(draft.columns("distance")).lower():
        fixes = {"To allow for that": {"to": "bark"}, "If not": {"to": "centre"}}
        draft.warn("bark", "the distances seem to end at the bark.", fixes)
    if draft.settings.to != "bark":
        return metres
    if basal_areas is None:
        cause = f"distances to the bark need the sizes: {option_name('column', {'dbh': 'NAME'})}."
        raise draft.refusal("bark", cause, {"To use them as they are": {"to": None}})
    if rows := draft.rows(np.isfinite(metres) & np.isnan(basal_areas)):
        cause = f"a tree has no size in {which_rows(rows)}, so its distance is to the bark."
        draft.warn("size-missing", cause, rows=rows)
    draft.notes.append("Half of each tree's diameter was added to its distance.")
    return metres + np.sqrt(np.nan_to_num(basal_areas) / np.pi)
