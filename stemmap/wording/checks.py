"""Warnings as a reader gets them: each kind once."""

import re
from collections.abc import Container, Iterable

_PARTICULARS = re.compile(r'"[^"]*"|\d+(?:[.,]\d+)*(?:, \d+)*')
_END_OF_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z])")
_MOST_CASES = 3
# A point that carries much of the answer is the first thing to check.
_DOMINANT = re.compile(r" carr(?:y|ies) \d+% of the ")
# The name of an option after two dashes, with a value if that is plain to see; or in backticks.
_FLAG = re.compile(
    r'(?<![^\s(])-{2}([a-z][a-z-]+)(?: ("[^"]*"|\S+=\S*[^\s.,;]|[^\s.,;]+(?=[.,;](?:\s|$))))?'
)
_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]*))?`")


def merged(warnings: Iterable[str]) -> list[str]:
    """Warnings that differ only in their names and numbers become one, with its advice once.

    >>> merged(['Row 2 lacks "h". Add it.', "Too few points.", 'Row 7 lacks "d". Add it.'])
    ['Row 2 lacks "h". Row 7 lacks "d". Add it.', 'Too few points.']
    """
    kinds: dict[str, list[str]] = {}
    for warning in sorted(dict.fromkeys(warnings), key=lambda own: not _DOMINANT.search(own)):
        kinds.setdefault(_PARTICULARS.sub("#", warning), []).append(warning)
    return [_as_one(alike) for alike in kinds.values()]


def _as_one(alike: list[str]) -> str:
    if len(alike) == 1:
        return alike[0]
    sentences = [_END_OF_SENTENCE.split(warning) for warning in alike]
    advice = [own for own in sentences[0] if all(own in other for other in sentences)]
    cases = [" ".join(one for one in own if one not in advice) for own in sentences]
    if len(cases) > _MOST_CASES:
        cases[_MOST_CASES:] = [f"There are {len(cases) - _MOST_CASES:,} more like these."]
    return " ".join([*cases, *advice])


def without_flags(text: str, options: Container[str]) -> str:
    """For a page, whose reader may have used the command, Python or neither.

    >>> without_flags("Give it with `dbh_unit`.", {"dbh_unit"})
    'Give it with the option “dbh unit”.'
    """

    def in_words(found: re.Match[str]) -> str:
        name = found[1].replace("-", "_")
        if name not in options:
            return found[0]
        words = f"the option “{name.replace('_', ' ')}”"
        if found[2] is None:
            return words
        value = re.sub(r"""[][{}'"]""", "", found[2]).replace(": ", "=")
        return f"{words} set to “{value}”"

    return _ARGUMENT.sub(in_words, _FLAG.sub(in_words, text))
