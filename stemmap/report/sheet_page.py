"""The content of a field sheet's report.html."""

from pathlib import Path

import pandas as pd

from stemmap.analysis.sheets.result import SheetResult, asked_of, warnings_of
from stemmap.estimators.papers import papers_behind
from stemmap.report.html import render
from stemmap.report.tables import Cell, Table
from stemmap.wording import sheet_tables, sheets
from stemmap.wording.tables import Titled

_MOST_ROWS = 1000


def sheet_page(result: SheetResult, pictures: dict[str, Path]) -> str:
    methods, (advice, *findings) = sheets.methods(result), sheets.conclusions(result)
    shown = sheet_tables.shown_tables(result, every_estimator=True)
    columns = [name for kind in ("sum", "mean") for name in asked_of(result).get(kind, ())]
    return render(
        "sheet.html",
        title="A virtual survey" if result.sheet is None else result.sheet.name,
        advice=advice,
        findings=findings,
        warnings=warnings_of(result),
        understood=result.sheet and sheets.understood(result.sheet, columns),
        tables={
            name: {"title": own.title, "rows": _cells(own), "more": len(own.table) - _MOST_ROWS}
            for name, own in shown.items()
        },
        pictures=pictures,
        methods=methods,
        papers=papers_behind([methods]),
    )


def _cells(shown: Titled) -> Table:
    def cell(column: str, value: object) -> Cell:
        if column not in shown.formats:
            return Cell("" if pd.isna(value) else str(value))
        if pd.isna(value):
            return Cell("", numeric=True)
        return Cell(format(value, shown.formats[column]), float(value), numeric=True)  # type: ignore[arg-type]

    rows = shown.table.head(_MOST_ROWS).to_dict("records")
    return [{column: cell(column, value) for column, value in row.items()} for row in rows]
