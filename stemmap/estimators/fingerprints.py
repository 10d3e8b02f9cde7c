"""Knowing a plot again without keeping its coordinates.

A fingerprint is a Bloom filter with one hash. It says yes to each tree of its plot and to about a
fifth of all other positions, so it cannot give the trees back, while any few dozen of them show.
"""

import numpy as np
from scipy.special import bdtrc

from stemmap.base.types import Floats

# One position in so many is looked at, and each gets so many bits.
_ONE_IN, _BITS = 4, 4


def _hashes(xy: Floats) -> np.ndarray:
    x, y = np.rint(xy * 10).astype(np.int64).view(np.uint64).T
    mixed = x * np.uint64(0x9E3779B97F4A7C15) + y
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.unique(mixed[mixed % np.uint64(_ONE_IN) == 0] // np.uint64(_ONE_IN))


def fingerprint(xy: Floats) -> np.ndarray:
    hashes = _hashes(np.ascontiguousarray(xy))
    bits = np.zeros(8 * (len(hashes) * _BITS // 8 + 1), bool)
    bits[hashes % np.uint64(len(bits))] = True
    return np.packbits(bits)


def is_part_of(xy: Floats, packed: np.ndarray) -> bool:
    """Whether many of these trees are that plot's, as in a part or another census of it."""
    bits, hashes = np.unpackbits(packed), _hashes(np.ascontiguousarray(xy))
    hits, by_chance = int(bits[hashes % np.uint64(len(bits))].sum()), bits.mean()
    is_many = hits > len(hashes) * (by_chance + 0.15)
    return bool(is_many and bdtrc(hits - 1, len(hashes), by_chance) < 1e-6)
