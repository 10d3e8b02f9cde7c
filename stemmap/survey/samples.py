"""What a crew wrote down, as arrays with replicates on the first axis and points on the second.

Lengths are metres. Infinity marks a search that was given up at the radius (censored), and NaN one
that ran off the map, which leaves its replicate without an estimate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from stemmap.base.types import Floats, Integers, Mask
from stemmap.survey.prisms import SWEEP_TREES, limiting_distance

# Whether a crew looks for the trees of one species, or takes whichever stand nearest.
POPULATIONS = SPECIES, STAND = "species", "stand"
# What fills the rest of a point's list of trees, where that is not NaN.
_NO_TREE = {"tallies": 0.0, "tree_rows": -1}


@dataclass(frozen=True, eq=False)
class Sample:
    """One or more surveys by one field protocol: what `resurvey` gives and an estimator gets.

    Arrays are read-only, with replicates on the first axis and points on the second. Lengths are
    metres. A search given up at the radius is infinite, and one that ran off the map is NaN.

    Attributes
    ----------
    transects : ndarray or None
        Each point's transect, [replicate, point], or None for scattered points. The points of a
        transect follow one another as they do on the ground.
    population : {"species", "stand"}
        Whether the crew sought one species or took any.

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), replicates=3)
    >>> sample.replicates, sample.points
    (3, 120)
    """

    transects: Integers | None = field(default=None, kw_only=True)
    population: str = field(default=SPECIES, kw_only=True)

    def __post_init__(self) -> None:
        # Many estimators read the same arrays, and one that wrote to them would spoil the rest.
        for name, value in list(vars(self).items()):
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, value.view())
                getattr(self, name).flags.writeable = False

    @property
    def _readings(self) -> Floats:
        raise NotImplementedError

    def _searches(self) -> tuple[Floats, Floats]:
        """How far each search went and the ground it covered: [replicate, point, ...]."""
        radius = getattr(self, "radius", None)
        lengths = np.minimum(self._readings, radius) if radius else self._readings
        return lengths, lengths**2 * (np.pi / getattr(self, "sectors", 1))

    def _measurements(self) -> float:
        """The distances taken at a point, on average."""
        return float(np.prod(self._readings.shape[2:]) * getattr(self, "order", 1))

    @property
    def replicates(self) -> int:
        """The number of surveys."""
        return self._readings.shape[0]

    @property
    def points(self) -> int:
        """The points of each survey."""
        return self._readings.shape[1]

    @cached_property
    def censored(self) -> Floats:
        """The share of each replicate's searches that were given up."""
        given_up = self._count_by_replicate(np.isinf(self._readings))
        return given_up / np.maximum(self._searches_made, 1)

    @property
    def _searches_made(self) -> Any:
        return self._readings.size // self.replicates

    @cached_property
    def _ran_out(self) -> Mask:
        return self._count_by_replicate(np.isnan(self._readings)) > 0

    def _count_by_replicate(self, flags: Mask) -> Integers:
        """How many flags of each replicate are set. Counting bytes is several times quicker."""
        if not flags.any():
            return np.zeros(self.replicates, np.int64)
        rows = flags.reshape(self.replicates, -1).view(np.uint8)
        return rows.sum(axis=1, dtype=np.min_scalar_type(rows.shape[1])).astype(np.int64)


