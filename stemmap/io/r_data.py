"""The data frames of R's .rdata, .rda and .rds files.

rds2py is far faster than rdata, but is not on every platform and does not read
every file. Whatever it fails on goes to rdata.
"""

import re
import warnings
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.types import Progress
from stemmap.io.decoding import code_page
from stemmap.io.numbers import TEXT
from stemmap.io.unpacking import check_rows

_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
SIGNATURES = (*_WORKSPACE, b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")

# Below this, rdata has finished before rds2py is imported.
_WORTH_THE_IMPORT = 500_000
# A list with a class, its length, and then the type and the length of its first vector.
_FIRST_COLUMN = re.compile(rb"\0\0\x03\x13.{4}\0\0.[\x0a\x0d\x0e\x10](.{4})", re.DOTALL)
_VERSION_2 = re.compile(rb"((?:RDX2\n)?)X\n\0\0\0\x02(.{8})", re.DOTALL)

# An R object: its "type", and for a vector its "data" and "attributes".
_Node = dict[str, Any]


def read_data_frames(
    content: bytes, name: str, progress: Progress | None
) -> dict[str, pd.DataFrame]:
    """Every data frame by its name, including those in a list, from uncompressed content."""
    if first_column := _FIRST_COLUMN.search(content, 0, 512):
        check_rows(name, int.from_bytes(first_column[1]))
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
        raise StemmapError(
            f"{name} is a damaged or incomplete R data file, or holds objects that only R reads. "
            "Download it again, or save the table from R with write.csv()."
        ) from None


def read_quickly(content: bytes) -> dict[str, pd.DataFrame]:
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import rds2py

    # It takes only a path, and neither bzip2 nor xz.
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "unpacked")
        path.write_bytes(_as_version_3(content))
        is_workspace = content.startswith(_WORKSPACE)
        found = rds2py.parse_rda(str(path)) if is_workspace else {"": rds2py.parse_rds(str(path))}
    return _data_frames(found)


def _as_version_3(content: bytes) -> bytes:
    """R before 3.6 wrote version 2, which lacks only the name of an encoding in its preamble."""
    old = _VERSION_2.match(content)
    if not old:
        return content
    workspace, writer = old[1].replace(b"2", b"3"), old[2]
    return workspace + b"X\n\0\0\0\x03" + writer + b"\0\0\0\x05UTF-8" + content[old.end() :]


def read_slowly(content: bytes) -> dict[str, pd.DataFrame]:
    """Only rdata's parser is used: its converter fails on a workspace that holds a function."""
    from rdata.parser import parse_data

    is_workspace = content.startswith(_WORKSPACE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        root = parse_data(content, extension=".rda" if is_workspace else ".rds").object
    return _data_frames(_named_nodes(root) if is_workspace else {"": _node(root)})


def _named_nodes(pairs: Any) -> dict[str, _Node]:
    nodes = {}
    while pairs is not None and pairs.info.type.name == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        first, pairs = pairs.value
        nodes[_strings([symbol.value])[0] or ""] = _node(first)
    return nodes


def _node(parsed: Any) -> _Node:
    """One of rdata's objects in the form that rds2py gives."""
    kind, values = parsed.info.type.name, parsed.value
    if kind == "STR":
        return {"type": "string", "data": _strings(values)}
    if kind == "VEC":
        node: _Node = {"type": "vector", "data": [_node(element) for element in values]}
    elif kind in ("INT", "REAL", "LGL"):
        filler = np.array(None if kind == "LGL" else np.nan)
        gaps = np.ma.getmaskarray(values)
        data = np.where(gaps, filler, np.ma.getdata(values)) if gaps.any() else np.asarray(values)
        node = {"type": "number", "data": data}
    else:
        return {"type": kind}
    return node | {"attributes": _named_nodes(parsed.attributes)}


def _strings(characters: list[Any]) -> list[str | None]:
    texts: dict[bytes | None, str | None] = {None: None}
    legacy = []
    for value in dict.fromkeys(c.value for c in characters if c.value is not None):
        try:
            texts[value] = value.decode()
        except UnicodeDecodeError:
            legacy.append(value)
    page = code_page(b"\n".join(legacy))
    texts |= {value: value.decode(page) for value in legacy}
    return [texts[character.value] for character in characters]


def _attribute(node: _Node, name: str) -> Any:
    return (node.get("attributes") or {}).get(name, {}).get("data", [])


def _data_frames(nodes: dict[str, _Node]) -> dict[str, pd.DataFrame]:
    frames = {}
    for name, node in nodes.items():
        if node["type"] != "vector":
            continue
        parts = zip(_attribute(node, "names"), node["data"], strict=False)
        if "data.frame" in _attribute(node, "class"):
            frames[name] = _frame(list(parts))
        else:
            frames |= _data_frames({f"{name}${key}".lstrip("$"): part for key, part in parts})
    return frames


def _frame(parts: list[tuple[str, _Node]]) -> pd.DataFrame:
    """The plain columns: a matrix or a list in a column has no one value for a row."""
    plain = [
        pd.Series(_column(part), name=name)
        for name, part in parts
        if part["type"] != "vector" and np.prod(_attribute(part, "dim")[1:]) == 1
    ]
    if len(set(map(len, plain))) > 1:
        raise ValueError("columns of different lengths")
    return pd.concat(plain, axis="columns") if plain else pd.DataFrame()


def _column(node: _Node) -> Any:
    values, classes = node["data"], _attribute(node, "class")
    if node["type"] == "string":
        return pd.array(values, dtype=TEXT)
    if not isinstance(values, np.ndarray):
        raise ValueError("rds2py took two integers for a range")
    if "factor" in classes:
        codes = np.nan_to_num(values).astype(int) - 1
        return pd.array(_attribute(node, "levels"), dtype=TEXT).take(codes, allow_fill=True)
    if "integer64" in classes:
        integers = values.astype(float).view(np.int64)
        return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)
    if values.dtype.kind != "f":
        return values
    # R's NA is a signalling NaN, on which arithmetic would warn.
    values = np.where(np.isnan(values), np.nan, values)
    if "Date" in classes:
        codes, days = pd.factorize(values)
        dates = days.astype("datetime64[D]").astype(str)
        return pd.array(dates, dtype=TEXT).take(codes, allow_fill=True)
    return values
