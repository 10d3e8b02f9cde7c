"""One name that is spelled two ways, and the option that merges them."""

import re
from difflib import SequenceMatcher
from itertools import combinations

import pandas as pd

from stemmap.base.problems import SuggestedFixes


def other_spellings(names: pd.Series, *, allow_a_letter: bool) -> dict[str, str]:
    """For each name that seems to be a commoner one, that one."""
    distinct = [name for name in names.value_counts().index if name]
    keys = {name: re.sub(r"[\W_]+", "", name.casefold()) for name in distinct}
    commonest = {key: name for name, key in reversed(keys.items())}
    meant = {name: commonest[key] for name, key in keys.items() if commonest[key] != name}
    if allow_a_letter:
        for usual, rare in combinations([name for name in distinct if name not in meant], 2):
            if usual not in meant and _is_a_slip(keys[usual], keys[rare]):
                meant.setdefault(rare, usual)
    return meant


def _is_a_slip(first: str, second: str) -> bool:
    # Short codes and numbered morphospecies differ by one character on purpose.
    if min(len(first), len(second)) < 5 or re.findall(r"\d+", first) != re.findall(r"\d+", second):
        return False
    if abs(len(first) - len(second)) > 2:
        return False
    matcher, longest = SequenceMatcher(None, first, second), max(len(first), len(second))
    least = longest - (1 if longest < 10 else 2)
    if matcher.quick_ratio() < least / longest:
        return False
    return sum(block.size for block in matcher.get_matching_blocks()) >= least


def merging(names: pd.Series, cells: pd.Series, meant: dict[str, str]) -> SuggestedFixes:
    """`cells` is the column that the names were read from, or their last part."""
    typed = dict(zip(names, cells, strict=True))
    pairs = {typed[rare]: typed[usual] for rare, usual in meant.items()}
    return {"If they are the same": {"replace": {str(cells.name): pairs}}}
