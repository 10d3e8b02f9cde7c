"""Options that several commands share."""

from typing import Annotated, Any

import typer


def option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


Csv = Annotated[bool, typer.Option("--csv", help="Print the table as CSV, and nothing else.")]
Seed = Annotated[int, option("--seed", "N", "The same seed gives the same numbers.")]
Jobs = Annotated[int | None, option("--jobs", "N", "Threads to use. By default, every core.")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")]
MinTrees = Annotated[int, option("--min-trees", "N", "Leave out species with fewer trees.")]
Species = Annotated[str | None, option("--species", "LIST", "Only these species, however rare.")]
Pool = Annotated[bool, typer.Option("--pool", help='Take the species together, as "all".')]
Breaks = Annotated[
    str | None, option("--breaks", "LIST", "Where aggregation groups end. By default 1.5,3,6,12.")
]
Quantiles = Annotated[
    int | None, option("--quantiles", "N", "Cut so many aggregation groups of equal size instead.")
]
