"""Options as the flags of a command line."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence

from stemmap.base.lists import runs

# These add to what was typed before, and do not replace it.
_ADDING = ("skip_rows", "use_rows", "replace")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flag(name: str, value: object) -> str:
    """
    >>> as_flag("min_dbh", None), as_flag("by", ["site", "Tree layer"]), as_flag("pool", True)
    ('--min-dbh', '--by "site,Tree layer"', '--pool')
    """
    if value is None:
        return flag(name)
    return " ".join(f'"{word}"' if " " in word else word for word in _flag_and_value(name, value))


def command_line(words: Sequence[str], options: Mapping[str, object]) -> str:
    """A command with these options set. One that is None or False is taken out."""
    for name, value in options.items():
        kept = words if name in _ADDING and value else _without_option(words, name, value)
        words = [*kept, *_flag_and_value(name, value)]
    return _quoted(["stemmap", *words])


def flags_of(options: Mapping[str, object]) -> str:
    """
    >>> flags_of({"skip_rows": [5, 6, 7], "replace": {"sp": {"oka": "oak"}}, "unit": None})
    '--skip-rows 5-7 --replace sp:oka=oak (without --unit)'
    """
    flags = []
    for name, value in options.items():
        if value is None:
            flags.append(f"(without {flag(name)})")
        else:
            flags.append(_quoted(_flag_and_value(name, value)))
    return " ".join(flags)


def _quoted(words: Iterable[str]) -> str:
    return " ".join(map(quoted_for_windows if os.name == "nt" else shlex.quote, words))


def quoted_for_windows(word: str) -> str:
    """cmd.exe does not know single quotes, and it or PowerShell acts on a bare & | ( ; or comma."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    # Backslashes count double before a quote.
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", word) + '"'


def _flag_and_value(name: str, value: object) -> list[str]:
    if value is None or isinstance(value, bool):
        return [flag(name)] if value else []
    if name == "replace" and isinstance(value, Mapping):
        value = {
            f"{column}:{old}": new for column, pairs in value.items() for old, new in pairs.items()
        }
    if name in _ADDING and isinstance(value, list):
        value = runs(value)
    if isinstance(value, Mapping):
        return [
            w for key, part in value.items() for w in (flag(name), f"{key}={_value_text(part)}")
        ]
    return [flag(name), _value_text(value)]


def _value_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_value_text, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _without_option(words: Sequence[str], name: str, value: object) -> Iterable[str]:
    """Of a repeatable option, only the keys that get a new value go."""
    keys = "|".join(map(re.escape, value)) if isinstance(value, Mapping) else None
    remaining = iter(words)
    for word in remaining:
        typed, equals, given = word.partition("=")
        if typed != flag(name):
            yield word
        elif not isinstance(value, bool):
            given = given if equals else next(remaining, "")
            if keys is not None and not re.match(rf"\s*(?:{keys})\s*=", given, re.IGNORECASE):
                yield from (typed, given)
