"""The options that say how to read a file, each stated once.

The readers' arguments and docstrings, the flags and the keys of a recipe all come from here.
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# What is typed after a flag and kept in a recipe. An amount is a number, or text such as "10ft".
Form = Literal[
    "text",
    "texts",
    "names",
    "whole",
    "number",
    "amount",
    "switch",
    "marks",
    "rows",
    "items",
    "pairs",
    "corrections",
    "replacements",
]
FORMS_BY_NAME = ("pairs", "corrections", "replacements")


class Option(NamedTuple):
    form: Form
    metavar: str
    help: str
    # What holds without it, and what a docstring says besides the help.
    default: str | None = None
    more: str = ""


Texts = str | Sequence[str] | None
Amount = float | str | None
Marks = str | float | Sequence[str | float] | None
Rows = int | str | Sequence[int | str] | None
ByName = Mapping[str, Any] | None


class FileOptions(TypedDict, total=False):
    """For sheets and censuses alike."""

    column: Annotated[
        ByName,
        Option(
            "pairs",
            "ROLE=NAME",
            "The column that has a role.",
            more='Such as {"distance": "afstand"}. "" says that there is none.',
        ),
    ]
    keep: Annotated[
        ByName,
        Option(
            "pairs",
            "COLUMN=VALUES",
            "Read only these values.",
            more='Such as {"site": ["North", "South"]}.',
        ),
    ]
    dbh_unit: Annotated[Amount, Option("amount", "UNIT", "Of diameters or girths: mm, cm or in.")]
    table: Annotated[
        Texts,
        Option(
            "texts",
            "NAMES",
            "Worksheets, R objects or zipped files, or all.",
            more='Several get a column "worksheet".',
        ),
    ]
    cells: Annotated[
        Texts, Option("texts", "RANGES", "Such as A3:F, or A:F,H:M to stack two tables.")
    ]
    header_rows: Annotated[
        int | str | None,
        Option(
            "amount",
            "N[-M]",
            "The rows of the header, or 0 for none.",
            more='A run is written "1-3".',
        ),
    ]
    transpose: Annotated[bool | None, Option("switch", "", "Read columns as rows.")]
    encoding: Annotated[
        str | None, Option("text", "NAME", "Of a text file, such as cp1252 or gbk.")
    ]
    separator: Annotated[
        str | None, Option("text", "C", "Between cells: a character, tab or space.")
    ]
    quote: Annotated[
        str | None, Option("text", "C", "Round cells, or none if they are not quoted.")
    ]
    decimal: Annotated[
        str | None, Option("text", "C", 'The decimal mark: ".", "," or ".," for both.')
    ]
    skip: Annotated[
        ByName,
        Option(
            "pairs",
            "COLUMN=VALUES",
            "Rows with these are no data.",
            more='Such as {"status": "test"}.',
        ),
    ]
    skip_rows: Annotated[Rows, Option("rows", "ROWS", "Rows that are no data, such as 5,9-12.")]
    use_rows: Annotated[
        Rows, Option("rows", "ROWS", "Rows to read as typed, whatever they look like.")
    ]
    replace: Annotated[
        ByName,
        Option(
            "replacements",
            "COLUMN:OLD=NEW",
            "Read one value as another.",
            more='Such as {"species": {"oka": "oak"}}.',
        ),
    ]
    correct: Annotated[
        ByName,
        Option(
            "corrections",
            "CELL=VALUE",
            "Correct a cell, as D12=3.4.",
            more='That is {"D12": 3.4}. The file is never changed.',
        ),
    ]


class SheetOptions(FileOptions, total=False):
    by: Annotated[Texts, Option("names", "COLUMNS", "Estimate each group, and all pooled.")]
    order: Annotated[
        int | None,
        Option("whole", "N", "Which tree was measured.", "the sheet's, or 1", "The nearest is 1."),
    ]
    radius: Annotated[
        float | None,
        Option(
            "number",
            "M",
            "Where a search was given up, in metres whatever the unit.",
            more="For circular plots, their radius.",
        ),
    ]
    unit: Annotated[
        Amount,
        Option(
            "amount",
            "NAME",
            "m, cm, mm, ft, in, yd, links or chains.",
            "the header's, or m",
            "The unit of distances. A number is its length in metres.",
        ),
    ]
    to: Annotated[
        str | None,
        Option("text", "centre|bark", "Where distances end. bark adds half a diameter.", "centre"),
    ]
    vacant: Annotated[
        Marks,
        Option(
            "marks",
            "LIST",
            "What marks a vacancy, such as 9999,x,empty.",
            more='It counts as a search that found no tree. "empty" is an empty cell.',
        ),
    ]
    not_measured: Annotated[
        Marks,
        Option(
            "marks",
            "LIST",
            "What marks a search to remove, such as cliff,88888.",
            more="It was not made, or its distance is lost.",
        ),
    ]
    protocol: Annotated[
        str | None, Option("text", "NAME", "What was measured, if the columns do not show it.")
    ]
    sectors: Annotated[
        int | None, Option("whole", "N", "Sectors at a point, if the sheet does not show it.")
    ]
    baf: Annotated[
        Amount, Option("amount", "F", "A prism's factor in m²/ha, or as 10ft in ft²/acre.")
    ]
    area: Annotated[Amount, Option("amount", "A", "Each plot's m², or such as 0.04ha or 0.1acre.")]
    nested: Annotated[
        str | Mapping[Any, float] | None,
        Option(
            "items",
            "CM=M,...",
            "Nested circles: least diameter=radius, as 7=4,30=12.6.",
            more="Or {7: 4, 30: 12.6}, in cm and metres.",
        ),
    ]
    strip_width: Annotated[
        float | None, Option("number", "M", "The width of a transect's strip.", more="In metres.")
    ]
    stems: Annotated[
        str | None,
        Option(
            "text",
            "rows|commas|none",
            "How a tree's further stems are written.",
            more='In "rows" of their own, with "commas" between them, or "none".',
        ),
    ]


class CensusOptions(FileOptions, total=False):
    plot: Annotated[
        str | None,
        Option("text", "NAME", "Use a known plot's window and unit: bci, hsd, tts, harvard, scbi."),
    ]
    window: Annotated[
        Any,
        Option(
            "text",
            "SHAPE",
            "The plot's boundary: WIDTHxHEIGHT, X0,Y0,X1,Y1, circle:RADIUS, or a GIS or WKT file.",
            more="Or a tuple of those numbers, a polygon or a GeoDataFrame. Unless it has a CRS "
            "it is in the trees' own coordinates. Without one it is inferred, with a warning.",
        ),
    ]
    min_dbh: Annotated[
        float | None,
        Option(
            "number",
            "CM",
            "Leave out trees thinner than this.",
            more="In centimetres, of a tree's thickest live stem.",
        ),
    ]
    coordinate_unit: Annotated[
        Amount,
        Option(
            "amount",
            "UNIT",
            "The unit of its coordinates: m, ft, dm or cm.",
            "m",
            "A number is its length in metres.",
        ),
    ]
    quadrat_size: Annotated[
        float | None,
        Option(
            "number",
            "M",
            "A quadrat's side, if coordinates start again in each.",
            more="In metres.",
        ),
    ]
    census: Annotated[
        int | str | None,
        Option("amount", "N", "Which census of several: its number, name or year.", "the latest"),
    ]
    crs: Annotated[
        Any,
        Option(
            "amount", "CODE", "The coordinates' system, such as EPSG:4326, or local for metres."
        ),
    ]
    name: Annotated[
        str | None, Option("text", "TEXT", "What to call the map in tables and figures.")
    ]


def options_of(kind: type) -> dict[str, Option]:
    return {name: hint.__metadata__[0] for name, hint in kind.__annotations__.items()}


SHARED = options_of(FileOptions)
OWN = {
    kind: {name: option for name, option in options_of(options).items() if name not in SHARED}
    for kind, options in (("sheet", SheetOptions), ("census", CensusOptions))
}
EVERY_OPTION = SHARED | OWN["sheet"] | OWN["census"]


def takes_options(kind: type) -> Callable[[Function], Function]:
    """Show each option in place of `**options`, in a function's signature and in its docstring."""

    def decorate(function: Function) -> Function:
        own = inspect.signature(function)
        *named, _ = own.parameters.values()
        added = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint.__origin__
            )
            for name, hint in kind.__annotations__.items()
            if name not in own.parameters
        ]
        signature = own.replace(parameters=named + added)

        @functools.wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            # A mistyped option is a TypeError, as for any function.
            signature.bind(*arguments, **options)
            return function(*arguments, **options)

        text = inspect.cleandoc(function.__doc__ or "")
        entries = [_docstring_entry(one) for one in added if f"\n{one.name} :" not in text]
        checked.__doc__ = text.replace("**options", "\n".join(entries))
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def _docstring_entry(parameter: inspect.Parameter) -> str:
    option = EVERY_OPTION[parameter.name]
    hint = re.sub(r"[\w.]+\.| \| None", "", inspect.formatannotation(parameter.annotation))
    text = f"{option.help} {option.more}"
    if option.default:
        text += f" By default {option.default}."
    lines = textwrap.wrap(" ".join(text.split()), 92)
    return "\n    ".join([f"{parameter.name} : {hint}", *lines])
