"""Numbers, designs and protocols as they are said in a sentence."""

import pandas as pd

from stemmap.analysis.result import Result
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.survey.protocols import PROTOCOLS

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


def design_words(row: pd.Series) -> str:
    """The design of a ranking's row as a crew would be told it: no sectors unless it uses them."""
    points = counted(row["most_points"], "point")
    if row["most_points"] != row["points"]:
        points = f"up to {points}"
    reach = "no search limit" if pd.isna(row["radius"]) else f"a radius of {row['radius']:g} m"
    entry = CATALOGUE.get(row["estimator"])
    shape = PROTOCOLS[entry.protocol if entry else "sectors"].shape
    if shape(2, 2) == (2, 2):
        return f"{points}, {counted(row['sectors'], 'sector')}, order {row['order']:g} and {reach}"
    if shape(1, 1) == shape(2, 2):
        return f"{points} and {reach}"
    return f"{points}, k = {row['sectors'] * row['order']:g} and {reach}"


def protocol_of(result: Result, estimator: str) -> str:
    return str(result.run["estimators"].get(estimator, {}).get("protocol", ""))


def measures(result: Result, row: pd.Series) -> str:
    """What a crew measures for a row's estimator, with the design's numbers filled in."""
    protocol = PROTOCOLS.get(protocol_of(result, row["estimator"]))
    if protocol is None:
        return ""
    order, trees = int(row["order"]), int(row["sectors"] * row["order"])
    words = protocol.measures.replace("ℓ-th", _nth(order)).replace("k-th", _nth(trees))
    return words.replace(" k ", f" {trees} ")


def _nth(number: int) -> str:
    if number == 1:
        return "nearest"
    last = 0 if number % 100 in (11, 12, 13) else number % 10
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(last, "th")
