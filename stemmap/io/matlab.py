"""The tables of a MATLAB file: variables of one length, or the fields of a struct."""

import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, quoted
from stemmap.base.spelling import spelled
from stemmap.io.headers import HeaderTest
from stemmap.io.tables import Table, read_table
from stemmap.io.unpacking import damaged, file_hash, unpack

_WIDEST_MATRIX = 100
_RESAVE = "In MATLAB, save plain vectors and cell arrays with save -v7, or use writetable."


def is_matlab_file(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(128)
    # Version 4 has no signature.
    is_signed = start.startswith(b"MATLAB") and start[126:] in (b"IM", b"MI")
    return is_signed or (path.suffix.lower() == ".mat" and b"\0" in start)


def read_matlab(path: Path, wanted: str | None, is_header: HeaderTest) -> Table:
    variables, unread = _load(path)
    frames = dict(_tables(variables, ""))
    fitting = [title for title, frame in frames.items() if is_header(list(frame))]
    if not frames or (unread and not fitting):
        raise StemmapError(
            f"{path.name} holds no vectors of coordinates that can be read. {_RESAVE}"
        )
    if wanted is not None and wanted not in frames:
        raise StemmapError(f'{path.name} has no table "{wanted}", only {quoted(frames)}.')
    title, *others = [wanted] if wanted else fitting or [max(frames, key=lambda t: frames[t].size)]
    if others:
        message = f"{path.name} holds the tables {quoted(fitting)}. Choose one with"
        raise StemmapError(f"{message} {spelled('table')}.", {"table": title})
    notes = []
    if rest := [column for other, frame in frames.items() if other != title for column in frame]:
        notes.append(f"Read {listing(frames[title])} of {path.name}, not {listing(rest)}.")
    if unread:
        notes.append(f"Its strings, categoricals and tables were not read. {_RESAVE}")
    table = read_table(frames[title])
    return replace(table, name=path.name, notes=tuple(notes), sha256=file_hash(path))


def _load(path: Path) -> tuple[dict[str, Any], bool]:
    """The variables, and whether some are of the classes that only MATLAB reads."""
    from scipy.io.matlab import MatlabOpaque, MatReadError, loadmat

    content = BytesIO(unpack(path)[0])
    try:
        with warnings.catch_warnings(action="ignore"):
            found = loadmat(content, simplify_cells=True)
    except NotImplementedError:
        raise StemmapError(f"{path.name} is in the format of MATLAB 7.3. {_RESAVE}") from None
    except (MatReadError, OSError, ValueError, TypeError, LookupError, zlib.error):
        raise damaged(path.name, "MATLAB file") from None
    unread = "__function_workspace__" in found or any(
        isinstance(value, MatlabOpaque) for value in found.values()
    )
    return {name: value for name, value in found.items() if not name.startswith("__")}, unread


def _tables(variables: Mapping[str, Any], title: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """A matrix `dbh` gives the columns dbh1, dbh2 and so on."""
    by_length: dict[int, dict[str, Any]] = defaultdict(dict)
    for name, value in variables.items():
        inner = f"{title}.{name}".lstrip(".")
        if isinstance(value, dict):
            yield from _tables(value, inner)
        elif isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            yield inner, pd.DataFrame(value).map(_cell)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufUO" and value.size:
            if value.ndim == 1:
                by_length[len(value)][name] = value
            elif value.ndim == 2 and value.shape[1] <= _WIDEST_MATRIX:
                by_length[len(value)] |= {f"{name}{i}": v for i, v in enumerate(value.T, 1)}
    for columns in by_length.values():
        plain = {n: list(map(_cell, v)) if v.dtype == object else v for n, v in columns.items()}
        first = f"{title}.{next(iter(columns))}".lstrip(".")
        yield title if title and len(by_length) == 1 else first, pd.DataFrame(plain)


def _cell(value: Any) -> Any:
    return value if np.isscalar(value) else None
