"""The density at each point of a survey, by which its trees are weighted."""

from typing import Any

import numpy as np

from stemmap.base.types import Floats
from stemmap.survey.samples import SectorSample

# No point counts as more than 12 times as dense as those of the survey's trees are on average.
_CUSHION = 1 / 12


def point_densities(sample: SectorSample) -> Floats:
    """Trees per m² at each point: c (1 − c/m²) / T, for c trees found of m sought in an area T.

    Without a vacancy this is Morisita's (1957) estimate. NaN where only one tree was sought.
    """
    distances = sample.distances
    found, made = np.isfinite(distances), ~np.isnan(distances)
    over_survey: dict[str, Any] = {"axis": (1, 2), "keepdims": True}
    # An unknown radius is taken as the longest distance, and a zero as half the shortest.
    edge = sample.radius or np.max(distances, initial=0, where=found, **over_survey)
    shortest = np.min(distances, initial=np.inf, where=found & (distances > 0), **over_survey)
    lengths = np.where(made, np.minimum(np.maximum(distances, shortest / 2), edge), 0)
    areas = np.pi / sample.sectors * (lengths**2).sum(axis=2)
    counts = sample.order * found if sample.counts is None else sample.counts
    trees, sought = counts.sum(axis=2), sample.order * made.sum(axis=2)
    with np.errstate(all="ignore"):
        densities = np.where(trees > 0, trees * (1 - trees / sought**2) / areas, 0)
    return np.where(sought > 1, densities, np.nan)


def steadied(densities: Floats, trees: Floats, cushion: float = _CUSHION) -> Floats:
    """Point densities, in no unit, with the highest played down. `trees` are those of each point.

    A point that cannot tell its density is given the average.
    """
    known = densities > 0
    with np.errstate(all="ignore"):
        room = np.where(known, 1 / densities, 0)
        room *= (trees * known).sum(axis=1, keepdims=True) / (trees * room).sum(axis=1)[:, None]
    return 1 / (np.where(known, room, 1) + cushion) * (trees > 0)
