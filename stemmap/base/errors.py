"""How the library tells a user that something is wrong."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any


class StemmapError(ValueError):
    """A file or a request that cannot be used. It is a `ValueError`.

    Parameters
    ----------
    message : str
        The cause and the way out.
    *remedies : dict
        Options with which the refused call would work, for the command line to offer.

    Examples
    --------
    >>> import stemmap
    >>> try:
    ...     stemmap.simulate("poisson", density=-1, window=(100, 100))
    ... except stemmap.StemmapError as error:
    ...     print(error)
    `density` must be a number above 0, not -1.
    """

    def __init__(self, message: str = "", *remedies: Mapping[str, object]) -> None:
        super().__init__(message)
        self._remedies = remedies


def remedies_of(error: StemmapError) -> Sequence[Mapping[str, object]]:
    """Each holds options with which the refused call would work; None takes an option out."""
    return error._remedies


class StemmapWarning(UserWarning):
    """The result stands, but something about it deserves a look before it is published.

    Examples
    --------
    To stop a script at any such doubt:

    >>> import stemmap, warnings
    >>> with warnings.catch_warnings(action="error", category=stemmap.StemmapWarning):
    ...     stemmap.simulate("poisson", density=0.001, window=(10, 10))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    stemmap.base.errors.StemmapWarning: The map has no tree. ...
    """


_noting: ContextVar[tuple[list[str], ...]] = ContextVar("noting", default=())


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Warnings are given as usual, and also kept, for a page that travels without them."""
    noted: list[str] = []
    token = _noting.set((*_noting.get(), noted))
    try:
        yield noted
    finally:
        _noting.reset(token)


_holding: ContextVar[list[Any] | None] = ContextVar("holding", default=None)


@contextmanager
def holding_warnings() -> Iterator[list[Any]]:
    """Warnings are kept and not given, for a reading that may be only a trial."""
    held: list[Any] = []
    token = _holding.set(held)
    try:
        yield held
    finally:
        _holding.reset(token)


def warn(message: object) -> None:
    """The message is a sentence or a `Problem`. One that is only a note is for `check` alone."""
    if (held := _holding.get()) is not None:
        held.append(message)
        return
    if getattr(message, "severity", "") == "note":
        return
    for noted in _noting.get():
        noted.append(str(message))
    warnings.warn(str(message), StemmapWarning, stacklevel=3)


def listing(values: Iterable[object], most: int = 12) -> str:
    """The values with commas between them, cut short when there are many."""
    texts = [str(value) for value in values]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name closest to a mistyped one, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(typed.lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[close[0]]}"?' if close else ""


def quoted(names: Iterable[str]) -> str:
    return listing((f'"{name.strip()}"' for name in names), 40)


def which_rows(rows: Sequence[int | str], most: int = 3) -> str:
    """Row numbers as a message gives them.

    >>> which_rows([7]), which_rows(range(2, 2000))
    ('row 7', 'rows 2, 3, 4 and 1995 more')
    """
    return f"row {rows[0]}" if len(rows) == 1 else f"rows {listing(rows, most)}"
