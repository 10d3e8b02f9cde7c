"""What the cells of field sheets say, and how their columns form a series. Headers: words.py."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from stemmap.io.headers import header_key, is_called, unit_spelled
from stemmap.io.roles import UNUSED
from stemmap.io.words import (
    DIAMETER,
    DISTANCE,
    GIRTH,
    ID,
    NOTES,
    PLOT,
    POINT,
    SECTOR,
    SHEET_HEADERS,
    SPECIES,
    TO_TREE,
    TRANSECT,
    TREE,
)

ROLES = SHEET_HEADERS
HEADING = "heading"
SIZES = ("dbh", "girth")
# The roles that several columns may have at once.
SEVERAL = (
    "count",
    "point",
    "place",
    "transect",
    "layer",
    "visit",
    "distance",
    "remainder",
    "species",
    "status",
    UNUSED,
    *SIZES,
)
# A year or a layer has no more values than this, and a measure of each stem has.
MOST_KINDS = 12
# Land surveys head a distance with its unit alone.
NOUNS = {
    "distance": f"(?:{DISTANCE}(?:chains|links)?|chains|links)",
    "species": SPECIES,
    "dbh": DIAMETER,
    "girth": GIRTH,
}
ALSO_LAND = "setor|secteur|sektor|quartier|viertel"
ALSO_ROW = "ligne|linea|linha|linie"
# What the cells hold in a column that has the role in fact and not only in name.
HOLDS = {
    "order": r"\d+(?:[.,]0+)?",
    "rank": r"\d+(?:[.,]0+)?",
    "origin": "(?i)point|tree",
    "unit": r"(?i)[cdkm]?m|in|ft|yds?|feet|foot|(?:inche?|yard|pace|link|chain|\w*met(?:er|re))s?",
}
HOLDS["dbh-unit"] = HOLDS["unit"]
# Layers are named with these words, and at least one of them with a word that no site has.
_LAYER = (
    "(?:(?:sub)?canopy|(?:over|mid|under)store?y|(?:sapling|seedling)s?|gaul(?:es?|is)|semis|mudas?|"
    "(?:adult|juvenil|arbore|plantul|brinzal|latizal|fustal)[a-z]{0,3}|(?:sub)?doss?el|canopee|"
    f"s(?:ub|oto)bosque|sousbois|(?:ober|unter)(?:stand|schicht)|verjungung|jungwuchs|{TREE})"
)
_CLASS = (
    r"(?:large|small|big|tall|low|young|old|mature|live|dead|(?:shrub|pole|snag)s?|arbust[a-z]{1,4}|"
    r"regenera[a-z]{0,5}|strauch(?:er)?|layer|schicht|class|\d+(?:cm|m|dbh)?)"
)
LAYER_NAME = f"(?:{_LAYER}|{_CLASS}){{1,4}}"
SURE_LAYER_NAME = f"{_CLASS}{{0,2}}{_LAYER}.*"

VACANCY_WORDS = (
    *("vacant", "no tree", "no trees", "empty", "inf", "vide", "pas d'arbre", "aucun arbre"),
    *("vacío", "vacio", "vacante", "sin árbol", "vazio", "sem árvore", "leer", "kein baum"),
)
NOT_MEASURED = "not measured"
# How a cell starts that holds a number above 0.
POSITIVE = r"[\d.,]*[1-9]"
FAILED_FORMULA = r"(?i)#(?:[^\s#]+[!?]|n/[ad]|nv|div/0|uncalculated)|err:\d+"
DITTO_MARKS = (
    *('"', '""', "''", "〃", "“", "”", "„", "″", ",,", '-"-', "-//-", "同上"),
    *("ditto", "do.", "idem", "same", "as above", "same as above"),
)

# These match a line as it was typed.
_HEADED = f"(?:{TRANSECT}|{PLOT}|{POINT}|site|sitio|standort|stand|block)"
PLACE_IN_HEADING = (
    rf"(?i)(?<!\bof )(?<!\b[aio][nt] )\b(?P<place>{_HEADED})(?: ?(?:n[or°º]\.?|number|id|name|#))?"
    r"(?:[ :=#]*(?P<id>(?:(?<![a-z])[a-z]{1,3}-?)?\d+(?:[-.]\d+)?[a-z]?|(?<= )(?-i:[A-Z]|[IVX]+))\b"
    # "Transect 2 crosses here" is a remark.
    rf"(?! (?!{_HEADED}\b)(?-i:[a-z]+)\b(?!:))"
    rf"| ?[:=] ?(?P<name>[^:,;]+?)(?=[,;]|$| (?:- |{_HEADED}\b|\S+:)))"
)
CONTINUED = r"(?i)[\s,(-]+(?:cont(?:inued|'?d|\.)?|suite)[.)]*$"
VACANT_POINT = rf"(?i)\b{POINT}\W*(?P<name>\w?\d+)\b.*\b(?:{'|'.join(VACANCY_WORDS)})\b"
TRANSECT_HEADING = rf"(?i)tr?[\W_]*\d+|{TRANSECT}[\W_]*\w+|\w+ {TRANSECT}"

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# Ways to name sectors. Those that count may stop anywhere; a compass has to be whole.
COUNTING = (tuple(map(str, range(1, 100))), tuple(map(str, range(99))), _ROMAN, tuple("abcdefgh"))
COMPASSES = (
    ("n", "ne", "e", "se", "s", "sw", "w", "nw"),
    ("ne", "se", "sw", "nw"),
    ("n", "e", "s", "w"),
    # O is west in French, Spanish and Portuguese, and east in German.
    *(("ne", "se", "so", "no"), ("no", "so", "sw", "nw"), *map(tuple, ("neso", "nlso", "nosw"))),
)
_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4"}
_ORDINAL = re.compile("|".join([r"(\d)(?:st|nd|rd|th)", *_ORDINALS]))
_WIND = re.compile("north|south|east|west|nor(?:te|d)?|su[drl]|(?:ou?|l)?este?|ost")


def has_role(column: str, role: str, patterns: dict[str, str] = ROLES) -> bool:
    return role in patterns and is_called(column, patterns[role])


@lru_cache(maxsize=4096)
def words_of(text: str) -> list[str]:
    """The words and the numbers, in lower case, however they are joined."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return [header_key(word) for word in re.findall(r"[^\W\d_]+|\d+", spaced)]