@dataclass(frozen=True, eq=False)
class SectorSample(Sample):
    """From each point, the distance to the `order`-th nearest tree in each sector.

    It is the sample of "sectors", of "kth-tree" (one sector at order k), of "closest-tree" (one at
    order 1) and of "angle" (k sectors at order 1).

    Attributes
    ----------
    distances : ndarray
        In metres, [replicate, point, sector].
    order : int
        1 is the nearest tree.
    radius : float or None
        The metres at which a search was given up, or None if there was no limit or it is not known.
    counts : ndarray or None
        The trees found in each sector, `order` at most, or None if the crew did not note them.
    unmeasured : ndarray or None
        The searches that were not made, whose distances are NaN, or None if all were.
    tree_rows : ndarray or None
        On a virtual survey of a stand, each measured tree's row on the map, and −1 for none.
    basal_areas : ndarray or None
        The m² of the trees measured at each point, NaN for none: [replicate, point, tree].

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"))
    >>> sample.distances.shape
    (1, 120, 4)
    """

    distances: Floats
    order: int = 1
    radius: float | None = None
    counts: Integers | None = None
    unmeasured: Mask | None = field(default=None, kw_only=True)
    tree_rows: Integers | None = field(default=None, kw_only=True)
    basal_areas: Floats | None = field(default=None, kw_only=True)

    @property
    def _readings(self) -> Floats:
        return self.distances

    @property
    def sectors(self) -> int:
        """The sectors around a point."""
        return self.distances.shape[2]

    @property
    def _searches_made(self) -> Any:
        skipped = 0 if self.unmeasured is None else self.unmeasured.sum(axis=(1, 2))
        return self.points * self.sectors - skipped

    @cached_property
    def _ran_out(self) -> Mask:
        lost = np.isnan(self.distances)
        if self.unmeasured is not None:
            lost &= ~self.unmeasured
        return self._count_by_replicate(lost) > 0

    def _measurements(self) -> float:
        """A sector that falls short costs one distance more, to show that no tree is left."""
        if self.counts is None:
            return self.sectors * self.order
        return self.sectors * int(np.minimum(self.counts + 1, self.order).sum()) / self.counts.size


@dataclass(frozen=True, eq=False)
class TreeSample(SectorSample):
    """A `SectorSample` measured from randomly chosen trees: that of "tree-to-tree".

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="tree-to-tree")
    >>> sample.distances.shape
    (1, 120, 4)
    """


@dataclass(frozen=True, eq=False)
class PairedSample(Sample):
    """One design measured twice: the sample of "points-and-trees".

    Attributes
    ----------
    from_points : SectorSample
        The searches around points.
    from_trees : TreeSample
        Those around trees.

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="points-and-trees")
    >>> sample.from_trees.sectors
    4
    """

    from_points: SectorSample
    from_trees: TreeSample

    @cached_property
    def _readings(self) -> Floats:
        return np.concatenate([self.from_points.distances, self.from_trees.distances], axis=1)

    @property
    def points(self) -> int:
        """The points of each survey, not counting the trees measured from."""
        return self.from_points.points

    def _searches(self) -> tuple[Floats, Floats]:
        lengths, areas = zip(self.from_points._searches(), self.from_trees._searches(), strict=True)
        return np.concatenate(lengths, axis=1), np.concatenate(areas, axis=1)

    def _measurements(self) -> float:
        return 2 * self.from_points._measurements()


@dataclass(frozen=True, eq=False)
class NearestSample(Sample):
    """From each point, the distances to its nearest trees.

    They are k for "k-tree", k + 1 for "k-tree-plus-one" and 2 for "two-tree".

    Attributes
    ----------
    distances : ndarray
        In metres, [replicate, point, rank].
    radius : float or None
        The metres at which a search was given up, or None if there was no limit or it is not known.
    tree_rows : ndarray or None
        On a virtual survey of a stand, each measured tree's row on the map, and −1 for none.

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="two-tree")
    >>> sample.distances.shape
    (1, 120, 2)
    """

    distances: Floats
    radius: float | None = None
    tree_rows: Integers | None = field(default=None, kw_only=True)

    @property
    def _readings(self) -> Floats:
        return self.distances

    @property
    def order(self) -> int:
        """The trees measured from a point."""
        return self.distances.shape[2]

    def _searches(self) -> tuple[Floats, Floats]:
        lengths, areas = super()._searches()
        return lengths[..., -1], areas[..., -1]

    def _measurements(self) -> float:
        return self.order


@dataclass(frozen=True, eq=False)
class PlotSample(Sample):
    """A count in a plot around each point: the sample of "fixed-area".

    Attributes
    ----------
    counts, areas : ndarray
        The trees and the m² of each plot, [replicate, point]. In nested plots, a tree of a
        smaller circle counts for as many as would stand on the whole plot.
    tree_rows : ndarray or None
        On a virtual survey of a stand, each counted tree's row on the map, and then −1.

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="fixed-area", radius=10)
    >>> sample.areas[0, 0].round().item()
    314.0
    """

    counts: Integers | Floats
    areas: Floats
    tree_rows: Integers | None = field(default=None, kw_only=True)

    @property
    def _readings(self) -> Floats:
        return self.areas

    def _searches(self) -> tuple[Floats, Floats]:
        return np.sqrt(self.areas / np.pi), self.areas

    def _measurements(self) -> float:
        return float(self.counts.mean()) + 1


