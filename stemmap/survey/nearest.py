"""The search for the nearest trees in each sector around many points.

Sectors are numbered clockwise from north and each holds its first edge. A tree on the point itself
is in sector 0, and one exactly at the radius is found.

Origins that stand close together go through the index as a batch. That shares the walk, and turns
the work on each tree into loops over the batch, which the compiler gives to vector instructions.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from stemmap.base.compiled import inline_kernel, kernel
from stemmap.base.types import Floats, Integers
from stemmap.survey.index import MOST_LEVELS, NO_TILING, Index, Tiling

# A tree's identity is its row in the index and the column and row of its copy of the map.
_TREES, _TILES = 2**27, 2**18
NOBODY = -(2**63)
# A batch has at most so many origins, from ground that holds about so many trees.
_BATCH_SIZE, _TREES_PER_BATCH = 64, 32
# A sweep lists about so many pairs before it ranks them, and so many at a stroke.
_PAIRS, _STRIDE = 512, 16
# The rows of a batch: each origin's place and direction, and how it sees the tree in hand.
_X, _Y, _FACING_X, _FACING_Y, _SQUARED, _TURN, _OFFERED = range(7)

Box = tuple[float, float, float, float]
# Copies of the map: the first and last column, and the first and last row.
Copies = tuple[int, int, int, int]


class NearestTrees(NamedTuple):
    distances: Floats  # [rank, origin, sector], infinite where no tree was found
    identities: Integers  # the same shape, if they were asked for


def nearest(
    index: Index,
    origins: Floats,
    depth: int,
    *,
    sectors: int = 1,
    radius: float | None = None,
    tiling: Tiling = NO_TILING,
    skip: Integers | None = None,
    facing: Floats | None = None,
    identify: bool = False,
) -> NearestTrees:
    """The `depth` nearest trees in each sector around each origin.

    `skip` is [origin, any]: identities left out of that origin's search. `facing` is [origin, 2]:
    a direction, behind which trees are left out.
    """
    shape = (depth, len(origins), sectors)
    identities = np.full(shape if identify else (0, 0, 0), NOBODY, np.int64)
    found = NearestTrees(np.full(shape, np.inf), identities)
    origins = np.array(origins, dtype=float, order="C")
    _search(
        index,
        tiling,
        origins,
        *_in_batches(origins, len(index.xy)),
        _sector_edges(sectors),
        _limit(radius),
        np.empty((len(origins), 0), np.int64) if skip is None else np.array(skip, order="C"),
        np.empty((0, 2)) if facing is None else np.array(facing, dtype=float, order="C"),
        found,
    )
    return found


def sweep(
    index: Index, origins: Floats, depth: int, sectors: int, radius: float
) -> tuple[Floats, Integers]:
    """The distances that `nearest` gives within a radius, and the count of trees in each circle.

    It looks at every tree in every circle, which is faster unless a circle holds hundreds. It saves
    a third of the time of surveying Barro Colorado Island within 20 m.
    """
    distances, counts = np.empty((depth, len(origins), sectors)), np.empty(len(origins), np.int64)
    origins = np.array(origins, dtype=float, order="C")
    _sweep(index.xy, origins, _sector_edges(sectors), _limit(radius), distances, counts)
    return distances, counts


@kernel
def count_found(distances: Floats) -> Integers:
    """How many of the ranks hold a tree: [origin, sector]."""
    counts = np.zeros(distances.shape[1:], np.int64)
    each = counts.ravel()
    for rank in distances:
        for place, distance in enumerate(rank.ravel()):
            each[place] += distance < np.inf
    return counts


def _limit(radius: float | None) -> float:
    """The least squared distance that is too far."""
    return np.inf if radius is None else math.nextafter(float(radius) * float(radius), np.inf)


def positions(index: Index, tiling: Tiling, identities: Integers) -> Floats:
    """Where found trees stand, on whichever copy of the map; NaN for no tree."""
    return _positions(index.xy, tiling, identities.ravel()).reshape(*identities.shape, 2)


@kernel
def _positions(xy: Floats, tiling: Tiling, identities: Integers) -> Floats:
    places = np.full((len(identities), 2), np.nan)
    for m, identity in enumerate(identities):
        if identity != NOBODY:
            tile, row = identity // _TREES + _TILES // 2, identity % _TREES
            places[m, 0] = xy[row, 0] + tile // _TILES * tiling.width
            places[m, 1] = xy[row, 1] + (tile % _TILES - _TILES // 2) * tiling.height
    return places


def on_the_map(identities: Integers) -> Integers:
    """The same trees on the map itself, where shared positions are equal without rounding."""
    return np.where(identities == NOBODY, NOBODY, identities & (_TREES - 1))


def distinct_trees(identities: Integers) -> tuple[Integers, Integers]:
    """What `np.unique` gives with `return_inverse`, for trees on the map, but without sorting."""
    slots = np.maximum(identities, -1) + 1
    is_there = np.bincount(slots) > 0
    distinct = np.flatnonzero(is_there) - 1
    return np.where(distinct < 0, NOBODY, distinct), (np.cumsum(is_there) - 1)[slots]


@cache
def _sector_edges(sectors: int) -> Floats:
    """Each sector's first edge, and the end of the last, on the scale of `_turn`."""
    quadrant, within = np.divmod(4 * np.arange(sectors), sectors)
    sine, cosine = np.sin(within / sectors * np.pi / 2), np.cos(within / sectors * np.pi / 2)
    # Rounded so that a diagonal, on which gridded trees really stand, is exactly 0.5.
    return np.append(quadrant + np.round(sine / (sine + cosine), 14), np.inf)


