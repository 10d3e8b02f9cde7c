"""`stemmap simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stemmap.cli.console import say
from stemmap.cli.map_options import WINDOW_HELP


def simulate(
    process: Annotated[
        str, Argument(metavar="PROCESS", help="poisson, thomas, matern or regular.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="A .csv or .gpkg file to write.")
    ],
    density: Annotated[float, Option(metavar="N", help="Expected trees per hectare.")] = 500,
    window: Annotated[str, Option(metavar="SHAPE", help=WINDOW_HELP)] = "200x200",
    cluster_size: Annotated[
        float | None, Option(metavar="N", help="Mean trees in a cluster.  [default: 10]")
    ] = None,
    cluster_scale: Annotated[
        float | None,
        Option(
            metavar="M",
            help="A Thomas cluster's standard deviation, or a Matérn one's radius.  [default: 5]",
        ),
    ] = None,
    jitter: Annotated[
        float | None,
        Option(metavar="SPACINGS", help="How far a regular pattern strays.  [default: 0.5]"),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same map.")] = 0,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Write a simulated stem map, with its window, for the other commands to read."""
    from stemmap.analysis import simulation
    from stemmap.base.units import HECTARE
    from stemmap.io.map_files import write_map

    stem_map = simulation.simulate(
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