@dataclass(frozen=True, eq=False)
class PrismSample(Sample):
    """The trees that a prism or angle gauge counts from each point: the sample of "prism".

    Attributes
    ----------
    tallies : ndarray
        What each tree counts for, [replicate, point, tree]: 1, or 0.5 if it is borderline, and 0
        after a point's last tree.
    diameters : ndarray
        In cm, of the same shape. NaN where there is no tree, or it was counted and not measured.
    baf : ndarray
        The basal area factor in m²/ha, [replicate, point]. NaN on a map without diameters.
    distances : ndarray or None
        On a virtual survey, the metres to each tree.
    tree_rows : ndarray or None
        On a virtual survey of a stand, each counted tree's row on the map, and then −1.

    Examples
    --------
    >>> import stemmap
    >>> pines = stemmap.read_census("longleaf")
    >>> pines = stemmap.StemMap.from_arrays(*pines.coordinates().T, pines.window, dbh=30)
    >>> sample = stemmap.resurvey(pines, protocol="prism", baf=2, points=5000)
    >>> round((sample.baf * sample.counts).mean())  # 146 trees/ha of 0.07 m²
    10
    """

    tallies: Floats
    diameters: Floats
    baf: Floats
    distances: Floats | None = field(default=None, kw_only=True)
    tree_rows: Integers | None = field(default=None, kw_only=True)

    @property
    def counts(self) -> Floats:
        """The trees counted at each point, [replicate, point]."""
        return self.tallies.sum(axis=2)

    @property
    def _readings(self) -> Floats:
        return self.counts

    def _searches(self) -> tuple[Floats, Floats]:
        """Trees are sighted from the point, so no ground is searched."""
        lengths = self.distances
        if lengths is None:
            lengths = limiting_distance(self.diameters, self.baf[..., None])
        if np.isnan(lengths).all():
            lengths = np.zeros_like(self.baf)
        return lengths, np.zeros_like(lengths)

    def _measurements(self) -> float:
        return float(self.counts.mean()) + SWEEP_TREES


@dataclass(frozen=True, eq=False)
class TransectSample(Sample):
    """A strip from each point to its `order`-th tree: the sample of "transect".

    Attributes
    ----------
    lengths : ndarray
        In metres, [replicate, point].
    order : int
        The trees in a strip.
    strip_width : float
        In metres.

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="transect")
    >>> sample.lengths.shape, sample.order
    ((1, 120), 4)
    """

    lengths: Floats
    order: int
    strip_width: float

    @property
    def _readings(self) -> Floats:
        return self.lengths

    def _searches(self) -> tuple[Floats, Floats]:
        return self.lengths, self.lengths * self.strip_width


@dataclass(frozen=True, eq=False)
class ChainSample(Sample):
    """From each point, a chain of nearest neighbours: the sample of "chain".

    Attributes
    ----------
    areas : ndarray
        The m² searched along each chain, [replicate, point].
    order : int
        The trees in a chain.

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="chain")
    >>> sample.areas.shape
    (1, 120)
    """

    areas: Floats
    order: int

    @property
    def _readings(self) -> Floats:
        return self.areas

    def _searches(self) -> tuple[Floats, Floats]:
        return np.sqrt(self.areas / np.pi), self.areas


@dataclass(frozen=True, eq=False)
class NeighbourSample(Sample):
    """From each point to a tree, and on to that tree's neighbour: the sample of "neighbour".

    Attributes
    ----------
    to_tree, to_neighbour : ndarray
        In metres, [replicate, point].
    order : int
        Which tree, and which of its neighbours: 1 is the nearest.

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="neighbour")
    >>> sample.to_neighbour.shape
    (1, 120)
    """

    to_tree: Floats
    to_neighbour: Floats
    order: int = 1

    @cached_property
    def _readings(self) -> Floats:
        return np.stack([self.to_tree, self.to_neighbour], axis=-1)


@dataclass(frozen=True, eq=False)
class TSquareSample(NeighbourSample):
    """A `NeighbourSample` with neighbours sought only beyond the tree, seen from the point.

    It is the sample of "t-square" and "closest-t-square".

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="closest-t-square")
    >>> sample.order
    1
    """


