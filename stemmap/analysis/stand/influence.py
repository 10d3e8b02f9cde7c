"""Points that carry far more of a stand than any does on a clean survey."""

import numpy as np

from stemmap.base.types import Floats, Mask
from stemmap.survey.samples import STAND, SectorSample

# On mapped stands, about 2% of clean surveys of 30 points have one that is denser than the others'
# mean by the first figure plus the second over the square of the trees sought at a point.
_DENSER, _DENSER_IF_FEW_TREES = 4.5, 120.0
# That ratio grows as this power of the points.
_WITH_POINTS = 0.35
# Big trees make basal area more uneven. About 1% of clean surveys pass the sum.
_MORE_FOR_BASAL_AREA = 14.0
# One species is allowed more, and more again if its other points are patchier than a stand's.
_MORE_FOR_A_SPECIES, _UNEVENNESS_OF_A_STAND = 2.5, 1.3
_LEAST_POINTS = 4


def influence(densities: Floats) -> Floats:
    """The relative change in the mean of the points' densities when each is left out."""
    known = np.count_nonzero(~np.isnan(densities))
    total = np.nansum(densities)
    with np.errstate(all="ignore"):
        return np.asarray((total - densities) / (known - 1) / (total / known) - 1)


def dominant(sample: SectorSample, densities: Floats, basal_areas: Floats | None = None) -> Mask:
    """[replicate, point], from each point's own density and basal area."""
    if sample.points < _LEAST_POINTS:
        return np.zeros(densities.shape, bool)
    densities = np.nan_to_num(densities, posinf=1e30)
    is_stand, sought = sample.population == STAND, sample.sectors * sample.order
    # A species' tightest points are in clumps, where more trees are no further away.
    sought = sought if is_stand else min(sought, 4)
    limit = (_DENSER + _DENSER_IF_FEW_TREES / sought**2) * (sample.points / 30) ** _WITH_POINTS
    allowance = 1.0 if is_stand else _MORE_FOR_A_SPECIES * _patchiness(densities)
    found = _far_above(densities, limit * allowance)
    if basal_areas is not None:
        limit += _MORE_FOR_BASAL_AREA
        found |= _far_above(np.nan_to_num(basal_areas, posinf=1e30), limit * allowance)
    return found


def _most_suspect_points(points: int) -> int:
    """Several bad points would hide one another, so up to a tenth are judged against the rest."""
    return max(points // 10, 1)


def _far_above(values: Floats, limit: Floats | float) -> Mask:
    points = values.shape[1]
    falling, ranks = -np.sort(-values, axis=1), np.arange(_most_suspect_points(points))
    rest = falling[:, ::-1].cumsum(axis=1)[:, ::-1][:, ranks + 1] / (points - 1 - ranks)
    is_far = (falling[:, ranks] > limit * rest) & (rest > 0)
    least = np.where(is_far, falling[:, ranks], np.inf).min(axis=1, keepdims=True)
    return np.asarray(values >= least)


def _patchiness(densities: Floats) -> Floats:
    """At least 1, from the mean over the geometric mean of the points that are not suspect."""
    rest = np.sort(densities, axis=1)[:, : -_most_suspect_points(densities.shape[1])]
    with np.errstate(all="ignore"):
        # An empty point would make the geometric mean zero.
        relative = (rest / rest.mean(axis=1, keepdims=True)).clip(0.03)
        unevenness = np.exp(-np.log(relative).mean(axis=1, keepdims=True))
    return np.nan_to_num(unevenness / _UNEVENNESS_OF_A_STAND, nan=np.inf).clip(1, 1e3) ** 4