@kernel
def _quadrant(dx: float, dy: float) -> int:
    western = (dx < 0) | ((dx == 0) & (dy < 0))
    return 2 * western + (((dx > 0) & (dy <= 0)) | ((dx < 0) & (dy >= 0)))


@kernel
def _turn(dx: float, dy: float) -> float:
    """A stand-in for the bearing, from 0 to 4, that needs no arc tangent."""
    quadrant, length = _quadrant(dx, dy), abs(dx) + abs(dy)
    within = abs(dy if quadrant & 1 else dx) / (length if length > 0 else 1.0)
    return (2.0 if quadrant & 2 else 0.0) + (1.0 if quadrant & 1 else 0.0) + within


@inline_kernel
def _sector(dx: float, dy: float, edges: Floats) -> int:
    sectors = len(edges) - 1
    sector = _quadrant(dx, dy) if sectors == 4 else 0
    if sectors != 1 and sectors != 4:
        turn = _turn(dx, dy)
        sector = min(int(turn * sectors / 4), sectors - 1)
        while turn < edges[sector]:
            sector -= 1
        while turn >= edges[sector + 1]:
            sector += 1
    return sector


@kernel
def _gap(box: Box) -> float:
    """The squared distance of a box from (0, 0)."""
    return max(box[0], -box[2], 0.0) ** 2 + max(box[1], -box[3], 0.0) ** 2


@kernel
def _furthest(box: Box, x: float, y: float) -> float:
    """How far a box reaches in a direction."""
    return max(x * box[0], x * box[2]) + max(y * box[1], y * box[3])


@kernel
def _seen_from(batch: Box, west: float, south: float, east: float, north: float) -> Box:
    """All the offsets of a box from the places in another."""
    return west - batch[2], south - batch[3], east - batch[0], north - batch[1]


@inline_kernel
def _node_from(batch: Box, boxes: Floats, node: int) -> Box:
    return _seen_from(batch, boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3])


@kernel
def _outer_corners(west: float, south: float, east: float, north: float) -> Box:
    """The first and last corner, clockwise, of a box that does not hold the origin."""
    if west > 0:
        return (west if north > 0 else east), north, (west if south < 0 else east), south
    if east < 0:
        return (east if south < 0 else west), south, (east if north > 0 else west), north
    if south > 0:
        return west, south, east, south
    return east, north, west, north


@kernel
def _in_batches(origins: Floats, trees: int) -> tuple[Integers, Integers]:
    """The origins that are not NaN, cell by cell of a grid, and where each cell's start."""
    west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
    for m in range(len(origins)):
        if not np.isnan(origins[m, 0]):
            west, east = min(west, origins[m, 0]), max(east, origins[m, 0])
            south, north = min(south, origins[m, 1]), max(north, origins[m, 1])
    if trees == 0 or west > east:
        return np.zeros(0, np.int64), np.zeros(1, np.int64)
    wanted = max(
        len(origins) / (0.85 * _BATCH_SIZE), min(trees / _TREES_PER_BATCH, 4 * len(origins))
    )
    width, height = east - west, north - south
    side = max(math.sqrt(width * height / wanted), max(width, height) / wanted, 1e-9)
    columns, rows = int(width / side) + 1, int(height / side) + 1
    # A cell has 16 parts, so that one with many origins splits into batches that are compact too.
    keys, parts = np.empty(len(origins), np.int64), 16 * columns * rows
    for m in range(len(origins)):
        keys[m] = parts
        if not np.isnan(origins[m, 0]):
            i, j = int((origins[m, 0] - west) / side * 4), int((origins[m, 1] - south) / side * 4)
            keys[m] = 16 * ((j >> 2) * columns + (i >> 2)) + 4 * (j & 3) + (i & 3)
    order, starts = _sorted_by(keys, parts + 1)
    return order, starts[::16].copy()


@kernel
def _sorted_by(keys: Integers, kinds: int) -> tuple[Integers, Integers]:
    """The order that sorts small whole numbers, and where in it each number starts."""
    order, starts = np.empty(len(keys), np.int64), np.zeros(kinds + 2, np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    for m, key in enumerate(keys):
        order[starts[key + 1]] = m
        starts[key + 1] += 1
    return order, starts


@kernel
def _search(
    index: Index,
    tiling: Tiling,
    origins: Floats,
    order: Integers,
    cells: Integers,
    edges: Floats,
    limit: float,
    skip: Integers,
    facing: Floats,
    found: NearestTrees,
) -> None:
    distances, identities = found
    depth, _, sectors = distances.shape
    # The directions at right angles into each sector from its two edges. A whole circle has none.
    normals = np.zeros((sectors, 4))
    for s in range(sectors if sectors > 1 else 0):
        start, end = math.tau * s / sectors, math.tau * (s + 1) / sectors
        normals[s, 0], normals[s, 1] = math.cos(start), -math.sin(start)
        normals[s, 2], normals[s, 3] = -math.cos(end), math.sin(end)
    batch, skipped = np.zeros((7, _BATCH_SIZE)), np.empty((skip.shape[1], _BATCH_SIZE), np.int64)
    # Squared distances by sector, rank and origin, and the most that any origin has in a sector.
    best, bounds = np.empty((sectors, depth, _BATCH_SIZE)), np.empty(sectors)
    who = np.empty((sectors if len(identities) else 0, depth, _BATCH_SIZE), np.int64)
    carried, waiting = np.empty(_BATCH_SIZE, np.int64), np.empty(MOST_LEVELS, np.int64)
    for cell in range(len(cells) - 1):
        for first in range(cells[cell], cells[cell + 1], _BATCH_SIZE):
            members = min(cells[cell + 1] - first, _BATCH_SIZE)
            # Repeating the last origin fills the vectors, which is quicker than a loose end.
            size = members if members < 4 else (members + 7) // 8 * 8
            west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
            for p in range(size):
                m = order[first + min(p, members - 1)]
                batch[_X, p], batch[_Y, p] = x, y = origins[m, 0], origins[m, 1]
                west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
                if len(facing):
                    batch[_FACING_X, p], batch[_FACING_Y, p] = facing[m, 0], facing[m, 1]
                for place in range(len(skipped)):
                    skipped[place, p] = skip[m, place]
            for s in range(sectors):
                bounds[s] = limit
                for rank in range(depth):
                    for p in range(size):
                        best[s, rank, p] = limit
            i = j = 0
            if tiling.width > 0:
                i = math.floor((west - tiling.west) / tiling.width)
                j = math.floor((south - tiling.south) / tiling.height)
            searched = strip = (i, i, j, j)
            searching = True
            while searching:
                for i in range(strip[0], strip[1] + 1):
                    for j in range(strip[2], strip[3] + 1):
                        x, y = i * tiling.width, j * tiling.height
                        _search_map_copy(
                            index,
                            ((i * _TILES + j) * _TREES, x, y),
                            (west - x, south - y, east - x, north - y),
                            (batch, size, normals, skipped),
                            edges,
                            (best, bounds, who, carried, waiting),
                        )
                searched, strip, gap = _next_strip(tiling, (west, south, east, north), searched)
                searching = tiling.width > 0 and gap < _widest(bounds)
            for p in range(members):
                m = order[first + p]
                for rank in range(depth):
                    for s in range(sectors):
                        distances[rank, m, s] = _distance(best[s, rank, p], limit)
                        if len(who) and best[s, rank, p] < limit:
                            identities[rank, m, s] = who[s, rank, p]


@kernel
def _search_map_copy(
    index: Index, copy: tuple, around: Box, members: tuple, edges: Floats, work: tuple
) -> None:
    """Update each point's nearest trees from one periodic copy of the map.

    `around` is the batch's bounding box, seen from that copy.
    """
    xy, boxes, spans, _ = index
    (identity, shift_x, shift_y), (batch, size, normals, skipped) = copy, members
    best, bounds, who, carried, waiting = work
    sectors, last, widest = len(best), best.shape[1] - 1, _widest(bounds)
    waiting[0], top = 0, 1
    while top:
        top -= 1
        node = waiting[top]
        box = _node_from(around, boxes, node)
        if _gap(box) >= widest:
            continue
        s, count, _ = _sectors_wanting(box, widest, edges, bounds)
        # A box near the batch may yet be too far from each origin, as deep in a distant clump.
        west, south, east, north = boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3]
        slack = -1e-9 * (abs(box[0]) + abs(box[1]) + abs(box[2]) + abs(box[3]))
        takers = int(_gap(box) == 0)
        while count and not takers:
            ax, ay, bx, by = normals[s, 0], normals[s, 1], normals[s, 2], normals[s, 3]
            for p in range(size):
                x, y = batch[_X, p] - shift_x, batch[_Y, p] - shift_y
                own = west - x, south - y, east - x, north - y
                ahead = _furthest(own, batch[_FACING_X, p], batch[_FACING_Y, p]) >= 0
                within = min(_furthest(own, ax, ay), _furthest(own, bx, by)) >= slack
                takers += ahead & within & (_gap(own) < best[s, last, p])
            s, count = s + 1 if s + 1 < sectors else 0, count - 1
        if not takers:
            continue
        if node < len(boxes) // 2:
            child = 2 * node + 1
            one, other = _node_from(around, boxes, child), _node_from(around, boxes, child + 1)
            swap = _gap(other) < _gap(one)
            waiting[top], waiting[top + 1] = child + 1 - swap, child + swap
            top += 2
            continue
        for tree in range(spans[node, 0], spans[node, 1]):
            x, y = xy[tree, 0], xy[tree, 1]
            box = _seen_from(around, x, y, x, y)
            s, count, is_clear = _sectors_wanting(box, widest, edges, bounds)
            if not count:
                continue
            for p in range(size):
                dx, dy = x - (batch[_X, p] - shift_x), y - (batch[_Y, p] - shift_y)
                behind = dx * batch[_FACING_X, p] + dy * batch[_FACING_Y, p] < 0
                batch[_SQUARED, p] = np.inf if behind else dx * dx + dy * dy
            for p in range(0 if is_clear else size):
                batch[_TURN, p] = _turn(x - (batch[_X, p] - shift_x), y - (batch[_Y, p] - shift_y))
            for place in range(len(skipped)):
                for p in range(size):
                    is_skipped = skipped[place, p] == identity + tree
                    batch[_SQUARED, p] = np.inf if is_skipped else batch[_SQUARED, p]
            for _ in range(count):
                low, high = (-np.inf, np.inf) if is_clear else (edges[s], edges[s + 1])
                takers = 0
                for p in range(size):
                    inside = (low <= batch[_TURN, p]) & (batch[_TURN, p] < high)
                    batch[_OFFERED, p] = offered = batch[_SQUARED, p] if inside else np.inf
                    takers += offered < best[s, last, p]
                if takers:
                    bounds[s] = _take(batch, size, identity + tree, s, best, who, carried)
                s = s + 1 if s + 1 < sectors else 0
        widest = _widest(bounds)


