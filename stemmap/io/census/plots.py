"""One plot: several, each with its own origin, would lie on top of one another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from stemmap.base.errors import StemmapError, listing
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.io.census import quadrats
from stemmap.io.census.layouts import CensusColumns
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.rows import group_numbers
from stemmap.io.headers import is_called
from stemmap.io.table import Table
from stemmap.io.words import CENSUS_HEADERS, HINT_OF_CENSUS, HINT_OF_STATUS, QUADRAT, SUBPLOT

_FEWEST_TREES = 5
_MOST_JUDGED = 50_000
# Tags that recur in another part of the plot, as a share of all tags, when numbering restarts.
_LEAST_RESTARTED = 0.3
_TENTHS = 10
# Plots whose rectangles cover less of the whole than this are not parts of one.
_LEAST_COVERED = 0.25


def check_one_plot(
    table: Table, layout: CensusColumns, xy: Floats, ledger: Ledger
) -> CensusColumns:
    """Refuse overlaid plots. Where tags restart in each part of one plot, join that to the tag."""
    placed = np.isfinite(xy.sum(axis=1))
    table, xy = table.select(placed), xy[placed]
    if not placed.any():
        return layout
    found = ledger.decisions.decide(
        "tags_restart", lambda: _where_tags_restart(table, layout, xy)[:1]
    )
    restarts = list(map(table.column, found))
    _refuse_overlaid(table, layout, restarts, xy, ledger)
    if "plot" not in layout.chosen:
        _warn_of_blocks(table, layout, xy, ledger)
    if restarts and "tree" not in layout.chosen:
        layout = layout.using(tree=(restarts[0], *layout.columns["tree"]))
        ledger.notes.append(f'Tree numbers restart in each "{restarts[0]}", and were joined to it.')
    return layout


def _refuse_overlaid(
    table: Table, layout: CensusColumns, restarts: list[str], xy: Floats, ledger: Ledger
) -> None:
    named = layout.columns["plot"]
    suspects = named if "plot" in layout.chosen else dict.fromkeys([*named, *restarts[:1]])
    overlaid = {column: _lie_on_one_another(table, column, xy) for column in suspects}
    for column in overlaid:
        is_part = is_called(column, f"{QUADRAT}|{SUBPLOT}")
        if not overlaid[column]:
            if not is_part and _outlines_overlap(table, column, xy):
                ledger.warn(
                    "plots-overlaid",
                    f'The trees of one "{column}" partly stand among those of another, and all '
                    "were counted. If each has its own origin, choose one with "
                    f"{option_name('keep', {column: 'VALUE'})}.",
                )
            continue
        # Subplots are often numbered within each quadrat, and then rightly share the ground.
        is_nested = is_called(column, SUBPLOT) and False in overlaid.values()
        is_tiling = is_part and _neighbours_share_parts(table, column, xy)
        if not (is_nested or is_tiling):
            raise _refusal_of_overlaid(table, layout, column, xy)


def warn_of_distant_plots(table: Table, layout: CensusColumns, xy: Floats, ledger: Ledger) -> None:
    """A window inferred round several plots would count the ground between them."""
    for column in layout.columns["plot"]:
        groups = _distinct_positions(table, column, xy).groupby("part")
        areas, sizes = (groups.max() - groups.min()).prod(axis="columns"), groups.size()
        is_mapped = len(sizes) > 1 and sizes.median() >= _FEWEST_TREES
        if is_mapped and areas.sum() < _LEAST_COVERED * np.ptp(xy, axis=0).prod():
            values = table.text(column)[~table.missing(column)].unique()
            message = (
                f'The {len(values)} values of "{column}" ({listing(values, 6)}) are plots that lie '
                "apart, and the ground between them was counted, so every density is too low."
            )
            ledger.warn("plots-apart", message, _fixes_to_keep_one(column, values), column=column)
            return


def _fixes_to_keep_one(column: str, values: Sequence[str]) -> dict[str, dict[str, object]]:
    return {f"For {value}": {"keep": {column: value}} for value in values[:6]}


def _refusal_of_overlaid(
    table: Table, layout: CensusColumns, column: str, xy: Floats
) -> StemmapError:
    values = table.text(column)[~table.missing(column)].unique()
    ways: dict[str, dict[str, object]] = {}
    if (column,) == layout.columns["quadrat"] and quadrats.could_place(table, layout):
        ways["If they are quadrats of one plot"] = {"quadrat_size": quadrats.likely_size(xy)}
    ways |= _fixes_to_keep_one(column, values)
    ways["If they do share the ground"] = {"column": {"plot": ""}}
    cause = (
        f"{table.name}: the trees of {column} {listing(values)} lie on top of one another, as if "
        f"each had its own origin. Choose one with {option_name('keep')}."
    )
    return refusal("plots-overlaid", cause, ways, column=column)


def _where_tags_restart(table: Table, layout: CensusColumns, xy: Floats) -> list[str]:
    """The columns within each of whose values a tag has one place, if it has not without them."""
    tags = layout.columns["tree"]
    if not tags or group_numbers(table, tags).max() + 1 == len(table):
        return []
    tagged = ~table.missing(tags[0])
    table, xy = table.select(tagged), xy[tagged]
    if not tagged.any():
        return []
    cells = np.floor(_TENTHS * xy / np.maximum(np.ptp(xy, axis=0), 1e-9))
    trees = pd.DataFrame(cells).assign(tag=group_numbers(table, tags))
    places = len(trees.drop_duplicates())
    if places < (1 + _LEAST_RESTARTED) * trees["tag"].nunique():
        return []
    unnamed = [c for c in layout.unused(table) if _in_blocks(table, c) or _is_label(table, c)]
    return [
        column
        for column in (
            *layout.columns["plot"],
            *sorted(unnamed, key=lambda c: table.text(c).nunique()),
        )
        if group_numbers(table, (column, *tags)).max() + 1 >= 0.9 * places
    ]


def _is_label(table: Table, column: str) -> bool:
    values = table.text(column).drop_duplicates()
    return len(values) <= len(table) / _FEWEST_TREES and all(values.str.contains(r"[^\d.,-]"))


def _in_blocks(table: Table, column: str) -> bool:
    """Whether the rows of each value follow one another, as when files are pasted together."""
    codes = group_numbers(table, (column,))
    return (
        0 < int(codes.max()) == int(np.count_nonzero(np.diff(codes))) < len(table) / _FEWEST_TREES
    )


def _warn_of_blocks(table: Table, layout: CensusColumns, xy: Floats, ledger: Ledger) -> None:
    table, start = _with_start_of_tags(table, layout)
    for column in layout.unused(table):
        if is_called(column, f"{CENSUS_HEADERS['stem']} .*(?:{HINT_OF_CENSUS}|{HINT_OF_STATUS}).*"):
            continue
        if not _in_blocks(table, column) or table.missing(column).any():
            continue
        # A table sorted by species is in blocks of genus and family too.
        species = layout.columns["species"]
        of_species = species and (
            group_numbers(table, (*species, column)).max()
            == group_numbers(table, species).max()
            > 0
        )
        if not of_species and _lie_on_one_another(table, column, xy):
            values = table.text(column).unique()
            by_rows = f"choose the rows of one with {option_name('cells')}"
            cure = f"choose one with {option_name('keep', {column: values[0]})}"
            ledger.warn(
                "plots-overlaid",
                f'The rows come in blocks by "{column}" ({listing(values, 4)}), which lie on top '
                "of one another, and all were counted. If they are separate plots or censuses, "
                f"{by_rows if column == start else cure}.",
            )


def _with_start_of_tags(table: Table, layout: CensusColumns) -> tuple[Table, str]:
    """Add a column for what stands before a tag's number, if the numbers restart after it."""
    tags = layout.first("tree")
    if tags is None or table.cells[tags].dtype.kind != "O":
        return table, ""
    texts, column = table.text(tags), f"start of {tags}"
    numbers = texts.str.replace(r"^.*\D", "", regex=True)
    if texts.nunique() < (1 + _LEAST_RESTARTED) * numbers.nunique():
        return table, ""
    starts = texts.str.replace(r"\W?\d+$", "", regex=True)
    return replace(table, cells=table.cells.assign(**{column: starts})), column


