"""Options that hold several values."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from stemmap.base.errors import StemmapError

Number = TypeVar("Number", int, float)


def names(text: str | None) -> list[str] | None:
    """The items of a comma-separated list."""
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def markers(text: str | None) -> list[str] | None:
    """The items of --vacant, in which an empty one stands for an empty cell."""
    return None if text is None else text.split(",")


def numbers(flag: str, text: str, kind: Callable[[str], Number]) -> list[Number]:
    try:
        return [kind(item) for item in text.split(",")]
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
