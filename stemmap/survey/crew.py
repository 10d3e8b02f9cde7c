"""A virtual crew: it carries out field protocols on a map, measuring nothing twice."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from stemmap.base.types import Floats, Integers
from stemmap.survey import samples
from stemmap.survey.design import Design
from stemmap.survey.discs import areas_inside, union_areas
from stemmap.survey.ground import Ground
from stemmap.survey.nearest import Found, nearest, on_the_map, positions, sweep
from stemmap.survey.placement import place_points
from stemmap.survey.regions import along_strips, count_within
from stemmap.survey.trees import Trees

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
    return place(ground, replace(design, sectors=1, order=1), block)


@lru_cache(maxsize=256)
def _placed(ground: Ground, design: Design, block: Block) -> Floats:
    rng = block.rng(_POINTS, design.points)
    return place_points(ground.region(), design, block.replicates, rng)


class Crew:
    """Each public method measures one protocol, on a design with the edge rule of this ground.

    With `identify`, the searches from points note which trees they found.
    """

    def __init__(self, trees: Trees, ground: Ground, block: Block, identify: bool = False) -> None:
        self._trees, self._ground, self._block, self._identify = trees, ground, block, identify
        self._index, self._tiling = trees.index, ground.tiling
        self._measured: dict[Hashable, tuple[int, Any]] = {}
        self._counted: dict[int, Integers] = {}

    def _about(self, design: Design) -> dict[str, Any]:
        """What every sample from points says of its survey."""
        numbers, shape = design.transect_numbers, (self._block.replicates, design.points)
        transects = None if numbers is None else np.broadcast_to(numbers, shape)
        return {"transects": transects, "population": self._trees.population}

    def _once(self, search: Hashable, depth: int, measure: Callable[[], Any]) -> Any:
        if self._measured.get(search, (0,))[0] < depth:
            self._measured[search] = depth, measure()
        return self._measured[search][1]

    def _points(self, design: Design) -> Floats:
        return survey_points(self._ground, design, self._block).reshape(-1, 2)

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
            if design.radius is not None and self._may_sweep(design, len(points)):
                distances, counts = sweep(self._index, points, depth, sectors, design.radius)
                self._counted[design.points] = counts
                return Found(distances, np.empty(0, np.int64))
            identify = self._identify or (sectors == 1 and design.radius is None)
            return self._search(design, points, depth, sectors=sectors, identify=identify)

        return self._once(("points", design.points, design.sectors), design.order, measure)

    def _may_sweep(self, design: Design, points: int) -> bool:
        """Whether to look at every tree within the radius. Only the speed depends on it."""
        trees = len(self._index.xy)
        within = trees * math.pi * (design.radius or 0) ** 2 / self._ground.area
        return within < 300 and trees < 20 * points and not (design.wraps or self._identify)

    def _in_sectors(self, found: Found, design: Design) -> tuple[Any, ...]:
        ranks = found.distances[: design.order]
        counts = np.add.reduce(ranks < np.inf, axis=0, dtype=np.int64)
        return (
            self._by_replicate(ranks[-1]),
            design.order,
            design.radius,
            self._by_replicate(counts),
        )

    def sectors(self, design: Design) -> samples.SectorSample:
        found, about = self._from_points(design), self._about(design)
        if self._identify:
            last = on_the_map(found.identities[design.order - 1])
            rows = np.where(last < 0, -1, self._index.rows[np.maximum(last, 0)])
            about["tree_rows"] = self._by_replicate(rows)
        return samples.SectorSample(*self._in_sectors(found, design), **about)

    def tree_to_tree(self, design: Design) -> samples.TreeSample:
        def measure() -> Found:
            eligible = self._trees.focal(self._ground)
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

    def points_and_trees(self, design: Design) -> samples.PairedSample:
        return samples.PairedSample(
            self.sectors(design), self.tree_to_tree(design), **self._about(design)
        )

    def k_tree(self, design: Design) -> samples.NearestSample:
        distances = self._from_points(design).distances[: design.order, :, 0]
        return samples.NearestSample(
            self._by_replicate(distances.T), design.radius, **self._about(design)
        )

    def fixed_area(self, design: Design) -> samples.PlotSample:
        trees, points = len(self._index.xy), self._points(design)
        radius = design.radius or math.sqrt(design.order * self._ground.area / (math.pi * trees))
        counts = self._counted.get(design.points)
        if counts is None:
            counts = count_within(self._index, self._tiling, points, radius)
        if design.wraps or radius <= design.margin:
            areas = np.full(len(points), math.pi * radius**2)
        else:
            areas = areas_inside(points, radius, self._ground.boundary)
        return samples.PlotSample(
            self._by_replicate(counts), self._by_replicate(areas), **self._about(design)
        )

    def transect(self, design: Design) -> samples.TransectSample:
        def measure() -> Floats:
            starts = self._points(design)
            bearings = self._block.rng(_BEARINGS, design.points).uniform(0, math.tau, len(starts))
            width, depth = design.strip_width, design.order
            return along_strips(self._index, self._tiling, starts, bearings, width, depth)

        lengths = self._once(("transect", design.points), design.order, measure)[design.order - 1]
        return samples.TransectSample(
            self._by_replicate(lengths), design.order, design.strip_width, **self._about(design)
        )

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

    def chain(self, design: Design) -> samples.ChainSample:
        starts, lengths = self._links(design)
        areas = np.where(np.isnan(lengths[:, -1]), np.nan, union_areas(starts, lengths))
        return samples.ChainSample(self._by_replicate(areas), design.order, **self._about(design))

    def batcheler(self, design: Design) -> samples.BatchelerSample:
        return samples.BatchelerSample(
            self._by_replicate(self._links(design)[1]), design.radius, **self._about(design)
        )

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

    def t_square(self, design: Design) -> samples.TSquareSample:
        return samples.TSquareSample(*self._onward(design, facing_away=True), **self._about(design))

    def neighbour(self, design: Design) -> samples.NeighbourSample:
        return samples.NeighbourSample(
            *self._onward(design, facing_away=False), **self._about(design)
        )
