"""Numbers and names as they are written for a reader."""

from collections.abc import Sequence

_ABSURD = 1000


def share(value: float) -> str:
    """A share with as many digits as it deserves.

    >>> share(0.0534), share(0.2231), share(1e30)
    ('5.3%', '22%', 'over 100,000%')
    """
    if value > _ABSURD:
        return f"over {_ABSURD:,.0%}"
    return f"{value:.1%}" if value < 0.0995 else f"{value:,.0%}"


def percent(share: float) -> str:
    """A share that the user gave, such as a level, with all of its digits."""
    return f"{100 * share:g}%"


def significant(value: float, digits: int) -> float:
    """
    >>> significant(12_345, 2), significant(0.04567, 3)
    (12000.0, 0.0457)
    """
    return float(f"{value:.{digits}g}")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def one_line(text: object, longest: int) -> str:
    """Users' text without control characters, and cut short if it is very long."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return line if len(line) <= longest else line[: longest - 1] + "…"


def numbered_if_alike(names: Sequence[str]) -> list[str]:
    """
    >>> numbered_if_alike(["ridge", "bog", "ridge"])
    ['ridge (1)', 'bog', 'ridge (3)']
    """
    return [f"{n} ({place})" if names.count(n) > 1 else n for place, n in enumerate(names, 1)]


def counted(number: float, noun: str) -> str:
    if number == 1:
        return f"1 {noun}"
    return f"{number:,.0f} {noun}s"


def nth(number: int) -> str:
    if number == 1:
        return "nearest"
    last = 0 if number % 100 in (11, 12, 13) else number % 10
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(last, "th")


def nth_nearest(order: int) -> str:
    return nth(order) if order == 1 else f"{nth(order)} nearest"
