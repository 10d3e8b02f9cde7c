"""Whether a sheet lists the trees of prisms or plots, and which points it has."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, quoted
from stemmap.base.spelling import option_name
from stemmap.io.headers import header_key
from stemmap.io.roles import UNUSED
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.plot_sizes import plot_area
from stemmap.io.sheets.sectors import Slots, codes
from stemmap.io.sheets.settings import NO_ROW
from stemmap.io.sheets.vocabulary import PLOT, SIZES, has_role, named
from stemmap.io.table import WORKSHEET
from stemmap.survey.protocols import PROTOCOLS

# Numbers with more gaps than this many for each point are codes, and count nothing.
_MOST_GAPS = 5
_OF_LAND = "^area(?:ha|acres?)$"
# With this many runs of rows to a point, they are no afterthoughts of the crew's.
_MOST_RUNS = 1.3


def is_tree_list(draft: Draft, by: list[str]) -> bool:
    """Plots with one count in one row for each point are read as single rows."""
    protocol = PROTOCOLS[draft.protocol]
    if not protocol.counts_all:
        return protocol.counts_by_size
    if "count" not in draft or _has_counts_by_species(draft) or draft.settings.nested is not None:
        return True
    if not draft.peek("species", *SIZES):
        return False
    naming = list(dict.fromkeys([*draft.peek("visit", "place", "point", "layer", "kind"), *by]))
    names = draft.table.texts()[naming].replace("", None).ffill()
    return draft.is_tidy or (bool(naming) and bool(names.duplicated().any()))


def _has_counts_by_species(draft: Draft) -> bool:
    return draft.declares("count") and len(draft.peek("count")) > 1


def ask_if_counted(draft: Draft) -> None:
    """Sizes and no distances are the trees of a prism or of plots."""
    has_points = bool(draft.peek("point", "place"))
    is_open = not (draft.settings.protocol or draft.strict or draft.peek("distance", "sector"))
    if is_open and has_points and draft.peek(*SIZES):
        ways: dict[str, dict[str, Any]] = {
            "If they were counted with a prism": {"protocol": "prism"},
            "If they are all the trees of plots": {"protocol": "fixed-area"},
        }
        ways |= {
            f'If "{c}" is the distance': draft.giving("distance", [c])
            for c in _decimal_columns(draft)[:2]
        }
        cause = "it lists trees, but there is no distance column."
        raise draft.refusal("no-column", cause, ways)


def _decimal_columns(draft: Draft) -> list[str]:
    return [c for c in draft.without_role() if draft.says(c, r"^\d+[.,]\d").mean() > 0.5]


def settle_design_of_counts(draft: Draft, is_list: bool) -> None:
    """Refuse the options that the protocol lacks. An area is a radius to a sheet of counts."""
    protocol, settings = PROTOCOLS[draft.protocol], draft.settings
    takes = {
        "baf": protocol.counts_by_size,
        "area": protocol.counts_all,
        "nested": protocol.counts_all,
        "radius": not protocol.counts_by_size,
        "to": not is_list,
    }
    for name, is_taken in takes.items():
        if getattr(settings, name) is not None and not is_taken:
            cause = f'the protocol "{draft.protocol}" has no {option_name(name)}.'
            raise draft.refusal("design-differs", cause, {"To read the sheet": {name: None}})
    area = plot_area(settings.area)
    if (area or settings.radius) and not draft.declares("area"):
        # Beside a stated size of plot, a column of hectares or acres is that of a stand.
        draft.roles["area"] = [
            c for c in draft.peek("area") if not re.search(_OF_LAND, header_key(c))
        ]
    if area is not None and not is_list:
        if settings.radius is not None:
            cause = f"give only one of {option_name('radius')} and {option_name('area')}."
            raise draft.refusal("design-differs", cause)
        draft.settings = replace(settings, radius=math.sqrt(area / math.pi))


def list_slots(draft: Draft) -> Slots:
    """A point has room for any number of rows."""
    _find_point(draft)
    _require_trees(draft)
    if "count" in draft and not _has_counts_by_species(draft):
        draft.roles["count"] = [str(draft.one("count"))]
    _ask_about_repeats(draft)
    _fill_gaps(draft)
    return Slots(pd.DataFrame(index=draft.table.cells.index), len(draft.table), None, is_list=True)


def _find_point(draft: Draft) -> None:
    """A plot is the point, unless that has a column too. A tree's serial number never is."""
    if draft.declares("point"):
        return
    points = draft.peek("point")
    is_loose = not any(has_role(column, "point") for column in points)
    if is_loose and _take_plot_as_point(draft):
        return
    is_serial = bool(points) and is_loose and "count" not in draft
    if points and not (is_serial and draft.table.text(points[0]).is_unique):
        return
    raise _which_is_the_point(draft)


def _take_plot_as_point(draft: Draft) -> bool:
    """Give a column of plots the role of the point. False if there is none."""
    plots = [c for c in draft.peek("place") if re.fullmatch(named(PLOT), header_key(c))]
    if plots:
        draft.roles["point"] = plots[-1:]
        draft.roles["place"] = [column for column in draft.peek("place") if column != plots[-1]]
    return bool(plots)


def _which_is_the_point(draft: Draft) -> StemmapError:
    text, points = draft.table.texts(), draft.peek("point")
    offered = [c for c in draft.without_role() + draft.peek("place") if text[c].duplicated().any()]
    ways = {f'If it is "{c}"': draft.giving("point", [c]) for c in [*offered[:3], *points]}
    cause = (
        "it does not say which trees were counted together. Name the column of the point or plot "
        f"with {option_name('column', {'point': 'NAME'})}."
    )
    return draft.refusal("no-point", cause, ways)


