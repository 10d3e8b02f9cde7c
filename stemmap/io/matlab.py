"""The tables of a MATLAB file: variables of one length, or the fields of a struct."""

import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.io.unpacking import damaged

_WIDEST_MATRIX = 100
_RESAVE = "In MATLAB, save plain vectors and cell arrays with save -v7, or use writetable."


def is_matlab(content: bytes, name: str) -> bool:
    # Version 4 has no signature.
    is_signed = content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI")
    return is_signed or (".mat" in PurePath(name.lower()).suffixes and b"\0" in content[:128])


def read_frames(content: bytes, name: str) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """Every table by its name, and a note if some variables could not be read."""
    variables, has_unread = _load_variables(content, name)
    frames = dict(_tables(variables, ""))
    if not frames:
        raise StemmapError(f"{name} holds no vectors that can be read. {_RESAVE}")
    unread = f"Its strings, categoricals and tables were not read. {_RESAVE}"
    return frames, (unread,) if has_unread else ()


def _load_variables(content: bytes, name: str) -> tuple[dict[str, Any], bool]:
    """The variables, and whether some are of the classes that only MATLAB reads."""
    from scipy.io.matlab import MatlabOpaque, MatReadError, loadmat

    try:
        with warnings.catch_warnings(action="ignore"):
            found = loadmat(BytesIO(content), simplify_cells=True)
    except NotImplementedError:
        raise StemmapError(f"{name} is in the format of MATLAB 7.3. {_RESAVE}") from None
    except (MatReadError, OSError, ValueError, TypeError, LookupError, zlib.error):
        raise damaged(name, "MATLAB file") from None
    unread = "__function_workspace__" in found or any(
        isinstance(value, MatlabOpaque) for value in found.values()
    )
    return {name: value for name, value in found.items() if not name.startswith("__")}, unread


def _tables(variables: Mapping[str, Any], title: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table with its name: a struct array, or the variables of one length."""
    by_length: dict[int, dict[str, Any]] = defaultdict(dict)
    for name, value in variables.items():
        inner = f"{title}.{name}".lstrip(".")
        if isinstance(value, dict):
            yield from _tables(value, inner)
        elif isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            yield inner, pd.DataFrame(value).map(_scalar_or_none)
        elif columns := _array_columns(name, value):
            by_length[len(value)] |= columns
    for columns in by_length.values():
        plain = {
            n: list(map(_scalar_or_none, v)) if v.dtype == object else v for n, v in columns.items()
        }
        first = f"{title}.{next(iter(columns))}".lstrip(".")
        yield title if title and len(by_length) == 1 else first, pd.DataFrame(plain)


def _array_columns(name: str, value: Any) -> dict[str, np.ndarray]:
    """A vector is a column, and a matrix `dbh` gives the columns dbh1, dbh2 and so on."""
    if not (isinstance(value, np.ndarray) and value.dtype.kind in "biufUO" and value.size):
        return {}
    if value.ndim == 1:
        return {name: value}
    if value.ndim == 2 and value.shape[1] <= _WIDEST_MATRIX:
        return {f"{name}{number}": column for number, column in enumerate(value.T, 1)}
    return {}


def _scalar_or_none(value: Any) -> Any:
    return value if np.isscalar(value) else None
