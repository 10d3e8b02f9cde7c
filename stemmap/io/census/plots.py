"""One plot: several, each with its own origin, would lie on top of one another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.io import words
from stemmap.io.census import quadrats
from stemmap.io.census.draft import Census
from stemmap.io.headers import is_called

_FEWEST_TREES = 5
_MOST_JUDGED = 50_000
# Tags that recur in another part of the plot, as a share of all tags, when numbering restarts.
_LEAST_RESTARTED = 0.3
_TENTHS = 10
# Plots whose rectangles cover less of the whole than this are not parts of one.
_LEAST_COVERED = 0.25
_NO_PLOT = f"{words.CENSUS_HEADERS['stem']} .*(?:{words.HINT_OF_CENSUS}|{words.HINT_OF_STATUS}).*"


def check_one_plot(census: Census, xy: Floats) -> None:
    """Refuse overlaid plots. Where tags restart in each part of one plot, join that to the tag."""
    with_positions = replace(census, trees=pd.DataFrame(xy, census.rows, ["x", "y"]))
    placed = with_positions.part(np.isfinite(xy.sum(axis=1)))
    if not len(placed):
        return
    found = census.decisions.decide("tags_restart", lambda: _where_tags_restart(placed)[:1])
    restarts = census.in_table(found[:1])
    if census.declares("plot"):
        _refuse_overlaid(placed, census.columns("plot"))
    else:
        _refuse_overlaid(placed, [*census.columns("plot"), *restarts])
        _warn_of_blocks(placed)
    if restarts and not census.declares("tree"):
        census.roles["tree"] = [*restarts, *census.columns("tree")]
        census.notes.append(f'Tree numbers restart in each "{restarts[0]}", and were joined to it.')


def _refuse_overlaid(census: Census, suspects: list[str]) -> None:
    places = {column: _distinct_positions(census, column) for column in suspects}
    overlaid = {column: _lie_on_one_another(own) for column, own in places.items()}
    for column, own in places.items():
        is_part = is_called(column, f"{words.QUADRAT}|{words.SUBPLOT}")
        if overlaid[column]:
            # Subplots are often numbered within each quadrat, and then rightly share the ground.
            is_nested = is_called(column, words.SUBPLOT) and False in overlaid.values()
            if not (is_nested or (is_part and _neighbours_share_parts(own))):
                raise _refusal_of_overlaid(census, column)
        elif not is_part and _outlines_overlap(own):
            census.warn(
                "plots-overlaid",
                f'The trees of one "{column}" partly stand among those of another, and all were '
                "counted. If each has its own origin, choose one with "
                f"{option_name('keep', {column: 'VALUE'})}.",
            )


def warn_of_distant_plots(census: Census) -> None:
    """A window inferred round several plots would count the ground between them."""
    whole = np.ptp(census.xy, axis=0).prod()
    for column in census.columns("plot"):
        groups = _distinct_positions(census, column).groupby("part")
        areas, sizes = (groups.max() - groups.min()).prod(axis="columns"), groups.size()
        is_mapped = len(sizes) > 1 and sizes.median() >= _FEWEST_TREES
        if is_mapped and areas.sum() < _LEAST_COVERED * whole:
            values = _values(census, column)
            message = (
                f'The {len(values)} values of "{column}" ({listing(values, 6)}) are plots that lie '
                "apart, and the ground between them was counted, so every density is too low."
            )
            census.warn("plots-apart", message, _fixes_to_keep_one(column, values), column=column)
            return


def _values(census: Census, column: str) -> Sequence[str]:
    return census.table.text(column)[~census.table.missing(column)].unique()


def _fixes_to_keep_one(column: str, values: Sequence[str]) -> dict[str, dict[str, object]]:
    return {f"For {value}": {"keep": {column: value}} for value in values[:6]}


def _refusal_of_overlaid(census: Census, column: str) -> StemmapError:
    values = _values(census, column)
    fixes: dict[str, dict[str, object]] = {}
    if [column] == census.columns("quadrat") and quadrats.could_place(census):
        fixes["If they are quadrats of one plot"] = {
            "quadrat_size": quadrats.likely_size(census.xy)
        }
    fixes |= _fixes_to_keep_one(column, values)
    fixes["If they do share the ground"] = {"column": {"plot": ""}}
    cause = (
        f"the trees of {column} {listing(values)} lie on top of one another, as if each had its "
        f"own origin. Choose one with {option_name('keep')}."
    )
    return census.refusal("plots-overlaid", cause, fixes, column=column)


def _where_tags_restart(census: Census) -> list[str]:
    """The columns within each of whose values a tag has one place, if it has not without them."""
    tags = census.columns("tree")
    if not tags or _count_groups(census, *tags) == len(census):
        return []
    census = census.part(~census.table.missing(tags[0]))
    if not len(census):
        return []
    cells = np.floor(_TENTHS * census.xy / np.maximum(np.ptp(census.xy, axis=0), 1e-9))
    trees = pd.DataFrame(cells).assign(tag=census.groups(*tags))
    places = len(trees.drop_duplicates())
    if places < (1 + _LEAST_RESTARTED) * trees["tag"].nunique():
        return []
    unnamed = [c for c in census.without_role() if _in_blocks(census, c) or _is_label(census, c)]
    unnamed.sort(key=lambda column: census.table.text(column).nunique())
    suspects = [*census.columns("plot"), *unnamed]
    return [column for column in suspects if _count_groups(census, column, *tags) >= 0.9 * places]


def _count_groups(census: Census, *columns: str) -> int:
    return int(census.groups(*columns).max()) + 1


def _is_label(census: Census, column: str) -> bool:
    values = census.table.text(column).drop_duplicates()
    return len(values) <= len(census) / _FEWEST_TREES and all(values.str.contains(r"[^\d.,-]"))


def _in_blocks(census: Census, column: str) -> bool:
    """Whether the rows of each value follow one another, as when files are pasted together."""
    codes = census.groups(column)
    changes = int(np.count_nonzero(np.diff(codes)))
    return 0 < int(codes.max()) == changes < len(census) / _FEWEST_TREES


def _warn_of_blocks(census: Census) -> None:
    census, start = _with_start_of_tags(census)
    species = census.columns("species")
    for column in census.without_role():
        if is_called(column, _NO_PLOT) or not _in_blocks(census, column):
            continue
        # A table sorted by species is in blocks of genus and family too.
        if species and _count_groups(census, *species, column) == _count_groups(census, *species):
            continue
        if census.table.missing(column).any():
            continue
        if _lie_on_one_another(_distinct_positions(census, column)):
            values = _values(census, column)
            cure = f"choose one with {option_name('keep', {column: values[0]})}"
            if column == start:
                cure = f"choose the rows of one with {option_name('cells')}"
            census.warn(
                "plots-overlaid",
                f'The rows come in blocks by "{column}" ({listing(values, 4)}), which lie on top '
                f"of one another, and all were counted. If they are separate plots or censuses, "
                f"{cure}.",
            )


def _with_start_of_tags(census: Census) -> tuple[Census, str]:
    """Add a column for what stands before a tag's number, if the numbers restart after it."""
    table, tags = census.table, census.columns("tree")
    if not tags or table.cells[tags[0]].dtype.kind != "O":
        return census, ""
    texts, column = table.text(tags[0]), f"start of {tags[0]}"
    numbers = texts.str.replace(r"^.*\D", "", regex=True)
    if texts.nunique() < (1 + _LEAST_RESTARTED) * numbers.nunique():
        return census, ""
    starts = texts.str.replace(r"\W?\d+$", "", regex=True)
    return replace(census, table=table.with_column(column, starts)), column


