"""What was read, as one plain table in m and cm that reads back to the same answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from stemmap.base.units import stem_diameter
from stemmap.io.sheets.roles import role_by_header
from stemmap.io.sheets.settings import PROTOCOL_COLUMNS
from stemmap.io.sheets.sheet import Contents, Sheet, contents_of
from stemmap.io.sheets.vocabulary import NOT_MEASURED
from stemmap.io.sheets.writing import VACANT, filled_sheet
from stemmap.io.words import SOURCE_ROW
from stemmap.maps.stem_map import SAVED_BASAL_AREA, WINDOW_LAYER, StemMap
from stemmap.survey.samples import NearestSample

# Enough for any estimate, and few enough that 3.3 is not written as 3.3000000000000003.
_DIGITS = 12


def tidy_census(stem_map: StemMap, rows: Any = None) -> pd.DataFrame:
    """A row for each tree. The first also has the window."""
    trees, (x, y) = stem_map.trees, stem_map.coordinates().T
    table = pd.DataFrame({"species": trees["species"].to_numpy(), "x_m": x, "y_m": y})
    table["dbh_cm"] = trees["dbh"].to_numpy()
    table[SAVED_BASAL_AREA] = trees["basal_area"].to_numpy()
    table[SOURCE_ROW] = rows
    return table.join(pd.Series([shapely.to_wkt(stem_map.window, -1)], name=WINDOW_LAYER))


def tidy_sheet(sheet: Sheet) -> pd.DataFrame:
    """A row for each tree or vacancy, or for each point if a protocol has only one."""
    contents = contents_of(sheet)
    by_search = PROTOCOL_COLUMNS[contents.draft.protocol].within is not None
    if "tally" in contents.trees:
        rows = _counted_trees(contents)
    else:
        rows = _rows_by_search(contents) if by_search else _rows_by_point(contents)
    visit = rows.pop("visit").to_numpy()
    names = _name_columns(contents, list(rows)).iloc[visit].reset_index(drop=True)
    table = pd.concat([names, rows], axis="columns")
    others = _other_columns(
        contents, rows[SOURCE_ROW], visit, taken=[*table, *contents.visits.names]
    )
    return pd.concat([table, others], axis="columns")


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.{_DIGITS}g}") for value in values]


def _every_search(contents: Contents, sectors: int, ranks: Sequence[int]) -> pd.DataFrame:
    """Each with its row and its tree, if it has them."""
    assert contents.searches is not None
    keys, trees = ["visit", "sector", "rank"], contents.trees
    every = [range(contents.measured.points), range(sectors), ranks]
    rows = pd.MultiIndex.from_product(every, names=keys).to_frame(index=False)
    typed = contents.searches.assign(row=contents.searches.index.astype(object))
    rows = rows.merge(typed.drop_duplicates(keys), "left", keys)
    rows = rows.merge(trees.filter([*keys, "metres", "species", "basal_area"]), "left", keys)
    # Measured to the bark, a thick tree's centre may lie beyond that of the next.
    rows = rows.sort_values(["visit", "sector", "metres"], kind="stable", ignore_index=True)
    return rows.assign(rank=np.resize(ranks, len(rows)))


def _tree_columns(rows: pd.DataFrame) -> dict[str, Any]:
    columns = {}
    if "species" in rows:
        columns["species"] = rows["species"].fillna("")
    if "basal_area" in rows:
        columns["dbh_cm"] = _rounded(stem_diameter(rows["basal_area"]))
    return columns


def _rows_by_search(contents: Contents) -> pd.DataFrame:
    sample: Any = contents.measured
    draft, trees = contents.draft, contents.trees
    is_nearest = isinstance(sample, NearestSample)
    order = sample.distances.shape[-1] if is_nearest else sample.order
    sectors = 1 if is_nearest else sample.sectors
    has_every_rank = is_nearest or (trees["rank"] < order).any()
    ranks = range(1, order + 1) if has_every_rank else [order]
    rows = _every_search(contents, sectors, ranks)

    table = rows[["visit"]].copy()
    if draft.protocol != "k-tree":
        table["sector"] = rows["sector"] + 1
    if len(ranks) > 1 or draft.protocol == "k-tree":
        table["rank"] = rows["rank"]
    distances = pd.Series(_rounded(rows["metres"]), dtype=object).fillna(VACANT)
    is_lost = np.isnan(sample.distances[0, rows["visit"], rows["sector"]])
    table["distance_m"] = distances.mask(is_lost, NOT_MEASURED)
    if not has_every_rank and order > 1 and sample.counts is not None:
        counts = pd.Series(sample.counts[0, rows["visit"], rows["sector"]], dtype="Int64")
        table["count"] = counts.mask(is_lost)
    table = table.assign(**_tree_columns(rows))
    design = {"protocol": draft.protocol, "sectors": sectors, "order": order}
    if draft.protocol == "k-tree":
        del design["sectors"]
    if sample.radius is not None:
        design["radius_m"] = sample.radius
    table = table.assign(**design)
    return table.assign(**{SOURCE_ROW: rows["row"].fillna("")})


def _counted_trees(contents: Contents) -> pd.DataFrame:
    sample: Any = contents.measured
    trees = contents.trees.assign(row=contents.trees.index.astype(object))
    rows = pd.DataFrame({"visit": range(sample.points)}).merge(trees, "left", "visit")
    is_empty = rows["tally"].isna()
    table = rows[["visit"]].assign(
        species=rows["species"].astype(object).mask(is_empty, "no tree"),
        dbh_cm=_rounded(stem_diameter(rows["basal_area"])),
        count=_rounded(rows["tally"].fillna(0)),
    )
    if "baf" in rows:
        table["baf"] = _rounded(sample.baf[0, rows["visit"]])
    else:
        table["area_m2"] = _rounded(
            rows["plot_area"].mask(is_empty, sample.areas[0, rows["visit"]])
        )
    return table.assign(protocol=contents.draft.protocol, **{SOURCE_ROW: rows["row"].fillna("")})


def _rows_by_point(contents: Contents) -> pd.DataFrame:
    table = filled_sheet(contents.measured).drop(columns="point")
    rows = contents.table.cells.index[contents.visits.anchor]
    return table.assign(visit=np.arange(len(table)), **{SOURCE_ROW: rows.to_numpy()})


def _role_of(contents: Contents, column: str) -> str:
    visits, draft = contents.visits, contents.draft
    roles = {
        "visit": visits.rounds,
        "layer": visits.layers,
        "transect": draft.used.get("transect", []),
        "point": [*draft.columns("point"), "point number"],
        "place": draft.columns("place"),
    }
    return next((role for role, columns in roles.items() if column in columns), "group")


def _name_columns(contents: Contents, taken: list[str]) -> pd.DataFrame:
    """The user's own headers, with the role after any that does not show it."""
    names, order = contents.visits.names, [*contents.table.columns, "point number"]
    headers: dict[str, str] = {}
    for column in sorted(names, key=order.index):
        role, header = _role_of(contents, column), column.strip()
        while header in (*taken, *headers.values()) and header != "species":
            header += " name"
        is_shown = role_by_header(header) == role or (
            role == "group" and not role_by_header(header)
        )
        headers[column] = header if is_shown else f"{header} [{role}]"
    if contents.origin:
        headers[contents.origin] = "origin"
    return names[list(headers)].rename(columns=headers)


def _other_columns(
    contents: Contents, rows: pd.Series, visit: Any, taken: list[str]
) -> pd.DataFrame:
    """The columns that had no part in the reading, for splitting by, summing and mapping."""
    of_points, table, others = contents.point_table(), contents.table, {}
    for column in table.columns:
        role, is_asked = role_by_header(column), column in contents.by
        is_plain = role in ("", "x", "y") and column in contents.unused
        if column in taken or not (is_asked or is_plain):
            continue
        header = f"{column} [group]" if is_asked and role else column
        if is_asked:
            others[header] = contents.labels(column).iloc[visit].to_numpy()
        elif column in of_points:
            others[header] = of_points[column].iloc[visit].to_numpy()
        elif contents.draft.series is None:
            others[header] = table.text(column).reindex(rows, fill_value="").to_numpy()
    return pd.DataFrame(others, rows.index)
