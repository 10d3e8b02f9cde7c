"""Options that hold several values."""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from stemmap.base.errors import StemmapError

Number = TypeVar("Number", int, float)


def names(text: str | None) -> list[str] | None:
    """The items of a comma-separated list."""
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def markers(text: str | None) -> list[str] | None:
    """The items of --vacant, in which an empty one stands for an empty cell."""
    return None if text is None else text.split(",")


def numbers(flag: str, text: str | None, kind: Callable[[str], Number]) -> Any:
    """A list, or None for None."""
    try:
        return None if text is None else [kind(item) for item in text.split(",")]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise StemmapError(f'{flag} takes {what} with commas between them, not "{text}".') from None


def assignments(flag: str, texts: Sequence[str] | None, form: str) -> dict[str, str]:
    """Repeated options of the form LEFT=RIGHT."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        left, equals, right = (part.strip() for part in text.partition("="))
        if not (left and equals):
            raise StemmapError(f'{flag} takes {form}, not "{text}".')
        if left in pairs:
            raise StemmapError(f'{flag} names "{left}" twice. Give it once.')
        pairs[left] = right
    return pairs


def replacements(texts: Sequence[str] | None) -> dict[str, dict[str, str]]:
    """Repeated options of the form COLUMN:OLD=NEW."""
    pairs: dict[str, dict[str, str]] = {}
    for text in texts or ():
        match = re.fullmatch(r"(?s)([^:]+):(.*)=([^=]*)", text)
        if not match:
            raise StemmapError(f'--replace takes COLUMN:OLD=NEW, not "{text}".')
        column, old, new = map(str.strip, match.groups())
        pairs.setdefault(column, {})[old] = new
    return pairs


def areas(texts: Sequence[str] | None) -> dict[str, float] | None:
    """Only a comma that follows an area ends an item, so a group's name may hold one."""
    if not texts:
        return None
    items = [item for text in texts for item in re.findall(r"([^=]*=[^,]*|.+),?", text)]
    pairs = assignments("--weights", items, "GROUP=AREA, with a decimal point")
    return {name: numbers("--weights", area, float)[0] for name, area in pairs.items()}
