"""Arguments that take one value or several, and sequences cut into batches."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name

_MOST_ROWS_LISTED = 100_000


def as_list(values: Any) -> list[Any]:
    """Plain Python values, from nothing, one value or several.

    >>> import numpy as np
    >>> as_list(None), as_list("oak"), as_list(np.arange(2))
    ([], ['oak'], [0, 1])
    """
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str)
    given = values if several else [values]
    return [value.item() if _is_numpy_number(value) else value for value in given]


def _is_numpy_number(value: object) -> bool:
    """Told without NumPy, which the command would otherwise load before it shows its help."""
    return getattr(value, "ndim", None) == 0 and hasattr(value, "item")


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


def cell_text(value: object) -> str:
    """A cell as a person would have typed it: 7, not 7.0."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def row_numbers(option: str, given: Any) -> list[int | str]:
    """Each row of a list that may hold runs. A row of one worksheet keeps its name.

    >>> row_numbers("skip_rows", "5, 9-11, North!3")
    [5, 9, 10, 11, 'North!3']
    """
    rows: list[int | str] = []
    text = ",".join(map(cell_text, as_list(given)))
    for item in re.findall(r"\s*(\d[\d\s:-]*(?=,|$)|[^!]*![^,]*|[^,]+),?", text):
        match = re.fullmatch(r"(?:(.+)!)?(\d{1,9})(?:\s*[-:]\s*(\d{1,9}))?\s*", item)
        run = range(int(match[2]), int(match[3] or match[2]) + 1) if match else range(0)
        if not match or not 0 < len(run) <= _MOST_ROWS_LISTED:
            raise StemmapError(
                f"{option_name(option)} takes rows such as 5,9-12 or North!5, and at most "
                f'{_MOST_ROWS_LISTED:,} in a run, not "{item}".'
            )
        rows += [f"{match[1]}!{row}" for row in run] if match[1] else run
    return rows


def runs(rows: Iterable[int | str]) -> str:
    """Row numbers as `row_numbers` takes them.

    >>> runs([5, 9, 10, 11, "North!3"])
    '5,9-11,North!3'
    """
    spans: list[list[Any]] = []
    for row in rows:
        if spans and isinstance(row, int) and spans[-1][-1] == row - 1:
            spans[-1][1:] = [row]
        else:
            spans.append([row])
    return ",".join("-".join(map(str, span)) for span in spans)