def _distinct_positions(census: Census, column: str) -> pd.DataFrame:
    """x, y, and the part of the file by that column."""
    places = census.trees[["x", "y"]].assign(part=census.groups(column))
    return places[~census.table.missing(column)].drop_duplicates()


def _lie_on_one_another(places: pd.DataFrame) -> bool | None:
    """None if there are not two parts to compare."""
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


def _outlines_overlap(places: pd.DataFrame) -> bool:
    """Overlaid plots of few trees, or of one clumped species, need not cover the same ground."""
    if places["part"].nunique() < 2:
        return False
    places = places.sort_values("part")
    points, parts = places[["x", "y"]].to_numpy(), pd.factorize(places["part"])[0]
    hulls = shapely.convex_hull(shapely.multipoints(points, indices=parts))
    return bool(shapely.area(hulls).sum() > 1.05 * shapely.union_all(hulls).area)


def _neighbours_share_parts(places: pd.DataFrame) -> bool:
    """Whether neighbours are mostly of one part, as in rings or in a repeating pattern of tiles."""
    from scipy.spatial import KDTree

    places = places.drop_duplicates(["x", "y"])
    points, parts = places[["x", "y"]].to_numpy(), places["part"].to_numpy()
    step = len(points) // _MOST_JUDGED + 1
    _, nearest = KDTree(points).query(points[::step], k=[min(2, len(points))])
    by_chance = (places["part"].value_counts(normalize=True) ** 2).sum()
    return bool((parts[nearest[:, 0]] == parts[::step]).mean() > 0.6 + 0.4 * by_chance)
