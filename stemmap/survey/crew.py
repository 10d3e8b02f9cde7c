"""A virtual crew: it carries out field protocols on a map, measuring nothing twice."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from stemmap.base.types import Floats, Integers, Mask
from stemmap.survey import samples
from stemmap.survey.design import Design
from stemmap.survey.discs import areas_inside, shares_inside, union_areas
from stemmap.survey.ground import Ground
from stemmap.survey.nearest import (
    NearestTrees,
    count_found,
    distinct_trees,
    nearest,
    on_the_map,
    positions,
    sweep,
)
from stemmap.survey.placement import place_points
from stemmap.survey.prisms import limiting_distance
from stemmap.survey.regions import along_strips, count_within, list_within
from stemmap.survey.subsamples import with_sizes
from stemmap.survey.tree_neighbours import to_neighbour_ahead
from stemmap.survey.trees import Trees

# Replicates are surveyed in blocks of about this many points, which fit in the processor's cache.
BLOCK_POINTS = 12_000
_POINTS, _FOCAL_TREES, _BEARINGS = range(3)


@dataclass(frozen=True)
class Block:
    """Some replicates of a survey. These fields alone decide their random numbers."""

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
    place = _cached_points if design.points <= BLOCK_POINTS else _cached_points.__wrapped__
    return place(ground, replace(design, sectors=1, order=1), block)


@lru_cache(maxsize=256)
def _cached_points(ground: Ground, design: Design, block: Block) -> Floats:
    rng = block.rng(_POINTS, design.points)
    return place_points(ground.region(), design, block.replicates, rng)


def _count_over_ranks(flags: Mask) -> Integers:
    """The number of true flags along the first axis, added as bytes for speed."""
    return flags.view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(flags))).astype(np.int64)


class Crew:
    """Each public method measures one protocol, on a design with the edge rule of this ground.

    With `identify`, the searches from points note which trees they found.
    """

    def __init__(self, trees: Trees, ground: Ground, block: Block, identify: bool = False) -> None:
        self._trees, self._ground, self._block = trees, ground, block
        # The sizes of a stand's trees tell `calibrated` something of its density.
        self._takes_sizes = trees.population == samples.STAND and trees.diameters is not None
        self._identify, self._needs_rows = identify, identify or self._takes_sizes
        self._index, self._tiling = trees.index, ground.tiling
        self._searches: dict[Hashable, tuple[int, Any]] = {}
        self._circle_counts: dict[int, Integers] = {}

    def _survey_fields(self, design: Design) -> dict[str, Any]:
        """The fields that all samples from points share: their transects and population."""
        numbers, shape = design.transect_numbers, (self._block.replicates, design.points)
        transects = None if numbers is None else np.broadcast_to(numbers, shape)
        return {"transects": transects, "population": self._trees.population}

    def _cached_search(self, search: Hashable, depth: int, measure: Callable[[], Any]) -> Any:
        """The result of `measure`, unless this search was already made to this depth."""
        if self._searches.get(search, (0,))[0] < depth:
            self._searches[search] = depth, measure()
        return self._searches[search][1]

    def _points(self, design: Design) -> Floats:
        return survey_points(self._ground, design, self._block).reshape(-1, 2)

    def _search(self, design: Design, origins: Floats, depth: int, **options: Any) -> NearestTrees:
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

    def _search_from_points(self, design: Design) -> NearestTrees:
        def measure() -> NearestTrees:
            points, depth, sectors = self._points(design), design.order, design.sectors
            if design.radius is not None and self._may_sweep(design, len(points)):
                distances, counts = sweep(self._index, points, depth, sectors, design.radius)
                self._circle_counts[design.points] = counts
                return NearestTrees(distances, np.empty(0, np.int64))
            identify = self._needs_rows or (sectors == 1 and design.radius is None)
            return self._search(design, points, depth, sectors=sectors, identify=identify)

        return self._cached_search(("points", design.points, design.sectors), design.order, measure)

    def _may_sweep(self, design: Design, points: int) -> bool:
        """Whether to look at every tree within the radius. Only the speed depends on it."""
        trees = len(self._index.xy)
        within = trees * math.pi * (design.radius or 0) ** 2 / self._ground.area
        return within < 300 and trees < 20 * points and not (design.wraps or self._needs_rows)

    def _sector_fields(self, found: NearestTrees, design: Design) -> tuple[Any, ...]:
        ranks = found.distances[: design.order]
        if design.radius is None and design.wraps and len(self._index.xy):
            # On copies of the map, every search finds its trees.
            counts = np.broadcast_to(np.int64(design.order), ranks.shape[1:])
        else:
            counts = count_found(ranks)
        return (
            self._by_replicate(ranks[-1]),
            design.order,
            design.radius,
            self._by_replicate(counts),
        )

    def _tree_rows(self, identities: Integers) -> Integers:
        """Each tree's row on the map, and −1 for none."""
        places = on_the_map(identities)
        return self._by_replicate(np.where(places < 0, -1, self._index.rows[np.maximum(places, 0)]))

    def sectors(self, design: Design) -> samples.SectorSample:
        found, fields = self._search_from_points(design), self._survey_fields(design)
        if self._needs_rows:
            fields["tree_rows"] = self._tree_rows(found.identities[design.order - 1])
        sample = samples.SectorSample(*self._sector_fields(found, design), **fields)
        if not self._takes_sizes:
            return sample
        return with_sizes(sample, self._trees.basal_areas)

    def tree_to_tree(self, design: Design) -> samples.TreeSample:
        def measure() -> NearestTrees:
            eligible = self._trees.focal(self._ground)
            rng = self._block.rng(_FOCAL_TREES, design.points)
            size = min(design.points, len(eligible))
            draws = [rng.choice(len(eligible), size, False) for _ in range(self._block.replicates)]
            focal = eligible[np.concatenate(draws)]
            # A tree drawn in several replicates is measured once.
            distinct, drawn = distinct_trees(focal)
            origins, skip = self._index.xy[distinct], distinct[:, None]
            found = self._search(design, origins, design.order, sectors=design.sectors, skip=skip)
            return found._replace(distances=np.take(found.distances, drawn, axis=1))

        found = self._cached_search(("trees", design.points, design.sectors), design.order, measure)
        return samples.TreeSample(*self._sector_fields(found, design))

    def points_and_trees(self, design: Design) -> samples.PairedSample:
        return samples.PairedSample(
            self.sectors(design), self.tree_to_tree(design), **self._survey_fields(design)
        )

    def k_tree(self, design: Design) -> samples.NearestSample:
        found, fields = self._search_from_points(design), self._survey_fields(design)
        if self._identify:
            fields["tree_rows"] = self._tree_rows(found.identities[: design.order, :, 0].T)
        distances = self._by_replicate(found.distances[: design.order, :, 0].T)
        return samples.NearestSample(distances, design.radius, **fields)

    def fixed_area(self, design: Design) -> samples.PlotSample:
        trees, points = len(self._index.xy), self._points(design)
        radius = design.radius or self._trees.radius_for(design.order, self._ground.area)
        counts, fields = self._circle_counts.get(design.points), self._survey_fields(design)
        if self._identify:
            rows, _ = list_within(self._index, self._tiling, points, np.full(trees, radius))
            counts, fields["tree_rows"] = (rows >= 0).sum(axis=1), self._by_replicate(rows)
        elif counts is None:
            counts = self._count_in_circles(design, points, radius)
        if design.wraps or radius <= design.setback:
            areas = np.full(len(points), math.pi * radius**2)
        else:
            areas = areas_inside(points, radius, self._ground.boundary)
        return samples.PlotSample(self._by_replicate(counts), self._by_replicate(areas), **fields)

    def prism(self, design: Design) -> samples.PrismSample:
        points, sizes, fields = (
            self._points(design),
            self._trees.diameters,
            self._survey_fields(design),
        )
        if sizes is None:
            unknown = self._by_replicate(np.full((len(points), 1), np.nan))
            return samples.PrismSample(np.zeros_like(unknown), unknown, unknown[..., 0], **fields)
        baf = design.baf or self._trees.factor_for(design.order, self._ground.area)
        reaches = limiting_distance(sizes, baf)
        rows, distances = list_within(self._index, self._tiling, points, reaches)
        counted = rows >= 0
        tallies = counted.astype(float)
        if not design.wraps:
            # Trees of this size were sought on only that part of their circle which is mapped.
            cut = np.nonzero(counted & (reaches[rows] > design.setback))
            tallies[cut] /= shares_inside(points[cut[0]], reaches[rows[cut]], self._ground.boundary)
        if self._identify:
            fields["tree_rows"] = self._by_replicate(rows)
        measured = tallies, np.where(counted, sizes[rows], np.nan), np.full(len(points), float(baf))
        return samples.PrismSample(
            *map(self._by_replicate, measured), distances=self._by_replicate(distances), **fields
        )

    def _count_in_circles(self, design: Design, points: Floats, radius: float) -> Integers:
        """The trees in each circle. An earlier search that passed the radius is reused."""
        depth, found = self._searches.get(("points", design.points, 1), (0, None))
        if found is None:
            return count_within(self._index, self._tiling, points, radius)
        counts = _count_over_ranks(found.distances[..., 0] <= radius)
        full = np.flatnonzero(counts == depth)
        counts[full] = count_within(self._index, self._tiling, points[full], radius)
        return counts

    def transect(self, design: Design) -> samples.TransectSample:
        def measure() -> Floats:
            starts = self._points(design)
            bearings = self._block.rng(_BEARINGS, design.points).uniform(0, math.tau, len(starts))
            width, depth = design.strip_width, design.order
            return along_strips(self._index, self._tiling, starts, bearings, width, depth)

        lengths = self._cached_search(("transect", design.points), design.order, measure)[
            design.order - 1
        ]
        return samples.TransectSample(
            self._by_replicate(lengths),
            design.order,
            design.strip_width,
            **self._survey_fields(design),
        )

    def _tree_at_rank(self, design: Design, rank: int) -> tuple[Floats, Integers]:
        """Each point's distance to its tree of this rank, and which tree that is."""
        design = replace(design, order=rank + 1)
        if design.radius is None:
            found = self._search_from_points(design)
        else:
            found = self._search(design, self._points(design), design.order, identify=True)
        return found.distances[rank, :, 0], found.identities[rank, :, 0]

    def _chain_links(self, design: Design) -> tuple[Floats, Floats, Integers]:
        """Along chains of nearest unvisited trees, each search as a disc: (x, y, its length).

        All points with the same first tree share the rest. So this gives each point's own disc,
        the later discs of each different chain, and the number of each point's chain.
        """

        def measure() -> tuple[Floats, Floats, Integers]:
            to_tree, first = self._tree_at_rank(design, 0)
            trees, chains = distinct_trees(on_the_map(first))
            here = reached = self._position(trees)
            points = self._points(design) + (here[chains] - self._position(first))
            discs = np.empty((len(trees), design.order - 1, 3))
            visited = np.repeat(trees[:, None], design.order, axis=1)
            for link in range(1, design.order):
                found = self._search(design, here, 1, skip=visited[:, :link], identify=True)
                discs[:, link - 1, :2], discs[:, link - 1, 2] = reached, found.distances[0, :, 0]
                visited[:, link] = tree = found.identities[0, :, 0]
                reached = reached + (self._position(tree) - here)
                # The whole chain moves with its last tree, from a copy back onto the map.
                visited[:, : link + 1] -= (tree - on_the_map(tree))[:, None]
                here = self._position(on_the_map(tree))
            return np.column_stack([points, to_tree]), discs, chains

        own, discs, chains = self._cached_search(("chain", design.points), design.order, measure)
        return own, discs[:, : design.order - 1].copy(), chains

    def chain(self, design: Design) -> samples.ChainSample:
        own, discs, chains = self._chain_links(design)
        ran_out = np.isnan(own[:, 2]) | np.isnan(discs[..., 2].sum(axis=1))[chains]
        areas = np.where(ran_out, np.nan, union_areas(own, discs, chains))
        return samples.ChainSample(
            self._by_replicate(areas), design.order, **self._survey_fields(design)
        )

    def batcheler(self, design: Design) -> samples.BatchelerSample:
        own, discs, chains = self._chain_links(design)
        lengths = np.column_stack([own[:, 2], discs[..., 2].take(chains, axis=0)])
        return samples.BatchelerSample(
            self._by_replicate(lengths), design.radius, **self._survey_fields(design)
        )

    def _tree_and_neighbour(self, design: Design, facing_away: bool) -> tuple[Floats, Floats, int]:
        to_tree, tree = self._tree_at_rank(design, design.order - 1)
        if facing_away:
            # From a point right on the tree, any direction is away from it.
            facing = self._position(tree) - self._points(design)
            facing[to_tree == 0] = 0.0, 1.0
            homes, whose = on_the_map(tree), np.arange(len(tree))
        else:
            facing, (homes, whose) = None, distinct_trees(on_the_map(tree))
        lengths = self._from_neighbour_lists(design, homes, facing)
        rest = np.flatnonzero(np.isnan(lengths))
        origins, skip = self._position(homes[rest]), homes[rest, None]
        facing = None if facing is None else facing[rest]
        onward = self._search(design, origins, design.order, skip=skip, facing=facing)
        lengths[rest] = onward.distances[-1, :, 0]
        return self._by_replicate(to_tree), self._by_replicate(lengths.take(whose)), design.order

    def _from_neighbour_lists(
        self, design: Design, trees: Integers, facing: Floats | None
    ) -> Floats:
        """Where many points share each tree, its neighbours are listed once for them all.

        The distance is NaN where that does not pay, or the list is too short.
        """
        xy, depth = self._index.xy, 3 * design.order + 4
        if not design.wraps or not 0 < 6 * len(xy) < self._block.replicates * design.points:
            return np.full(len(trees), np.nan)

        def measure() -> Floats:
            themselves = np.arange(len(xy))[:, None]
            found = self._search(design, xy, depth, skip=themselves, identify=True)
            return self._position(found.identities[..., 0].T) - xy[:, None]

        facing = np.zeros((len(trees), 2)) if facing is None else facing
        offsets = self._cached_search("neighbours", depth, measure)
        return to_neighbour_ahead(offsets, trees, facing, design.order)

    def t_square(self, design: Design) -> samples.TSquareSample:
        return samples.TSquareSample(
            *self._tree_and_neighbour(design, facing_away=True), **self._survey_fields(design)
        )

    def neighbour(self, design: Design) -> samples.NeighbourSample:
        return samples.NeighbourSample(
            *self._tree_and_neighbour(design, facing_away=False), **self._survey_fields(design)
        )
