"""How every argument and option is declared, and those that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def option(flag: str, metavar: str, text: str, default: str | None = None) -> Any:
    """`default` says what None stands for, in the form that typer gives any other default."""
    shown = text if default is None else f"{text}  [default: {default}]"
    return typer.Option(flag, metavar=metavar, help=shown)


def switch(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text)


def output_option(text: str, metavar: str = "DIR") -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=text)


Csv = Annotated[bool, switch("--csv", "Print the table as CSV, and nothing else.")]
Seed = Annotated[int, option("--seed", "N", "The same seed gives the same numbers.")]
Jobs = Annotated[int | None, option("--jobs", "N", "Threads to use.", "every core")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")]
MinTrees = Annotated[int, option("--min-trees", "N", "Leave out species with fewer trees.")]
Species = Annotated[str | None, option("--species", "LIST", "Only these species, however rare.")]
Pool = Annotated[bool, switch("--pool", 'Take the species together, as "all".')]
Breaks = Annotated[
    str | None, option("--breaks", "LIST", "Where aggregation groups end.", "1.5,3,6,12")
]
Quantiles = Annotated[
    int | None, option("--quantiles", "N", "Cut so many aggregation groups of equal size instead.")
]
Placement = Annotated[
    str, option("--placement", "NAME", "lhs (Latin hypercube), random, grid or transects.")
]
ResultsFolder = Annotated[Path, output_option("The folder for the results.")]
Transects = Annotated[int | None, option("--transects", "N", "Share the points among transects.")]
Spacing = Annotated[float | None, option("--spacing", "M", "Between a transect's points.", "10")]
PointTime = Annotated[float, option("--point-time", "MINUTES", "To walk to a point and find it.")]
DistanceTime = Annotated[
    float, option("--distance-time", "MINUTES", "To measure or count one tree.")
]
SearchTime = Annotated[float, option("--search-time", "MINUTES", "To search 100 m² for trees.")]
DbhClasses = Annotated[
    str | None, option("--dbh-classes", "LIST", "Where size classes start, in cm: 10,20,40.")
]
Sums = Annotated[
    str | None, option("--sum", "COLUMNS", "Total these per hectare, such as biomass.")
]
Means = Annotated[
    str | None, option("--mean", "COLUMNS", "Average these over trees, such as height.")
]
Calibration = Annotated[
    Path | None, option("--calibration", "FILE", "Weights from stemmap calibrate.")
]
EdgeCorrection = Annotated[
    str, option("--edge-correction", "NAME", "For Hopkins-Skellam: none, wrap or border.")
]
