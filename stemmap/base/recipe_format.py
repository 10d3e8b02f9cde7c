"""What a recipe may hold, and its text. A released format has to open in every later release."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.base.reading_options import EVERY_OPTION, Form
from stemmap.base.units import METRES_PER_UNIT

FORMAT = 1
ASSUMED = " (assumed)"


@dataclass(frozen=True)
class Sections:
    """What a recipe holds. `found_in_file` and the options that name rows are for `sha256`."""

    kind: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)
    found_in_file: dict[str, Any] = field(default_factory=dict)
    sha256: str | None = None
    # Someone may have edited what a saved recipe found, so a new option does not discard that.
    is_saved: bool = field(default=False, compare=False)


class _Rule(NamedTuple):
    description: str
    holds: Callable[[Any], object]


def _is_encoding(name: Any) -> bool:
    try:
        b"a,b\n".decode(name, "ignore")
    except (LookupError, ValueError, TypeError):
        return False
    return True


_COUNT = _Rule("a whole number above 0", lambda value: type(value) is int and 0 < value <= 1000)
_ANGLE = _Rule("a number above 0", lambda value: type(value) in (int, float) and value > 0)
_CHARACTER = _Rule("one character", lambda value: isinstance(value, str) and len(value) == 1)
_ENCODING = _Rule('an encoding such as "cp1252"', _is_encoding)
_RUN = _Rule('rows such as "1-2"', lambda value: re.fullmatch(r"\d+(?:-\d+)?", str(value)))

# The form of a value: a type, a rule, a set of words, a list of one form, a tuple of forms to
# choose from, or a table, in which the key `str` stands for any name.
_TEXTS = (str, [str])
_AMOUNT = (str, int, float)
_UNITS = {unit + ending for unit in (*METRES_PER_UNIT, "dm", "km") for ending in ("", ASSUMED)}

_FORMS: dict[Form, Any] = {
    "text": str,
    "texts": _TEXTS,
    "names": _TEXTS,
    "whole": int,
    "number": (int, float),
    "amount": _AMOUNT,
    "switch": bool,
    "marks": (*_AMOUNT, [_AMOUNT]),
    "rows": [(int, str)],
    "items": str,
    "pairs": {str: _TEXTS},
    "corrections": {str: str},
    "replacements": {str: {str: str}},
}
# These name rows, so they hold for one file only.
ROW_OPTIONS = {
    name: _FORMS[own.form]
    for name, own in EVERY_OPTION.items()
    if own.form in ("rows", "corrections")
}
LAYOUT_OPTIONS = {
    name: _FORMS[own.form] for name, own in EVERY_OPTION.items() if name not in ROW_OPTIONS
}

# What detection decides: the form of each decision, and what it rests on.
_ROWS = [int]
_FROM_HEADER, _FROM_VALUES, _FROM_BOTH = "the header", "the values", "the header and the values"
LAYOUT_DECISIONS: dict[str, tuple[Any, str]] = {
    "table": (str, _FROM_HEADER),
    "encoding": (_ENCODING, _FROM_VALUES),
    "separator": (_CHARACTER, _FROM_VALUES),
    "decimal": ({".", ",", ""}, _FROM_VALUES),
    "header_rows": (_RUN, _FROM_BOTH),
    "header_join": ({"all", "repeats", "gaps", "units"}, _FROM_HEADER),
    "row_names": (bool, _FROM_VALUES),
    "columns": ({str: [str]}, _FROM_BOTH),
    "units": ({str: _UNITS | {""}}, "the header, or else a default"),
    "with_genus": (bool, _FROM_VALUES),
    "protocol": (str, _FROM_HEADER),
    "sectors": (_COUNT, _FROM_BOTH),
    "order": (_COUNT, "the values, or else a default"),
    "joined_key": ({"column": str, "sectors": str}, _FROM_VALUES),
    "transect_in_point": (bool, _FROM_VALUES),
    "searched_again": ({"layers": [str], "unsure": [str]}, _FROM_BOTH),
    "positions": ([str], _FROM_BOTH),
    "full_circle": (_ANGLE, _FROM_BOTH),
    "quadrats_from": ({"0", "1", "metres"}, _FROM_VALUES),
    "window_in_metres": (bool, _FROM_VALUES),
    "statuses": ({str: {"alive": [str], "dead": [str]}}, _FROM_BOTH),
}
ROW_DECISIONS: dict[str, tuple[Any, str]] = {
    "headers": (_ROWS, _FROM_VALUES),
    "totals": ([(int, str)], _FROM_VALUES),
    "remarks": (_ROWS, _FROM_VALUES),
    "headings": ({str: {str: str}}, _FROM_VALUES),
    "no_search": (_ROWS, _FROM_VALUES),
    "stem_rows": (_ROWS, _FROM_VALUES),
}
# These depend on which rows count, so any new option outdates them.
CHOICE_DECISIONS: dict[str, tuple[Any, str]] = {
    "all_tables": ([str], _FROM_HEADER),
    "numbered": ({str: [str]}, _FROM_BOTH),
    "tags_restart": ([str], _FROM_VALUES),
    "census_rows": ({str: [str]}, _FROM_VALUES),
    "window_shape": ({"rectangle", "turned rectangle", "circle"}, _FROM_VALUES),
    "remarked": ({str: [[str]]}, "the decisions above"),
}
_DECISIONS = LAYOUT_DECISIONS | ROW_DECISIONS | CHOICE_DECISIONS


def _with_parts(decisions: Mapping[str, tuple[Any, str]]) -> dict[str, Any]:
    """Several worksheets or ranges have their own decisions too."""
    forms = {key: form for key, (form, _) in decisions.items()}
    return forms | {"parts": {str: forms}}


_RECIPE = {
    "format": int,
    "kind": {"sheet", "census"},
    "options": LAYOUT_OPTIONS,
    "found": _with_parts(LAYOUT_DECISIONS),
    "file": {
        "sha256": str,
        "options": ROW_OPTIONS,
        "found": _with_parts(ROW_DECISIONS | CHOICE_DECISIONS),
    },
}
_COMMENTS: dict[tuple[str, ...], str] = {
    (): "How stemmap reads a file. Edit it freely: what it leaves out is detected.",
    ("options",): "What you said, under the names of the options. This overrules what was found.",
    ("found",): "What was found, and holds for any file of this layout.",
    ("file",): "What holds for this file only. None of it is applied to a file that differs.",
}
_WORDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
_PATH_IN_CRS = r"(?i)(?:(?:init|grids|file)\s*=|PARAMETERFILE\[[^\]]*?,)\s*[^\s\]]*[/\\]"
_WINDOW = re.compile(
    r"(?is)\s*(?:(?:circle\s*:)?[-+\d.e\s]+(?:[x×,][-+\d.e\s]+)*"
    r"|(?:SRID=[^;]+;)?\s*(?:MULTI)?POLYGON\b[\sZM]*\(.*)"
)


def from_toml(text: str, name: str) -> Sections:
    try:
        content = tomllib.loads(text.removeprefix("\ufeff"))
    except tomllib.TOMLDecodeError as error:
        raise StemmapError(f"{name} is not a recipe in TOML: {error}.") from None
    if "format" not in content:
        raise StemmapError(f'{name} lacks the key "format". Start it with format = {FORMAT}.')
    if content["format"] not in range(1, FORMAT + 1):
        raise StemmapError(
            f'{name}: "format" is {content["format"]!r}, and this stemmap reads up to {FORMAT}. '
            "Upgrade stemmap."
        )
    for key in ROW_OPTIONS:
        if isinstance(content.get("options"), dict) and key in content["options"]:
            raise StemmapError(f'{name}: "options.{key}" names rows. Put it under [file.options].')
    check_form(content, _RECIPE, name)
    file = content.get("file", {})
    options = content.get("options", {}) | file.get("options", {})
    _refuse_paths(options, name)
    found = content.get("found", {}), file.get("found", {})
    return Sections(content.get("kind"), options, *found, file.get("sha256"), is_saved=True)


def _refuse_paths(options: Mapping[str, Any], name: str) -> None:
    if not _WINDOW.fullmatch(options.get("window", "1x1")):
        raise StemmapError(
            f'{name}: "options.window" has to be WIDTHxHEIGHT, X0,Y0,X1,Y1, circle:RADIUS or a '
            "WKT polygon. A recipe names no file."
        )
    for key in ("crs", "window"):
        if re.search(_PATH_IN_CRS, str(options.get(key))):
            raise StemmapError(f'{name}: "options.{key}" names a file, which a recipe never does.')


def check_form(value: Any, form: Any, name: str, key: str = "") -> None:
    if not (isinstance(form, dict) and isinstance(value, dict)):
        if not _fits_form(value, form):
            raise StemmapError(f'{name}: "{key}" has to be {_describe_form(form)}, not {value!r}.')
        return
    for inner, own in value.items():
        path = f"{key}.{inner}".lstrip(".")
        if inner not in form and str not in form:
            raise StemmapError(f'{name} has no use for "{path}".{suggestion(inner, form)}')
        check_form(own, form.get(inner, form.get(str)), name, path)


def _fits_form(value: Any, form: Any) -> bool:
    if isinstance(form, _Rule):
        return bool(form.holds(value))
    if isinstance(form, tuple):
        return any(_fits_form(value, choice) for choice in form)
    if isinstance(form, list):
        return isinstance(value, list) and all(_fits_form(item, form[0]) for item in value)
    if isinstance(form, set):
        return isinstance(value, str) and value in form
    return type(value) is form


def _describe_form(form: Any) -> str:
    if isinstance(form, _Rule):
        return form.description
    if isinstance(form, tuple):
        return " or ".join(map(_describe_form, form))
    if isinstance(form, list):
        return f"a list of {_describe_form(form[0])}"
    if isinstance(form, set):
        return "one of " + listing(f'"{word}"' for word in sorted(form) if ASSUMED not in word)
    return "a table" if isinstance(form, dict) else _WORDS[form]


def as_toml(recipe: Sections) -> str:
    of_rows = {name: value for name, value in recipe.options.items() if name in ROW_OPTIONS}
    others = {name: value for name, value in recipe.options.items() if name not in of_rows}
    file = _filled(sha256=recipe.sha256, options=of_rows, found=recipe.found_in_file)
    whole = _filled(format=FORMAT, kind=recipe.kind, options=others, found=recipe.found, file=file)
    return "\n".join(_toml_lines(whole, ())).lstrip() + "\n"


def _filled(**table: Any) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value}


def _toml_lines(table: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    """An empty table is written too, since it says that the search found nothing."""
    values = {key: value for key, value in table.items() if not isinstance(value, dict)}
    if values or not table or path in _COMMENTS:
        yield ""
        if path in _COMMENTS:
            yield f"# {_COMMENTS[path]}"
        if path:
            yield f"[{'.'.join(map(_toml_key, path))}]{_source(path)}"
    for key, value in values.items():
        yield f"{_toml_key(key)} = {_toml_value(value)}{_source((*path, key))}"
    for key in (key for key in table if key not in values):
        yield from _toml_lines(table[key], (*path, key))


def _source(path: tuple[str, ...]) -> str:
    is_decision = path[-2:-1] == ("found",) or path[-3:-2] == ("parts",)
    if is_decision and path[-1] in _DECISIONS:
        return f"  # from {_DECISIONS[path[-1]][1]}"
    return ""


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml_value(key)


def _toml_value(value: Any) -> str:
    """JSON spells these values as TOML does, but for infinity and one control character."""
    if isinstance(value, list):
        return f"[{', '.join(map(_toml_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
