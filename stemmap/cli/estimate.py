"""`stemmap estimate`: a density with an interval from a field sheet."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stemmap.cli.console import note, print_csv
from stemmap.cli.lists import assignments, names


def _option(metavar: str, text: str, *flags: str) -> object:
    return Option(*flags, metavar=metavar, help=text, show_default=False)


def estimate(
    sheet: Annotated[Path, Argument(metavar="SHEET", help="A text file or a workbook.")],
    order: Annotated[
        int | None, _option("N", "Which tree was measured. [default: the sheet's, or 1]")
    ] = None,
    radius: Annotated[
        float | None, _option("M", "Where a search was given up, in metres whatever the unit.")
    ] = None,
    unit: Annotated[
        str | None, _option("NAME", "m, cm, mm, ft or in. [default: the header's, or m]")
    ] = None,
    vacant: Annotated[
        str | None, _option("VALUE", 'What marks a vacancy, such as 9999 or "empty".')
    ] = None,
    by: Annotated[str | None, _option("COLUMNS", "Estimate each group, and all pooled.")] = None,
    estimators: Annotated[
        str | None, _option("LIST", "[default: all that the sheet supports]")
    ] = None,
    level: Annotated[float, Option(metavar="P", help="The level of the intervals.")] = 0.95,
    column: Annotated[
        list[str] | None, _option("ROLE=NAME", "A column that is not recognised. Repeatable.")
    ] = None,
    protocol: Annotated[
        str | None, _option("NAME", "What was measured, if the columns do not show it.")
    ] = None,
    sectors: Annotated[
        int | None, _option("N", "Sectors at a point, if the sheet does not show it.")
    ] = None,
    strip_width: Annotated[float | None, _option("M", "The width of a transect's strip.")] = None,
    table: Annotated[str | None, _option("NAME", "The worksheet to read.")] = None,
    csv: Annotated[bool, Option("--csv", help="Print the estimates as CSV.")] = False,
    output: Annotated[
        Path | None, _option("DIR", "Write the tables and a figure here.", "--output", "-o")
    ] = None,
) -> None:
    """Estimate density, with an interval, from a field sheet."""
    from stemmap.analysis.sheets.estimate import estimate as run
    from stemmap.cli.estimate_display import conclusions, show
    from stemmap.io.sheets.reading import read_sheet

    read = read_sheet(
        sheet,
        protocol=protocol,
        sectors=sectors,
        order=order,
        radius=radius,
        strip_width=strip_width,
        unit=unit,
        vacant=None if vacant is None else vacant.split(","),
        by=names(by),
        column=assignments("--column", column, "ROLE=NAME"),
        table=table,
    )
    note(repr(read))
    result = run(read, estimators=names(estimators), level=level)
    if output is not None:
        from stemmap.report.sheet_folder import write_estimate

        write_estimate(result, output)
        note(f"Wrote {output}.")
    if csv:
        note("\n".join(conclusions(result)))
        print_csv(result.estimates)
    else:
        show(result, every_estimator=estimators is not None or not result.by)
