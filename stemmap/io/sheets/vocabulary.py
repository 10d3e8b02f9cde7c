"""What the words on field sheets mean. Patterns match a `header_key`: no case, spaces or unit."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from stemmap.io.headers import header_key, parse_header

_ID = "(?:id|no|nr|n|num|number|numero|name|code|label)?"
_DISTANCE = "(?:dist|distances?|distancia|distanza|distanz|abstand|entfernung|距离)"
_TO_TREE = "(?:to|from|the|tree|trees|plant|stem|nearest|closest|point|centre|center|horizontal)*"
_SECTOR = "(?:q|qtr|qrt|qt|quarter|quad|quadrant|quadrante|cuadrante|sector|sect|象限)"
_SPECIES = "(?:species|sp|spp|spec|taxon|especie|espece|scientificname|latin|物种|树种)"
_DIAMETER = "(?:dbh|d130|d13|diam|diameter|diametro|dap|dhp|bhd|胸径)"
_GIRTH = "(?:cbh|gbh|c130|g130|girth|circ|circumference|cap|perimeter)"
_NEIGHBOUR = "(?:neighbou?r|nn)"


def _named(words: str) -> str:
    return f"{_ID}(?:{words}){_ID}"


ROLES = {
    "point": _named(
        "(?:sampl(?:e|ing)|survey)?(?:point|pt|pnt)|punto|ponto|punkt|focal(?:tree)?|样点"
    ),
    "place": _named(
        "site|sitio|plot|parcela|transect|transecto|line|block|stand|station|location|locality|"
        "region|forest|compartment|replicate|样线|样地"
    ),
    "layer": _named("(?:vegetation|canopy)?layer|store?y|(?:size|age|dbh|height)class|lifestage"),
    "sector": _named(_SECTOR),
    "rank": _named("(?:tree|neighbou?r)?rank"),
    "origin": "origin|from|measuredfrom",
    "distance": f"{_TO_TREE}{_DISTANCE}{_TO_TREE}|(?:nearest|closest)(?:tree|individual)?|rp",
    "count": "count|(?:trees?)?found|treecount|n?trees|numberoftrees",
    "neighbour": f"{_DISTANCE}?(?:to)?(?:nearest)?(?:{_NEIGHBOUR}|tsquare){_DISTANCE}?|rn",
    "next-neighbour": f"{_DISTANCE}?(?:to)?(?:next|second){_NEIGHBOUR}{_DISTANCE}?|rm",
    "length": "(?:strip|transect)?length",
    "area": "(?:plot|searched)?area(?:m2|sqm)?",
    "species": f"(?:tree)?{_named(_SPECIES)}",
    "dbh": f"(?:tree|stem|trunk)?{_DIAMETER}(?:atbreastheight)?",
    "circumference": f"(?:tree|stem|trunk)?{_GIRTH}(?:atbreastheight)?",
    "protocol": "protocol",
    "unit": f"{_DISTANCE}?units?",
    "sectors": "sectors",
    "order": "order",
    "radius": f"(?:search|max|maximum)?radius|(?:search|max|maximum){_DISTANCE}|searchlimit",
    "strip-width": "(?:strip|transect)?width",
}
# Headers that may stand for a role when no column has one of its proper names.
LOOSE = {"point": _named("sample") + "|id|no|nr|number", "distance": "d|r"}
_ROLE_WORDS = {
    "distance": _DISTANCE,
    "species": _SPECIES,
    "dbh": _DIAMETER,
    "circumference": _GIRTH,
}

VACANCY_WORDS = ("vacant", "no tree", "no trees", "empty", "inf")
DITTO_MARKS = (
    *('"', '""', "''", "〃", "“", "”", "„", "″", ",,", '-"-', "-//-", "同上"),
    *("ditto", "do.", "idem", "same", "as above", "same as above"),
)
SUMMARY = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|sum|summe|suma|soma|mean|average|合计)(?:\W+|\s.*|\W+\(.*)?"
    r"|(?:avg|median|min|minimum|max|maximum|sd|std\.? ?dev|variance|count)\W*",
    re.IGNORECASE,
)

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# Ways to name sectors. Those that count may stop anywhere; a compass has to be whole.
COUNTING = (tuple(map(str, range(1, 100))), tuple(map(str, range(99))), _ROMAN, tuple("abcdefgh"))
COMPASSES = (
    ("n", "ne", "e", "se", "s", "sw", "w", "nw"),
    ("ne", "se", "sw", "nw"),
    ("n", "e", "s", "w"),
)
_WINDS = {"north": "n", "south": "s", "east": "e", "west": "w"}


def has_role(column: str, role: str, patterns: dict[str, str] = ROLES) -> bool:
    return role in patterns and re.fullmatch(patterns[role], header_key(column)) is not None


def words_of(text: str) -> list[str]:
    """The words and the numbers, in lower case, however they are joined."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return [header_key(word) for word in re.findall(r"[^\W\d_]+|\d+", spaced)]


