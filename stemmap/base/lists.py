"""Arguments that take one value or several, and sequences cut into batches."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from stemmap.base.errors import StemmapError


def as_list(values: Any) -> list[Any]:
    """Plain Python values, from nothing, one value or several.

    >>> as_list(None), as_list("oak"), as_list(np.arange(2))
    ([], ['oak'], [0, 1])
    """
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str)
    given = values if several else [values]
    return [value.item() if isinstance(value, np.generic) else value for value in given]


def distinct(name: str, values: Any) -> list[Any]:
    """At least one value, and each once. None counts as a value."""
    listed = [None] if values is None else list(dict.fromkeys(as_list(values)))
    if not listed:
        raise StemmapError(f"The list of {name} is empty.")
    return listed


def in_batches(values: Iterable[Any], size: int) -> Iterator[list[Any]]:
    """
    >>> list(in_batches("abc", 2))
    [['a', 'b'], ['c']]
    """
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch
