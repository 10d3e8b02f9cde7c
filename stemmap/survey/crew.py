"""A virtual crew: it carries out field protocols on a stand, measuring nothing twice."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from stemmap.base.types import Floats, Integers
from stemmap.survey import samples
from stemmap.survey.design import Design
from stemmap.survey.discs import areas_inside, union_areas
from stemmap.survey.ground import Ground
from stemmap.survey.nearest import Found, nearest, on_the_map, positions, sweep
from stemmap.survey.placement import place_points, spread_over
from stemmap.survey.protocols import Request
from stemmap.survey.regions import along_strips, count_within
from stemmap.survey.stand import Stand

# Replicates are surveyed in blocks of about this many points, which fit in the processor's cache.
BLOCK_POINTS = 12_000
_POINTS, _FOCAL_TREES, _BEARINGS = range(3)


@dataclass(frozen=True)
class Block:
    """Some replicates of a survey. Their random numbers depend on nothing but this."""

    seed: int
    number: int
    replicates: int

    def rng(self, purpose: int, points: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, purpose, points])


def _block_size(points: int) -> int:
    return max(1, BLOCK_POINTS // points)


def block_count(points: int, replicates: int) -> int:
    return math.ceil(replicates / _block_size(points))


def nth_block(seed: int, points: int, replicates: int, number: int) -> Block:
    size = _block_size(points)
    return Block(seed, number, min(size, replicates - number * size))


def survey_points(ground: Ground, design: Design, block: Block) -> Floats:
    """[replicate, point, 2]. Every species and every order is surveyed from the same points."""
    place = _placed if design.points <= BLOCK_POINTS else _placed.__wrapped__
    return place(ground, design.placement, design.points, block)


def quick_points(ground: Ground, design: Design, block: Block) -> Floats:
    """Points of the same law as `survey_points`, whose random ones take ten times as long."""
    if design.placement != "random":
        return survey_points(ground, design, block)
    across, up = block.rng(_POINTS, design.points).random((2, block.replicates, design.points))
    return spread_over(ground.region(), across, up)


@lru_cache(maxsize=256)
def _placed(ground: Ground, placement: str, points: int, block: Block) -> Floats:
    rng = block.rng(_POINTS, points)
    return place_points(ground.region(), placement, points, block.replicates, rng)


class Crew:
    def __init__(
        self,
        stand: Stand,
        ground: Ground,
        block: Block,
        place: Callable[[Ground, Design, Block], Floats] = survey_points,
    ) -> None:
        self._stand, self._ground, self._block, self._place = stand, ground, block, place
        self._index, self._tiling = stand.index, ground.tiling
        self._measured: dict[Hashable, tuple[int, Any]] = {}
        self._counted: dict[int, Integers] = {}
        self._identify = False

    def carry_out(self, requests: Iterable[Request]) -> Iterator[tuple[Request, samples.Sample]]:
        """A sample for each request, all of which have the radius and buffer of this ground."""
        methods: dict[str, Callable[[Design], samples.Sample]] = {
            "sectors": self._sectors,
            "tree-to-tree": self._tree_to_tree,
            "points-and-trees": self._points_and_trees,
            "k-tree": self._k_tree,
            "fixed-area": self._fixed_area,
            "transect": self._transect,
            "chain": self._chain,
            "t-square": self._t_square,
            "neighbour": self._neighbour,
            "batcheler": self._batcheler,
        }
        # Deepest first and counts last, so that they can be read off searches already made.
        requests = sorted(requests, key=lambda r: (r.protocol == "fixed-area", -r.design.order))
        self._identify = any(request.protocol in ("t-square", "neighbour") for request in requests)
        for request in requests:
            yield request, methods[request.protocol](request.design)

    def _once(self, search: Hashable, depth: int, measure: Callable[[], Any]) -> Any:
        if self._measured.get(search, (0,))[0] < depth:
            self._measured[search] = depth, measure()
        return self._measured[search][1]

    def _points(self, design: Design) -> Floats:
        return self._place(self._ground, design, self._block).reshape(-1, 2)

    def _search(self, design: Design, origins: Floats, depth: int, **options: Any) -> Found:
        found = nearest(
            self._index, origins, depth, radius=design.radius, tiling=self._tiling, **options
        )
        if design.radius is None and not design.wraps:
            found.distances[np.isinf(found.distances)] = np.nan
        return found

    def _position(self, identities: Integers) -> Floats:
        return positions(self._index, self._tiling, identities)

    def _by_replicate(self, values: np.ndarray) -> np.ndarray:
        replicates = self._block.replicates
        return values.reshape(replicates, len(values) // replicates, *values.shape[1:])

    def _from_points(self, design: Design) -> Found:
        def measure() -> Found:
            points, depth, sectors = self._points(design), design.order, design.sectors
            if design.radius is not None and self._is_sparse(design.radius, len(points)):
                distances, counts = sweep(self._index, points, depth, sectors, design.radius)
                self._counted[design.points] = counts
                return Found(distances, np.empty(0, np.int64))
            identify = self._identify and sectors == 1
            return self._search(design, points, depth, sectors=sectors, identify=identify)

        return self._once(("points", design.points, design.sectors), design.order, measure)

    def _is_sparse(self, radius: float, points: int) -> bool:
        """Whether to look at every tree within the radius. Only the speed depends on it."""
        trees = len(self._index.xy)
        return trees * math.pi * radius**2 / self._ground.area < 300 and trees < 20 * points

    def _in_sectors(self, found: Found, design: Design) -> tuple[Any, ...]:
        ranks = found.distances[: design.order]
        counts = np.add.reduce(ranks < np.inf, axis=0, dtype=np.int64)
        return (
            self._by_replicate(ranks[-1]),
            design.order,
            design.radius,
            self._by_replicate(counts),
        )

    def _sectors(self, design: Design) -> samples.SectorSample:
        return samples.SectorSample(*self._in_sectors(self._from_points(design), design))

    def _tree_to_tree(self, design: Design) -> samples.TreeSample:
        def measure() -> Found:
            eligible = self._stand.focal_trees(self._ground)
            rng, size = (
                self._block.rng(_FOCAL_TREES, design.points),
                min(design.points, len(eligible)),
            )
            draws = [rng.choice(len(eligible), size, False) for _ in range(self._block.replicates)]
            focal = eligible[np.concatenate(draws)]
            # A tree drawn in several replicates is measured once.
            distinct, drawn = np.unique(focal, return_inverse=True)
            origins, skip = self._index.xy[distinct], distinct[:, None]
            found = self._search(design, origins, design.order, sectors=design.sectors, skip=skip)
            return found._replace(distances=np.take(found.distances, drawn, axis=1))

        found = self._once(("trees", design.points, design.sectors), design.order, measure)
        return samples.TreeSample(*self._in_sectors(found, design))

    def _points_and_trees(self, design: Design) -> samples.PairedSample:
        return samples.PairedSample(self._sectors(design), self._tree_to_tree(design))

    def _k_tree(self, design: Design) -> samples.NearestSample:
        distances = self._from_points(design).distances[: design.order, :, 0]
        return samples.NearestSample(self._by_replicate(distances.T), design.radius)

    def _fixed_area(self, design: Design) -> samples.PlotSample:
        trees, points = len(self._index.xy), self._points(design)
        radius = design.radius or math.sqrt(design.order * self._ground.area / (math.pi * trees))
        counts = self._counted.get(design.points)
        if counts is None:
            counts = count_within(self._index, self._tiling, points, radius)
        if design.wraps or radius <= design.margin:
            areas = np.full(len(points), math.pi * radius**2)
        else:
            areas = areas_inside(points, radius, self._ground.boundary)
        return samples.PlotSample(self._by_replicate(counts), self._by_replicate(areas))

    def _transect(self, design: Design) -> samples.TransectSample:
        def measure() -> Floats:
            starts = self._points(design)
            bearings = self._block.rng(_BEARINGS, design.points).uniform(0, math.tau, len(starts))
            width, depth = design.strip_width, design.order
            return along_strips(self._index, self._tiling, starts, bearings, width, depth)

        lengths = self._once(("transect", design.points), design.order, measure)[design.order - 1]
        return samples.TransectSample(self._by_replicate(lengths), design.order, design.strip_width)

    def _links(self, design: Design) -> tuple[Floats, Floats]:
        """Along a chain of nearest unvisited trees: where each search starts, and its length."""

        def measure() -> tuple[Floats, Floats]:
            here = reached = self._points(design)
            shape = len(here), design.order
            starts, lengths = np.empty((*shape, 2)), np.empty(shape)
            visited = np.empty(shape, np.int64)
            for link in range(design.order):
                found = self._search(design, here, 1, skip=visited[:, :link], identify=True)
                starts[:, link], lengths[:, link] = reached, found.distances[0, :, 0]
                visited[:, link] = tree = found.identities[0, :, 0]
                reached = reached + (self._position(tree) - here)
                # The whole chain moves with its last tree, from a copy back onto the map.
                visited[:, : link + 1] -= (tree - on_the_map(tree))[:, None]
                here = self._position(on_the_map(tree))
            return starts, lengths

        starts, lengths = self._once(("chain", design.points), design.order, measure)
        return starts[:, : design.order].copy(), lengths[:, : design.order].copy()

    def _chain(self, design: Design) -> samples.ChainSample:
        starts, lengths = self._links(design)
        areas = np.where(np.isnan(lengths[:, -1]), np.nan, union_areas(starts, lengths))
        return samples.ChainSample(self._by_replicate(areas), design.order)

    def _batcheler(self, design: Design) -> samples.BatchelerSample:
        return samples.BatchelerSample(self._by_replicate(self._links(design)[1]), design.radius)

    def _onward(self, design: Design, facing_away: bool) -> tuple[Floats, Floats, int]:
        found, last = self._from_points(design), design.order - 1
        to_tree, tree = found.distances[last, :, 0], found.identities[last, :, 0]
        facing, home = None, on_the_map(tree)
        if facing_away:
            # From a point right on the tree, any direction is away from it.
            away = self._position(tree) - self._points(design)
            facing = np.where(to_tree[:, None] > 0, away, [0.0, 1.0])
        origins, skip = self._position(home), home[:, None]
        onward = self._search(design, origins, design.order, skip=skip, facing=facing)
        to_neighbour = onward.distances[last, :, 0]
        return self._by_replicate(to_tree), self._by_replicate(to_neighbour), design.order

    def _t_square(self, design: Design) -> samples.TSquareSample:
        return samples.TSquareSample(*self._onward(design, facing_away=True))

    def _neighbour(self, design: Design) -> samples.NeighbourSample:
        return samples.NeighbourSample(*self._onward(design, facing_away=False))
