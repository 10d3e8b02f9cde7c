"""A design as a crew would be told it."""

from collections.abc import Mapping
from typing import Any

from stemmap.base.phrases import counted, nth, nth_nearest
from stemmap.survey.design import Design
from stemmap.survey.protocols import PROTOCOLS


def fieldwork(protocol_name: str, design: Design) -> str:
    """
    >>> fieldwork("sectors", Design(30, order=2, radius=15))
    'at 30 points, measure to the 2nd nearest tree in each of 4 sectors, searching as far as 15 m'
    """
    protocol, where = PROTOCOLS[protocol_name], f"at {counted(design.points, 'point')}"
    if design.transects is not None:
        where += f", {design.spacing:g} m apart on {counted(design.transects, 'transect')}"
    if design.buffer is not None:
        where += f" at least {design.buffer:g} m from the boundary"
    if protocol.counts_all and design.radius:
        return f"{where}, count the trees in a plot of radius {design.radius:g} m"
    if protocol.counts_all:
        return f"{where}, count the trees in a plot sized for {design.trees}"
    if protocol.counts_by_size:
        return f"{where}, count the trees with {_prism(design)}"
    if (protocol.case_of or protocol_name) == "sectors":
        sectors, order = protocol.shape(design.sectors, design.order)
        return f"{where}, {measuring('sectors', sectors, order, design.radius)}"
    return f"{where}, {measuring(protocol_name, design.sectors, design.order, design.radius)}"


def measuring(protocol: str, sectors: int, order: int, radius: float | None) -> str:
    if PROTOCOLS[protocol].counts_all:
        return "count the trees in a plot"
    if PROTOCOLS[protocol].counts_by_size:
        return "count the trees with a prism"
    work = f"to the {nth_nearest(order)} tree"
    if sectors > 1:
        work += f" in each of {sectors} sectors"
    if protocol != "sectors":
        words = PROTOCOLS[protocol].instruction or PROTOCOLS[protocol].measures
        work = words.format(k=sectors * order, k_th=nth(sectors * order), order_th=nth(order))
    if radius is not None:
        work += f", searching as far as {radius:g} m"
    return f"measure {work}"


def design_label(protocol: str, design: Design) -> str:
    """In a few words, for a table or a legend.

    >>> design_label("k-tree", Design(sectors=1, order=6, radius=15))
    '6 nearest trees within 15 m'
    """
    rules = PROTOCOLS[protocol]
    if rules.counts_by_size:
        return _prism(design).removeprefix("a ")
    if rules.counts_all and design.radius is None:
        return f"plots of {counted(design.trees, 'tree')}"
    if rules.counts_all:
        return f"plots of radius {design.radius:g} m"
    sectors, order = rules.shape(design.sectors, design.order)
    label = f"{protocol}, {counted(order, 'tree')}"
    if (rules.case_of or protocol) == "k-tree":
        label = f"{order} nearest trees"
    elif (rules.case_of or protocol) == "sectors":
        label = f"{nth_nearest(order)} tree"
        if sectors > 1:
            label += f" in {sectors} sectors"
    return label if design.radius is None else f"{label} within {design.radius:g} m"


def _prism(design: Design) -> str:
    if design.baf is None:
        return f"a prism that counts about {counted(design.trees, 'tree')}"
    return f"a prism of {design.baf:.4g} m²/ha"


def trained_here(run: Mapping[str, Any]) -> list[str]:
    return [
        f"{name} was trained on this plot ({plot}), so its figures here flatter it."
        for name, plot in run.get("trained_here", {}).items()
    ]