@inline_kernel
def _take(
    batch: Floats, size: int, tree: int, s: int, best: Floats, who: Integers, carried: Integers
) -> float:
    """Put the offered distances in their ranks, and return the sector's new bound."""
    # Adding nothing keeps the compiler from storing under a mask, which AMD processors do slowly.
    last, nothing = best.shape[1] - 1, len(who) - len(best)
    for p in range(size if len(who) else 0):
        carried[p] = tree
    for rank in range(last + 1):
        for p in range(size if len(who) else 0):
            held, other = who[s, rank, p], carried[p]
            is_nearer = batch[_OFFERED, p] < best[s, rank, p]
            who[s, rank, p] = (other if is_nearer else held) + nothing
            carried[p] = (held if is_nearer else other) + nothing
        for p in range(size):
            squared, offered = best[s, rank, p], batch[_OFFERED, p]
            best[s, rank, p] = min(squared, offered) + 0.0
            batch[_OFFERED, p] = max(squared, offered) + 0.0
    bound = 0.0
    for p in range(size):
        bound = max(bound, best[s, last, p])
    return bound


@inline_kernel
def _widest(bounds: Floats) -> float:
    widest = 0.0
    for s in range(len(bounds)):
        widest = max(widest, bounds[s])
    return widest


@inline_kernel
def _sectors_wanting(box: Box, widest: float, edges: Floats, bounds: Floats) -> tuple:
    """The first sector that may want a tree in a box, how many follow from it, and whether the box
    lies in one sector alone."""
    sectors, gap = len(bounds), _gap(box)
    s, count = 0, sectors if gap < widest else 0
    is_clear = sectors == 1
    if count > 1 and gap > 0:
        ax, ay, bx, by = _outer_corners(box[0], box[1], box[2], box[3])
        s, final = _sector(ax, ay, edges), _sector(bx, by, edges)
        count = final - s + 1 + (sectors if final < s else 0)
        is_clear = count == 1
        while count and gap >= bounds[s]:
            s, count = s + 1 if s + 1 < sectors else 0, count - 1
    return s, count, is_clear


@kernel
def _next_strip(tiling: Tiling, around: Box, searched: Copies) -> tuple[Copies, Copies, float]:
    """Widen the searched copies on their nearest side: the new range, its strip, and its gap²."""
    left, right, low, high = searched
    to_left = around[0] - tiling.west - left * tiling.width
    to_right = (right + 1) * tiling.width - (around[2] - tiling.west)
    to_low = around[1] - tiling.south - low * tiling.height
    to_high = (high + 1) * tiling.height - (around[3] - tiling.south)
    closest = min(to_left, to_right, to_low, to_high)
    gap = max(closest, 0.0) ** 2
    if closest == to_left:
        return (left - 1, right, low, high), (left - 1, left - 1, low, high), gap
    if closest == to_right:
        return (left, right + 1, low, high), (right + 1, right + 1, low, high), gap
    if closest == to_low:
        return (left, right, low - 1, high), (left, right, low - 1, low - 1), gap
    return (left, right, low, high + 1), (left, right, high + 1, high + 1), gap


@kernel
def _distance(squared: float, limit: float) -> float:
    return math.sqrt(squared) if squared < limit else np.inf


