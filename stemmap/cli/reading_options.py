"""The options that say how to read a file, declared once for every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from stemmap.cli.lists import assignments, markers, names, replacements
from stemmap.cli.options import option, switch

Command = Callable[..., None]
Repeated = list[str] | None


@dataclass(frozen=True)
class FileOptions:
    """For sheets and censuses alike."""

    recipe: Annotated[
        Path | None, option("--recipe", "FILE", "Read by this recipe. Other options overrule it.")
    ] = None
    column: Annotated[
        Repeated, option("--column", "ROLE=NAME", "The column that has a role. Repeatable.")
    ] = None
    keep: Annotated[
        Repeated, option("--keep", "COLUMN=VALUES", "Read only these values. Repeatable.")
    ] = None
    dbh_unit: Annotated[
        str | None, option("--dbh-unit", "UNIT", "Of diameters or girths: mm, cm or in.")
    ] = None
    table: Annotated[
        str | None, option("--table", "NAMES", "Worksheets, R objects or zipped files, or all.")
    ] = None
    cells: Annotated[
        str | None, option("--cells", "RANGES", "Such as A3:F, or A:F,H:M to stack two tables.")
    ] = None
    header_rows: Annotated[
        str | None, option("--header-rows", "N[-M]", "The rows of the header, or 0 for none.")
    ] = None
    transpose: Annotated[bool, switch("--transpose", "Read columns as rows.")] = False
    encoding: Annotated[
        str | None, option("--encoding", "NAME", "Of a text file, such as cp1252 or gbk.")
    ] = None
    separator: Annotated[
        str | None, option("--separator", "C", "Between cells: a character, tab or space.")
    ] = None
    quote: Annotated[
        str | None, option("--quote", "C", "Round cells, or none if they are not quoted.")
    ] = None
    decimal: Annotated[
        str | None, option("--decimal", "C", 'The decimal mark: ".", "," or ".," for both.')
    ] = None
    skip: Annotated[
        Repeated, option("--skip", "COLUMN=VALUES", "Rows with these are no data. Repeatable.")
    ] = None
    skip_rows: Annotated[
        Repeated, option("--skip-rows", "ROWS", "Rows that are no data, such as 5,9-12.")
    ] = None
    use_rows: Annotated[
        Repeated, option("--use-rows", "ROWS", "Rows to read as typed, whatever they look like.")
    ] = None
    replace: Annotated[
        Repeated, option("--replace", "COLUMN:OLD=NEW", "Read one value as another. Repeatable.")
    ] = None
    correct: Annotated[
        Repeated, option("--correct", "CELL=VALUE", "Correct a cell, as D12=3.4. Repeatable.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The options that were given, as keyword arguments of the reader."""
        parsed = asdict(self) | self._parsed()
        return {name: value for name, value in parsed.items() if value is not None}

    def _parsed(self) -> dict[str, Any]:
        return {
            "column": assignments("--column", self.column, "ROLE=NAME") or None,
            "keep": assignments("--keep", self.keep, "COLUMN=VALUES") or None,
            "skip": assignments("--skip", self.skip, "COLUMN=VALUES") or None,
            "correct": assignments("--correct", self.correct, "CELL=VALUE") or None,
            "replace": replacements(self.replace) or None,
            "skip_rows": self.skip_rows or None,
            "use_rows": self.use_rows or None,
            "transpose": self.transpose or None,
        }


@dataclass(frozen=True)
class SheetOptions(FileOptions):
    by: Annotated[str | None, option("--by", "COLUMNS", "Estimate each group, and all pooled.")] = (
        None
    )
    order: Annotated[
        int | None, option("--order", "N", "Which tree was measured.", "the sheet's, or 1")
    ] = None
    radius: Annotated[
        float | None,
        option("--radius", "M", "Where a search was given up, in metres whatever the unit."),
    ] = None
    unit: Annotated[
        str | None,
        option("--unit", "NAME", "m, cm, mm, ft, in, yd, links or chains.", "the header's, or m"),
    ] = None
    to: Annotated[
        str | None,
        option("--to", "centre|bark", "Where distances end. bark adds half a diameter.", "centre"),
    ] = None
    vacant: Annotated[
        Repeated,
        option("--vacant", "LIST", "What marks a vacancy, such as 9999,x,empty. Repeatable."),
    ] = None
    not_measured: Annotated[
        Repeated,
        option("--not-measured", "LIST", "What marks a search to remove, such as cliff,88888."),
    ] = None
    protocol: Annotated[
        str | None,
        option("--protocol", "NAME", "What was measured, if the columns do not show it."),
    ] = None
    sectors: Annotated[
        int | None, option("--sectors", "N", "Sectors at a point, if the sheet does not show it.")
    ] = None
    baf: Annotated[
        str | None, option("--baf", "F", "A prism's factor in m²/ha, or as 10ft in ft²/acre.")
    ] = None
    area: Annotated[
        str | None, option("--area", "A", "Each plot's m², or such as 0.04ha or 0.1acre.")
    ] = None
    nested: Annotated[
        Repeated,
        option("--nested", "CM=M,...", "Nested circles: least diameter=radius, as 7=4,30=12.6."),
    ] = None
    strip_width: Annotated[
        float | None, option("--strip-width", "M", "The width of a transect's strip.")
    ] = None
    stems: Annotated[
        str | None, option("--stems", "rows|commas|none", "How a tree's further stems are written.")
    ] = None

    def _parsed(self) -> dict[str, Any]:
        marks = {"vacant": self.vacant, "not_measured": self.not_measured}
        parsed: dict[str, Any] = {
            name: markers(",".join(own)) if own else None for name, own in marks.items()
        }
        parsed["nested"] = ",".join(self.nested) if self.nested else None
        return super()._parsed() | parsed | {"by": names(self.by)}


def with_options(parameter: str, kind: type[FileOptions]) -> Callable[[Command], Command]:
    """Show typer every option of a class, in place of one parameter of the command."""

    def decorate(command: Command) -> Command:
        options = inspect.signature(kind).parameters
        own = inspect.signature(command, eval_str=True).parameters

        @functools.wraps(command)
        def run(**given: Any) -> None:
            gathered = kind(**{name: given.pop(name) for name in options})
            command(**given, **{parameter: gathered})

        # The options for any file are the least often needed, so they are listed last.
        general = inspect.signature(FileOptions).parameters
        listed = [*own.values(), *sorted(options.values(), key=lambda p: p.name in general)]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [one.replace(kind=keyword) for one in listed if one.name != parameter]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        return run

    return decorate
