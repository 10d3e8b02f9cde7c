"""From rows to trees: their species, and the stems that belong together."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, which_rows
from stemmap.base.spelling import spelled
from stemmap.base.types import Integers
from stemmap.io.census.layouts import Layout
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.census.rows import group_numbers
from stemmap.io.census.vocabulary import NO_TREE
from stemmap.io.genera import with_genus
from stemmap.io.headers import header_key, is_called
from stemmap.io.tables import Table
from stemmap.maps.stem_map import ALL_TREES

UNKNOWN_SPECIES = "unknown"

# In metres. Stems of one tree are mapped closer together than this, and mostly than that.
_WIDEST_TREE, _USUAL_TREE = 20.0, 5.0
_ONE_STOOL = 1.0
_MOST_REPEATED = 0.05
_MOST_AT_ONE_POINT = 5
_MOST_KINDS = 20
_NO_TAG = ("?", "??", "no tag", "untagged", "unknown")


def species_names(table: Table, layout: Layout, ledger: Ledger) -> pd.Series:
    columns = layout.columns["species"]
    if not columns:
        if "species" not in layout.chosen:
            ledger.notes.append(
                "No column of species was found, so the trees count as one. "
                f"{spelled('column', {'species': 'NAME'})} names it."
            )
        return pd.Series(ALL_TREES, index=table.cells.index)
    names = table.text(columns[0])
    for column in columns[1:]:
        names = (names + " " + table.text(column)).str.strip()
    if "species" not in layout.chosen and header_key(columns[0]) in ("species", "speciesname"):
        names = with_genus(names, table, ledger.notes)
    unnamed = (names == "").to_numpy(bool)
    if unnamed.any():
        rows = which_rows(names.index[unnamed])
        ledger.notes.append(f'Counted as the species "{UNKNOWN_SPECIES}": {rows}.')
    _warn_of_spellings(names, ledger)
    return names.mask(unnamed, UNKNOWN_SPECIES)


def _warn_of_spellings(names: pd.Series, ledger: Ledger) -> None:
    distinct = pd.Series(sorted(names.unique()))
    folded = distinct.str.casefold().str.replace(r"[\s_.]+", "", regex=True)
    if len(twins := distinct[folded.duplicated(keep=False)]):
        quoted = listing(f'"{name}"' for name in twins)
        ledger.warnings.append(
            f"These differ only in case or spacing, and count as separate species: {quoted}."
        )


def warn_of_other_things(
    table: Table, layout: Layout, keep: Mapping[str, object], ledger: Ledger
) -> None:
    """Lianas and the plot's own posts are often mapped with the trees."""
    for column in (*layout.columns["species"], *layout.unused(table)):
        if column in keep or table.cells[column].dtype.kind != "O":
            continue
        texts = table.text(column)
        distinct = texts.unique()
        # In a column of remarks, "liana" is what grows on a tree.
        is_kind = column in layout.columns["species"] or (
            len(distinct) <= _MOST_KINDS and table.missing(column).mean() < 0.5
        )
        if is_kind and (others := [value for value in distinct if is_called(value, NO_TREE)]):
            ledger.remark(
                f'Counted as trees, though "{column}" says {listing(others)}. To leave them out, '
                f"list the other values with {spelled('keep', {column: 'VALUES'})}",
                texts.index[texts.isin(others)],
                len(table),
            )


def main_stems(stems: pd.DataFrame, table: Table, layout: Layout, ledger: Ledger) -> pd.DataFrame:
    """One row a tree: the species, dbh, x and y of its thickest live stem, and all their area."""
    if layout.columns["tree"]:
        trees = _tree_numbers(stems, table, layout, ledger)
        areas = _each_stem_once(stems, trees, table, layout)
        areas = areas.groupby(trees).transform("sum", min_count=1)
        by_size = stems.assign(tree=trees, basal_area=areas)
        by_size = by_size.sort_values("dbh", ascending=False, kind="stable")
        # Often only a tree's first row has its position.
        placed = by_size.dropna(subset=["x", "y"]).drop_duplicates("tree").set_index("tree")
        main = ledger.keep(by_size, ~by_size["tree"].duplicated().to_numpy(), "extra_stem")
        if len(main) < len(stems) and not layout.columns["stem"]:
            identity = "+".join(layout.columns["tree"])
            ledger.notes.append(f'Rows with one "{identity}" and one place are stems of one tree.')
        position = placed[["x", "y"]].reindex(main["tree"]).set_axis(main.index)
        stems = main[["species", "dbh", "basal_area"]].join(position).sort_index()
        _report_suffixes(stems, table.text(layout.columns["tree"][-1])[stems.index], ledger)
    _report_repeats(stems, ledger)
    return stems


