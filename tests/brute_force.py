"""Slow, obvious twins of the compiled searches: look at every tree, then sort."""

import math

import numpy as np


def copies(xy, tiling, reach):
    """The trees on the map and on `reach` rings of its copies, the map itself first."""
    if not tiling.width:
        return xy
    steps = sorted(range(-reach, reach + 1), key=abs)
    return np.concatenate([xy + np.multiply((i, j), tiling[2:]) for i in steps for j in steps])


def sector_of(offsets, sectors):
    bearings = np.degrees(np.arctan2(offsets[:, 0], offsets[:, 1] + 0.0)) % 360
    return np.floor(np.round(bearings * sectors / 360, 11)).astype(int) % sectors


def nearest_in_sectors(xy, point, sectors, depth, radius=None):
    """[rank, sector], infinite where there is no tree."""
    offsets = xy - point
    distances, sector = np.hypot(*offsets.T), sector_of(offsets, sectors)
    found = np.full((depth, sectors), np.inf)
    for s in range(sectors):
        own = np.sort(distances[(sector == s) & (distances <= (radius or np.inf))])[:depth]
        found[: len(own), s] = own
    return found


def count_within(xy, point, radius):
    return int((np.hypot(*(xy - point).T) <= radius).sum())


def along_strip(xy, start, bearing, width, depth):
    offsets = xy - start
    along = offsets @ [math.sin(bearing), math.cos(bearing)]
    aside = offsets @ [math.cos(bearing), -math.sin(bearing)]
    lengths = np.sort(along[(along >= 0) & (np.abs(aside) <= width / 2)])[:depth]
    return np.pad(lengths, (0, depth - len(lengths)), constant_values=np.nan)


def chain(xy, point, links):
    """Where each search starts, and its length."""
    starts, lengths, here, left = [], [], point, xy
    for _ in range(links):
        distances = np.hypot(*(left - here).T)
        starts.append(here)
        lengths.append(distances.min())
        here, left = left[distances.argmin()], np.delete(left, distances.argmin(), axis=0)
    return np.array(starts), np.array(lengths)


def onward(xy, point, k, facing_away):
    """To the k-th tree, and from it to its k-th neighbour."""
    row = np.argsort(np.hypot(*(xy - point).T))[k - 1]
    tree, others = xy[row], np.delete(xy, row, axis=0)
    if facing_away:
        others = others[(others - tree) @ (tree - point) >= 0]
    return math.dist(tree, point), np.sort(np.hypot(*(others - tree).T))[k - 1]


def seen_through_prism(xy, diameters, point, baf):
    """The diameters of the trunks that fill more than the prism's angle, seen from the point."""
    angle = 2 * math.asin(math.sqrt(baf) / 100)
    seen = []
    for tree, diameter in zip(xy, diameters, strict=True):
        if 2 * math.asin(min(diameter / 200 / math.dist(tree, point), 1)) >= angle:
            seen.append(diameter)
    return sorted(seen)
