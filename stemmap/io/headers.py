"""Column names as people type them, and the row of a file that holds them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile

# Says whether the cells of a row could be the column names that the caller is looking for.
HeaderTest = Callable[[Sequence[str]], bool]

ROWS_SEARCHED = 200

_METRE = "met(?:er|ern|re|ro)s?"
_UNIT_SPELLINGS = {
    "mm": f"mm|mill?i{_METRE}|毫米",
    "cm": f"cm|[cz]enti{_METRE}|厘米",
    "m": f"m|mts|{_METRE}|米",
    "in": "in|inch(?:es)?|pouces|pulgadas|polegadas|zoll",
    "ft": "ft|feet|foot|pieds|pies|pes|fuss",
    "yd": "yds?|yards?|yardas|jardas",
    "links": "links?|lks",
    "chains": "chains?|chs",
}
_UNREAD_UNIT = re.compile(
    f"[kd]m|(?:kilo|de[cz]i){_METRE}|paces?|steps|pass?os|schritte|rods|perches|varas"
)
_CAMEL_CASE = re.compile(r"(?<=[a-z\d])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[cm]m$)")
_ENDS_IN_A_HEIGHT = re.compile(r"(?<![\d.,])(?:1[.,]3[07]?\s*m|13[07]\s*cm|4[.,]5\s*ft)\W*$", re.I)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")


@dataclass(frozen=True)
class Header:
    """A column name without its case, accents and punctuation, and the unit it ends in.

    >>> parse_header("Tree Distance (feet)")
    Header(key='treedistance', unit='ft', aside='')
    >>> parse_header("Distance (along tape)")
    Header(key='distancealongtape', unit=None, aside='alongtape')
    >>> parse_header("DBH at 1.3 m").unit is None, parse_header("DBH at 1.3 m (cm)").unit
    (True, 'cm')
    """

    key: str
    unit: str | None
    aside: str


@lru_cache(maxsize=4096)
def parse_header(name: str) -> Header:
    words = _words(_CAMEL_CASE.sub(" ", name))
    # In "DBH at 1.3 m", the unit is that of the height.
    unit = (
        _unit_of_word(words[-1]) if len(words) > 1 and not _ENDS_IN_A_HEIGHT.search(name) else None
    )
    if unit:
        words = words[:-2] if words[-2] in ("in", "en", "em") and len(words) > 2 else words[:-1]
    bracket = re.search(r"[(\[（]([^)\]）]*)", name)
    aside = "".join(_words(bracket[1])) if bracket and not unit else ""
    return Header("".join(words), unit, aside)


def header_key(name: str) -> str:
    """What is compared when column names are matched: "Tree.ID" and "tree id" are the same."""
    return parse_header(name).key


def is_called(name: str, pattern: str) -> bool:
    """Whether a name's key fits a pattern, in which a space parts alternatives as a bar does."""
    return re.fullmatch(pattern.replace(" ", "|"), header_key(name)) is not None


def unit_anywhere(name: str) -> str | None:
    """The unit in a column name, also where it is not the last word.

    >>> [unit_anywhere(name) for name in ("DBH cm 2015", "X (ft) local", "dbhmm", "xmin")]
    ['cm', 'ft', 'mm', None]
    """
    header, without_year = parse_header(name), parse_header(re.sub(r"\W*\d+\W*$", "", name))
    if joined := re.fullmatch("(?:dbh|[xy])(mm|cm|ft)", without_year.key):
        return joined[1]
    return header.unit or without_year.unit or unit_spelled(header.aside)


def has_unread_unit(name: str) -> bool:
    """Whether a column name ends in a unit of length that would otherwise pass for none."""
    words = _words(_CAMEL_CASE.sub(" ", name))
    return len(words) > 1 and _UNREAD_UNIT.fullmatch(words[-1]) is not None


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def unit_spelled(word: str) -> str | None:
    """The key in `METRES_PER_UNIT` of a unit's name, in any spelling."""
    return _unit_of_word("".join(_words(word)))


def _unit_of_word(word: str) -> str | None:
    return next(
        (unit for unit, forms in _UNIT_SPELLINGS.items() if re.fullmatch(forms, word)), None
    )


def find_header(rows: Sequence[Sequence[str]], is_header: HeaderTest | None) -> tuple[int, bool]:
    """The position of the row of column names, and whether the caller recognised it.

    A title can look like a header, but it has fewer cells, so the fullest candidate wins.
    """
    top = [[cell.strip() for cell in row] for row in rows[:ROWS_SEARCHED]]
    filled = [sum(map(bool, row)) for row in top]
    used = [i for i, count in enumerate(filled) if count]
    for position in sorted(used, key=lambda i: -filled[i]):
        if is_header and is_header(top[position]):
            return position, True
    return (_fullest_of_words(top, filled, used) if used else 0), False


def _fullest_of_words(top: list[list[str]], filled: list[int], used: list[int]) -> int:
    usual = sorted(filled[i] for i in used)[len(used) // 2]
    full = [i for i in used if filled[i] >= usual - 1 and 2 * filled[i] > usual]
    wordy = list(takewhile(lambda i: not any(map(_NUMBER.fullmatch, top[i])), full))
    return max(wordy, key=filled.__getitem__, default=full[0])


def line_of(cells: Iterable[str]) -> str:
    """Two spaces part the cells, so that they are not read as one sentence."""
    return "  ".join(filter(None, (" ".join(cell.split()) for cell in cells)))


def titles_in(rows: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The rows above a header, as lines of text."""
    return tuple(filter(None, map(line_of, rows)))


def units_in_row(cells: Sequence[str], below: Sequence[str]) -> list[str | None]:
    """The unit under each column name, if the row has no number and its units head numbers.

    >>> units_in_row(["code", "(m)", "cm"], below=["acru", "3.2", "14"])
    [None, 'm', 'cm']
    """
    units = list(map(unit_spelled, cells))
    headed = [cell for unit, cell in zip(units, below, strict=True) if unit]
    is_data = any(map(_NUMBER.fullmatch, cells)) or not any(map(_NUMBER.fullmatch, headed))
    return [] if is_data else units


def distinct_names(names: Sequence[object]) -> list[str]:
    """Names to select columns by. A repeat gains a trailing space, so it still matches loosely."""
    distinct: dict[str, None] = {}
    for position, typed in enumerate(names, 1):
        name = " ".join(str(typed).replace("\ufeff", "").split()) or f"column {position}"
        while name in distinct:
            name += " "
        distinct[name] = None
    return list(distinct)