def _report_suffixes(trees: pd.DataFrame, tags: pd.Series, ledger: Ledger) -> None:
    """Stems may be tagged 12a and 12b, or 12 and 12.1."""
    roots = tags.str.replace(r"^(.*\d)(?:[-._]\d|[-._ ]?[A-Za-z])$", r"\1", regex=True)
    kin = trees.assign(root=roots)[roots.isin(roots[roots != tags].unique())]
    groups = kin.groupby(["root", "species"])
    apart = np.hypot(*(kin[axis] - groups[axis].transform("first") for axis in "xy"))
    ledger.remark(
        f'Counted as separate trees, though "{tags.name}" differs only by a suffix from that of '
        "one beside them. If they are its stems, give them its tag",
        kin.index[(groups.cumcount() > 0) & (apart < _ONE_STOOL)],
        len(trees),
    )


def _each_stem_once(
    stems: pd.DataFrame, trees: Integers, table: Table, layout: Layout
) -> pd.Series:
    """A numbered stem that was measured at two heights has the area of the larger."""
    areas, column = stems["basal_area"], layout.first("stem")
    if column is None:
        return areas
    rank = areas.groupby([trees, group_numbers(table, [column])]).rank("first", ascending=False)
    again = table.select((rank > 1).to_numpy()).text(column)
    return areas.mask(areas.index.isin(again.index[again.str.contains(r"\d")]))


def _tree_numbers(stems: pd.DataFrame, table: Table, layout: Layout, ledger: Ledger) -> Integers:
    """A number for each tree. A row without an identity is a tree of its own."""
    columns, own = layout.columns["tree"], len(table) + np.arange(len(table))
    anonymous = np.any([table.missing(c) | table.cells[c].isin(_NO_TAG) for c in columns], axis=0)
    trees = np.where(anonymous, own, group_numbers(table, columns))
    shared = pd.Series(trees).duplicated(keep=False).to_numpy()
    if not shared.any():
        return trees
    named = stems.assign(species=stems["species"].where(stems["species"] != UNKNOWN_SPECIES))[
        shared
    ]
    groups = named.groupby(trees[shared])
    apart = np.hypot(*(named[axis] - groups[axis].transform("first") for axis in "xy"))
    other = named["species"].notna() & (named["species"] != groups["species"].transform("first"))
    doubtful = named.index[((apart > _WIDEST_TREE) | other).groupby(trees[shared]).transform("any")]
    identity = "+".join(columns)
    conflict = f"One {identity} has stems of two species or over {_WIDEST_TREE:g} m apart"
    if len(doubtful) > max(_MOST_REPEATED * len(stems), 2):
        raise StemmapError(
            f"{table.name}: {identity} does not identify a tree. {conflict} in "
            f"{which_rows(doubtful)}. Name what does, as in "
            f"{spelled('column', {'tree': f'quadrat+{columns[-1]}'})}, or make each row a tree.",
            {"column": {"tree": ""}},
        )
    # With no column of stems, only standing together shows that rows are one tree.
    if not layout.columns["stem"] and "tree" not in layout.chosen:
        are_close = apart[groups.cumcount() > 0].median() <= _USUAL_TREE
        widest = _WIDEST_TREE if are_close else _USUAL_TREE
        strays = named.index[(apart > widest) | (other & (apart > 0))]
        message = f"Counted as trees of their own, though another tree has their {identity}"
        ledger.remark(message, strays, len(stems))
        tags, trees = trees, np.where(stems.index.isin(strays), own, trees)
        doubtful = doubtful.difference(stems.index[np.isin(tags, tags[trees != tags])])
    ledger.remark(f"{conflict}, and its thickest stem was taken", doubtful, len(stems))
    return trees


def _report_repeats(trees: pd.DataFrame, ledger: Ledger) -> None:
    placed = trees.dropna(subset=["x", "y"])
    coincident = placed[placed.duplicated(["x", "y"], keep=False)]
    if coincident.empty:
        return
    (x, y), crowd = next(coincident.value_counts(["x", "y"]).items())
    if crowd > max(TOLERATED_SHARE * len(placed), _MOST_AT_ONE_POINT):
        ledger.warnings.append(
            f"{crowd:,} trees stand at the one point ({x:g}, {y:g}). If that stands for an "
            "unknown position, leave those cells empty."
        )
    repeats = coincident.index[coincident.duplicated(["x", "y", "species"])]
    copies = coincident.duplicated().sum()
    message = "Counted as separate trees, though at the position of another of their species"
    if copies > TOLERATED_SHARE * len(placed) or len(repeats) > _MOST_REPEATED * len(placed):
        ledger.warnings.append(
            f"{message}: {which_rows(repeats)}. If they are copies, extra stems or other censuses, "
            f"remove them, or give the column that tells as tree or census in {spelled('column')}."
        )
    elif len(repeats):
        ledger.notes.append(f"{message}: {which_rows(repeats)}.")
