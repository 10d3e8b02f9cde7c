"""The folder that `describe` writes."""

from functools import partial
from pathlib import Path

import pandas as pd

from stemmap.base.types import Progress
from stemmap.io.csv_output import write_csv
from stemmap.io.folders import staged_folder
from stemmap.maps.stem_map import StemMap
from stemmap.report import map_figures
from stemmap.report.drawing import Drawings, save_drawings

DESCRIPTION_KIND = "describe"


def write_description(
    stem_map: StemMap, table: pd.DataFrame, output: str | Path, *, progress: Progress | None = None
) -> None:
    """Write the table of `describe`, with the maps and the aggregation of its species."""
    source = {"name": stem_map.name, "sha256": stem_map.sha256}
    with staged_folder(Path(output), DESCRIPTION_KIND, {"input": source}) as stage:
        write_csv(table, stage / "species.csv")
        save_drawings(description_drawings(stem_map, table), stage, progress)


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
