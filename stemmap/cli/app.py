"""The `stemmap` command: its subcommands, and how errors and warnings reach the terminal."""

import gc
import logging
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from stemmap.base.errors import StemmapError, StemmapWarning, remedies_of
from stemmap.base.spelling import spelling
from stemmap.cli.calibrate import calibrate
from stemmap.cli.check import check
from stemmap.cli.console import note, prepare_streams, say
from stemmap.cli.describe import describe
from stemmap.cli.estimate import estimate
from stemmap.cli.estimators import estimators
from stemmap.cli.evaluate import evaluate
from stemmap.cli.flags import as_flag, command_line
from stemmap.cli.plan import plan
from stemmap.cli.report import report
from stemmap.cli.serve import serve
from stemmap.cli.simulate import simulate
from stemmap.cli.study import study

_INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("app")(serve)
for command in (
    check,
    estimate,
    plan,
    describe,
    evaluate,
    report,
    simulate,
    study,
    calibrate,
    estimators,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from stemmap.base.version import package_version

        say(f"stemmap {package_version()}")
        raise typer.Exit


@app.callback()
def _stemmap(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and stop.")
    ] = False,
) -> None:
    """Plotless tree density estimation, tested on fully mapped forest plots."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"Warning: {message}", "yellow")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage(), "dim")


def main(arguments: list[str] | None = None) -> None:
    prepare_streams()
    log = logging.getLogger("stemmap")
    log.handlers, log.propagate = [_Notes()], False
    log.setLevel(logging.INFO)
    with warnings.catch_warnings(), spelling(as_flag):
        warnings.simplefilter("always", StemmapWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="stemmap")
        except StemmapError as error:
            note(f"Error: {error}", "red")
            typed = sys.argv[1:] if arguments is None else arguments
            for place, remedy in enumerate(remedies_of(error)):
                opening = " or" if place else "Try"
                note(f"{opening}: {command_line(typed, remedy)}")
            raise SystemExit(2) from None
        except MemoryError:
            note(
                "Error: This machine ran out of memory. Close other programs, or ask for less: "
                "fewer points, designs, species or jobs, or a smaller file.",
                "red",
            )
            raise SystemExit(2) from None


def run() -> None:
    """The installed command. After Ctrl-C it does not wait for threads in compiled code."""
    # The garbage collector would search the imports again and again, and once more at the end.
    # That is half a second of the two that `estimate` takes.
    gc.set_threshold(200_000)
    try:
        main()
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            note("Stopped.")
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        raise
    finally:
        gc.freeze()
