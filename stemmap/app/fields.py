"""A control of a form, and the argument that its text stands for."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from stemmap.base.errors import StemmapError

_SHAPE = re.compile(
    r"(circle\s*:)?(?=.*\d)[-+\d.e\sx×,]+|(SRID=\d+;)?\s*(MULTI)?POLYGON[\sZM]*\([-+\d.e\s,()]*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Field:
    """`name` is the library's argument. An empty control leaves that to its default."""

    name: str
    label: str
    kind: str = "text"
    hint: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    # What holds while the control is empty.
    usual: str = ""


class FieldError(StemmapError):
    """A mistake that belongs beside one control."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


def arguments(fields: Iterable[Field], form: Mapping[str, Any]) -> dict[str, Any]:
    """The controls that are filled in. Whatever else the form holds is passed over."""
    values = {
        control.name: parsed(control, form.get(control.name))
        for control in fields
        if control.kind != "file"
    }
    return {name: value for name, value in values.items() if value is not None}


def parsed(control: Field, given: Any) -> Any:
    if not given:
        return None
    if control.kind == "switch":
        return True
    if control.kind == "several":
        return [str(item) for item in given]
    if control.kind in ("choice", "radio"):
        if control.choices and given not in control.choices:
            raise FieldError(control.name, f'"{given}" is not among the choices.')
        return str(given)
    text = str(given).strip()
    try:
        return _READERS[control.kind](text) if text else None
    except StemmapError as error:
        raise FieldError(control.name, str(error)) from None


def as_text(value: object) -> str:
    """An argument as it is typed in a control.

    >>> as_text([10.0, 2.5]), as_text({"site": ["A", "B"]}), as_text(None)
    ('10, 2.5', 'site: A, B', '')
    """
    if value is None:
        return ""
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {as_text(part)}" for key, part in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise StemmapError(f'"{text}" is not a number. Write one such as 12.5, with no unit.')
    return number


def _whole(text: str) -> int:
    if not re.fullmatch(r"-?\d{1,15}", text):
        raise StemmapError(f'"{text}" is not a whole number.')
    return int(text)


def _percent(text: str) -> float:
    number = _number(text.removesuffix("%").strip())
    if not 1 <= number < 100:
        raise StemmapError(f'Write a percentage from 1 to below 100, not "{text}".')
    return round(number / 100, 12)


def _unit(text: str) -> str | float:
    return _number(text) if re.fullmatch(r"[\d.]+", text) else text


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _areas(text: str) -> dict[str, float]:
    areas = {}
    for item in filter(str.strip, text.split(";")):
        group, equals, area = (part.strip() for part in item.rpartition("="))
        if not equals or group in areas:
            raise StemmapError("Give each group once, as in Ridge = 12; Valley = 30.5")
        areas[group] = _number(area)
    return areas


def _shape(text: str) -> str:
    """Refuse text that is no shape, which the library would take for the name of a file."""
    if not _SHAPE.fullmatch(text):
        raise StemmapError(
            "Write a width and a height (100x80), two corners (0,0,100,80), a circle "
            "(circle:17.84) or a WKT polygon, or choose a boundary file."
        )
    return text


_READERS: dict[str, Callable[[str], Any]] = {
    "text": str,
    "texts": _items,
    "number": _number,
    "numbers": lambda text: [_number(item) for item in _items(text)],
    "whole": _whole,
    "wholes": lambda text: [_whole(item) for item in _items(text)],
    "percent": _percent,
    "unit": _unit,
    "areas": _areas,
    "shape": _shape,
}
