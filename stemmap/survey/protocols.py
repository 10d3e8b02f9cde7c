"""The field protocols: what each measures and what that costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.survey.design import Design, Effort


@dataclass(frozen=True)
class Protocol:
    measures: str
    # The sectors and order at which it is carried out, given those of the design.
    shape: Callable[[int, int], tuple[int, int]] = lambda sectors, order: (1, sectors * order)
    # The protocol it is a special case of, if any.
    case_of: str | None = None
    # Distances for each tree of the shape, and places walked to for each point.
    legs: int = 1
    stops: int = 1
    # Whether the search can be given up at a radius.
    takes_radius: bool = True


PROTOCOLS = {
    "sectors": Protocol("point to the ℓ-th tree in each sector", lambda q, order: (q, order)),
    "tree-to-tree": Protocol(
        "tree to its ℓ-th neighbour in each sector", lambda q, order: (q, order)
    ),
    "points-and-trees": Protocol(
        "sectors around points and around trees", lambda q, order: (q, order), stops=2
    ),
    "kth-tree": Protocol("point to the k-th tree", case_of="sectors"),
    "k-tree": Protocol("point to each of the k nearest trees"),
    "k-tree-plus-one": Protocol(
        "point to the k-th tree and the next", lambda q, order: (1, q * order + 1), "k-tree"
    ),
    "two-tree": Protocol("point to the two nearest trees", lambda *_: (1, 2), "k-tree"),
    "closest-tree": Protocol("point to the nearest tree", lambda *_: (1, 1), "sectors"),
    "angle": Protocol(
        "point to the nearest tree in each of k sectors", lambda q, order: (q * order, 1), "sectors"
    ),
    "fixed-area": Protocol("count of the trees in a circle"),
    "transect": Protocol("length of a strip to its k-th tree", takes_radius=False),
    "chain": Protocol("chain of k nearest neighbours, with bearings", takes_radius=False),
    "t-square": Protocol(
        "point to the k-th tree, and on to its k-th neighbour facing away",
        legs=2,
        takes_radius=False,
    ),
    "closest-t-square": Protocol(
        "point to the nearest tree, and on to its neighbour facing away",
        lambda *_: (1, 1),
        "t-square",
        legs=2,
        takes_radius=False,
    ),
    "neighbour": Protocol(
        "point to the k-th tree, and on to its k-th neighbour", legs=2, takes_radius=False
    ),
    "batcheler": Protocol(
        "point to tree, to its neighbour, to the next neighbour", lambda *_: (1, 3)
    ),
}


class Request(NamedTuple):
    """A protocol and a design in their plainest form, so that equal fieldwork compares equal."""

    protocol: str
    design: Design


def request_for(name: str, design: Design) -> Request:
    protocol = protocol_named(name)
    if design.radius is not None and not protocol.takes_radius:
        raise StemmapError(f'The protocol "{name}" cannot stop at a radius. Leave the radius out.')
    sectors, order = protocol.shape(design.sectors, design.order)
    if name == "fixed-area" and design.radius is not None:
        order = 1
    return Request(protocol.case_of or name, replace(design, sectors=sectors, order=order))


def time_per_point(name: str, design: Design, effort: Effort, density: float) -> float:
    """A plot with a radius is charged for the trees it holds at this density, and at least k."""
    protocol = protocol_named(name)
    distances: float = math.prod(protocol.shape(design.sectors, design.order)) * protocol.legs
    if name == "fixed-area" and design.radius is not None:
        distances = max(distances, density * math.pi * design.radius**2)
    return protocol.stops * effort.per_point(distances)


def at_equal_effort(name: str, design: Design, effort: Effort, density: float) -> Design:
    """The design with as many points as take the time of its own points with k distances each."""
    allowed = design.points * effort.per_point(design.trees)
    points = math.floor(allowed / time_per_point(name, design, effort, density) + 0.5)
    return replace(design, points=max(points, 1))


def protocol_named(name: str) -> Protocol:
    if name not in PROTOCOLS:
        raise StemmapError(
            f'There is no protocol "{name}".{suggestion(name, PROTOCOLS)} '
            f"The protocols are {listing(PROTOCOLS, len(PROTOCOLS))}."
        )
    return PROTOCOLS[name]
