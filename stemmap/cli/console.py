"""Everything a command shows: tables on standard output, notes and progress on standard error."""

from __future__ import annotations

import io
import math
import os
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bar
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from stemmap.base.types import Progress
    from stemmap.wording.tables import TextTable, TitledTable

_MOST_ROWS = 300
_SECONDS_BETWEEN = 10


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader such as `head` has had enough, but the results are still to be written."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


_notes = _Console(stderr=True, highlight=False, soft_wrap=True)


def prepare_streams() -> None:
    """Files and pipes get UTF-8. Windows would give them a code page that lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def _without_control_characters(value: object) -> str:
    """Users' text with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(value))


def note(message: str, style: str = "") -> None:
    _notes.print(Text(_without_control_characters(message), style=style))


def say(message: str) -> None:
    """A sentence that is part of the answer."""
    _Console(highlight=False, soft_wrap=True).print(Text(_without_control_characters(message)))


def print_csv(table: pd.DataFrame) -> None:
    from stemmap.io.csv_output import csv_text

    sys.stdout.flush()
    sys.stdout.buffer.write(csv_text(table).encode())


def print_table(table: pd.DataFrame, formats: Mapping[str, str] | None = None) -> None:
    """Show a table, with a format specification such as ".1%" for any column."""

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column in table:
        is_number = table[column].dtype.kind in "fiu"
        shown.add_column(
            Text(_without_control_characters(column)),
            justify="right" if is_number else "left",
            overflow="fold",
        )
    specifications = [(formats or {}).get(column, "") for column in table]
    for row in table.itertuples(index=False):
        shown.add_row(*map(_cell, row, specifications))
    # A pipe or a file has no width to fit into.
    _Console(width=None if sys.stdout.isatty() else 200).print(shown)


def print_titled(shown: TitledTable) -> None:
    say(f"\n{shown.title}:")
    print_table(shown.table.head(_MOST_ROWS), shown.formats)
    if len(shown.table) > _MOST_ROWS:
        say(f"And {len(shown.table) - _MOST_ROWS:,} rows more, which -o writes.")


def show(parts: Iterable[TextTable | str]) -> None:
    """Sentences, and tables with an empty line on either side."""
    previous: TextTable | str | None = None
    for part in parts:
        if previous is not None and not (isinstance(part, str) and isinstance(previous, str)):
            say("")
        say(part if isinstance(part, str) else part.as_text())
        previous = part


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Keep warnings back, to follow the answer. If there is to be none, they are shown at once."""
    held: list[str] = []
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: held.append(str(message))
        try:
            yield held
        except BaseException:
            show_warnings(held)
            raise


def show_warnings(messages: Iterable[str]) -> None:
    from stemmap.wording.checks import merged

    for message in merged(messages):
        note(f"Warning: {message}", "yellow")


def _cell(value: object, specification: str) -> Text:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return Text("")
    default = "g" if isinstance(value, float) else ""
    return Text(_without_control_characters(format(value, specification or default)))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar with the time left. Off a terminal, a line for each stage and one now and then."""

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    on_terminal = _notes.is_terminal
    bar = Bar(*columns, TimeRemainingColumn(), console=_notes, transient=True)
    with bar if on_terminal else nullcontext():
        task = bar.add_task("", total=None, visible=False)
        current, started, told, early = "", 0.0, 0.0, 0

        def show(stage: str, done: int, total: int | None) -> None:
            nonlocal current, started, told, early
            now = time.monotonic()
            if stage != current:
                current, started, told, early = stage, now, now, 0
                bar.reset(task, visible=True, description=_without_control_characters(stage))
                bar.tasks[0].total = total
                if not on_terminal:
                    note(f"{stage}...")
            elif not early:
                # The first answer may have waited for the compiler, so the pace is taken from it.
                started, told, early = now, now, done
            elif not on_terminal and total and done > early and now - told > _SECONDS_BETWEEN:
                told, left = now, (now - started) * (total - done) / (done - early)
                note(f"{stage}: {done / total:.0%}, about {left:,.0f} s left")
            bar.update(task, completed=done, total=total)

        yield show
