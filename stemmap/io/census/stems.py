"""From rows to trees: the stems that belong together."""

import numpy as np
import pandas as pd

from stemmap.base.errors import which_rows
from stemmap.base.spelling import option_name
from stemmap.base.types import Integers
from stemmap.io.census.draft import TOLERATED_SHARE, Census
from stemmap.io.census.species import UNKNOWN_SPECIES
from stemmap.io.headers import is_called
from stemmap.io.words import IDENTITY

# In metres. Stems of one tree are mapped closer together than this, and mostly than that.
_WIDEST_TREE, _USUAL_TREE = 20.0, 5.0
_ONE_STOOL = 1.0
_MOST_REPEATED = 0.05
_MOST_AT_ONE_POINT = 5
_NO_TAG = ("?", "??", "no tag", "untagged", "unknown")


def join_stems(census: Census) -> None:
    """One row a tree: the species, dbh, x and y of its thickest live stem, and all their area."""
    if "tree" in census:
        _keep_main_stems(census, _tree_numbers(census))
        _report_suffixes(census)
    elif not census.declares("tree"):
        _ask_about_identities(census)
    _report_repeats(census)


def _keep_main_stems(census: Census, trees: Integers) -> None:
    by_size = census.trees.assign(tree=trees).sort_values("dbh", ascending=False, kind="stable")
    # Often only a tree's first row has its position.
    placed = by_size.dropna(subset=["x", "y"]).drop_duplicates("tree").set_index("tree")
    census.trees[["x", "y"]] = placed[["x", "y"]].reindex(trees).to_numpy()
    areas = _area_of_each_stem(census, trees)
    census.trees["basal_area"] = areas.groupby(trees).transform("sum", min_count=1)
    is_extra = by_size["tree"].duplicated().reindex(census.rows).to_numpy()
    census.leave_out(is_extra, "extra_stem")
    if is_extra.any() and "stem" not in census:
        identity = "+".join(census.columns("tree"))
        census.notes.append(f'Rows with one "{identity}" and one place are stems of one tree.')


def _area_of_each_stem(census: Census, trees: Integers) -> pd.Series:
    """A numbered stem that was measured at two heights has the area of the larger."""
    areas = census.trees["basal_area"]
    if "stem" not in census:
        return areas
    column = census.columns("stem")[0]
    rank = areas.groupby([trees, census.groups(column)]).rank("first", ascending=False)
    again = census.table.select((rank > 1).to_numpy()).text(column)
    return areas.mask(areas.index.isin(again.index[again.str.contains(r"\d")]))


def _distance_to_first(stems: pd.DataFrame, groups: object) -> pd.Series:
    """From each stem to the first of its group that has a position."""
    offsets = stems[["x", "y"]] - stems[["x", "y"]].groupby(groups).transform("first")
    return np.hypot(offsets["x"], offsets["y"])


def _tree_numbers(census: Census) -> Integers:
    """A number for each tree. A row without an identity is a tree of its own."""
    table, columns = census.table, census.columns("tree")
    own_numbers = len(table) + np.arange(len(table))
    anonymous = np.any([table.missing(c) | table.cells[c].isin(_NO_TAG) for c in columns], axis=0)
    trees = np.where(anonymous, own_numbers, census.groups(*columns))
    shared = pd.Series(trees).duplicated(keep=False).to_numpy()
    if not shared.any():
        return trees
    stems, tags = census.trees[shared], trees[shared]
    apart = _distance_to_first(stems, tags)
    species = stems["species"].where(stems["species"] != UNKNOWN_SPECIES)
    is_other = species.notna() & (species != species.groupby(tags).transform("first"))
    doubtful = stems.index[((apart > _WIDEST_TREE) | is_other).groupby(tags).transform("any")]
    identity = "+".join(columns)
    conflict = f"One {identity} has stems of two species or over {_WIDEST_TREE:g} m apart"
    if len(doubtful) > max(_MOST_REPEATED * len(table), 2):
        cause = (
            f"{identity} does not identify a tree. {conflict} in {which_rows(doubtful)}. Name "
            f"what does, as in {option_name('column', {'tree': f'quadrat+{columns[-1]}'})}."
        )
        fixes = {"To make each row a tree": {"column": {"tree": ""}}}
        raise census.refusal("tags", cause, fixes, doubtful)
    # With no column of stems, only standing together shows that rows are one tree.
    if "stem" not in census and not census.declares("tree"):
        are_close = apart[pd.Index(tags).duplicated()].median() <= _USUAL_TREE
        is_stray = (apart > (_WIDEST_TREE if are_close else _USUAL_TREE)) | (is_other & (apart > 0))
        message = f"Counted as trees of their own, though another tree has their {identity}"
        census.remark("tags", message, stems.index[is_stray])
        trees = np.where(census.rows.isin(stems.index[is_stray]), own_numbers, trees)
        doubtful = doubtful.difference(stems.index[np.isin(tags, tags[is_stray])])
    census.remark("tags", f"{conflict}, and its thickest stem was taken", doubtful)
    return trees


