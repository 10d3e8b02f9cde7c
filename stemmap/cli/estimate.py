"""`stemmap estimate`: a density with an interval from a field sheet."""

from pathlib import Path
from typing import Annotated

import stemmap
from stemmap.cli.console import held_warnings, note, print_csv, say, show, show_warnings
from stemmap.cli.lists import areas, assignments, markers, names, numbers
from stemmap.cli.options import (
    Calibration,
    Csv,
    DbhClasses,
    Means,
    Sums,
    argument,
    option,
    output_option,
)
from stemmap.io.folders import check_output


def estimate(
    sheet: Annotated[Path, argument("SHEET", "A text file or a workbook.")],
    order: Annotated[
        int | None, option("--order", "N", "Which tree was measured.", "the sheet's, or 1")
    ] = None,
    radius: Annotated[
        float | None,
        option("--radius", "M", "Where a search was given up, in metres whatever the unit."),
    ] = None,
    unit: Annotated[
        str | None,
        option("--unit", "NAME", "m, cm, mm, ft, in, yd, links or chains.", "the header's, or m"),
    ] = None,
    dbh_unit: Annotated[
        str | None, option("--dbh-unit", "UNIT", "Of diameters or girths.", "the header's, or cm")
    ] = None,
    to: Annotated[
        str | None,
        option("--to", "centre|bark", "Where distances end. bark adds half a diameter.", "centre"),
    ] = None,
    vacant: Annotated[
        list[str] | None,
        option("--vacant", "LIST", "What marks a vacancy, such as 9999,x,empty. Repeatable."),
    ] = None,
    not_measured: Annotated[
        list[str] | None,
        option("--not-measured", "LIST", "What marks a search to remove, such as cliff,88888."),
    ] = None,
    keep: Annotated[
        list[str] | None,
        option("--keep", "COLUMN=VALUES", "Read only these points or layers. Repeatable."),
    ] = None,
    by: Annotated[
        str | None, option("--by", "COLUMNS", "Estimate each group, and all pooled.")
    ] = None,
    estimators: Annotated[
        str | None, option("--estimators", "LIST", "Only these.", "all that the sheet supports")
    ] = None,
    level: Annotated[float, option("--level", "P", "The level of the intervals.")] = 0.95,
    column: Annotated[
        list[str] | None,
        option("--column", "ROLE=NAME", "A column that is not recognised. Repeatable."),
    ] = None,
    protocol: Annotated[
        str | None,
        option("--protocol", "NAME", "What was measured, if the columns do not show it."),
    ] = None,
    sectors: Annotated[
        int | None, option("--sectors", "N", "Sectors at a point, if the sheet does not show it.")
    ] = None,
    strip_width: Annotated[
        float | None, option("--strip-width", "M", "The width of a transect's strip.")
    ] = None,
    table: Annotated[
        str | None, option("--table", "NAMES", "The worksheets to read, or all.")
    ] = None,
    population: Annotated[
        str | None,
        option("--population", "species|stand", "What the crew sought.", "by the species named"),
    ] = None,
    dbh_classes: DbhClasses = None,
    sum: Sums = None,
    mean: Means = None,
    weights: Annotated[
        list[str] | None,
        option("--weights", "GROUP=AREA,...", "Pool the groups of --by as strata of these areas."),
    ] = None,
    calibration: Calibration = None,
    csv: Csv = False,
    output: Annotated[Path | None, output_option("Write the report and the tables here.")] = None,
) -> None:
    """Estimate density, basal area and composition from a field sheet."""
    if output is not None:
        check_output(output, "estimate")
    with held_warnings() as warned:
        read = stemmap.read_sheet(
            sheet,
            protocol=protocol,
            sectors=sectors,
            order=order,
            radius=radius,
            strip_width=strip_width,
            unit=unit,
            vacant=markers(",".join(vacant)) if vacant else None,
            dbh_unit=dbh_unit,
            to=to,
            not_measured=markers(",".join(not_measured)) if not_measured else None,
            keep=assignments("--keep", keep, "COLUMN=VALUES"),
            by=names(by),
            column=assignments("--column", column, "ROLE=NAME"),
            table=table,
        )
        result = stemmap.estimate(
            read,
            estimators=names(estimators),
            level=level,
            population=population,
            dbh_classes=numbers("--dbh-classes", dbh_classes, float),
            sum=names(sum),
            mean=names(mean),
            weights=areas(weights),
            calibration=calibration,
        )
    _show(result, warned, csv=csv, with_estimators=estimators is not None)
    if output is not None:
        stemmap.write_estimate(result, output)
        note(f"Every table is in {output}: open {output / 'report.html'} or results.xlsx")
    elif not csv:
        say("For every table, the figures and a methods paragraph, add -o FOLDER.")


def _show(
    result: "stemmap.SheetResult", warned: list[str], *, csv: bool, with_estimators: bool
) -> None:
    from stemmap.wording.sheets import short_answer, understood

    answer = short_answer(result, with_estimators=with_estimators)
    if csv:
        print_csv(result.estimates)
    else:
        show(answer.forest)
        say("")
    show_warnings(warned)
    note("\n".join(understood(result)))
    if csv:
        method = [part for part in answer.method if isinstance(part, str)]
        note("\n".join([*answer.checks, *method]))
    else:
        show([*answer.checks, *answer.method])
