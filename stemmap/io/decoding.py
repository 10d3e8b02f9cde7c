"""Bytes to text, in whatever encoding a spreadsheet or an editor saved them."""

import codecs
import re

from stemmap.base.errors import StemmapError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = {
    "cp1252": "Western European (Windows-1252)",
    "latin_1": "Western European (Latin-1)",
    "gb18030": "Simplified Chinese (GBK)",
    "cp950": "Traditional Chinese (Big5)",
    "cp932": "Japanese (Shift JIS)",
    "cp949": "Korean (Windows-949)",
    "cp1251": "Cyrillic (Windows-1251)",
}
_OTHER_KINDS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"SQLite format": "a database or GeoPackage",
    b"<!doctype html": "a web page (perhaps saved in place of a download)",
    b"<html": "a web page (perhaps saved in place of a download)",
    b"<?xml": "an XML document",
    b"version https://git-lfs": "a Git LFS pointer to a file that was not downloaded",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(content: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be judged from the bytes."""
    start = content[:64].lstrip().lower()
    for magic, kind in _OTHER_KINDS.items():
        if start.startswith(magic.lower()):
            raise StemmapError(f"{name} is {kind}, not a table.")
    wide = _wide_encoding(content)
    if not wide and _CONTROL.search(content[:4096].decode("latin_1")):
        raise _not_text(name)
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise StemmapError(f"{name} is not whole {wide.upper()} text. Save it again.") from None
        content = content.removeprefix(codecs.BOM_UTF8)
        page = code_page(content)
        text = content.decode(page)
        notes = (
            f"{name} is not UTF-8 and was read as {_CODE_PAGES[page]}. "
            "If names look wrong, save it as UTF-8.",
        )
    if "\0" in text or _CONTROL.search(text[:4096]):
        raise _not_text(name)
    return text.lstrip("\ufeff").removesuffix("\x1a"), notes


def _not_text(name: str) -> StemmapError:
    return StemmapError(
        f"{name} is a binary or damaged file, not a table. "
        "Tables are read from CSV or other text, Excel, Parquet and R data files."
    )


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def code_page(content: bytes) -> str:
    """The likeliest legacy encoding of text that is not UTF-8."""
    lines = re.findall(rb"[^\n]{0,80}[\x80-\xff][^\n]*", _from_first_high_byte(content))
    sample = b"\n".join(lines[:-1] or lines)
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # Accented letters stand alone among plain ones, while other scripts come in runs.
    candidates = ["cp1252", "latin_1"]
    if sum(map(len, runs)) >= 2 * len(runs):
        candidates = [*_other_scripts(sample), *candidates]
    return next(page for page in candidates if _decodes(content, page))


def _from_first_high_byte(content: bytes) -> bytes:
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 80, 0) if first else 0
    return content[start : start + 50_000]


def _other_scripts(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    # Statistics misjudge a few names, but everyday Chinese fits a small set that others rarely do.
    common_chinese = ["gb18030"] if _decodes(sample, "gb2312") else []
    judged = from_bytes(sample, cp_isolation=list(_CODE_PAGES)[2:])
    return [*common_chinese, *(match.encoding for match in judged), "gb18030"]


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
