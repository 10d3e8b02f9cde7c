"""`stemmap check`: how a file would be read, and every problem in it."""

import re
from pathlib import Path
from typing import Annotated

import typer

import stemmap
from stemmap.cli.console import note, print_csv, say
from stemmap.cli.options import Csv, argument, option, output_option
from stemmap.cli.reading_options import ReadingOptions, with_options
from stemmap.io.folders import check_output

_HEADINGS = {"question": "To answer", "warning": "To look at", "note": "Decided"}


@with_options("reading", "sheet", "census")
def check(
    file: Annotated[str, argument("FILE", "A field sheet or a census.")],
    *,
    reading: ReadingOptions,
    kind: Annotated[
        str | None, option("--kind", "sheet|census", "What the file is.", "by its headers")
    ] = None,
    csv: Csv = False,
    output: Annotated[
        Path | None, output_option("Write recipe.toml, problems.csv and tidy.csv here.")
    ] = None,
) -> None:
    """Show how a sheet or a census would be read, and every problem in it."""
    if output is not None:
        check_output(output, "check")
    checked = stemmap.check(file, kind=kind, **reading)
    if csv:
        print_csv(checked.problems)
    else:
        _show(checked)
    if output is not None:
        checked.write(output)
        then = f"To read by it, add --recipe {output / 'recipe.toml'}"
        note(f"The recipe and the problems are in {output}. {then}")
    if not checked.ready:
        raise typer.Exit(1)


def _show(checked: "stemmap.Check") -> None:
    say("\n".join(checked.summary))
    for severity, heading in _HEADINGS.items():
        problems = [own for own in checked.found if own.severity == severity]
        if problems:
            say(f"\n{heading}:")
        for problem in problems:
            message = re.sub(f"^{re.escape(checked.name)}[:,] ", "", problem.message)
            say(f"- {message}")
            for fix in problem.fixes:
                say(f"    {fix.label}: {fix.flags}")
    if not checked.ready:
        say("\nAdd the options that are right, and check again.")
    elif checked.kind == "sheet":
        say("\nIt is ready for estimate.")
    else:
        say("\nIt is ready for describe, evaluate and plan.")
