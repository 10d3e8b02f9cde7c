"""Bytes to text, in whatever encoding a spreadsheet or an editor saved them."""

import codecs
import re
from collections.abc import Iterator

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
_SAMPLE = 50_000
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
    except UnicodeDecodeError as error:
        if wide:
            raise StemmapError(f"{name} is not whole {wide.upper()} text. Save it again.") from None
        _refuse_damaged_utf8(content, error.start, name)
        content = content.removeprefix(codecs.BOM_UTF8)
        page = code_page(content)
        text = content.decode(page)
        notes = (
            f"{name} is not UTF-8 and was read as {_CODE_PAGES.get(page, page)}. "
            "If names look wrong, save it as UTF-8.",
        )
    if "\0" in text or _CONTROL.search(text[:4096]):
        raise _not_text(name)
    return text.lstrip("\ufeff").removesuffix("\x1a"), notes


def _refuse_damaged_utf8(content: bytes, position: int, name: str) -> None:
    """Read in one encoding, a file pasted together from two would spell a species two ways."""
    nearby = content[max(position - _SAMPLE, 0) : position + _SAMPLE].decode(errors="replace")
    broken = nearby.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", nearby)) > 5 * broken:
        line = content.count(b"\n", 0, position) + 1
        raise StemmapError(
            f"{name} is UTF-8 text, but line {line} has a letter that is cut short or in another "
            "encoding. Type it again and save the file as UTF-8."
        )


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
    """The likeliest legacy encoding of text that is not UTF-8.

    A table has too few words for charset-normalizer alone, which turns accents into other
    scripts, so the plain signs of each script come first.
    """
    first = re.search(rb"[\x80-\xff]", content)
    start = first.start() if first else 0
    end = content.find(b"\n", start + _SAMPLE)
    cells = re.split(rb"[\n\r\t,;]", content[start : end if end > 0 else None])
    sample = b"\n".join(cell for cell in dict.fromkeys(cells) if not cell.isascii())
    return next(page for page in _candidates(sample) if _decodes(content, page))


def _candidates(sample: bytes) -> Iterator[str]:
    high = re.findall(rb"[\x80-\xff]", sample)
    # Cyrillic's small letters fill the top of the range, where few two-byte characters start.
    if _comes_in_runs(sample, "cp1251", 3) and sum(b >= b"\xe0" for b in high) > 0.7 * len(high):
        yield "cp1251"
    # Korean shares its bytes with the first part of the Chinese set only.
    if _comes_in_runs(sample, "euc_kr") and _is_hangul(sample.decode("euc_kr")):
        yield "cp949"
    if _comes_in_runs(sample, "gb2312"):
        yield "gb18030"
    if _comes_in_runs(sample, "cp932") and re.search("[ぁ-ヶ]{2}", sample.decode("cp932")):
        yield "cp932"
    if pages := [page for page in ("gb18030", "cp950", "cp932") if _comes_in_runs(sample, page)]:
        from charset_normalizer import from_bytes

        if "gb18030" in pages and _is_everyday_chinese(sample.decode("gb18030")):
            yield "gb18030"
        yield from (match.encoding for match in from_bytes(sample, cp_isolation=pages))
        yield from pages
    yield from ("cp1252", "latin_1")


def _comes_in_runs(sample: bytes, encoding: str, length: float = 1.5) -> bool:
    """Accented letters stand alone among plain ones; the letters of a script keep together."""
    runs = (
        re.findall(r"[^\x00-\x7f]+", sample.decode(encoding)) if _decodes(sample, encoding) else []
    )
    return bool(runs) and sum(map(len, runs)) >= length * len(runs)


def _is_hangul(text: str) -> bool:
    letters = {letter for letter in text if not letter.isascii()}
    has_words = bool(re.search("[가-힣]{2} [가-힣]{2}", text))
    return (has_words or len(letters) >= 10) and all("가" <= letter <= "힣" for letter in letters)


def _is_everyday_chinese(text: str) -> bool:
    letters = "".join(letter for letter in text if not letter.isascii())
    return len(letters.encode("gb2312", "ignore")) / 2 > 0.8 * len(letters)


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