def is_note(column: str) -> bool:
    return re.search(NOTES, column.lower()) is not None


def is_part_of(cell: str, column: str) -> bool:
    """Whether a cell has only words of a column's name, as one row of a tall header does."""
    words = {*words_of(cell)}
    return not all(map(str.isdigit, words)) and words <= {*words_of(column)}


def qualifier(column: str, role: str) -> frozenset[str] | None:
    """Whose measurement a column is: "sapling" for "Sapling DBH (cm)". None for another role."""
    words = words_of(column)
    own = [word for word in words if not re.fullmatch(NOUNS[role], word)]
    telling = (w for w in own if not (unit_spelled(w) or re.fullmatch(f"{TO_TREE}|{ID}", w)))
    return None if own == words else frozenset(word.removesuffix("s") or word for word in telling)


def _shorten_label(key: str) -> str:
    key = _ORDINAL.sub(lambda nth: nth[1] or _ORDINALS[nth[0]], key)
    return re.sub(r"(?<!\d)0+(?=\d)", "", _WIND.sub(lambda wind: wind[0][0], key))


def sector_label(typed: str) -> str:
    """One spelling for a sector: "Q1", "01" and "1.0" are "1", and "North-East" is "ne"."""
    key = unicodedata.normalize("NFKC", typed).casefold()
    key = re.sub(r"\W", "", re.sub(r"[.,]0+$", "", key))
    return _shorten_label(re.sub(f"^{SECTOR}(?=\\d)", "", key))


