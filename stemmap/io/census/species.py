"""The species of each row, and the rows that may be no trees."""

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted, which_rows
from stemmap.base.spelling import option_name
from stemmap.io.census.draft import Census
from stemmap.io.genera import with_genus
from stemmap.io.headers import is_called
from stemmap.io.spellings import merging, other_spellings
from stemmap.maps.stem_map import ALL_TREES

UNKNOWN_SPECIES = "unknown"

_NO_TREE = (
    "lian[ae]s?|(?:woody)?(?:vine|climber)s?|bejucos?|cipos?|trepadeiras?|藤本|"
    "(?:corner|grid|plot|marker)?(?:post|stake|marker)s?|rebar|plotcent(?:er|re)|corner"
)
_MOST_KINDS = 20


def species_names(census: Census) -> pd.Series:
    table, columns = census.table, census.columns("species")
    if not columns:
        if not census.declares("species"):
            _note_no_species(census)
        return pd.Series(ALL_TREES, census.rows)
    names = table.text(columns[0])
    for column in columns[1:]:
        names = (names + " " + table.text(column)).str.strip()
    if not census.declares("species") and is_called(columns[0], "species|speciesname"):
        names = with_genus(names, table, census.decisions, census.notes)
    if len(unnamed := names.index[names == ""]):
        census.notes.append(f'Counted as the species "{UNKNOWN_SPECIES}": {which_rows(unnamed)}.')
    if meant := other_spellings(names, allow_a_letter=False):
        twins = quoted(sorted({*meant, *meant.values()})[:12])
        message = f"These differ only in case, spacing or signs, and were kept apart: {twins}."
        cells = table.text(columns[-1])
        fixes = merging(names, cells, meant)
        if crossed := sorted(cells[cells.str.contains("[†✝]")].unique()):
            fixes = {"If a cross marks the dead": {"skip": {columns[-1]: crossed}}, **fixes}
        census.warn("spelling", message, fixes, names.index[names.isin(list(meant))], columns[-1])
    return names.mask(names == "", UNKNOWN_SPECIES)


def _note_no_species(census: Census) -> None:
    text = census.table.select(np.arange(len(census)) < 1000).text
    of_words = [
        column
        for column in census.without_role()
        if text(column).str.match(r"\pL{2}").mean() > 0.8 and text(column).nunique() > 1
    ]
    message = "No column of species was found, so the trees count as one. "
    message += f"{option_name('column', {'species': 'NAME'})} names it."
    fixes = {f'If it is "{column}"': {"column": {"species": column}} for column in of_words[:2]}
    census.note("column-unused", message, fixes)


def warn_of_other_things(census: Census) -> None:
    """Lianas and the plot's own posts are often mapped with the trees."""
    table, species = census.table, census.columns("species")
    for column in (*species, *census.without_role()):
        if column in census.keep or table.cells[column].dtype.kind != "O":
            continue
        texts = table.text(column)
        distinct = texts.unique()
        # In a column of remarks, "liana" is what grows on a tree.
        is_kind = len(distinct) <= _MOST_KINDS and table.missing(column).mean() < 0.5
        if not (is_kind or column in species):
            continue
        others = [own for own in distinct if is_called(own, _NO_TREE)]
        if not others:
            continue
        flagged = texts.isin(others)
        genus = table.find("genus") if column in species else None
        if genus:
            # Under a genus, such a word is an epithet.
            flagged &= table.missing(genus) | (table.text(genus).str.lower() == texts.str.lower())
        message = f'Counted as trees, though "{column}" says {listing(others)}'
        fixes = {"To leave them out": {"skip": {column: others}}}
        census.remark("not-trees", message, texts.index[flagged], fixes)
