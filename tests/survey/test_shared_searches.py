"""Many points at once, so that they share their walks through the index and their chains."""

import brute_force
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stemmap
from stemmap.survey import crew
from stemmap.survey.design import Design
from stemmap.survey.discs import union_areas
from stemmap.survey.ground import Ground
from stemmap.survey.index import NO_TILING, Tiling, build_index
from stemmap.survey.nearest import NOBODY, nearest, positions, sweep
from stemmap.survey.regions import along_strips

SIZE = np.array([24.0, 16.0])
TORUS = Tiling(0.0, 0.0, 24.0, 16.0)


@st.composite
def crowds(draw):
    """Whole coordinates give ties, shared positions and trees on the sectors' edges."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    spread = draw(st.sampled_from([1, 0.1]))
    xy = rng.random((draw(st.sampled_from([3, 40, 200])), 2)) * spread * SIZE
    points = rng.random((150, 2)) * SIZE
    if draw(st.booleans()):
        xy, points = xy.round(), points.round()
    return xy, points, draw(st.sampled_from([TORUS, NO_TILING]))


@settings(max_examples=60, deadline=None)
@given(
    crowds(), st.sampled_from([1, 2, 3, 4, 8, 12]), st.integers(1, 4), st.sampled_from([None, 5])
)
def test_a_crowd_of_points_finds_what_each_would_find_alone(case, sectors, depth, radius):
    xy, points, tiling = case
    index, trees = build_index(xy), brute_force.copies(xy, tiling, reach=9 if len(xy) < 9 else 5)
    found = nearest(
        index, points, depth, sectors=sectors, radius=radius, tiling=tiling, identify=True
    )
    expected = [
        brute_force.nearest_in_sectors(trees, p, sectors, depth, radius) for p in points[::5]
    ]
    assert_allclose(found.distances[:, ::5], np.stack(expected, axis=1), atol=1e-9)
    offsets = positions(index, tiling, found.identities) - points[:, None]
    assert_allclose(np.nan_to_num(np.hypot(*offsets.T).T, nan=np.inf), found.distances, atol=1e-9)


@settings(max_examples=40, deadline=None)
@given(crowds(), st.sampled_from([1, 4, 5]), st.integers(1, 7))
def test_the_sweep_agrees_with_the_search_at_any_depth(case, sectors, depth):
    xy, points, _ = case
    index = build_index(xy)
    distances, counts = sweep(index, points, depth, sectors, 5.0)
    assert_array_equal(distances, nearest(index, points, depth, sectors=sectors, radius=5.0)[0])
    assert_array_equal(counts, [brute_force.count_within(xy, p, 5.0) for p in points])


def test_which_of_two_trees_in_one_place_comes_first_does_not_depend_on_the_depth():
    rng = np.random.default_rng(0)
    index, points = build_index((rng.random((300, 2)) * SIZE).round()), rng.random((900, 2)) * SIZE
    shallow, deep = (nearest(index, points, k, tiling=TORUS, identify=True)[1] for k in (2, 9))
    assert_array_equal(shallow, deep[:2])


def test_an_origin_that_is_nowhere_finds_nothing():
    points = np.array([[np.nan, np.nan], [0, 0], [np.nan, np.nan]])
    found = nearest(build_index(np.array([[3.0, 4.0]])), points, 1, identify=True)
    assert_array_equal(found.distances.ravel(), [np.inf, 5, np.inf])
    assert_array_equal(found.identities.ravel(), [NOBODY, 0, NOBODY])


@pytest.mark.parametrize("bearing", np.arange(8) * np.pi / 4)
def test_strips_along_the_axes_and_diagonals_equal_brute_force(bearing):
    rng = np.random.default_rng(1)
    xy, points = rng.random((150, 2)) * SIZE, rng.random((20, 2)) * SIZE
    lengths = along_strips(build_index(xy), TORUS, points, np.full(20, bearing), 2.0, 30).T
    trees = brute_force.copies(xy, TORUS, reach=6)
    expected = [brute_force.along_strip(trees, p, bearing, 2.0, 30) for p in points]
    assert_allclose(lengths, expected, atol=1e-9)


def area_by_shapely(centres, radii):
    return shapely.union_all(shapely.buffer(shapely.points(centres), radii, quad_segs=256)).area


@settings(max_examples=60, deadline=None)
@given(st.integers(0, 10**6), st.integers(0, 7), st.booleans())
def test_discs_that_share_their_company_cover_what_shapely_says(seed, count, whole):
    rng = np.random.default_rng(seed)
    own, shared = rng.random((6, 3)) * (4, 4, 3), rng.random((3, count, 3)) * (4, 4, 3)
    if whole:
        own, shared = own.round(), shared.round()
    sets = rng.integers(3, size=6)
    together = np.concatenate([own[:, None], shared[sets]], axis=1)
    expected = [area_by_shapely(discs[:, :2], discs[:, 2]) for discs in together]
    assert_allclose(union_areas(own, shared, sets), expected, rtol=2e-5, atol=1e-12)


@pytest.mark.parametrize("edges", [{}, {"buffer": 5}], ids=["torus", "buffer"])
def test_points_with_the_same_first_tree_get_their_own_measurements(edges):
    xy, window = np.random.default_rng(2).random((150, 2)) * SIZE, shapely.box(0, 0, *SIZE)
    stem_map = stemmap.StemMap.from_arrays(*xy.T, window)
    design = {"points": 200, "sectors": 1, "order": 4, **edges}
    ground = Ground.of(window, Design(**design))
    points = crew.survey_points(ground, Design(**design), crew.Block(0, 0, 1))[0, ::8]
    trees = brute_force.copies(xy, ground.tiling, reach=3)

    def measured(protocol):
        return stemmap.resurvey(stem_map, protocol=protocol, **design)

    chains = [brute_force.chain(trees, p, 4) for p in points]
    areas = [area_by_shapely(*chain) for chain in chains]
    assert_allclose(measured("chain").areas[0, ::8], areas, rtol=2e-5)
    assert_allclose(measured("batcheler").distances[0, ::8], [chain[1][:3] for chain in chains])
    for protocol, facing_away in (("t-square", True), ("neighbour", False)):
        sample = measured(protocol)
        expected = [brute_force.onward(trees, p, 4, facing_away) for p in points]
        found = np.column_stack([sample.to_tree[0, ::8], sample.to_neighbour[0, ::8]])
        assert_allclose(np.nan_to_num(found, nan=np.inf), expected)


@settings(max_examples=40, deadline=None)
@given(crowds())
def test_each_trees_nearest_neighbour_is_the_nearest_of_all_the_others(case):
    index = build_index(case[0])
    apart = np.hypot(*(index.xy[:, None] - index.xy).T) + np.diag([np.inf] * len(index.xy))
    found = nearest(index, index.xy, 1, skip=np.arange(len(index.xy))[:, None])
    assert_allclose(found.distances.ravel(), apart.min(axis=0))


@pytest.mark.parametrize("protocol", ["t-square", "neighbour"])
@pytest.mark.parametrize("order", [1, 3])
def test_lists_of_neighbours_give_what_a_search_gives(monkeypatch, protocol, order):
    stand = stemmap.simulate("matern", density=200, window=(100, 60), cluster_size=20, seed=1)
    survey = {"protocol": protocol, "order": order, "replicates": 20}
    from_lists = stemmap.resurvey(stand, **survey).to_neighbour
    monkeypatch.setattr(
        crew.Crew, "_from_neighbour_lists", lambda *given: np.full(len(given[2]), np.nan)
    )
    assert_allclose(from_lists, stemmap.resurvey(stand, **survey).to_neighbour, rtol=1e-12)