def is_sector_label(label: str) -> bool:
    return any(label in scheme for scheme in (*COUNTING, *COMPASSES))


def is_whole_set(labels: set[str]) -> bool:
    """Whether these are all the sectors of some way to name them."""
    runs = (scheme[: len(labels)] for scheme in COUNTING)
    return any(labels == set(run) for run in (*runs, *COMPASSES))


class Series(NamedTuple):
    """Columns that hold the same thing for each sector, or each rank, under their labels."""

    kind: str
    columns: dict[str, str]

    @property
    def names_sectors(self) -> bool:
        """Whether the headers rule out that these are the nearest trees in order."""
        return self.kind in ("sector distance", "sector") or not min(self.columns).isdigit()


# The forms of a series' headers, with @ for the label, the most telling first.
DISTANCE_SERIES = {
    "sector distance": (
        f"(?:{DISTANCE}{SECTOR}|{SECTOR}{DISTANCE}|d{SECTOR})@",
        f"{SECTOR}@{DISTANCE}",
    ),
    "distance": (f"{NOUNS['distance']}@", f"@{NOUNS['distance']}"),
    "sector": (f"{SECTOR}{ID}@", f"@{SECTOR}{DISTANCE}?"),
    "rank": (f"(?:r|rank|nearest|(?:{DISTANCE}(?:to)?)?tree)@{DISTANCE}?",),
    "bare": ("[dxv]?@",),
}
LABELS = (r"\d{1,2}", *map("|".join, (_ROMAN, *COMPASSES[:1], COUNTING[3], *COMPASSES[3:])))


def forms_of(noun: str) -> dict[str, tuple[str, ...]]:
    """The headers of a series that describes each sector's tree."""
    return {noun: (f"(?:{noun})(?:{SECTOR}|{TREE})?@", f"(?:{SECTOR}|{TREE})?@(?:{noun})")}


def find_series(columns: Sequence[str], kinds: dict[str, tuple[str, ...]]) -> Series | None:
    """The first kind of which there are several columns. A repeated label gains a "+"."""
    return _find_series(tuple(columns), tuple(kinds.items()))


@lru_cache(maxsize=256)
def _find_series(
    columns: tuple[str, ...], kinds: tuple[tuple[str, tuple[str, ...]], ...]
) -> Series | None:
    keys = {column: (header_key(column), _shorten_label(header_key(column))) for column in columns}
    for kind, forms in kinds:
        best = max((_columns_by_label(keys, forms, labels) for labels in LABELS), key=len)
        # Single letters are common headers: N and E are coordinates, d and h the size of a tree.
        starts = is_whole_set({*best}) or {*best} <= {*COMPASSES[1]} or min(best) in ("1", "i")
        if len(best) >= 2 and (kind != "bare" or (len(best) >= 3 and starts)):
            # Numbered columns may be ranks, so their order counts. Others stay as they stand.
            in_order = sorted(best, key=lambda label: int(label) if label.isdigit() else 0)
            return Series(kind, {label: best[label] for label in in_order})
    return None


def in_turn(columns: list[str]) -> Series:
    return Series("distance", {str(number): column for number, column in enumerate(columns, 1)})


def series_of(distances: list[str]) -> Series | None:
    """Several columns of distances under the labels in their headers, or else numbered."""
    if len(distances) < 2:
        return None
    series = find_series(distances, DISTANCE_SERIES)
    return series if series and list(series.columns.values()) == distances else in_turn(distances)


def _columns_by_label(
    keys: dict[str, tuple[str, str]], forms: tuple[str, ...], labels: str
) -> dict[str, str]:
    found: dict[str, str] = {}
    pattern = re.compile("|".join(forms).replace("@", f"({labels})"))
    for column, (key, short) in keys.items():
        if match := pattern.fullmatch(key) or pattern.fullmatch(short):
            label = _shorten_label(match[match.lastindex or 0])
            if label in found:
                label += "+"
            found[label] = column
    return found
