"""Holding a survey's most extreme point and distance near the next most extreme.

Either may be a crew's mistake: four stems of one plant, or a slipped decimal mark. `calibrated` is
told how far each was moved, and has learnt how much of that to believe.
"""

from dataclasses import replace

import numpy as np

from stemmap.base.types import Floats
from stemmap.survey.samples import SectorSample

# The longest distance counts as no more than this many times the next.
_MOST_LONGER = 1.25
# A point that is moved further than this is no more believable for it.
_MOST_MOVED = 50


def held_in(sample: SectorSample) -> tuple[SectorSample, Floats]:
    """The sample with its extremes moved in, and the logarithm of each move: [replicate, 2]."""
    distances = sample.distances.copy()
    with np.errstate(all="ignore"):
        shortened = _shorten_longest(distances, sample.radius)
        loosened = _loosen_tightest(distances, sample.radius)
    moves = np.column_stack([shortened, loosened])
    moves = np.log(np.nan_to_num(moves, nan=1).clip(1, _MOST_MOVED))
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


def _loosen_tightest(distances: Floats, radius: float | None) -> Floats:
    """In place, to the next tightest. One with a vacant sector has searched too far for doubt."""
    replicates = np.arange(len(distances))
    squares = _mean_squares(distances, radius or np.inf)
    place = squares.argmin(axis=1)
    tightest = squares[replicates, place]
    squares[replicates, place] = np.inf
    limit = squares.min(axis=1)
    own = distances[replicates, place]
    too_tight = (tightest < limit) & np.isfinite(limit) & ~np.isinf(own).any(axis=1)
    loosened = np.minimum(np.sqrt(own**2 + (limit - tightest)[:, None]), radius or np.inf)
    distances[replicates[too_tight], place[too_tight]] = loosened[too_tight]
    return np.where(too_tight, limit / tightest, 1)


def _mean_squares(distances: Floats, edge: float) -> Floats:
    """Each point's mean squared distance, a vacancy counting as `edge`. Infinite if it has none."""
    lengths = np.minimum(distances, edge)
    squares = np.einsum("rps,rps->rp", lengths, lengths) / distances.shape[2]
    if (has_gap := np.isnan(squares)).any():
        partial = lengths[has_gap] ** 2
        made = np.count_nonzero(~np.isnan(partial), axis=1)
        squares[has_gap] = np.where(made > 0, np.nansum(partial, axis=1) / made.clip(1), np.inf)
    return squares
