import brute_force
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import stemmap
from stemmap import StemmapError, StemmapWarning
from stemmap.survey import crew
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.prisms import basal_area_factor
from stemmap.survey.trees import Trees

WINDOW = shapely.box(0, 0, 60, 40)


def a_stand(trees):
    rng = np.random.default_rng(trees)
    xy = rng.random((trees, 2)) * (60, 40)
    return stemmap.StemMap.from_arrays(*xy.T, WINDOW, dbh=5 + rng.exponential(20, trees))


def points_of(design):
    ground = Ground.of(WINDOW, design)
    return crew.survey_points(ground, design, crew.Block(0, 0, 1))[0], ground


@pytest.mark.parametrize("edges", [{}, {"buffer": 8}], ids=["torus", "buffer"])
@pytest.mark.parametrize(("trees", "baf"), [(3, 0.3), (150, 4), (150, 0.5)])
def test_the_virtual_prism_sees_what_a_slow_one_sees(trees, baf, edges):
    stand = a_stand(trees)
    sample = stemmap.resurvey(stand, protocol="prism", baf=baf, points=12, **edges)
    points, ground = points_of(Design(12, **edges))
    xy = brute_force.copies(stand.coordinates(), ground.tiling, reach=3)
    diameters = np.resize(stand.trees["dbh"], len(xy))
    for point, own in zip(points, sample.diameters[0], strict=True):
        slow = brute_force.seen_through_prism(xy, diameters, point, baf)
        assert_allclose(np.sort(own[~np.isnan(own)]), slow)


def test_at_the_edge_a_tree_counts_for_the_part_of_its_circle_that_is_not_mapped():
    sample = stemmap.resurvey(a_stand(150), protocol="prism", baf=4, points=12, buffer=0)
    point, tree = np.nonzero(sample.tallies[0])
    centres = shapely.points(points_of(Design(12, buffer=0))[0][point])
    circles = shapely.buffer(centres, sample.diameters[0, point, tree] / 4, quad_segs=128)
    expected = shapely.area(circles) / shapely.area(shapely.intersection(circles, WINDOW))
    assert expected.max() > 1.5
    assert_allclose(sample.tallies[0, point, tree], expected, rtol=1e-3)


def test_on_a_torus_the_count_gives_the_basal_area_and_is_k_by_default():
    stand = a_stand(150)
    sample = stemmap.resurvey(stand, protocol="prism", order=2, points=5000, replicates=5)
    truth = stand.trees["basal_area"].sum() / 0.24
    assert (sample.baf * sample.counts).mean() == pytest.approx(truth, rel=0.01)
    assert sample.counts.mean() == pytest.approx(8, rel=0.01)


def test_plots_and_nearest_trees_name_the_trees_that_they_measured():
    stand, design = a_stand(150), Design(12, 1, 5, radius=7)
    points, ground = points_of(design)
    virtual = crew.Crew(Trees(stand.coordinates()), ground, crew.Block(0, 0, 1), identify=True)
    plots, nearest = virtual.fixed_area(design), virtual.k_tree(design)
    for point, counted, first in zip(points, plots.tree_rows[0], nearest.tree_rows[0], strict=True):
        distances = np.hypot(*(stand.coordinates() - point).T)
        within = [row for row in np.argsort(distances) if distances[row] <= 7]
        assert sorted(counted[counted >= 0]) == sorted(within)
        assert first[first >= 0].tolist() == within[:5]


def test_a_prism_takes_two_minutes_to_sweep_and_one_for_each_tree():
    result = stemmap.evaluate(a_stand(150), pool=True, order=2, estimators="prism")
    assert result.accuracy["minutes"][0] == pytest.approx(120 * (22 + 2 + 8), rel=0.01)


def test_without_diameters_a_prism_says_why_it_has_no_density():
    lansing = stemmap.read_census("lansing")
    with pytest.warns(StemmapWarning, match="needs a diameter"):
        stemmap.resurvey(lansing, protocol="prism")
    row = stemmap.evaluate(lansing, pool=True, order=1, estimators="prism", replicates=2).accuracy
    assert (row["failed"][0], "diameters" in row["note"][0]) == (1, True)


@pytest.mark.parametrize("typed", ["20ft", "20 ft2/acre", "20 FT²/ac", "20 sq ft per acre"])
def test_a_factor_in_square_feet_per_acre(typed):
    assert basal_area_factor(typed) == pytest.approx(20 * 0.09290304 / 0.40468564)


@pytest.mark.parametrize("typed", ["four", "4 cm", "0", -2, "", "2,5"])
def test_what_is_no_factor_is_refused(typed):
    with pytest.raises(StemmapError, match="factor"):
        basal_area_factor(typed)