def _ask_about_identities(census: Census) -> None:
    """An unused column whose values repeat only at one spot may name the trees of stems."""
    table, species = census.table, census.trees["species"]
    for column in census.without_role():
        names = table.cells[column].mask(table.missing(column))
        is_further = (names.duplicated() & names.notna()).to_numpy()
        if is_further.sum() < 2 or names.nunique() < len(table) / _MOST_AT_ONE_POINT:
            continue
        is_near = _distance_to_first(census.trees, names) <= 2 * _ONE_STOOL
        is_stem = is_near & (species == species.groupby(names).transform("first"))
        if is_stem[is_further].mean() < 0.8:
            continue
        rows = census.rows[is_further]
        fixes = {"If they are stems of one tree": {"column": {"tree": column}}}
        fixes["If each row is a tree"] = {"column": {"tree": ""}}
        message = f'"{column}" repeats at one spot, with one species'
        if is_called(column, IDENTITY) and len(rows) > TOLERATED_SHARE * len(table):
            cause = f"{message}, in {which_rows(rows)}."
            raise census.refusal("stems-or-trees", cause, fixes, rows, column)
        census.remark("stems-or-trees", f"Counted as separate trees, though {message}", rows, fixes)


def _report_suffixes(census: Census) -> None:
    """Stems may be tagged 12a and 12b, or 12 and 12.1."""
    column = census.columns("tree")[-1]
    tags = census.table.text(column)
    roots = tags.str.replace(r"^(.*\d)(?:[-._]\d|[-._ ]?[A-Za-z])$", r"\1", regex=True)
    kin = census.trees.assign(root=roots)[roots.isin(roots[roots != tags].unique())]
    is_near = _distance_to_first(kin, [kin["root"], kin["species"]]) < _ONE_STOOL
    rows = kin.index[kin.duplicated(["root", "species"]) & is_near]
    to_merge = roots.isin(roots[rows].unique()) & (roots != tags)
    merged = dict(zip(tags[to_merge], roots[to_merge], strict=True))
    fixes = {"If they are its stems": {"replace": {column: merged}}} if len(merged) <= 30 else {}
    message = f'Counted as separate trees, though "{column}" differs only by a suffix from '
    census.remark("stems-or-trees", f"{message}that of one beside them", rows, fixes)


def _report_repeats(census: Census) -> None:
    placed = census.trees.dropna(subset=["x", "y"])
    coincident = placed[placed.duplicated(["x", "y"], keep=False)]
    if coincident.empty:
        return
    (x, y), crowd = next(coincident.value_counts(["x", "y"]).items())
    if crowd > max(TOLERATED_SHARE * len(placed), _MOST_AT_ONE_POINT):
        rows = placed.index[(placed["x"] == x) & (placed["y"] == y)]
        skipping = {"skip_rows": census.table.references(rows)}
        fixes = {"If that stands for an unknown position": skipping} if len(rows) <= 50 else {}
        message = f"{crowd:,} trees stand at the one point ({x:g}, {y:g})."
        census.warn("one-point", message, fixes, rows)
    repeats = coincident.index[coincident.duplicated(["x", "y", "species"])]
    copies = coincident.index[coincident.duplicated()]
    message = "Counted as separate trees, though at the position of another of their species"
    if len(copies) > TOLERATED_SHARE * len(placed) or len(repeats) > _MOST_REPEATED * len(placed):
        message += (
            f": {which_rows(repeats)}. If they are extra stems or other censuses, give the column "
            f"that tells as tree or census in {option_name('column')}."
        )
        census.warn("saved-twice", message, census.table.skipping(copies), repeats)
    elif len(repeats):
        census.notes.append(f"{message}: {which_rows(repeats)}.")
