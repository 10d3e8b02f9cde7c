"""The bytes of an input file, out of any compression and within the limits on size."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any

from stemmap.base.errors import StemmapError, listing

MAX_ROWS = 10_000_000
MAX_BYTES = 2_000_000_000

_MOST_LAYERS = 3
_CHUNK = 1 << 22
_KEPT_UNCHECKED = 1 << 28
DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".gz", ".bz2", ".xz", ".parquet"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".rdata", ".rda", ".rds", ".mat"),
}
_NO_DATA = (".", "~$", "readme", "licen")


def check_readable(path: Path) -> None:
    try:
        if path.is_dir():
            raise StemmapError(f"{path} is a folder, not a file.")
        if not path.exists():
            raise StemmapError(f"{path}: there is no such file.")
        if not path.is_file():
            raise StemmapError(f"{path} is not an ordinary file. Save the table to a file first.")
        path.open("rb").close()
    except OSError as error:
        raise StemmapError(f"{path} cannot be read: {error.strerror}.") from None
    check_bytes(path.name, path.stat().st_size)


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise StemmapError(
            f"{name} holds more than {MAX_BYTES / 1e9:g} GB unpacked, which is the limit. "
            "Save only the census and the columns that you need."
        )


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise StemmapError(
            f"{name} has more than {MAX_ROWS:,} rows, which is the limit. "
            "Save only the census that you need."
        )


def damaged(name: str, kind: str) -> StemmapError:
    return StemmapError(
        f"{name} is a damaged or incomplete {kind}. Download, copy or save it again."
    )


def part_key(name: str) -> str:
    """Programs differ in the case and the slashes of the names of a workbook's parts."""
    return name.replace("\\", "/").lower().lstrip("/")


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    parts = map(part_key, archive.namelist())
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(parts)


def unpack(path: Path, member: str | None = None) -> bytes:
    """The file's content. Of a zip archive, that of this member or else of its only table."""
    check_readable(path)
    try:
        with path.open("rb") as file:
            content = _read_within_limits(_opened(file, path.name, member), path.name)
        for _ in range(_MOST_LAYERS - 1):
            packed = BytesIO(content)
            if (inner := _opened(packed, path.name, None)) is not packed:
                content = _read_within_limits(inner, path.name)
    except DAMAGE:
        raise damaged(path.name, "compressed file or workbook") from None
    except RuntimeError:
        raise StemmapError(
            f"{path.name} needs a password or an unusual kind of compression. Unpack it first."
        ) from None
    return content


def _opened(stream: IO[bytes], name: str, member: str | None) -> IO[bytes]:
    """What is inside one layer of compression, or the stream itself if it has none."""
    start = stream.read(8)
    stream.seek(0)
    for signature, open_compressed in _COMPRESSIONS.items():
        if start.startswith(signature):
            return open_compressed(stream)
    if not start.startswith(b"PK\x03\x04") or _is_workbook(archive := zipfile.ZipFile(stream)):
        stream.seek(0)
        return stream
    first, *others = [member] if member else _tables_in(archive, name)
    if others:
        raise StemmapError(f"{name} holds {listing([first, *others])}. Unpack it first.")
    check_bytes(name, archive.getinfo(first).file_size)
    return archive.open(first)


def _read_within_limits(stream: IO[bytes], name: str) -> bytes:
    """Large content is measured first and read again, so that refusing it takes no memory."""
    chunks: list[bytes] = []
    size = lines = 0
    is_text = None
    while chunk := stream.read(_CHUNK):
        is_text = b"\0" not in chunk[:4096] if is_text is None else is_text
        size += len(chunk)
        lines += chunk.count(b"\n") if is_text else 0
        check_rows(name, lines - 1)
        check_bytes(name, size)
        if size <= _KEPT_UNCHECKED:
            chunks.append(chunk)
    if size <= _KEPT_UNCHECKED:
        return b"".join(chunks)
    chunks.clear()
    stream.seek(0)
    return stream.read()


def members(path: Path) -> list[str]:
    """The tables in a zip archive. Any other file has none."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [] if _is_workbook(archive) else _tables_in(archive, path.name)
    except DAMAGE:
        return []


def _tables_in(archive: zipfile.ZipFile, name: str) -> list[str]:
    files = [member for member in archive.namelist() if not member.endswith("/")]
    tables = [
        member
        for member, path in zip(files, map(PurePosixPath, files), strict=True)
        if path.suffix.lower() in _TABLE_SUFFIXES and not path.name.lower().startswith(_NO_DATA)
    ]
    if not tables:
        raise StemmapError(f"{name} is a zip archive with no table in it, only {listing(files)}.")
    return tables
