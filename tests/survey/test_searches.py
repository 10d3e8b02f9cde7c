import brute_force
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from stemmap.survey.discs import areas_inside, union_areas
from stemmap.survey.ground import edges_of
from stemmap.survey.index import NO_TILING, Tiling, build_index
from stemmap.survey.nearest import nearest, positions, sweep
from stemmap.survey.regions import along_strips, count_within

WIDTH, HEIGHT = 24, 16


@st.composite
def maps(draw):
    """Trees, points and a tiling. Whole coordinates give ties, shared positions and edge cases."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    trees = draw(st.sampled_from([1, 2, 5, 13, 60, 300]))
    spread = draw(st.sampled_from([(1, 1), (0.1, 0.15), (1, 0)]))
    corner = np.array(draw(st.sampled_from([(0.0, 0.0), (625_000.0, 9_011_000.0), (-40.0, -7.0)])))
    xy = rng.random((trees, 2)) * spread * (WIDTH, HEIGHT)
    points = rng.random((6, 2)) * (WIDTH, HEIGHT)
    if draw(st.booleans()):
        xy, points = xy.round(), points.round()
    tiling = Tiling(*corner, float(WIDTH), float(HEIGHT)) if draw(st.booleans()) else NO_TILING
    return xy + corner, points + corner, tiling


def everywhere(xy, tiling):
    return brute_force.copies(xy, tiling, reach=9)


@settings(max_examples=400)
@given(
    maps(),
    st.sampled_from([1, 2, 3, 4, 4, 4, 5, 6, 8, 12]),
    st.integers(1, 3),
    st.sampled_from([None, None, 1, 5, 13]),
)
def test_the_sector_search_equals_brute_force(case, sectors, depth, radius):
    xy, points, tiling = case
    found = nearest(build_index(xy), points, depth, sectors=sectors, radius=radius, tiling=tiling)
    trees = everywhere(xy, tiling)
    expected = [brute_force.nearest_in_sectors(trees, p, sectors, depth, radius) for p in points]
    assert_allclose(found.distances, np.stack(expected, axis=1), atol=1e-7)


@settings(max_examples=300)
@given(maps(), st.sampled_from([1, 3, 4, 8]), st.integers(1, 3), st.sampled_from([0.01, 1, 5, 50]))
def test_the_sweep_equals_brute_force_and_the_tree_search(case, sectors, depth, radius):
    xy, points, _ = case
    index, points = build_index(xy), np.vstack([points, xy[:30]])
    distances, counts = sweep(index, points, depth, sectors, radius)
    expected = [brute_force.nearest_in_sectors(xy, p, sectors, depth, radius) for p in points]
    assert_allclose(distances, np.stack(expected, axis=1), atol=1e-7)
    assert_array_equal(counts, [brute_force.count_within(xy, p, radius) for p in points])
    assert_array_equal(distances, nearest(index, points, depth, sectors=sectors, radius=radius)[0])


@given(maps(), st.sampled_from([1, 4, 6]))
def test_a_tree_is_left_out_of_its_own_search_but_its_twin_is_not(case, sectors):
    xy, _, tiling = case
    index = build_index(xy)
    rows = np.arange(min(len(xy), 5))
    found = nearest(index, index.xy[rows], 2, sectors=sectors, tiling=tiling, skip=rows[:, None])
    for row in rows:
        others = np.delete(everywhere(index.xy, tiling), row, axis=0)
        expected = brute_force.nearest_in_sectors(others, index.xy[row], sectors, 2)
        assert_allclose(found.distances[:, row], expected, atol=1e-7)


@given(maps())
def test_found_trees_stand_at_their_distances(case):
    xy, points, tiling = case
    index = build_index(xy)
    found = nearest(index, points, 3, sectors=4, tiling=tiling, identify=True)
    offsets = positions(index, tiling, found.identities) - points[:, None]
    expected = np.where(np.isinf(found.distances), np.nan, found.distances)
    assert_allclose(np.linalg.norm(offsets, axis=-1), expected, atol=1e-7)


def test_sectors_run_clockwise_from_north_and_hold_their_first_edge():
    north_east_south_west = np.array([[0.0, 1], [2, 0], [0, -3], [-4, 0]])
    found = nearest(build_index(north_east_south_west), np.zeros((1, 2)), 1, sectors=4, radius=4)
    assert_array_equal(found.distances.ravel(), [1, 2, 3, 4])


@given(maps(), st.sampled_from([1, 5, 13, 40]))
def test_the_plot_count_equals_brute_force(case, radius):
    xy, points, tiling = case
    expected = [brute_force.count_within(everywhere(xy, tiling), p, radius) for p in points]
    assert_array_equal(count_within(build_index(xy), tiling, points, radius), expected)


@given(maps(), st.sampled_from([0.7, 5.0, 30.0]), st.integers(1, 4), st.integers(0, 99))
def test_the_transect_equals_brute_force(case, width, depth, seed):
    xy, points, tiling = case
    bearings = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(points))
    lengths = along_strips(build_index(xy), tiling, points, bearings, width, depth).T
    trees = everywhere(xy, tiling)
    expected = np.array(
        [
            brute_force.along_strip(trees, *pair, width, depth)
            for pair in zip(points, bearings, strict=True)
        ]
    )
    # Brute force sees only so many copies of the map: beyond them, both must just be far.
    horizon = 7 * HEIGHT
    assert_allclose(np.fmin(lengths, horizon), np.fmin(expected, horizon), atol=1e-7)
    assert np.isfinite(lengths).all() or not tiling.width


def discs(centres, radii):
    return shapely.buffer(shapely.points(centres), radii, quad_segs=256)


@given(st.integers(0, 10**6), st.integers(1, 8), st.booleans())
def test_the_union_of_discs_equals_shapely(seed, count, whole):
    rng = np.random.default_rng(seed)
    centres, radii = rng.random((count, 2)) * 4, rng.random(count) * 3
    if whole:
        centres, radii = centres.round(), radii.round()
    far = np.column_stack([centres + 500_000, radii])
    area = union_areas(far[:1], far[None, 1:], np.zeros(1, int))[0]
    assert area == pytest.approx(shapely.union_all(discs(centres, radii)).area, rel=2e-5)


@pytest.mark.parametrize("radius", [0.5, 3, 30])
def test_the_part_of_a_disc_inside_a_window_equals_shapely(radius):
    window = shapely.box(0, 0, 10, 8) - shapely.box(6, 4, 11, 9) - shapely.box(2, 2, 3, 4)
    centres = np.vstack([np.random.default_rng(0).random((30, 2)) * (10, 8), [[0, 0], [6, 4]]])
    expected = shapely.area(shapely.intersection(discs(centres, radius), window))
    areas = areas_inside(centres, float(radius), edges_of(window))
    assert_allclose(areas, expected, rtol=1e-4, atol=1e-6)
