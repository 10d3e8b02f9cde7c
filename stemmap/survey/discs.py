"""Exact areas bounded by circles, from Green's theorem."""

import math

import numpy as np

from stemmap.base.compiled import inline_kernel, kernel
from stemmap.base.types import Floats


@kernel
def union_areas(centres: Floats, radii: Floats) -> Floats:
    """The area covered by each set of discs: `centres` is [set, disc, 2], `radii` [set, disc]."""
    sets, discs = radii.shape
    areas = np.zeros(sets)
    # The arcs of one circle that lie inside other discs, in order of their start.
    starts, ends = np.empty(2 * discs + 1), np.empty(2 * discs + 1)
    for m in range(sets):
        for i in range(discs):
            radius, arcs, hidden = radii[m, i], 0, False
            for j in range(discs):
                other = radii[m, j]
                dx, dy = centres[m, j, 0] - centres[m, i, 0], centres[m, j, 1] - centres[m, i, 1]
                squared = dx * dx + dy * dy
                if j == i or not squared < (radius + other) ** 2:
                    continue
                if squared <= (radius - other) ** 2:
                    hidden |= other > radius or (other == radius and j < i)
                    continue
                cosine = (squared + radius**2 - other**2) / (2 * math.sqrt(squared) * radius)
                half = math.acos(min(max(cosine, -1.0), 1.0))
                start = math.atan2(dy, dx) - half
                start += 2 * math.pi * (start < 0)
                arcs = _insert(starts, ends, arcs, start, start + 2 * half)
                if start + 2 * half > 2 * math.pi:
                    arcs = _insert(starts, ends, arcs, 0.0, start + 2 * half - 2 * math.pi)
            if hidden:
                continue
            starts[arcs] = ends[arcs] = 2 * math.pi
            x, y = centres[m, i, 0] - centres[m, 0, 0], centres[m, i, 1] - centres[m, 0, 1]
            reached = 0.0
            for arc in range(arcs + 1):
                until = starts[arc]
                if until > reached:
                    across = x * (math.sin(until) - math.sin(reached))
                    up = y * (math.cos(until) - math.cos(reached))
                    areas[m] += radius * (radius * (until - reached) + across - up) / 2
                reached = max(reached, ends[arc])
    return areas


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


@inline_kernel
def _wedge(ax: float, ay: float, bx: float, by: float, radius: float) -> float:
    return radius**2 * math.atan2(ax * by - ay * bx, ax * bx + ay * by) / 2
