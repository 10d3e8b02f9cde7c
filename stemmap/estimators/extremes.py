"""Holding in a survey's longest distance and, in a whole stand, its tightest point.

Either may be a crew's mistake: a slipped decimal mark, or four stems of one plant. `calibrated` is
told how far each stood out, and has learnt how much of that to believe. One species' tightest point
is left as it is: on mapped plots it is usually a real clump, and holding it in cost accuracy.
"""

from dataclasses import replace

import numpy as np

from stemmap.base.types import Floats
from stemmap.survey.samples import STAND, SectorSample

# The longest distance counts as no more than this many times the next.
_MOST_LONGER = 1.25
# A stand's tightest point that is the first of these times as dense as the next begins to count as
# an ordinary point, and from the second it wholly does. Real thickets seldom reach the first.
_DOUBTFUL, _UNBELIEVABLE = 6, 12
# What stands out further than this is no more believable for it.
_FURTHEST_OUT = 50


def limit_extremes(sample: SectorSample) -> tuple[SectorSample, Floats]:
    """The sample with its extremes moved in, and the log of how far each stood out."""
    distances = sample.distances.copy()
    with np.errstate(all="ignore"):
        shortened = _shorten_longest(distances, sample.radius)
        if sample.population == STAND:
            loosened = _loosen_tightest(distances, sample.radius, doubting=True)
        else:
            loosened = _loosen_tightest(distances.copy(), sample.radius, doubting=False)
    moves = np.column_stack([shortened, loosened])
    moves = np.log(np.nan_to_num(moves, nan=1).clip(1, _FURTHEST_OUT))
    return replace(sample, distances=distances), moves


def _shorten_longest(distances: Floats, radius: float | None) -> Floats:
    """In place. A known radius that stopped a search already holds every distance in."""
    flat = distances.reshape(len(distances), -1)
    replicates = np.arange(len(flat))
    lengths = np.minimum(flat, radius) if radius else flat
    lengths = np.where(lengths < np.inf, lengths, 0)
    place = lengths.argmax(axis=1)
    longest = lengths[replicates, place]
    lengths[replicates, place] = 0
    limit = _MOST_LONGER * lengths.max(axis=1)
    too_long = (longest > limit) & (limit > 0) & np.isfinite(flat[replicates, place])
    flat[replicates[too_long], place[too_long]] = limit[too_long]
    return np.where(too_long, longest / limit, 1)


def _loosen_tightest(distances: Floats, radius: float | None, *, doubting: bool) -> Floats:
    """In place, to the next tightest. One with a vacant sector has searched too far for doubt."""
    replicates = np.arange(len(distances))
    squares = _mean_squares(distances, radius or np.inf)
    place = squares.argmin(axis=1)
    tightest = squares[replicates, place]
    squares[replicates, place] = np.inf
    limit = squares.min(axis=1)
    stands_out = (limit / tightest).clip(max=_FURTHEST_OUT)
    wanted = limit
    if doubting:
        doubt = (np.log(stands_out / _DOUBTFUL) / np.log(_UNBELIEVABLE / _DOUBTFUL)).clip(0, 1)
        ordinary = np.sort(squares, axis=1)[:, (squares.shape[1] - 1) // 2]
        wanted = limit * np.where(np.isfinite(ordinary), ordinary / limit, 1) ** doubt
        stands_out = stands_out ** (1 - doubt)
    own = distances[replicates, place]
    too_tight = (tightest < limit) & np.isfinite(limit) & ~np.isinf(own).any(axis=1)
    loosened = np.minimum(np.sqrt(own**2 + (wanted - tightest)[:, None]), radius or np.inf)
    distances[replicates[too_tight], place[too_tight]] = loosened[too_tight]
    return np.where(too_tight, stands_out, 1)


def _mean_squares(distances: Floats, edge: float) -> Floats:
    """Each point's mean squared distance, a vacancy counting as `edge`. Infinite if it has none."""
    lengths = np.minimum(distances, edge)
    squares = np.einsum("rps,rps->rp", lengths, lengths) / distances.shape[2]
    if (has_gap := np.isnan(squares)).any():
        partial = lengths[has_gap] ** 2
        made = np.count_nonzero(~np.isnan(partial), axis=1)
        squares[has_gap] = np.where(made > 0, np.nansum(partial, axis=1) / made.clip(1), np.inf)
    return squares
