"""The field protocols. All that is true of one is a field of its `Protocol`."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.survey import samples
from stemmap.survey.crew import Crew
from stemmap.survey.design import Design, Effort
from stemmap.survey.prisms import SWEEP_TREES
from stemmap.survey.samples import Sample
from stemmap.survey.subsamples import closest, in_sectors

SampleReader = Callable[[Any], Sample | None]


@dataclass(frozen=True)
class Protocol:
    measures: str
    # Its sample, read off whatever a crew wrote down, or None if that does not hold it.
    read_off: SampleReader
    # How a virtual crew measures it, or else the protocol that it is a special case of.
    survey: Callable[[Crew, Design], Sample] | None = None
    case_of: str | None = None
    # The sectors and order at which it is carried out, given those of the design.
    shape: Callable[[int, int], tuple[int, int]] = lambda sectors, order: (1, sectors * order)
    # Distances for each tree of the shape, and places walked to for each point.
    legs: int = 1
    stops: int = 1
    # Whether the search can be given up at a radius.
    takes_radius: bool = True
    # Whether all its searches start from points, and none from trees drawn at random.
    from_points: bool = True
    # Whether it counts every tree in a circle, where the others stop at a tree.
    counts_all: bool = False
    # Whether it counts each tree from a distance that grows with its diameter.
    counts_by_size: bool = False
    # What follows "measure" when a crew is told of it, if not `measures`. {k} is the design's
    # trees, and {k_th} and {order_th} are ordinals.
    instruction: str = ""

    @property
    def is_count(self) -> bool:
        """Whether it is a plot or a prism, and no distance method."""
        return self.counts_all or self.counts_by_size


def _reader_of(kind: type[Sample], test: Callable[[Any], bool] = lambda _: True) -> SampleReader:
    return lambda sample: sample if type(sample) is kind and test(sample) else None


def _sector_reader(test: Callable[[Any], bool]) -> SampleReader:
    only = _reader_of(samples.SectorSample, test)
    return lambda sample: only(in_sectors(sample))


def _read_from_trees(sample: Any) -> Sample | None:
    return _reader_of(samples.TreeSample)(getattr(sample, "from_trees", sample))


def _read_first_two(sample: Any) -> Sample | None:
    if _TWO_OR_MORE(sample) is None:
        return None
    return replace(sample, distances=sample.distances[..., :2])


def _as_designed(sectors: int, order: int) -> tuple[int, int]:
    return sectors, order


_TWO_OR_MORE = _reader_of(samples.NearestSample, lambda sample: sample.order >= 2)

PROTOCOLS = {
    "sectors": Protocol(
        "point to the ℓ-th tree in each sector", in_sectors, Crew.sectors, shape=_as_designed
    ),
    "tree-to-tree": Protocol(
        "tree to its ℓ-th neighbour in each sector",
        _read_from_trees,
        Crew.tree_to_tree,
        shape=_as_designed,
        from_points=False,
        instruction="from the tree to its {order_th} neighbour in each sector",
    ),
    "points-and-trees": Protocol(
        "sectors around points and around trees",
        _reader_of(samples.PairedSample),
        Crew.points_and_trees,
        shape=_as_designed,
        stops=2,
        from_points=False,
    ),
    "kth-tree": Protocol(
        "point to the k-th tree",
        _sector_reader(lambda part: part.sectors == 1),
        case_of="sectors",
        instruction="from the point to the {k_th} tree",
    ),
    "k-tree": Protocol(
        "point to each of the k nearest trees",
        _reader_of(samples.NearestSample),
        Crew.k_tree,
        instruction="from the point to each of the {k} nearest trees",
    ),
    "k-tree-plus-one": Protocol(
        "point to the k-th tree and the next",
        _TWO_OR_MORE,
        case_of="k-tree",
        shape=lambda sectors, order: (1, sectors * order + 1),
        instruction="from the point to the {k_th} tree and the next",
    ),
    "two-tree": Protocol(
        "point to the two nearest trees",
        _read_first_two,
        case_of="k-tree",
        shape=lambda *_: (1, 2),
        instruction="from the point to the two nearest trees",
    ),
    "closest-tree": Protocol(
        "point to the nearest tree",
        closest,
        case_of="sectors",
        shape=lambda *_: (1, 1),
        instruction="from the point to the nearest tree",
    ),
    "angle": Protocol(
        "point to the nearest tree in each of k sectors",
        _sector_reader(lambda part: part.order == 1),
        case_of="sectors",
        shape=lambda sectors, order: (sectors * order, 1),
        instruction="from the point to the nearest tree in each of {k} sectors",
    ),
    "fixed-area": Protocol(
        "count of the trees in a circle",
        _reader_of(samples.PlotSample),
        Crew.fixed_area,
        counts_all=True,
    ),
    "prism": Protocol(
        "count of the trees that look wider than a prism's angle",
        _reader_of(samples.PrismSample),
        Crew.prism,
        takes_radius=False,
        counts_by_size=True,
    ),
    "transect": Protocol(
        "length of a strip to its k-th tree",
        _reader_of(samples.TransectSample),
        Crew.transect,
        takes_radius=False,
        instruction="the length of a strip to its {k_th} tree",
    ),
    "chain": Protocol(
        "chain of k nearest neighbours, with bearings",
        _reader_of(samples.ChainSample),
        Crew.chain,
        takes_radius=False,
        instruction="the chain of {k} nearest neighbours, with bearings",
    ),
    "t-square": Protocol(
        "point to the k-th tree, and on to its k-th neighbour facing away",
        _reader_of(samples.TSquareSample),
        Crew.t_square,
        legs=2,
        takes_radius=False,
        instruction="from the point to the {k_th} tree, and on to its {k_th} neighbour facing away",
    ),
    "closest-t-square": Protocol(
        "point to the nearest tree, and on to its neighbour facing away",
        _reader_of(samples.TSquareSample, lambda sample: sample.order == 1),
        case_of="t-square",
        shape=lambda *_: (1, 1),
        legs=2,
        takes_radius=False,
        instruction="from the point to the nearest tree, and on to its neighbour facing away",
    ),
    "neighbour": Protocol(
        "point to the k-th tree, and on to its k-th neighbour",
        _reader_of(samples.NeighbourSample),
        Crew.neighbour,
        legs=2,
        takes_radius=False,
        instruction="from the point to the {k_th} tree, and on to its {k_th} neighbour",
    ),
    "batcheler": Protocol(
        "point to tree, to its neighbour, to the next neighbour",
        _reader_of(samples.BatchelerSample),
        Crew.batcheler,
        shape=lambda *_: (1, 3),
        instruction="from the point to tree, to its neighbour, to the next neighbour",
    ),
}


class SurveyRequest(NamedTuple):
    """A protocol and a design, normalised so that the same fieldwork compares equal."""

    protocol: str
    design: Design


def request_for(name: str, design: Design) -> SurveyRequest:
    protocol = protocol_named(name)
    if design.radius is not None and not protocol.takes_radius:
        raise StemmapError(f'The protocol "{name}" cannot stop at a radius. Leave the radius out.')
    sectors, order = protocol.shape(design.sectors, design.order)
    baf = design.baf if protocol.counts_by_size else None
    if baf is not None or (protocol.counts_all and design.radius is not None):
        order = 1
    plain = replace(design, sectors=sectors, order=order, baf=baf)
    return SurveyRequest(protocol.case_of or name, plain)


def carry_out(
    crew: Crew, requests: Iterable[SurveyRequest]
) -> Iterator[tuple[SurveyRequest, Sample]]:
    """Each request with its sample. The deepest searches go first, for the others to reuse."""

    def priority(request: SurveyRequest) -> tuple[bool, int]:
        return PROTOCOLS[request.protocol].counts_all, -request.design.order

    for request in sorted(requests, key=priority):
        survey = PROTOCOLS[request.protocol].survey
        assert survey is not None
        yield request, survey(crew, request.design)


def protocol_of(sample: Sample) -> str:
    """The protocol by which the whole of a sample was measured."""
    return next(name for name, protocol in PROTOCOLS.items() if protocol.read_off(sample) is sample)


def time_per_point(name: str, design: Design, effort: Effort, density: float) -> float:
    """By Magnussen's rule, which leaves out the search.

    A plot with a radius is charged for the trees it holds at this density, or for those of the
    design if they are more.
    """
    protocol = protocol_named(name)
    distances: float = math.prod(protocol.shape(design.sectors, design.order)) * protocol.legs
    if protocol.counts_all and design.radius is not None:
        distances = max(distances, density * math.pi * design.radius**2)
    if protocol.counts_by_size:
        distances += SWEEP_TREES
    return float(protocol.stops * effort.per_point(distances))


def at_equal_effort(name: str, design: Design, effort: Effort, density: float) -> Design:
    """The design with as many points as take the time of its own points and distances."""
    allowed = design.points * effort.per_point(design.trees)
    points = math.floor(allowed / time_per_point(name, design, effort, density) + 0.5)
    return replace(design, points=max(points, design.transects or 1))


def protocol_named(name: str) -> Protocol:
    if name not in PROTOCOLS:
        raise StemmapError(
            f'There is no protocol "{name}".{suggestion(name, PROTOCOLS)} '
            f"The protocols are {listing(PROTOCOLS, len(PROTOCOLS))}."
        )
    return PROTOCOLS[name]
