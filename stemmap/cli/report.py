"""`stemmap report`."""

from pathlib import Path
from typing import Annotated

import stemmap
from stemmap.cli.console import progress_bar, say
from stemmap.cli.options import (
    argument,
    output_option,
)


def report(
    results: Annotated[list[Path], argument("DIR...", "Folders written by stemmap evaluate.")],
    output: Annotated[
        Path | None,
        output_option("Folder for the report. Without it, a single result is redrawn in place."),
    ] = None,
) -> None:
    """Redraw the report of a result, or set several plots side by side."""
    with progress_bar() as progress:
        page = stemmap.write_report(results, output, progress=progress)
    say(f"The report is in {page}")
