"""How a message names an option: as an argument in Python, or as a flag in the command."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# An option's name in Python and, unless it is None, a value for it.
Speller = Callable[[str, object], str]


def _as_argument(name: str, value: object) -> str:
    value = value.item() if hasattr(value, "item") else value
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


_spellers: list[Speller] = [_as_argument]


def option_name(name: str, value: object = None) -> str:
    """An option as this user would type it. Call it when the message is made, not at import.

    >>> option_name("radius"), option_name("column", {"x": "NAME"})
    ('`radius`', "`column={'x': 'NAME'}`")
    """
    return _spellers[-1](name, value)


@contextmanager
def spelling(speller: Speller) -> Iterator[None]:
    _spellers.append(speller)
    try:
        yield
    finally:
        _spellers.pop()
