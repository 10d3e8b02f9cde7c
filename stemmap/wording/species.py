"""Which names of species are scientific, and which of their words go in italics."""

import re
from collections.abc import Iterable

_BINOMIAL = re.compile(r"([A-Z][a-zë]+|[A-Z]\.) (?:(?:[×x]|cf\.?|aff\.?) )?([a-zë-]{3,})(?: .*)?")
_GENUS = re.compile(r"([A-Z][a-zë]{2,})(?: spp?\.?(?: ?\w+)?)?")
_LATIN_EPITHET = re.compile(r".*(?:a|ae|i|u[mrs]|[eino]s|[aeiy]x|o[nr]|ense|[ai]le|are|forme)")
_LATIN_GENUS = re.compile(r".*(?:a|u[ms]|[aeio]s|[aeiy]x|on)|Acer")
_RANKS = {"var", "subsp", "ssp", "f", "cf", "aff", "x", "×"}
# Words of common names and of placeholders, in names that could otherwise pass for Latin.
_VERNACULAR = re.compile(
    r"\b(?:red|white|black|yellow|green|gr[ae]y|common|\w+ern|american|oak|pine|maple|fir|gum|"
    r"cypress|box|tree|palm|dead|snag|unknown|unidentified|indet|other|species|spp?|"
    r"palo|pino|mangle|roble|blanc[oa]|negr[oa]|roj[oa]|mort[oa]|muert[oa]|\w+aceae)\b",
    re.IGNORECASE,
)
_LEAST_LATIN_BINOMIALS, _LEAST_LATIN_GENERA = 0.5, 0.75

# Pieces of a text, each with whether it is in italics.
Runs = list[tuple[str, bool]]


def scientific_names(names: Iterable[str]) -> set[str]:
    """A sheet names its trees in one way, so each name is judged with the others.

    >>> sorted(scientific_names(["Quercus robur", "Ficus sp.", "Red oak", "Unknown"]))
    ['Ficus sp.', 'Quercus robur']
    >>> scientific_names(["Sugar maple", "Paper birch", "Hickory"])
    set()
    """
    binomials, genera = {}, {}
    for name in set(names):
        genus, binomial = _GENUS.fullmatch(name), _BINOMIAL.fullmatch(name)
        if genus and not _VERNACULAR.search(genus[1]):
            genera[name] = bool(_LATIN_GENUS.fullmatch(genus[1]))
        elif binomial and not _VERNACULAR.search(name[: binomial.end(2)]):
            binomials[name] = bool(_LATIN_EPITHET.fullmatch(binomial[2]))
    if binomials and sum(binomials.values()) >= _LEAST_LATIN_BINOMIALS * len(binomials):
        return {*binomials, *(name for name, is_latin in genera.items() if is_latin or " " in name)}
    if genera and sum(genera.values()) >= _LEAST_LATIN_GENERA * len(genera):
        return set(genera)
    return set()


def name_runs(name: str) -> Runs:
    """Genus and epithets are in italics. Ranks, "sp." and authorities are not.

    >>> [word for word, is_italic in name_runs("Pinus nigra Arn. var. laricio") if is_italic]
    ['Pinus nigra', 'laricio']
    """
    words = name.split(" ")
    runs: Runs = [(words[0], True)]
    for place, word in enumerate(words[1:], 1):
        is_epithet = bool(re.fullmatch(r"[a-zë-]{3,}", word)) and word not in {*_RANKS, "spp"}
        is_italic = is_epithet and (place == 1 or words[place - 1].rstrip(".") in _RANKS)
        if is_italic == runs[-1][1]:
            runs[-1] = (f"{runs[-1][0]} {word}", is_italic)
        elif is_italic:
            runs[-1:] = [(f"{runs[-1][0]} ", False), (word, True)]
        else:
            runs.append((f" {word}", False))
    return runs


class Italics:
    """Finds a sheet's scientific names in any text."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = scientific_names(names)
        longest_first = sorted(self.names, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, longest_first))})(?!\w)")

    def runs(self, text: str) -> Runs:
        if not self.names:
            return [(text, False)]
        runs: Runs = []
        for piece in filter(None, self._pattern.split(text)):
            runs += name_runs(piece) if piece in self.names else [(piece, False)]
        return runs
