"""From rows to trees: their species, and the stems that belong together."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted, warn, which_rows
from stemmap.base.problems import NOTE, problem, refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Integers
from stemmap.io.census.layouts import CensusColumns
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.census.rows import group_numbers
from stemmap.io.census.vocabulary import NO_TREE
from stemmap.io.genera import with_genus
from stemmap.io.headers import header_key, is_called
from stemmap.io.spellings import merging, other_spellings
from stemmap.io.table import Table
from stemmap.io.words import ID
from stemmap.maps.stem_map import ALL_TREES

UNKNOWN_SPECIES = "unknown"

# In metres. Stems of one tree are mapped closer together than this, and mostly than that.
_WIDEST_TREE, _USUAL_TREE = 20.0, 5.0
_ONE_STOOL = 1.0
_MOST_REPEATED = 0.05
_MOST_AT_ONE_POINT = 5
_MOST_KINDS = 20
_IDENTITY = f"{ID}|(?:plant|ind|indiv|genet|clump|stool){ID}"
_NO_TAG = ("?", "??", "no tag", "untagged", "unknown")


def species_names(table: Table, layout: CensusColumns, ledger: Ledger) -> pd.Series:
    columns = layout.columns["species"]
    if not columns:
        if "species" not in layout.chosen:
            message = "No column of species was found, so the trees count as one. "
            message += f"{option_name('column', {'species': 'NAME'})} names it."
            ways = {f'If it is "{c}"': {"column": {"species": c}} for c in _of_words(table, layout)}
            ledger.notes.append(message)
            warn(problem(NOTE, "column-unused", message, ways))
        return pd.Series(ALL_TREES, index=table.cells.index)
    names = table.text(columns[0])
    for column in columns[1:]:
        names = (names + " " + table.text(column)).str.strip()
    if "species" not in layout.chosen and header_key(columns[0]) in ("species", "speciesname"):
        names = with_genus(names, table, ledger.decisions, ledger.notes)
    unnamed = (names == "").to_numpy(bool)
    if unnamed.any():
        rows = which_rows(names.index[unnamed])
        ledger.notes.append(f'Counted as the species "{UNKNOWN_SPECIES}": {rows}.')
    _warn_of_spellings(names, table.text(columns[-1]), ledger)
    return names.mask(unnamed, UNKNOWN_SPECIES)


def _of_words(table: Table, layout: CensusColumns) -> list[str]:
    top = table.select(np.arange(len(table)) < 1000)
    shares = {c: top.text(c).str.match(r"\pL{2}").mean() for c in layout.unused(table)}
    return [c for c, share in shares.items() if share > 0.8 and top.text(c).nunique() > 1][:2]


def _warn_of_spellings(names: pd.Series, cells: pd.Series, ledger: Ledger) -> None:
    if meant := other_spellings(names, allow_a_letter=False):
        twins = quoted(sorted({*meant, *meant.values()})[:12])
        message = f"These differ only in case or spacing, and count as separate species: {twins}."
        rows = names.index[names.isin(list(meant))]
        ledger.warn("spelling", message, merging(names, cells, meant), rows, str(cells.name))


def warn_of_other_things(
    table: Table, layout: CensusColumns, keep: Mapping[str, object], ledger: Ledger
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
        if not is_kind or not (others := [own for own in distinct if is_called(own, NO_TREE)]):
            continue
        flagged = texts.isin(others)
        if column in layout.columns["species"] and (genus := table.find("genus")) not in (
            None,
            column,
        ):
            # Under a genus, such a word is an epithet.
            flagged &= table.missing(str(genus)) | (
                table.text(str(genus)).str.lower() == texts.str.lower()
            )
        message = f'Counted as trees, though "{column}" says {listing(others)}'
        ways = {"To leave them out": {"skip": {column: others}}}
        ledger.remark("not-trees", message, texts.index[flagged], len(table), ways)


def main_stems(
    stems: pd.DataFrame, table: Table, layout: CensusColumns, ledger: Ledger
) -> pd.DataFrame:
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
    elif "tree" not in layout.chosen:
        _ask_about_identities(stems, table, layout, ledger)
    _report_repeats(stems, table, ledger)
    return stems


def _ask_about_identities(
    stems: pd.DataFrame, table: Table, layout: CensusColumns, ledger: Ledger
) -> None:
    """An unused column whose values repeat only at one spot may name the trees of stems."""
    for column in layout.unused(table):
        names = table.cells[column].mask(table.missing(column))
        is_further = (names.duplicated() & names.notna()).to_numpy()
        if is_further.sum() < 2 or names.nunique() < len(table) / _MOST_AT_ONE_POINT:
            continue
        first = stems[["x", "y", "species"]].groupby(names).transform("first")
        apart = np.hypot(stems["x"] - first["x"], stems["y"] - first["y"])
        is_stem = (apart <= 2 * _ONE_STOOL) & (stems["species"] == first["species"])
        if is_stem[is_further].mean() < 0.8:
            continue
        rows = stems.index[is_further]
        ways = {"If they are stems of one tree": {"column": {"tree": column}}}
        ways["If each row is a tree"] = {"column": {"tree": ""}}
        message = f'"{column}" repeats at one spot, with one species'
        if is_called(column, _IDENTITY) and len(rows) > TOLERATED_SHARE * len(table):
            cause = f"{table.name}: {message}, in {which_rows(rows)}."
            raise refusal("stems-or-trees", cause, ways, rows, column)
        ledger.remark(
            "stems-or-trees", f"Counted as separate trees, though {message}", rows, len(table), ways
        )


def _report_suffixes(trees: pd.DataFrame, tags: pd.Series, ledger: Ledger) -> None:
    """Stems may be tagged 12a and 12b, or 12 and 12.1."""
    roots = tags.str.replace(r"^(.*\d)(?:[-._]\d|[-._ ]?[A-Za-z])$", r"\1", regex=True)
    kin = trees.assign(root=roots)[roots.isin(roots[roots != tags].unique())]
    groups = kin.groupby(["root", "species"])
    apart = np.hypot(*(kin[axis] - groups[axis].transform("first") for axis in "xy"))
    rows = kin.index[(groups.cumcount() > 0) & (apart < _ONE_STOOL)]
    family = kin.index[kin["root"].isin(kin["root"][rows])]
    merged = {
        tag: root for tag, root in zip(tags[family], roots[family], strict=True) if tag != root
    }
    ways = {"If they are its stems": {"replace": {tags.name: merged}}} if len(merged) <= 30 else {}
    message = f'Counted as separate trees, though "{tags.name}" differs only by a suffix from '
    ledger.remark("stems-or-trees", f"{message}that of one beside them", rows, len(trees), ways)


def _each_stem_once(
    stems: pd.DataFrame, trees: Integers, table: Table, layout: CensusColumns
) -> pd.Series:
    """A numbered stem that was measured at two heights has the area of the larger."""
    areas, column = stems["basal_area"], layout.first("stem")
    if column is None:
        return areas
    rank = areas.groupby([trees, group_numbers(table, [column])]).rank("first", ascending=False)
    again = table.select((rank > 1).to_numpy()).text(column)
    return areas.mask(areas.index.isin(again.index[again.str.contains(r"\d")]))


def _tree_numbers(
    stems: pd.DataFrame, table: Table, layout: CensusColumns, ledger: Ledger
) -> Integers:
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
        raise refusal(
            "tags",
            f"{table.name}: {identity} does not identify a tree. {conflict} in "
            f"{which_rows(doubtful)}. Name what does, as in "
            f"{option_name('column', {'tree': f'quadrat+{columns[-1]}'})}.",
            {"To make each row a tree": {"column": {"tree": ""}}},
            doubtful,
        )
    # With no column of stems, only standing together shows that rows are one tree.
    if not layout.columns["stem"] and "tree" not in layout.chosen:
        are_close = apart[groups.cumcount() > 0].median() <= _USUAL_TREE
        widest = _WIDEST_TREE if are_close else _USUAL_TREE
        strays = named.index[(apart > widest) | (other & (apart > 0))]
        message = f"Counted as trees of their own, though another tree has their {identity}"
        ledger.remark("tags", message, strays, len(stems))
        tags, trees = trees, np.where(stems.index.isin(strays), own, trees)
        doubtful = doubtful.difference(stems.index[np.isin(tags, tags[trees != tags])])
    ledger.remark("tags", f"{conflict}, and its thickest stem was taken", doubtful, len(stems))
    return trees


def _report_repeats(trees: pd.DataFrame, table: Table, ledger: Ledger) -> None:
    placed = trees.dropna(subset=["x", "y"])
    coincident = placed[placed.duplicated(["x", "y"], keep=False)]
    if coincident.empty:
        return
    (x, y), crowd = next(coincident.value_counts(["x", "y"]).items())
    if crowd > max(TOLERATED_SHARE * len(placed), _MOST_AT_ONE_POINT):
        rows = placed.index[(placed["x"] == x) & (placed["y"] == y)]
        ways = {"If that stands for an unknown position": {"skip_rows": table.references(rows)}}
        message = f"{crowd:,} trees stand at the one point ({x:g}, {y:g})."
        ledger.warn("one-point", message, ways if len(rows) <= 50 else None, rows)
    repeats = coincident.index[coincident.duplicated(["x", "y", "species"])]
    copies = coincident.index[coincident.duplicated()]
    message = "Counted as separate trees, though at the position of another of their species"
    if len(copies) > TOLERATED_SHARE * len(placed) or len(repeats) > _MOST_REPEATED * len(placed):
        ledger.warn(
            "saved-twice",
            f"{message}: {which_rows(repeats)}. If they are extra stems or other censuses, give "
            f"the column that tells as tree or census in {option_name('column')}.",
            table.skipping(copies),
            repeats,
        )
    elif len(repeats):
        ledger.notes.append(f"{message}: {which_rows(repeats)}.")