def _distinct_positions(table: Table, column: str, xy: Floats) -> pd.DataFrame:
    places = pd.DataFrame(xy, columns=["x", "y"]).assign(part=group_numbers(table, (column,)))
    return places[~table.missing(column)].drop_duplicates()


def _lie_on_one_another(table: Table, column: str, xy: Floats) -> bool | None:
    """None if there are not two parts to compare."""
    places = _distinct_positions(table, column, xy)
    groups = places.groupby("part")
    sizes = groups.size()
    filled, freedom = sizes >= _FEWEST_TREES, len(places) - len(sizes)
    if filled.sum() >= 2 and sizes[filled].sum() > len(places) / 2:
        sample = sizes.index[filled][:: filled.sum() // 500 + 1]
        low, high = (groups.quantile(share).loc[sample].to_numpy() for share in (0.05, 0.95))
        shared = (np.minimum(high[:, None], high) - np.maximum(low[:, None], low)).clip(0)
        # Along both axes, over half of the smaller of two parts lies within the other.
        covers = (shared > 0.5 * np.minimum((high - low)[:, None], high - low)).all(axis=2)
        np.fill_diagonal(covers, False)
        return bool(np.average(covers.any(axis=0), weights=sizes[sample]) > 0.5)
    if len(sizes) < _FEWEST_TREES or freedom < _FEWEST_TREES:
        return None
    # With few trees in each, overlaid parts still spread as widely as the whole does.
    within = ((places[["x", "y"]] - groups.transform("mean")) ** 2).sum() / freedom
    return bool((within > 0.5 * places[["x", "y"]].var()).all())


def _outlines_overlap(table: Table, column: str, xy: Floats) -> bool:
    """Overlaid plots of few trees, or of one clumped species, need not cover the same ground."""
    places = _distinct_positions(table, column, xy).sort_values("part")
    if places["part"].nunique() < 2:
        return False
    parts = shapely.multipoints(
        places[["x", "y"]].to_numpy(), indices=pd.factorize(places["part"])[0]
    )
    hulls = shapely.convex_hull(parts)
    return bool(shapely.area(hulls).sum() > 1.05 * shapely.union_all(hulls).area)


def _neighbours_share_parts(table: Table, column: str, xy: Floats) -> bool:
    """Whether neighbours are mostly of one part, as in rings or in a repeating pattern of tiles."""
    from scipy.spatial import KDTree

    places = _distinct_positions(table, column, xy).drop_duplicates(["x", "y"])
    points, parts = places[["x", "y"]].to_numpy(), places["part"].to_numpy()
    step = len(points) // _MOST_JUDGED + 1
    _, nearest = KDTree(points).query(points[::step], k=[min(2, len(points))])
    by_chance = (places["part"].value_counts(normalize=True) ** 2).sum()
    return bool((parts[nearest[:, 0]] == parts[::step]).mean() > 0.6 + 0.4 * by_chance)
