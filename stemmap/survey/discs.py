"""Exact areas bounded by circles, from Green's theorem."""

import math

import numpy as np

from stemmap.base.compiled import inline_kernel, kernel
from stemmap.base.types import Floats, Integers

Disc = tuple[float, float, float]
# Once round a circle, on the scale of `_turn`.
_LAP = 4.0


def union_areas(own: Floats, shared: Floats, sets: Integers) -> Floats:
    """The area that each of `own` discs covers together with one of the `sets` of `shared` discs.

    A disc is (x, y, radius), and `shared` is [set, disc, 3].
    """
    # numpy sorts short whole numbers far quicker than long ones.
    order = np.argsort(sets.astype(np.min_scalar_type(len(shared))), kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(sets, minlength=len(shared))))
    return _unions(own, shared, order, starts)


@kernel
def _unions(own: Floats, shared: Floats, order: Integers, starts: Integers) -> Floats:
    """A set's outline is found once, however many discs join it in turn."""
    sets, count, _ = shared.shape
    areas, discs = np.empty(len(own)), np.empty((count + 1, 3))
    # Arcs of one circle that lie inside other discs, and the outline's arcs, circle by circle.
    lows, highs = np.empty(2 * count + 3), np.empty(2 * count + 3)
    outline, firsts = np.empty((2 * (count + 1) ** 2, 2)), np.zeros(count + 2, np.int64)
    for s in range(sets):
        x, y = (shared[s, 0, 0], shared[s, 0, 1]) if count else (0.0, 0.0)
        for i in range(count):
            discs[i, 0], discs[i, 1] = shared[s, i, 0] - x, shared[s, i, 1] - y
            discs[i, 2] = shared[s, i, 2]
        whole = 0.0
        for i in range(count):
            whole += _exposed(discs, i, count, lows, highs, outline, firsts)
        for place in range(starts[s], starts[s + 1]):
            m = order[place]
            added = own[m, 0] - x, own[m, 1] - y, own[m, 2]
            discs[count, 0], discs[count, 1], discs[count, 2] = added
            area = whole + _exposed(discs, count, count, lows, highs, outline, firsts)
            for i in range(count):
                disc = discs[i, 0], discs[i, 1], discs[i, 2]
                if firsts[i] == firsts[i + 1] or not _meet(disc, added):
                    continue
                start, end = _covered(disc, added, False)
                for arc in range(firsts[i], firsts[i + 1]):
                    for lap in (0.0, _LAP):
                        low = max(outline[arc, 0], start - lap)
                        high = min(outline[arc, 1], end - lap)
                        area -= _swept(disc, low, high) if low < high else 0.0
            areas[m] = area
    return areas


@inline_kernel
def _exposed(
    discs: Floats,
    i: int,
    count: int,
    lows: Floats,
    highs: Floats,
    outline: Floats,
    firsts: Integers,
) -> float:
    """Add to the outline the arcs of circle i outside `count` discs, and return what they sweep."""
    disc, arcs = (discs[i, 0], discs[i, 1], discs[i, 2]), 0
    for j in range(count):
        other = discs[j, 0], discs[j, 1], discs[j, 2]
        if j != i and _meet(disc, other):
            start, end = _covered(disc, other, j < i)
            arcs = _insert(lows, highs, arcs, start, end) if start < end else arcs
            arcs = _insert(lows, highs, arcs, 0.0, end - _LAP) if end > _LAP else arcs
    lows[arcs] = highs[arcs] = _LAP
    reached, area, place = 0.0, 0.0, firsts[i]
    for arc in range(arcs + 1):
        if lows[arc] > reached:
            outline[place, 0], outline[place, 1] = reached, lows[arc]
            area, place = area + _swept(disc, reached, lows[arc]), place + 1
        reached = max(reached, highs[arc])
    firsts[i + 1] = place
    return area


@kernel
def _meet(disc: Disc, other: Disc) -> bool:
    return (other[0] - disc[0]) ** 2 + (other[1] - disc[1]) ** 2 < (disc[2] + other[2]) ** 2


