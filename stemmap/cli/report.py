"""`stemmap report`."""

from pathlib import Path
from typing import Annotated

import typer

from stemmap.cli.console import progress_bar, say


def report(
    results: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders written by stemmap evaluate.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Folder for the report. Without it, a single result is redrawn in place.",
        ),
    ] = None,
) -> None:
    """Redraw the report of a result, or set several plots side by side."""
    from stemmap.report.writing import write_report

    with progress_bar() as progress:
        page = write_report(results, output, progress=progress)
    say(f"The report is in {page}")
