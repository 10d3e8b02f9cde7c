"""`stemmap calibrate`."""

from pathlib import Path
from typing import Annotated

import stemmap
from stemmap.cli.console import progress_bar, say
from stemmap.cli.flags import as_flag
from stemmap.cli.options import Jobs, Seed, argument, option, output_option, switch


def calibrate(
    censuses: Annotated[Path, argument("DIR", "A folder of census files.")],
    *,
    output: Annotated[Path, output_option("The file of weights to write.", "FILE")],
    plots: Annotated[
        Path | None,
        option("--plots", "TABLE", "Which files to use, and how.", "DIR/plots.csv, or every file"),
    ] = None,
    populations: Annotated[
        int, option("--populations", "N", "Species, stands and patterns to survey.")
    ] = 22_000,
    seed: Seed = 0,
    jobs: Jobs = None,
    overwrite: Annotated[bool, switch("--overwrite", "Replace FILE if it exists.")] = False,
) -> None:
    """Train the calibrated estimator on mapped plots of your own."""
    with progress_bar() as progress:
        stemmap.calibrate(
            censuses,
            output,
            plots=plots,
            populations=populations,
            seed=seed,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )
    say(f"Wrote {output}. To use it, add {as_flag('calibration', output)}.")