@kernel
def _covered(disc: Disc, other: Disc, yields: bool) -> tuple[float, float]:
    """The arc of a circle in a disc that meets it. Of two that are the same, one `yields`."""
    dx, dy, radius = other[0] - disc[0], other[1] - disc[1], disc[2]
    squared = dx * dx + dy * dy
    if squared <= (radius - other[2]) ** 2:
        return 0.0, _LAP if other[2] > radius or (other[2] == radius and yields) else 0.0
    along = squared + radius**2 - other[2] ** 2
    across = math.sqrt(max(4 * squared * radius**2 - along**2, 0.0))
    start = _turn(along * dx + across * dy, along * dy - across * dx)
    length = _turn(along * dx - across * dy, along * dy + across * dx) - start
    # Where the ends all but meet, rounding must not turn a tiny arc into the whole, or the reverse.
    if along > 0:
        return start, start + length + (_LAP if length < -_LAP / 4 else 0.0)
    return start, start + length + (_LAP if length < _LAP / 4 else 0.0)


@kernel
def _turn(x: float, y: float) -> float:
    """A measure of angle that needs no arc tangent: each quarter of the way round is 1."""
    share = x / (abs(x) + abs(y))
    return 1 - share if y >= 0 else 3 + share


@kernel
def _direction(turn: float) -> tuple[float, float]:
    x = abs(turn - 2) - 1
    y = math.copysign(1 - abs(x), 2 - turn)
    scale = 1 / math.sqrt(x * x + y * y)
    return x * scale, y * scale


@kernel
def _swept(disc: Disc, start: float, end: float) -> float:
    """An arc's term in Green's integral."""
    (x, y, radius), (ax, ay), (bx, by) = disc, _direction(start), _direction(end)
    angle = math.atan2(ax * by - ay * bx, ax * bx + ay * by)
    angle += math.tau if angle < (end - start) * math.tau / _LAP - math.pi else 0.0
    return radius * (radius * angle + x * (by - ay) - y * (bx - ax)) / 2


@inline_kernel
def _insert(starts: Floats, ends: Floats, arcs: int, start: float, end: float) -> int:
    place = arcs
    while place > 0 and starts[place - 1] > start:
        starts[place], ends[place] = starts[place - 1], ends[place - 1]
        place -= 1
    starts[place], ends[place] = start, end
    return arcs + 1


@kernel
def areas_inside(centres: Floats, radius: float, edges: Floats) -> Floats:
    """The part of each disc inside a polygon, whose `edges` (x, y, x, y) have it on their left."""
    areas = np.zeros(len(centres))
    for m in range(len(centres)):
        # Most discs are clear of every edge, and so wholly inside or outside.
        x, y, is_clear, is_inside = centres[m, 0], centres[m, 1], True, False
        for e in range(len(edges)):
            ax, ay, bx, by = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
            is_clear &= max(min(ax, bx), -max(ax, bx), min(ay, by), -max(ay, by)) > radius
            is_inside ^= ((ay > 0) != (by > 0)) & (ax > 0)
        if is_clear:
            areas[m] = math.pi * radius**2 * is_inside
            continue
        for e in range(len(edges)):
            ax, ay = edges[e, 0] - centres[m, 0], edges[e, 1] - centres[m, 1]
            bx, by = edges[e, 2] - centres[m, 0], edges[e, 3] - centres[m, 1]
            dx, dy = bx - ax, by - ay
            squared = dx * dx + dy * dy
            middle = -(ax * dx + ay * dy) / squared
            half_chord = middle**2 - (ax * ax + ay * ay - radius**2) / squared
            if not half_chord > 0:
                areas[m] += _wedge(ax, ay, bx, by, radius)
                continue
            enters = min(max(middle - math.sqrt(half_chord), 0.0), 1.0)
            leaves = min(max(middle + math.sqrt(half_chord), 0.0), 1.0)
            px, py, qx, qy = ax + enters * dx, ay + enters * dy, ax + leaves * dx, ay + leaves * dy
            areas[m] += (px * qy - py * qx) / 2
            areas[m] += _wedge(ax, ay, px, py, radius) if enters > 0 else 0.0
            areas[m] += _wedge(qx, qy, bx, by, radius) if leaves < 1 else 0.0
    return areas


@kernel
def shares_inside(centres: Floats, radii: Floats, edges: Floats) -> Floats:
    """The share of each disc inside a polygon, where every disc has a radius of its own."""
    shares = np.empty(len(centres))
    for m in range(len(centres)):
        shares[m] = areas_inside(centres[m : m + 1], radii[m], edges)[0] / (math.pi * radii[m] ** 2)
    return shares


@inline_kernel
def _wedge(ax: float, ay: float, bx: float, by: float, radius: float) -> float:
    return radius**2 * math.atan2(ax * by - ay * bx, ax * bx + ay * by) / 2
