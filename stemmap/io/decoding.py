"""Bytes to text, in whatever encoding a spreadsheet or an editor saved them."""

import codecs
import re
from collections.abc import Iterator

from stemmap.base.errors import StemmapError
from stemmap.base.problems import doubt, refusal
from stemmap.base.spelling import option_name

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
    encoding = detect_encoding(content, name)
    return decode_as(content, name, encoding, is_said=False), note_on_encoding(name, encoding)


def check_encoding(encoding: str) -> None:
    try:
        b"a,b\n".decode(encoding, "ignore")
    except (LookupError, ValueError):
        raise StemmapError(
            f'{option_name("encoding")} is a name such as utf-8, cp1252 or gbk, not "{encoding}".'
        ) from None


def detect_encoding(content: bytes, name: str) -> str:
    _refuse_other_kinds(content, name)
    if wide := _wide_encoding(content):
        return wide
    if _CONTROL.search(content[:4096].decode("latin_1")):
        raise _not_text(name)
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if not _is_mostly_utf8(content, error.start):
            return code_page(content.removeprefix(codecs.BOM_UTF8))
    return "utf-8"


def note_on_encoding(name: str, encoding: str) -> tuple[str, ...]:
    if encoding.startswith("utf"):
        return ()
    read_as = f"{name} is not UTF-8 and was read as {_CODE_PAGES.get(encoding, encoding)}."
    return (f"{read_as} If names look wrong, give {option_name('encoding')}.",)


def decode_as(content: bytes, name: str, encoding: str, *, is_said: bool) -> str:
    _refuse_other_kinds(content, name)
    check_encoding(encoding)
    is_utf8 = codecs.lookup(encoding).name.startswith("utf-8")
    try:
        text = content.removeprefix(codecs.BOM_UTF8).decode(encoding)
    except UnicodeDecodeError as error:
        if not (is_said and is_utf8 and _is_mostly_utf8(content, error.start)):
            raise _refusal_of_undecodable(content, name, encoding, error.start) from None
        text = _with_stray_letters(content)
    if "\0" in text or _CONTROL.search(text[:4096]):
        raise _not_text(name)
    # Any bytes pass for a code page, so a recipe that names one would not notice a change.
    if not (is_said or encoding.startswith("utf") or content.isascii()) and _can_decode(
        content, "utf-8"
    ):
        message = f"{name} seems to be UTF-8, but the recipe has it read as {encoding}."
        doubt("encoding", message, {"If names look wrong": {"encoding": "utf-8"}})
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _refuse_other_kinds(content: bytes, name: str) -> None:
    start = content[:64].lstrip().lower()
    for magic, kind in _OTHER_KINDS.items():
        if start.startswith(magic.lower()):
            raise StemmapError(f"{name} is {kind}, not a table.")


def _refusal_of_undecodable(
    content: bytes, name: str, encoding: str, position: int
) -> StemmapError:
    """Read in one encoding, a file pasted together from two would spell a species two ways."""
    line, likely = content.count(b"\n", 0, position) + 1, detect_encoding(content, name)
    cause = f"{name}: line {line} has a letter that is cut short or not in {encoding.upper()}."
    label = "To read such letters as Western European" if likely == encoding else f"For {likely}"
    return refusal("encoding", cause, {label: {"encoding": likely}}, [line])


def _with_stray_letters(content: bytes) -> str:
    def western(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    return re.sub("[\udc80-\udcff]+", western, content.decode(errors="surrogateescape"))


def _is_mostly_utf8(content: bytes, position: int) -> bool:
    nearby = content[max(position - _SAMPLE, 0) : position + _SAMPLE].decode(errors="replace")
    return len(re.findall(r"[^\x00-\x7f]", nearby)) > 5 * nearby.count("\ufffd")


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
    return next(page for page in _likely_code_pages(sample) if _can_decode(content, page))


def _likely_code_pages(sample: bytes) -> Iterator[str]:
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
    yield from _two_byte_pages(sample)
    yield from ("cp1252", "latin_1")


def _two_byte_pages(sample: bytes) -> Iterator[str]:
    """The Chinese and Japanese code pages that fit, the likeliest first."""
    pages = [page for page in ("gb18030", "cp950", "cp932") if _comes_in_runs(sample, page)]
    if not pages:
        return
    from charset_normalizer import from_bytes

    if "gb18030" in pages and _is_everyday_chinese(sample.decode("gb18030")):
        yield "gb18030"
    yield from (match.encoding for match in from_bytes(sample, cp_isolation=pages))
    yield from pages


def _comes_in_runs(sample: bytes, encoding: str, length: float = 1.5) -> bool:
    """Accented letters stand alone among plain ones; the letters of a script keep together."""
    runs = (
        re.findall(r"[^\x00-\x7f]+", sample.decode(encoding))
        if _can_decode(sample, encoding)
        else []
    )
    return bool(runs) and sum(map(len, runs)) >= length * len(runs)


def _is_hangul(text: str) -> bool:
    letters = {letter for letter in text if not letter.isascii()}
    has_words = bool(re.search("[가-힣]{2} [가-힣]{2}", text))
    return (has_words or len(letters) >= 10) and all("가" <= letter <= "힣" for letter in letters)


def _is_everyday_chinese(text: str) -> bool:
    letters = "".join(letter for letter in text if not letter.isascii())
    return len(letters.encode("gb2312", "ignore")) / 2 > 0.8 * len(letters)


def _can_decode(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
