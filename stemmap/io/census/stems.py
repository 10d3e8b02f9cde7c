"""From rows to trees: their species, and the stems that belong together."""

import numpy as np
import pandas as pd
import shapely

from stemmap.base.errors import StemmapError, listing, which_rows
from stemmap.base.types import Integers, Mask
from stemmap.io.census.layouts import Layout
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.headers import header_key
from stemmap.io.tables import Table
from stemmap.maps.stem_map import ALL_TREES

UNKNOWN_SPECIES = "unknown"

# In metres. Stems of one tree are mapped closer together than this.
_WIDEST_TREE = 20.0
_MOST_REPEATED = 0.05
_MOST_AT_ONE_POINT = 5
_NO_TAG = ("?", "??", "no tag", "untagged", "unknown")


def species_names(table: Table, layout: Layout, ledger: Ledger) -> pd.Series:
    columns = layout.columns["species"]
    if not columns:
        if "species" not in layout.chosen:
            ledger.notes.append(
                "No column of species was found, so the trees count as one. "
                "--column species=NAME names it."
            )
        return pd.Series(ALL_TREES, index=table.cells.index)
    names = table.text(columns[0])
    for column in columns[1:]:
        names = (names + " " + table.text(column)).str.strip()
    if "species" not in layout.chosen and header_key(columns[0]) in ("species", "speciesname"):
        names = _with_genus(names, table, ledger)
    unnamed = (names == "").to_numpy(bool)
    if unnamed.any():
        rows = which_rows(names.index[unnamed])
        ledger.notes.append(f'Counted as the species "{UNKNOWN_SPECIES}": {rows}.')
    _warn_of_spellings(names, ledger)
    return names.mask(unnamed, UNKNOWN_SPECIES)


def _with_genus(names: pd.Series, table: Table, ledger: Ledger) -> pd.Series:
    """An epithet alone would make one species of Quercus alba and Morus alba."""
    column = table.find("genus")
    if (
        column is None
        or table.text(column).groupby(names).nunique().drop("", errors="ignore").max() < 2
    ):
        return names
    ledger.notes.append(f'Species are named with their "{column}", as some epithets recur.')
    return (table.text(column) + " " + names).str.strip()


def _warn_of_spellings(names: pd.Series, ledger: Ledger) -> None:
    distinct = pd.Series(sorted(names.unique()))
    folded = distinct.str.casefold().str.replace(r"[\s_.]+", "", regex=True)
    if len(twins := distinct[folded.duplicated(keep=False)]):
        quoted = listing(f'"{name}"' for name in twins)
        ledger.warnings.append(
            f"These differ only in case or spacing, and count as separate species: {quoted}."
        )


def main_stems(stems: pd.DataFrame, table: Table, layout: Layout, ledger: Ledger) -> pd.DataFrame:
    """One row a tree, from the live stems' species, dbh, x and y: its thickest stem's."""
    columns = layout.columns["tree"]
    if columns:
        trees = _tree_numbers(table, columns)
        _check_identity(stems, trees, table, columns, ledger)
        by_size = stems.assign(tree=trees).sort_values("dbh", ascending=False, kind="stable")
        # Often only a tree's first row has its position.
        placed = by_size.dropna(subset=["x", "y"]).drop_duplicates("tree").set_index("tree")
        main = by_size[ledger.keep(~by_size["tree"].duplicated().to_numpy(), "extra_stem")]
        position = placed[["x", "y"]].reindex(main["tree"]).set_axis(main.index)
        stems = main[["species", "dbh"]].join(position).sort_index()
    _report_repeats(stems, ledger)
    return stems


def _tree_numbers(table: Table, columns: tuple[str, ...]) -> Integers:
    """A number for each tree. A row without an identity is a tree of its own."""
    cells = pd.DataFrame({c: _identifiers(table, c) for c in columns})
    numbers = cells.groupby(list(cells), sort=False, dropna=False).ngroup().to_numpy()
    anonymous = np.any([table.missing(c) | cells[c].isin(_NO_TAG) for c in columns], axis=0)
    return np.where(anonymous, len(table) + np.arange(len(table)), numbers)


def _identifiers(table: Table, column: str) -> pd.Series:
    cells = table.cells[column]
    return cells if cells.dtype.kind in "fiu" else table.text(column)


def _check_identity(
    stems: pd.DataFrame, trees: Integers, table: Table, columns: tuple[str, ...], ledger: Ledger
) -> None:
    """Numbers that restart in each quadrat would merge separate trees into one."""
    shared = pd.Series(trees).duplicated(keep=False).to_numpy()
    if not shared.any():
        return
    named = stems["species"].where(stems["species"] != UNKNOWN_SPECIES)
    groups = stems.assign(species=named)[shared].groupby(trees[shared])
    extent = groups[["x", "y"]].transform("max") - groups[["x", "y"]].transform("min")
    apart = np.hypot(extent["x"], extent["y"]) > _WIDEST_TREE
    mixed = groups["species"].transform("nunique") > 1
    doubtful = extent.index[apart | mixed]
    identity = "+".join(columns)
    conflict = f"One {identity} has stems of two species or over {_WIDEST_TREE:g} m apart"
    if len(doubtful) > max(_MOST_REPEATED * len(stems), 2):
        raise StemmapError(
            f"{table.name}: {identity} does not identify a tree. {conflict} in "
            f"{which_rows(doubtful)}. Name what does, as in --column tree=quadrat+{columns[-1]}, "
            "or count every row as a tree with --column tree=."
        )
    ledger.remark(f"{conflict}, and its thickest stem was taken", doubtful, len(stems))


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
            "remove them or name the column that tells: --column tree=NAME or census=NAME."
        )
    elif len(repeats):
        ledger.notes.append(f"{message}: {which_rows(repeats)}.")


def check_one_plot(stems: pd.DataFrame, table: Table, layout: Layout) -> None:
    """Refuse plots or quadrats that each have their own origin, and so lie on top of each other."""
    placed: Mask = stems[["x", "y"]].notna().all(axis="columns").to_numpy()
    for column in layout.columns["plot"]:
        rows = placed & ~table.missing(column)
        groups = stems.loc[rows, ["x", "y"]].groupby(table.text(column)[rows])
        filled = groups.size() >= 5
        if filled.sum() < 2:
            continue
        low, high = groups.quantile(0.1)[filled], groups.quantile(0.9)[filled]
        cores = shapely.box(low["x"], low["y"], high["x"], high["y"]).to_numpy()
        if _overlap(cores) > 0.5:
            raise StemmapError(
                f"{table.name}: the trees of {column} {listing(low.index, 4)} lie on top of one "
                f"another, as if each had its own origin. Choose one with --keep "
                f'"{column}={low.index[0]}", or give coordinates across the whole plot. If they '
                "do share the ground, say so with --column plot=."
            )


def _overlap(boxes: np.ndarray) -> float:
    """The share of the boxes that hold another's centre or have their centre in another."""
    sample = boxes[:: len(boxes) // 500 + 1]
    covers = shapely.intersects(sample[:, np.newaxis], shapely.centroid(sample))
    np.fill_diagonal(covers, False)
    return float((covers | covers.T).any(axis=0).mean())
