"""`stemmap simulate`."""

from pathlib import Path
from typing import Annotated

import stemmap
from stemmap.cli.console import say
from stemmap.cli.map_options import WINDOW_HELP
from stemmap.cli.options import (
    Seed,
    argument,
    option,
    output_option,
    switch,
)


def simulate(
    process: Annotated[str, argument("PROCESS", "poisson, thomas, matern or regular.")],
    output: Annotated[Path, output_option("A .csv or .gpkg file to write.", "FILE")],
    density: Annotated[float, option("--density", "N", "Expected trees per hectare.")] = 500,
    window: Annotated[str, option("--window", "SHAPE", WINDOW_HELP)] = "200x200",
    cluster_size: Annotated[
        float | None, option("--cluster-size", "N", "Mean trees in a cluster.", "10")
    ] = None,
    cluster_scale: Annotated[
        float | None,
        option(
            "--cluster-scale",
            "M",
            "A Thomas cluster's standard deviation, or a Matérn one's radius.",
            "5",
        ),
    ] = None,
    jitter: Annotated[
        float | None,
        option("--jitter", "SPACINGS", "How far a regular pattern strays.", "0.5"),
    ] = None,
    seed: Seed = 0,
    overwrite: Annotated[bool, switch("--overwrite", "Replace the file if it exists.")] = False,
) -> None:
    """Write a simulated stem map, with its window, for the other commands to read."""
    from stemmap.base.units import HECTARE
    from stemmap.io.map_files import write_map

    stem_map = stemmap.simulate(
        process,
        density=density,
        window=window,
        cluster_size=cluster_size,
        cluster_scale=cluster_scale,
        jitter=jitter,
        seed=seed,
    )
    write_map(stem_map, output, overwrite=overwrite)
    trees, hectares = len(stem_map.trees), stem_map.area / HECTARE
    say(f"Wrote {output}: {trees:,} trees in {hectares:.4g} ha, or {trees / hectares:.1f} per ha.")