@dataclass(frozen=True, eq=False)
class BatchelerSample(Sample):
    """Point to tree, to its neighbour, and to the next neighbour: the sample of "batcheler".

    Attributes
    ----------
    distances : ndarray
        In metres, [replicate, point, 3]. Once one is beyond the radius, those after it are
        infinite too.
    radius : float or None
        The metres at which a search was given up, or None if there was no limit or it is not known.

    Examples
    --------
    >>> import stemmap
    >>> sample = stemmap.resurvey(stemmap.read_census("longleaf"), protocol="batcheler")
    >>> sample.distances.shape
    (1, 120, 3)
    """

    distances: Floats
    radius: float | None = None

    @property
    def _readings(self) -> Floats:
        return self.distances


# Functions and not attributes, since every attribute of a sample is public.
def readings_of(sample: Sample) -> Floats:
    """Everything measured, whatever the protocol: [replicate, point, ...]."""
    return sample._readings


def fieldwork_of(sample: Sample) -> tuple[float, float, Floats]:
    """The mean distances taken and m² searched at a point, and how far each search went."""
    lengths, areas = sample._searches()
    searches, ended = lengths.size / max(sample.replicates * sample.points, 1), np.isfinite(lengths)
    if not ended.all():
        lengths, areas = lengths[ended], areas[ended]
    if not lengths.size:
        return np.nan, np.nan, np.full(1, np.nan)
    return sample._measurements(), float(areas.sum()) / areas.size * searches, lengths.ravel()


def prism_weights(sample: PrismSample) -> Floats:
    """The trees per m² that each counted tree stands for: [replicate, point, tree]."""
    with np.errstate(all="ignore"):
        areas = np.pi * limiting_distance(sample.diameters, sample.baf[..., None]) ** 2
        return np.where(sample.tallies == 0, 0.0, sample.tallies / areas)


def prism_densities(sample: PrismSample) -> Floats:
    """Trees per m² at each point. NaN where a tree has no diameter."""
    return np.where(np.isnan(sample.baf), np.nan, prism_weights(sample).sum(axis=2))


def searches_made(sample: Sample) -> Any:
    """The number of searches made in each replicate, or one number if all made the same."""
    return sample._searches_made


def map_arrays(sample: Any, change: Callable[[np.ndarray], np.ndarray]) -> Any:
    """The sample with each of its arrays changed."""
    if not isinstance(sample, Sample):
        return change(sample) if isinstance(sample, np.ndarray) else sample
    parts = {
        name: map_arrays(getattr(sample, name), change) for name in sample.__dataclass_fields__
    }
    return type(sample)(**parts)


def ran_out(sample: Sample) -> Mask:
    """The replicates in which a search ran off the map."""
    return sample._ran_out


def concatenate_samples(parts: Sequence[Any], name: str = "") -> Any:
    """Samples of one design as a single sample, their replicates one after another."""
    first = parts[0]
    if len(parts) == 1 or not isinstance(first, np.ndarray | Sample):
        return first
    if isinstance(first, np.ndarray):
        if first.size and all(_is_constant(part, like=first) for part in parts):
            return np.broadcast_to(first.flat[0], (sum(map(len, parts)), *first.shape[1:]))
        longest = max(part.shape[-1] for part in parts)
        return np.concatenate([_lengthened(part, longest, name) for part in parts])
    names = [declared.name for declared in fields(first)]
    return replace(
        first,
        **{name: concatenate_samples([getattr(p, name) for p in parts], name) for name in names},
    )


def _is_constant(values: np.ndarray, like: np.ndarray) -> bool:
    """Whether it is one broadcast number, which need not be written out."""
    same_shape = values.shape[1:] == like.shape[1:]
    return same_shape and not any(values.strides) and values.flat[0] == like.flat[0]


def _lengthened(values: np.ndarray, trees: int, name: str) -> np.ndarray:
    """The lists of counted trees are as long as the fullest point of their own block needs."""
    if values.ndim < 3 or values.shape[2] == trees:
        return values
    more = (0, 0), (0, 0), (0, trees - values.shape[2])
    return np.pad(values, more, constant_values=_NO_TREE.get(name, np.nan))
