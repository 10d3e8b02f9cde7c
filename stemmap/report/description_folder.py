"""The folder that `describe` writes."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import pandas as pd

from stemmap.analysis.l_function import commonest, l_table
from stemmap.base.types import Progress
from stemmap.io.csv_output import write_csv
from stemmap.io.folders import staged_folder
from stemmap.maps.stem_map import StemMap
from stemmap.report import census_figures, map_figures
from stemmap.report.drawing import Drawings, save_drawings

DESCRIPTION_KIND = "describe"


def write_description(
    stem_map: StemMap,
    table: pd.DataFrame,
    output: str | Path,
    *,
    pooled: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the table of `describe` and its figures. `pooled` are the species of its row "all"."""
    source = {"name": stem_map.name, "sha256": stem_map.sha256}
    account = stem_map.account and asdict(stem_map.account)
    drawings: Drawings = {"census-map": partial(census_figures.census_map, stem_map)}
    with staged_folder(
        Path(output), DESCRIPTION_KIND, {"input": source, "account": account}
    ) as stage:
        write_csv(table, stage / "species.csv")
        if stem_map.left_out is not None and len(stem_map.left_out):
            write_csv(stem_map.left_out.reset_index(), stage / "left_out.csv")
        if pooled:
            stem_map = replace(
                stem_map, trees=stem_map.trees[stem_map.trees["species"].isin(pooled)]
            )
        if "dbh" in stem_map.trees and stem_map.trees["dbh"].notna().any():
            drawings["diameters"] = partial(census_figures.diameter_distribution, stem_map)
        common = commonest(table.set_index("species")["trees"])
        if common:
            curves = l_table(stem_map, common, progress)
            write_csv(curves, stage / "l_functions.csv")
            drawings["l-functions"] = partial(census_figures.draw_l_table, curves)
        save_drawings(drawings | description_drawings(stem_map, table), stage, progress)


def description_drawings(stem_map: StemMap, table: pd.DataFrame) -> Drawings:
    drawings: Drawings = {}
    if len(map_figures.with_index(table)):
        drawings["aggregation"] = partial(map_figures.aggregation, table)
    names = table.sort_values("trees", ascending=False, kind="stable")["species"].tolist()
    size = map_figures.MAPS_PER_SHEET
    for sheet, start in enumerate(range(0, len(names), size), 1):
        species = names[start : start + size]
        drawings[f"species-maps-{sheet:02}"] = partial(
            map_figures.species_maps, stem_map, species=species
        )
    return drawings
