import brute_force
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import stemmap
from stemmap.survey import crew
from stemmap.survey.design import Design, Effort
from stemmap.survey.ground import Ground
from stemmap.survey.protocols import PROTOCOLS, at_equal_effort, carry_out, request_for
from stemmap.survey.trees import Trees

WINDOW = shapely.box(0, 0, 60, 40)
EDGE_RULES = pytest.mark.parametrize("edges", [{}, {"buffer": 8}], ids=["torus", "buffer"])


def a_map(trees=150):
    xy = np.random.default_rng(trees).random((trees, 2)) * (60, 40)
    xy[-1] = xy[0]
    return stemmap.StemMap.from_arrays(*xy.T, WINDOW, dbh=20)


def surveyed(stem_map, protocol, **design):
    """The sample of one survey, its points, and every tree that it could reach."""
    ground = Ground.of(WINDOW, Design(points=25, **design))
    points = crew.survey_points(ground, Design(points=25, **design), crew.Block(0, 0, 1))[0]
    trees = brute_force.copies(stem_map.coordinates(), ground.tiling, reach=6)
    return stemmap.resurvey(stem_map, protocol=protocol, points=25, **design), points, trees


def test_sectors_that_fall_short_keep_their_count():
    sample, points, trees = surveyed(a_map(), "sectors", sectors=3, order=3, radius=6)
    expected = np.array([brute_force.nearest_in_sectors(trees, p, 3, 3, 6) for p in points])
    assert_allclose(sample.distances[0], expected[:, -1])
    assert_array_equal(sample.counts[0], np.isfinite(expected).sum(axis=1))
    assert set(sample.counts.ravel()) == {0, 1, 2, 3}


@pytest.mark.parametrize(("edges", "trees"), [({}, 150), ({}, 9), ({"buffer": 8}, 150)])
def test_the_chain_covers_the_union_of_its_discs(edges, trees):
    sample, points, trees = surveyed(a_map(trees), "chain", sectors=2, order=3, **edges)
    chains = [brute_force.chain(trees, point, 6) for point in points]
    discs = [shapely.buffer(shapely.points(at), radii, quad_segs=128) for at, radii in chains]
    assert_allclose(sample.areas[0], shapely.area(shapely.union_all(discs, axis=1)), rtol=1e-4)


@pytest.mark.parametrize("trees", [3, 150])
@pytest.mark.parametrize("edges", [{}, {"radius": 3}], ids=["torus", "radius"])
def test_batchelers_three_distances_stop_at_the_limit(edges, trees):
    sample, points, trees = surveyed(a_map(trees), "batcheler", **edges)
    links = np.array([brute_force.chain(trees, point, 3)[1] for point in points])
    beyond = np.maximum.accumulate(links, axis=1) > edges.get("radius", np.inf)
    assert_allclose(sample.distances[0], np.where(beyond, np.inf, links), atol=1e-9)


@EDGE_RULES
@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("protocol", ["t-square", "neighbour"])
def test_onward_distances_equal_brute_force(protocol, k, edges):
    sample, points, trees = surveyed(a_map(600), protocol, sectors=1, order=k, **edges)
    expected = np.array([brute_force.onward(trees, p, k, protocol == "t-square") for p in points])
    assert_allclose(sample.to_tree[0], expected[:, 0], atol=1e-9)
    assert_allclose(sample.to_neighbour[0], expected[:, 1], atol=1e-9)


@EDGE_RULES
def test_plots_hold_k_trees_on_average_and_end_at_the_boundary(edges):
    sample, points, trees = surveyed(a_map(20), "fixed-area", sectors=4, order=2, **edges)
    radius = np.sqrt(8 * 2400 / 20 / np.pi)
    assert_array_equal(
        sample.counts[0], [brute_force.count_within(trees, p, radius) for p in points]
    )
    discs = shapely.buffer(shapely.points(points), radius, quad_segs=128)
    searched = shapely.intersection(discs, WINDOW) if edges else discs
    assert_allclose(sample.areas[0], shapely.area(searched), rtol=1e-4)


def test_a_twin_is_at_exactly_zero_on_every_copy_of_the_map():
    twins = stemmap.StemMap.from_arrays(*np.repeat(a_map(4).coordinates(), 2, axis=0).T, WINDOW)
    assert not stemmap.resurvey(twins, protocol="closest-t-square").to_neighbour.any()
    assert not stemmap.resurvey(twins, protocol="batcheler").distances[..., 1].any()


def test_focal_trees_obey_the_buffer_and_none_is_drawn_twice():
    stem_map = a_map()
    xy = stem_map.coordinates()
    inner = np.flatnonzero((np.abs(xy - (30, 20)) <= (18, 8)).all(axis=1))
    expected = [np.delete(np.hypot(*(xy - xy[row]).T), row).min() for row in inner]
    sample = stemmap.resurvey(stem_map, protocol="tree-to-tree", sectors=1, buffer=12, replicates=3)
    assert sample.points == len(inner) < 120
    assert_allclose(np.sort(sample.distances[..., 0]), [np.sort(expected)] * 3)


def test_five_trees_fill_every_sector_on_a_torus_but_run_out_within_a_buffer():
    assert np.isfinite(stemmap.resurvey(a_map(5), order=3).distances).all()
    assert np.isnan(stemmap.resurvey(a_map(5), order=3, buffer=5).distances).any()


def test_each_search_is_made_once_however_many_protocols_need_it(monkeypatch):
    searches = []
    search = crew.nearest
    monkeypatch.setattr(
        crew, "nearest", lambda *a, **k: searches.append((k["sectors"], a[2])) or search(*a, **k)
    )
    wanted = ["sectors", "kth-tree", "k-tree", "k-tree-plus-one", "two-tree", "closest-tree"]
    requests = {request_for(name, Design(order=order)) for name in wanted for order in (1, 2, 3)}
    trees, ground = Trees(a_map().coordinates()), Ground.of(WINDOW, Design())
    assert len(list(carry_out(crew.Crew(trees, ground, crew.Block(0, 0, 2)), requests))) > 10
    assert sorted(searches) == [(1, 13), (4, 3)]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_protocol_gives_the_replicates_asked_for(protocol):
    sample = stemmap.resurvey(a_map(), protocol=protocol, points=5000, sectors=2, replicates=3)
    assert sample.replicates == 3


# Magnussen, Kleinn and Picard (2008), "Effective sample size". For T-square at k = 6 they print
# 0.87, where their rule gives 28 / 34.
@pytest.mark.parametrize(
    ("protocol", "at_four", "at_six"),
    [
        ("kth-tree", 100, 100),
        ("t-square", 87, 82),
        ("k-tree-plus-one", 96, 97),
        ("closest-t-square", 108, 117),
        ("two-tree", 108, 117),
        ("closest-tree", 113, 122),
        ("points-and-trees", 50, 50),
    ],
)
def test_equal_effort_gives_magnussens_sample_sizes(protocol, at_four, at_six):
    points = [at_equal_effort(protocol, Design(100, 1, k), Effort(), 0.05).points for k in (4, 6)]
    assert points == [at_four, at_six]