@kernel
def _sweep(
    xy: Floats, origins: Floats, edges: Floats, limit: float, distances: Floats, counts: Integers
) -> None:
    """Offer each tree to the origins around it, which are sorted into rows of narrow cells."""
    depth, size, sectors = distances.shape
    reach = math.sqrt(limit) * (1 + 1e-9)
    west, south = origins[:, 0].min(), origins[:, 1].min()
    width, height = origins[:, 0].max() - west, origins[:, 1].max() - south
    # No more cells than origins, however small the radius.
    tall = max(reach / 2, height / math.sqrt(size))
    per_x, per_y = 1 / max(reach / 8, width / math.sqrt(size)), 1 / tall
    rows, columns = int(height * per_y) + 1, int(width * per_x) + 1
    cells = np.empty(size, np.int64)
    for m in range(size):
        cells[m] = int((origins[m, 1] - south) * per_y) * columns + int(
            (origins[m, 0] - west) * per_x
        )
    order, starts = _sorted_by(cells, rows * columns)
    xs, ys = np.zeros(size + _STRIDE), np.zeros(size + _STRIDE)
    for place, m in enumerate(order):
        xs[place], ys[place] = origins[m, 0], origins[m, 1]

    # Pairs of a tree and an origin are listed with vector instructions, and then ranked.
    squares, slots = np.empty(size + 2 * _PAIRS), np.empty(size + 2 * _PAIRS, np.int64)
    kept, pairs = (depth + 2) // 3 * 3, 0
    best, inside = np.full(size * sectors * kept, limit), np.zeros(size * sectors, np.int64)
    for tree in range(len(xy)):
        x, y = xy[tree, 0], xy[tree, 1]
        lowest = max(math.floor((y - south - reach) * per_y), 0)
        for row in range(lowest, min(math.floor((y - south + reach) * per_y) + 1, rows)):
            off = max(row * tall - (y - south), y - south - (row + 1) * tall, 0.0)
            chord = math.sqrt(max(reach * reach - off * off, 0.0))
            left = min(max(math.floor((x - west - chord) * per_x), 0), columns)
            right = max(min(math.floor((x - west + chord) * per_x) + 1, columns), left)
            first = starts[row * columns + left]
            count = starts[row * columns + right] - first
            for i in range((count + _STRIDE - 1) // _STRIDE * _STRIDE):
                at, pair = np.uint64(first + i), np.uint64(pairs + i)
                dx, dy = x - xs[at], y - ys[at]
                squares[pair] = dx * dx + dy * dy
                slots[pair] = 4 * (first + i) + _quadrant(dx, dy)
            for place in range(first, first if sectors == 4 else first + count):
                s = _sector(x - xs[place], y - ys[place], edges) if sectors > 1 else 0
                slots[pairs + place - first] = place * sectors + s
            pairs += count
            if pairs > _PAIRS:
                pairs = _rank(squares, slots, pairs, limit, kept, best, inside)
    _rank(squares, slots, pairs, limit, kept, best, inside)
    for place in range(len(best)):
        best[place] = _distance(best[place], limit)
    for place, m in enumerate(order):
        counts[m] = 0
        for s in range(sectors):
            counts[m] += inside[place * sectors + s]
    for rank in range(depth):
        found = distances[rank].ravel()
        for place, m in enumerate(order):
            for s in range(sectors):
                found[np.uint64(m * sectors + s)] = best[
                    np.uint64((place * sectors + s) * kept + rank)
                ]


@kernel
def _rank(
    squares: Floats,
    slots: Integers,
    pairs: int,
    limit: float,
    kept: int,
    best: Floats,
    inside: Integers,
) -> int:
    """Put each square among the best of its slot, three ranks at a time. No pair is then left."""
    for rank in range(0, kept, 3):
        for pair in range(pairs):
            # Numbers without a sign spare each step a test for a negative index.
            slot, squared = slots[pair], squares[pair]
            at = slot * kept + rank
            one, two, three = np.uint64(at), np.uint64(at + 1), np.uint64(at + 2)
            a, b, c = best[one], best[two], best[three]
            best[one], best[two] = min(a, squared) + 0.0, min(b, max(a, squared)) + 0.0
            best[three], squares[pair] = min(c, max(b, squared)) + 0.0, max(c, squared)
            if rank == 0:
                inside[np.uint64(slot)] += squared < limit
    return 0
