"""The designs and protocols of a ranking as they are said in a sentence."""

import pandas as pd

from stemmap.analysis.evaluation.result import Result
from stemmap.analysis.phrases import counted, nth
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.survey.protocols import PROTOCOLS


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
    words = protocol.measures.replace("ℓ-th", nth(order)).replace("k-th", nth(trees))
    return words.replace(" k ", f" {trees} ")
