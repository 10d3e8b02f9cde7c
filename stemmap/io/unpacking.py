"""The bytes of an input file, out of any compression and within the limits on size."""

import bz2
import gzip
import hashlib
import lzma
import zipfile
import zlib
from collections.abc import Callable
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any

from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import option_name

MAX_ROWS = 10_000_000
MAX_BYTES = 2_000_000_000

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


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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


def is_workbook(archive: zipfile.ZipFile) -> bool:
    parts = map(part_key, archive.namelist())
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(parts)


def unpack(path: Path, member: str | None = None) -> tuple[bytes, str | None]:
    """The file's content and, if it came out of a zip archive, its name there."""
    check_readable(path)
    try:
        return _unpack(lambda: path.open("rb"), path.name, member, layers=3)
    except DAMAGE:
        raise damaged(path.name, "compressed file or workbook") from None
    except RuntimeError:
        raise StemmapError(
            f"{path.name} needs a password or an unusual kind of compression. Unpack it first."
        ) from None


def _unpack(
    opened: Callable[[], IO[bytes]], name: str, member: str | None, layers: int
) -> tuple[bytes, str | None]:
    with opened() as stream:
        start = stream.read(8)
        opener = next((o for magic, o in _COMPRESSIONS.items() if start.startswith(magic)), None)
        stream.seek(0)
        chosen = None
        if opener:
            with opener(stream) as inner:
                content = _read_within_limits(inner, name)
        elif start.startswith(b"PK\x03\x04") and not is_workbook(zipfile.ZipFile(stream)):
            archive = zipfile.ZipFile(stream)
            chosen = _choose_member(archive, name, member)
            with archive.open(chosen) as inner:
                content = _read_within_limits(inner, name)
        else:
            stream.seek(0)
            return _read_within_limits(stream, name), None
    if layers == 1 or not content.startswith((b"PK\x03\x04", *_COMPRESSIONS)):
        return content, chosen
    content, deeper = _unpack(lambda: BytesIO(content), name, member, layers - 1)
    return content, deeper or chosen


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
    check_readable(path)
    try:
        with zipfile.ZipFile(path) as archive:
            return (
                []
                if is_workbook(archive)
                else list(map(str, _table_members(archive, path.name, None)))
            )
    except DAMAGE:
        return []


def _table_members(archive: zipfile.ZipFile, name: str, wanted: str | None) -> list[PurePosixPath]:
    files = [PurePosixPath(member) for member in archive.namelist() if not member.endswith("/")]
    tables = [
        file
        for file in files
        if file.suffix.lower() in _TABLE_SUFFIXES and not file.name.startswith((".", "~$"))
    ]
    named = [file for file in tables if wanted in (str(file), file.name, file.stem)]
    data = [file for file in tables if not file.stem.lower().startswith(("readme", "licen"))]
    if not (named or data):
        raise StemmapError(f"{name} is a zip archive with no table in it, only {listing(files)}.")
    return named or data


def _choose_member(archive: zipfile.ZipFile, name: str, wanted: str | None) -> str:
    candidates = _table_members(archive, name, wanted)
    if len(candidates) > 1:
        raise StemmapError(
            f"{name} holds {listing(candidates)}. Choose one with {option_name('table')}.",
            *({"table": str(member)} for member in candidates[:3]),
        )
    check_bytes(name, archive.getinfo(str(candidates[0])).file_size)
    return str(candidates[0])
