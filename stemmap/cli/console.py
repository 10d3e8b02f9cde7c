"""Everything a command shows: tables on standard output, notes and progress on standard error."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from stemmap.base.types import Progress

_notes = Console(stderr=True, highlight=False, soft_wrap=True)


def _plain(value: object) -> str:
    """Users' text with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(value))


def note(message: str, style: str = "") -> None:
    _notes.print(Text(_plain(message), style=style))


def say(message: str) -> None:
    """A sentence that is part of the answer."""
    Console(highlight=False, soft_wrap=True).print(Text(_plain(message)))


def print_csv(table: pd.DataFrame) -> None:
    from stemmap.io.csv_output import csv_text

    sys.stdout.flush()
    sys.stdout.buffer.write(csv_text(table).encode())


def print_table(table: pd.DataFrame, formats: Mapping[str, str] | None = None) -> None:
    """Show a table, with a format specification such as ".1%" for any column."""
    from rich import box
    from rich.table import Table

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column in table:
        is_number = table[column].dtype.kind in "fiu"
        shown.add_column(
            Text(_plain(column)), justify="right" if is_number else "left", overflow="fold"
        )
    specifications = [(formats or {}).get(column, "") for column in table]
    for row in table.itertuples(index=False):
        shown.add_row(*map(_cell, row, specifications))
    # A pipe or a file has no width to fit into.
    Console(width=None if sys.stdout.isatty() else 200).print(shown)


def _cell(value: object, specification: str) -> Text:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return Text("")
    default = "g" if isinstance(value, float) else ""
    return Text(_plain(format(value, specification or default)))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, one line for each stage of the work."""
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    on_terminal = _notes.is_terminal
    with Bar(
        *columns, TimeElapsedColumn(), console=_notes, transient=True, disable=not on_terminal
    ) as bar:
        task = bar.add_task("", total=None, visible=False)
        stages: set[str] = set()

        def show(stage: str, done: int, total: int | None) -> None:
            if not on_terminal and stage not in stages:
                stages.add(stage)
                note(f"{stage}...")
            bar.update(task, description=_plain(stage), completed=done, total=total, visible=True)

        yield show