def unit_spelled(word: str) -> str | None:
    return parse_header(f"length {word}").unit


def names_role(word: str, *roles: str) -> bool:
    return any(re.fullmatch(_ROLE_WORDS[role], word) for role in roles)


def qualifier(column: str, role: str) -> frozenset[str] | None:
    """Whose measurement a column is: "sapling" for "Sapling DBH (cm)". None for another role."""
    words = words_of(column)
    own = [word for word in words if not names_role(word, role)]
    if len(own) == len(words):
        return None
    telling = (w for w in own if not (unit_spelled(w) or re.fullmatch(f"{_TO_TREE}|{_ID}|of", w)))
    return frozenset(word.removesuffix("s") or word for word in telling)


def _short(key: str) -> str:
    key = re.sub("|".join(_WINDS), lambda wind: _WINDS[wind[0]], key)
    return re.sub(r"(?<!\d)0+(?=\d)", "", key)


def sector_label(typed: str) -> str:
    """One spelling for a sector: "Q1", "01" and "1.0" are "1", and "North-East" is "ne"."""
    key = unicodedata.normalize("NFKC", typed).casefold()
    key = re.sub(r"\W", "", re.sub(r"[.,]0+$", "", key))
    return _short(re.sub(f"^{_SECTOR}(?=\\d)", "", key))


def is_whole_set(labels: set[str]) -> bool:
    """Whether these are all the sectors of some way to name them."""
    runs = (scheme[: len(labels)] for scheme in COUNTING)
    return any(labels == set(run) for run in (*runs, *COMPASSES))


@dataclass(frozen=True)
class Series:
    """Columns that hold the same thing for each sector, or each rank, of a wide sheet."""

    kind: str
    columns: dict[str, str]

    @property
    def names_sectors(self) -> bool:
        """Whether the headers rule out that these are the nearest trees in order."""
        return self.kind in ("sector distance", "sector") or not min(self.columns).isdigit()


# The words before and after the label, the most telling first.
_SERIES = {
    "sector distance": (
        (f"{_DISTANCE}{_SECTOR}|{_SECTOR}{_DISTANCE}|d{_SECTOR}", ""),
        (_SECTOR, _DISTANCE),
    ),
    "rank": (
        (f"r|rank|nearest|(?:{_DISTANCE}(?:to)?)?tree", f"{_DISTANCE}?"),
    ),
    "distance": ((_DISTANCE, ""), ("", _DISTANCE)),
    "sector": ((f"{_SECTOR}{_ID}", ""),),
    "bare": (("[dxv]?", ""),),
    "species": ((f"{_SPECIES}{_SECTOR}?", ""), (f"{_SECTOR}?", _SPECIES)),
    "dbh": ((f"{_DIAMETER}{_SECTOR}?", ""), (f"{_SECTOR}?", _DIAMETER)),
    "circumference": ((f"{_GIRTH}{_SECTOR}?", ""), (f"{_SECTOR}?", _GIRTH)),
}  # fmt: skip
DISTANCE_SERIES = ("sector distance", "distance", "sector", "rank", "bare")
_LABELS = (r"\d{1,2}", "|".join(_ROMAN), "|".join(COMPASSES[0]), "[a-h]")


def find_series(columns: Sequence[str], kinds: Sequence[str]) -> Series | None:
    """The first kind of which there are several columns. A repeated label gains a "+"."""
    keys = {column: _short(header_key(column)) for column in columns}
    for kind in kinds:
        found: dict[str, dict[str, str]] = defaultdict(dict)
        for labels in _LABELS:
            for before, after in _SERIES[kind]:
                for column, key in keys.items():
                    if match := re.fullmatch(f"(?:{before})({labels})(?:{after})", key):
                        found[labels][match[1] + "+" * (match[1] in found[labels])] = column
        best = max(found.values(), key=len, default={})
        if len(best) >= 2 and (kind != "bare" or _could_be_sectors(best)):
            return Series(kind, dict(sorted(best.items(), key=lambda pair: _position(pair[0]))))
    return None


def _position(label: str) -> int:
    """Numbered columns may be ranks, so their order counts. Others stay as they stand."""
    return int(label) if label.isdigit() else 0


def _could_be_sectors(columns: dict[str, str]) -> bool:
    """Single letters are common headers: N and E are coordinates, d and h the size of a tree."""
    labels = set(columns)
    return len(labels) >= 3 and (
        is_whole_set(labels) or labels <= set(COMPASSES[1]) or min(labels) in ("1", "i")
    )
