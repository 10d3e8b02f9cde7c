"""`stemmap estimate`: a density with an interval from a field sheet."""

from pathlib import Path
from typing import Annotated

import stemmap
from stemmap.cli.console import held_warnings, note, print_csv, say, show, show_warnings
from stemmap.cli.lists import areas, names, numbers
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
from stemmap.cli.reading_options import ReadingOptions, with_options
from stemmap.io.folders import check_output


@with_options("reading", "sheet")
def estimate(
    sheet: Annotated[Path, argument("SHEET", "A text file or a workbook.")],
    *,
    reading: ReadingOptions,
    estimators: Annotated[
        str | None, option("--estimators", "LIST", "Only these.", "all that the sheet supports")
    ] = None,
    level: Annotated[float, option("--level", "P", "The level of the intervals.")] = 0.95,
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
    biomass: Annotated[
        str | None,
        option("--biomass", "EQUATION", "chave2014, komiyama2005, or the A,B of kg = A × D^B."),
    ] = None,
    wood_density: Annotated[
        str | None,
        option("--wood-density", "NUMBER|FILE", "In g/cm³. Or a column of the sheet."),
    ] = None,
    height: Annotated[
        str | None, option("--height", "COLUMN", "The heights for chave2014.", "the one so headed")
    ] = None,
    calibration: Calibration = None,
    csv: Csv = False,
    output: Annotated[Path | None, output_option("Write the report and the tables here.")] = None,
) -> None:
    """Estimate density, basal area and composition from a field sheet."""
    if output is not None:
        check_output(output, "estimate")
    with held_warnings() as warned:
        read = stemmap.read_sheet(sheet, **reading)
        result = stemmap.estimate(
            read,
            estimators=names(estimators),
            level=level,
            population=population,
            dbh_classes=numbers("--dbh-classes", dbh_classes, float),
            sum=names(sum),
            mean=names(mean),
            weights=areas(weights),
            biomass=biomass,
            wood_density=wood_density,
            height=height,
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
    from stemmap.analysis.sheets.groups import POOLED
    from stemmap.wording.sheets import short_answer, understood

    answer = short_answer(result, with_estimators=with_estimators)
    if csv:
        print_csv(result.estimates)
    else:
        show(answer.forest)
        say("")
    show_warnings(warning.replace(POOLED, "all") for warning in warned)
    note("\n".join(understood(result)))
    if csv:
        method = [part for part in answer.method if isinstance(part, str)]
        note("\n".join([*answer.checks, *method]))
    else:
        show([*answer.checks, *answer.method])
