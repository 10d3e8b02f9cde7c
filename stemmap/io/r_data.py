"""The data frames of R's .rdata, .rda and .rds files.

rds2py is over a hundred times faster than rdata, but is not on every platform and does not read
every file. Whatever it fails on goes to rdata.
"""

import warnings
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.types import Progress
from stemmap.io.decoding import code_page
from stemmap.io.numbers import TEXT
from stemmap.io.unpacking import damaged

_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
SIGNATURES = (*_WORKSPACE, b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")

# Below this, rdata has finished before rds2py is imported.
_WORTH_THE_IMPORT = 500_000


def read_data_frames(
    content: bytes, name: str, progress: Progress | None
) -> dict[str, pd.DataFrame]:
    """Every data frame by its name, including those in a list, from uncompressed content."""
    # Neither library has an error class that covers what a strange or damaged file makes it raise.
    if len(content) > _WORTH_THE_IMPORT:
        try:
            return read_quickly(content)
        except Exception:
            if progress:
                progress(f"Reading {name} with the slower reader, which can take minutes", 0, None)
    try:
        return read_slowly(content)
    except Exception:
        raise damaged(name, "R data file") from None


def read_quickly(content: bytes) -> dict[str, pd.DataFrame]:
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import rds2py

    # It takes only a path, and neither bzip2 nor xz.
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        path = Path(folder, "unpacked")
        path.write_bytes(content)
        is_workspace = content.startswith(_WORKSPACE)
        found = rds2py.parse_rda(str(path)) if is_workspace else {"": rds2py.parse_rds(str(path))}
    return _frames_in({name: _converted(node) for name, node in found.items()})


def _attribute(node: dict[str, Any], name: str) -> Any:
    return (node.get("attributes") or {}).get(name, {}).get("data", [])


def _converted(node: dict[str, Any]) -> pd.DataFrame | dict[str, Any] | None:
    if node["type"] != "vector":
        return None
    names = _attribute(node, "names")
    if "data.frame" not in _attribute(node, "class"):
        return dict(zip(names, map(_converted, node["data"]), strict=False))
    columns = [pd.Series(_column(column)) for column in node["data"]]
    if len(set(map(len, columns))) > 1:
        raise ValueError("columns of different lengths")
    return pd.concat(columns, axis="columns").set_axis(names, axis="columns")


def _column(node: dict[str, Any]) -> Any:
    values = node["data"]
    if node["type"] == "string":
        return pd.array(values, dtype=TEXT)
    if not isinstance(values, np.ndarray) or "integer64" in _attribute(node, "class"):
        raise ValueError("not a plain column")
    if "factor" in _attribute(node, "class"):
        codes = np.nan_to_num(values).astype(int) - 1
        return pd.array(_attribute(node, "levels"), dtype=TEXT).take(codes, allow_fill=True)
    # R's NA is a signalling NaN, on which arithmetic would warn.
    return np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values


def read_slowly(content: bytes) -> dict[str, pd.DataFrame]:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        suffix = ".rda" if content.startswith(_WORKSPACE) else ".rds"
        parsed = rdata.parser.parse_data(content, extension=suffix)
        found = rdata.conversion.convert(parsed, default_encoding="utf_8")
    frames = _frames_in(found if suffix == ".rda" else {"": found})
    return {name: _decoded(frame) for name, frame in frames.items()}


def _decoded(frame: pd.DataFrame) -> pd.DataFrame:
    """rdata leaves as bytes any text that is neither UTF-8 nor marked with its encoding."""
    texts = frame.select_dtypes(exclude=["number", "bool"]).astype(object)
    undecoded = sorted({cell for cell in texts.to_numpy().flat if isinstance(cell, bytes)})
    if not undecoded:
        return frame
    page = code_page(b"\n".join(undecoded))
    decoded = texts.map(lambda cell: cell.decode(page) if isinstance(cell, bytes) else cell)
    return frame.assign(**decoded)


def _frames_in(objects: dict[str, Any]) -> dict[str, pd.DataFrame]:
    frames = {}
    for name, value in objects.items():
        if isinstance(value, pd.DataFrame):
            frames[str(name)] = value
        elif isinstance(value, dict):
            frames |= _frames_in({f"{name}${key}".lstrip("$"): v for key, v in value.items()})
    return frames
