"""What each network of the calibrated estimator reads: the distances' summaries, and the sizes'."""

from typing import NamedTuple

import numpy as np

from stemmap.base.types import Floats
from stemmap.estimators.extremes import limit_extremes
from stemmap.estimators.point_densities import point_densities, steadied
from stemmap.estimators.summaries import BROAD_SUMMARIES, summaries
from stemmap.survey.samples import STAND, SectorSample

DENSITY, BASAL_AREA = "density", "basal_area"
# They come last, and the first says whether sizes are known. With more, a network knows each site.
SIZE_SUMMARIES = 6
# In units of the mean basal area.
_BIG_TREE = 6


class Inputs(NamedTuple):
    # The estimate that the network corrects, from the trees found over the ground searched.
    plain: Floats
    # [replicate, summary]
    summaries: Floats


def inputs_of(sample: SectorSample) -> dict[str, Inputs]:
    """For the density, and for the basal area if the trees have sizes."""
    held, moves = limit_extremes(sample)
    plain, of_distances = summaries(held)
    if sample.basal_areas is None:
        of_sizes = np.zeros((sample.replicates, SIZE_SUMMARIES))
        return {DENSITY: Inputs(plain, np.hstack([of_distances, moves, of_sizes]))}
    mean_size, of_sizes = _size_summaries(sample.basal_areas, point_densities(held))
    of_density = Inputs(plain, np.hstack([of_distances, moves, of_sizes]))
    broad = np.hstack([of_distances[:, BROAD_SUMMARIES], moves, of_sizes])
    return {
        DENSITY: of_density if sample.population == STAND else without_sizes(of_density),
        BASAL_AREA: Inputs(plain * mean_size, broad),
    }


def first_format_inputs(sample: SectorSample) -> dict[str, Inputs]:
    """Weights of format 1 read the distances alone, and as they were measured."""
    return {DENSITY: Inputs(*summaries(sample))}


def without_sizes(inputs: Inputs) -> Inputs:
    unsized = inputs.summaries.copy()
    unsized[:, -SIZE_SUMMARIES:] = 0
    return Inputs(inputs.plain, unsized)


def steady_weights(sample: SectorSample) -> Floats:
    """What each point weighs: its own density, short of letting any one decide the result."""
    held, _ = limit_extremes(sample)
    found = np.isfinite(held.distances) if held.counts is None else held.counts > 0
    return steadied(point_densities(held), found.sum(axis=2))


def _size_summaries(basal_areas: Floats, densities: Floats) -> tuple[Floats, Floats]:
    """The mean basal area of the trees measured, and how their sizes vary, alone and with room."""
    known = ~np.isnan(basal_areas)
    sizes, trees = np.where(known, basal_areas, 0), known.sum(axis=2)
    mean_size = sizes.sum(axis=(1, 2)) / trees.sum(axis=1)
    relative = sizes / mean_size[:, None, None]

    def log_mean(values: Floats, weights: Floats = trees) -> Floats:
        of_points = values.sum(axis=2) / trees.clip(1)
        return np.log((weights * of_points).sum(axis=1) / weights.sum(axis=1))

    steady, diameters = steadied(densities, trees), np.sqrt(relative)
    evenness = log_mean(diameters)
    columns = [
        np.ones(len(sizes)),
        log_mean(relative, steady),
        log_mean(relative, steadied(densities, trees, cushion=1)),
        log_mean(np.minimum(relative, _BIG_TREE)),
        evenness,
        log_mean(diameters, steady) - evenness,
    ]
    table = np.column_stack(columns)
    return mean_size, np.where(np.isfinite(table).all(axis=1, keepdims=True), table, 0)