def _require_trees(draft: Draft) -> None:
    if draft.peek("species", "count", "distance", *SIZES):
        return
    text = draft.table.texts()
    counts = [c for c in draft.without_role() if text[c].str.fullmatch(r"\d{0,3}([.,]5)?").all()]
    ways = {f"If {quoted(counts)} are counts": draft.giving("count", counts)} if counts else None
    cause = (
        f"there is no column of species, diameters or counts among {quoted(draft.table.columns)}."
    )
    raise draft.refusal("no-count", cause, ways)


def _point_names(draft: Draft) -> pd.DataFrame:
    columns = draft.peek("visit", "place", "point")
    return pd.DataFrame({c: draft.names(c) for c in columns if draft.says(c, ".").any()})


def _ask_about_repeats(draft: Draft) -> None:
    """If the numbers start again at another site or in another year, trees would be added up."""
    point = codes(_point_names(draft))
    run = np.cumsum(np.diff(point, prepend=-1) != 0) - 1
    if run.max() + 1 < _MOST_RUNS * (point.max() + 1) or draft.is_tidy:
        return
    text = draft.table.texts().replace("", None).ffill().fillna("")

    def parts_the_runs(column: str) -> bool:
        return bool(codes(text[[column]].assign(_point=point)).max() == run.max())

    if any(map(parts_the_runs, draft.peek("species", "layer", "kind", UNUSED))):
        return
    cause = f'the same "{draft.peek("point")[-1]}" comes in several runs of rows'
    for column in filter(parts_the_runs, draft.without_role()):
        ways = {
            "If each has its own points": draft.giving("place", [*draft.peek("place"), column]),
            "If each is another visit": draft.giving("visit", [column]),
            "If they are one count": draft.giving(UNUSED, [*draft.peek(UNUSED), column]),
        }
        cause += f', one for each "{column}".'
        raise draft.refusal("point-repeats", cause, ways, column=column)
    cause += ", which were added up. If they are different points, add a column for their site."
    draft.warn("point-repeats", cause)


def _fill_gaps(draft: Draft) -> None:
    """A point with no tree may have left nothing but a gap in the numbers, and has to count."""
    settings, point = draft.settings, draft.peek("point")[-1]
    if NO_ROW in settings.not_measured or draft.is_tidy:
        return
    gaps = _missing_points(_point_names(draft).reset_index(drop=True), point)
    if gaps.empty:
        return
    missing = listing(f"point {name}" for name in gaps[point].unique())
    if NO_ROW not in settings.vacant:
        ways: dict[str, dict[str, Any]] = {
            "If it was visited and had no tree": draft.vacant_too(NO_ROW),
            "If it was not visited": {"not_measured": [*settings.not_measured, NO_ROW]},
        }
        cause = f"there is no row for {missing}. A point with no tree has to count."
        raise draft.refusal("point-missing", cause, ways, column=point)
    if gaps["is_between_places"].any():
        unplaced = listing(gaps[point][gaps["is_between_places"]])
        cause = f'it does not say where point {unplaced} is. Add a row that says "no tree".'
        raise draft.refusal("point-unplaced", cause, column=point)
    draft.notes.append(f"Counted as having no tree: {missing}.")
    _add_empty_points(draft, gaps.drop(columns="is_between_places"))


def _missing_points(names: pd.DataFrame, point: str) -> pd.DataFrame:
    """The names of the missing points. The index is the place of the row that each follows."""
    parts = names[point].astype(object).str.extract(r"^(\D*)(\d{1,6})$")
    if parts.isna().any(axis=None):
        return pd.DataFrame()
    numbers, places = parts[1].astype(int), codes(names.drop(columns=point))
    restarts = names.drop_duplicates()[point].duplicated().any()
    found = []
    for _, own in numbers.groupby([places if restarts else 0 * places, parts[0]]):
        present = set(own)
        first = 1 if own.min() <= len(present) / 2 + 1 else own.min()
        if own.max() - first > (_MOST_GAPS + 1) * len(present):
            continue
        for number in sorted(set(range(first, own.max())) - present):
            below, above = own[own < number], own[own > number].idxmin()
            beside = below[::-1].idxmax() if len(below) else above
            prefix, digits = parts.loc[beside]
            row = {**names.loc[beside], point: f"{prefix}{number:0{len(digits)}d}"}
            row["is_between_places"] = places[beside] != places[above]
            found.append(pd.Series(row, name=beside if len(below) else own.index[0] - 0.5))
    return pd.DataFrame(found)


def _add_empty_points(draft: Draft, gaps: pd.DataFrame) -> None:
    """Their rows are numbered below zero, since the file has none for them."""
    cells = draft.table.cells
    added = gaps.reindex(columns=cells.columns, fill_value="")
    if WORKSHEET in cells:
        added[WORKSHEET] = cells[WORKSHEET].iloc[np.ceil(gaps.index).astype(int)].to_numpy()
    added[draft.peek("species", "count", *SIZES, "distance")[0]] = "no tree"
    places = np.concatenate([np.arange(len(cells)), gaps.index])
    added = added.set_axis(-1 - np.arange(len(added))).astype(cells.dtypes)
    cells = pd.concat([cells, added]).iloc[np.argsort(places, kind="stable")]
    draft.table = replace(draft.table, cells=cells)
