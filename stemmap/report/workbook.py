"""results.xlsx: every table of a field sheet on a worksheet of its own."""

import math
import re
from collections.abc import Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from stemmap.analysis.sheets import tables
from stemmap.analysis.sheets.groups import POOLED
from stemmap.analysis.sheets.result import TABLES, SheetResult, groups_of
from stemmap.base.version import package_version
from stemmap.report.sheet_page import sections_of
from stemmap.wording import sheet_names as names
from stemmap.wording.readable import decimals_for, estimator_title
from stemmap.wording.sheet_columns import CONTENTS, column_heading
from stemmap.wording.tables import TextTable

WORKBOOK = "results.xlsx"
# A longer table takes many seconds to write, and is whole in its CSV file.
MOST_ROWS = 50_000
_ROUNDED = "rounded"
# Characters that XML cannot hold.
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BOLD, _ITALIC = Font(name="Calibri", size=11, bold=True), InlineFont(i=True)
_WRAPPED, _RIGHT = Alignment(wrap_text=True, vertical="top"), Alignment(horizontal="right")


def write_workbook(result: SheetResult, path: Path) -> None:
    order = [*(name for name in CONTENTS if name in TABLES), *TABLES]
    found = {name: getattr(result, name) for name in order if len(getattr(result, name))}
    printed = [
        shown
        for section in sections_of(result).values()
        for shown in section.shown
        if isinstance(shown, TextTable)
    ]
    book = Workbook(write_only=True)
    book.properties.creator = f"stemmap {package_version()}"
    _write_contents(book.create_sheet("contents"), result, found, bool(printed))
    if printed:
        _write_rounded(book.create_sheet(_ROUNDED), result, printed)
    for name, table in found.items():
        _write_table(book.create_sheet(name), result, name, table.head(MOST_ROWS))
    content = BytesIO()
    book.save(content)
    path.write_bytes(content.getvalue())


def _text_cell(sheet: Any, text: object, **style: Any) -> Any:
    cell = WriteOnlyCell(sheet, _ILLEGAL.sub(" ", str(text)))
    # Or openpyxl takes "=A1" for a formula, and "#N/A" for an error.
    cell.data_type = "s"
    for name, value in style.items():
        setattr(cell, name, value)
    return cell


def _set_widths(sheet: Any, widths: Iterable[float]) -> None:
    for place, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(place)].width = width


def _write_contents(
    sheet: Any, result: SheetResult, found: dict[str, pd.DataFrame], has_rounded: bool
) -> None:
    _set_widths(sheet, [16, 100])
    rows = []
    if has_rounded:
        rows.append((_ROUNDED, "The tables of the report, rounded for a paper."))
    for name, table in found.items():
        about = CONTENTS.get(name, "")
        if len(table) > MOST_ROWS:
            about += f" The first {MOST_ROWS:,} of the {len(table):,} rows of {name}.csv."
        rows.append((name, about))
    rows.append(("", ""))
    if result.sheet is not None:
        rows.append(("Field sheet", result.sheet.name))
    if result.recommended is not None:
        rows.append(("Estimator", estimator_title(result.recommended)))
    if any(group.is_pooled for group in groups_of(result)):
        rows.append((POOLED, "The groups taken together."))
    rows.append(("Textbook method", "Every measured tree counts alike (Cottam and Curtis 1956)."))
    rows.append(("Digits", "Each table's cells hold every digit, and show fewer."))
    sheet.append(
        [_text_cell(sheet, heading, font=_BOLD) for heading in ("Worksheet", "What it holds")]
    )
    for row in rows:
        sheet.append(
            [_text_cell(sheet, text, alignment=_WRAPPED) if text else None for text in row]
        )


def _write_rounded(sheet: Any, result: SheetResult, printed: Sequence[TextTable]) -> None:
    italics = names.italics_of(result)

    def label(text: str) -> Any:
        runs = italics.runs(_ILLEGAL.sub(" ", text))
        if not any(is_italic for _, is_italic in runs):
            return _text_cell(sheet, text)
        return CellRichText(
            [TextBlock(_ITALIC, words) if italic else words for words, italic in runs]
        )

    _set_widths(sheet, [34, *[22] * max(len(table.headings) for table in printed)])
    for number, table in enumerate(printed, 1):
        sheet.append([_text_cell(sheet, f"Table {number}. {table.title}.", font=_BOLD)])
        sheet.append(
            [
                _text_cell(sheet, heading, font=_BOLD, alignment=_WRAPPED)
                for heading in table.headings
            ]
        )
        for row in table.rows:
            figures = [_text_cell(sheet, text, alignment=_RIGHT) for text in row[table.labels :]]
            sheet.append([*map(label, row[: table.labels]), *figures])
        sheet.append([_text_cell(sheet, table.note)])
        sheet.append([])


def _write_table(sheet: Any, result: SheetResult, name: str, table: pd.DataFrame) -> None:
    own_columns = _users_columns(result, name, table)
    level = names.percent_level(result)
    headings = [
        column if column in own_columns else column_heading(name, column, level) for column in table
    ]
    if "quantity" in table and "quantity" not in own_columns:
        called = {
            quantity: names.quantity_name(result, quantity)
            for quantity in table["quantity"].unique()
        }
        table = table.assign(quantity=table["quantity"].map(called))
    _set_widths(sheet, [_column_width(table[column]) for column in table])
    sheet.freeze_panes = "A2"
    sheet.append(
        [_text_cell(sheet, heading, font=_BOLD, alignment=_WRAPPED) for heading in headings]
    )
    is_estimated = [
        column not in own_columns and table[column].dtype.kind != "i" for column in table
    ]
    for row in table.itertuples(index=False):
        sheet.append([_value_cell(sheet, *cell) for cell in zip(row, is_estimated, strict=True)])


def _users_columns(result: SheetResult, name: str, table: pd.DataFrame) -> set[str]:
    if name == "points":
        return set(table) - set(tables.POINTS)
    return {*result.by, *(f"{column} (sheet)" for column in result.by)} - _result_columns(name)


def _result_columns(name: str) -> set[str]:
    """Our own columns of a table. A sheet's column of the same name has " (sheet)" added."""
    ours = {"totals": tables.TOTALS, "stand": tables.STAND, "sizes": tables.SIZES}
    return set(ours.get(name, ()))


def _column_width(column: pd.Series) -> float:
    if column.dtype.kind in "fiub":
        return 14
    return float(min(max(column.head(1000).map(str).str.len().max() + 2, 14), 60))


def _value_cell(sheet: Any, value: Any, is_estimated: bool) -> Any:
    if pd.isna(value) or value == "":
        return None
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not pd.api.types.is_number(value):
        return _text_cell(sheet, value)
    if math.isinf(value):
        return _text_cell(sheet, "∞", alignment=_RIGHT)
    if not is_estimated or value == round(value):
        return value
    cell = WriteOnlyCell(sheet, value)
    decimals = min(max(decimals_for(value), 0), 8)
    cell.number_format = f"#,##{0:.{decimals}f}"
    return cell
