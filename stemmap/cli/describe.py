"""`stemmap describe`."""

from pathlib import Path
from typing import Annotated

import stemmap
from stemmap.cli.console import note, print_csv, progress_bar, show
from stemmap.cli.lists import names, numbers
from stemmap.cli.map_options import MapArgument, load_map, with_map_options
from stemmap.cli.options import (
    Breaks,
    Csv,
    EdgeCorrection,
    MinTrees,
    Pool,
    Quantiles,
    Species,
    output_option,
)
from stemmap.cli.reading_options import ReadingOptions
from stemmap.io.folders import check_output


@with_map_options
def describe(
    source: MapArgument,
    *,
    map_options: ReadingOptions,
    min_trees: MinTrees = 1,
    species: Species = None,
    pool: Pool = False,
    breaks: Breaks = None,
    quantiles: Quantiles = None,
    edge_correction: EdgeCorrection = "none",
    csv: Csv = False,
    output: Annotated[
        Path | None,
        output_option("Write the table, and draw the maps, the diameters and the L functions."),
    ] = None,
) -> None:
    """Each species' true density and aggregation."""
    if output is not None:
        check_output(output, "describe")
    stem_map = load_map(source, map_options)
    table = stemmap.describe(
        stem_map,
        min_trees=min_trees,
        species=names(species),
        pool=pool,
        breaks=numbers("--breaks", breaks, float),
        quantiles=quantiles,
        edge_correction=edge_correction,
    )
    if csv:
        print_csv(table)
    else:
        from stemmap.wording.description import description

        show([description(table)])
    if output is not None:
        from stemmap.report.description_folder import write_description

        with progress_bar() as progress:
            pooled = names(species) if pool else None
            write_description(stem_map, table, output, pooled=pooled, progress=progress)
        note(f"The table and the figures are in {output}")
