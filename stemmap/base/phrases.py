"""Numbers as they are said in a sentence."""

_ABSURD = 1000


def share(value: float) -> str:
    """A share with as many digits as it deserves.

    >>> share(0.0534), share(0.2231), share(1e30)
    ('5.3%', '22%', 'over 100,000%')
    """
    if value > _ABSURD:
        return f"over {_ABSURD:,.0%}"
    return f"{value:.1%}" if value < 0.0995 else f"{value:,.0%}"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def nth(number: int) -> str:
    if number == 1:
        return "nearest"
    last = 0 if number % 100 in (11, 12, 13) else number % 10
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(last, "th")


def nth_nearest(order: int) -> str:
    return nth(order) if order == 1 else f"{nth(order)} nearest"
