import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from stemmap import StemmapError
from stemmap.survey.design import PLACEMENTS, Design
from stemmap.survey.ground import Ground, inner_region
from stemmap.survey.placement import place_points

RECTANGLE = shapely.box(100, 50, 300, 150)
HOLED = shapely.Polygon(
    [(0, 0), (200, 10), (190, 90), (110, 70), (130, 180), (10, 200)],
    [[(40, 60), (70, 50), (60, 110)]],
)
DUMBBELL = shapely.union_all(
    [shapely.box(0, 0, 80, 80), shapely.box(80, 35, 150, 45), shapely.box(150, 0, 250, 120)]
)
WINDOWS = {"rectangle": RECTANGLE, "holed": HOLED, "dumbbell": DUMBBELL}


def placed(region, placement, points, replicates):
    design = Design(points, placement=placement, transects=2 if placement == "transects" else None)
    return place_points(region, design, replicates, np.random.default_rng(3))


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("name", WINDOWS)
def test_exactly_n_points_stand_uniformly_and_keep_their_distance(name, placement):
    window = WINDOWS[name]
    region = inner_region(window, 12)
    xy = placed(region, placement, 7, 1500)
    assert xy.shape == (1500, 7, 2)
    points = shapely.points(xy.reshape(-1, 2))
    assert shapely.contains(window, points).all()
    assert shapely.distance(window.boundary, points).min() >= 12 - 1e-9

    # One point of each survey, since those of one survey are not independent.
    one_each = shapely.points(xy[np.arange(1500), np.arange(1500) % 7])
    cells = [
        shapely.box(x, y, x + 40, y + 40) for x in range(0, 320, 40) for y in range(0, 200, 40)
    ]
    expected = 1500 * shapely.area(shapely.intersection(cells, region)) / region.area
    counts = np.array([shapely.contains(cell, one_each).sum() for cell in cells])
    large = expected > 5
    statistic = ((counts - expected)[large] ** 2 / expected[large]).sum()
    assert stats.chi2.sf(statistic, large.sum() - 1) > 0.001


@pytest.mark.parametrize("name", WINDOWS)
def test_the_buffered_window_is_no_smaller_than_it_must_be(name):
    assert inner_region(WINDOWS[name], 12).area == pytest.approx(
        WINDOWS[name].buffer(-12, quad_segs=64).area, rel=1e-3
    )


def test_a_latin_hypercube_has_one_point_in_each_row_and_column():
    strata = (placed(RECTANGLE, "lhs", 20, 5) - (100, 50)) // (10, 5)
    assert_array_equal(np.sort(strata, axis=1), np.broadcast_to(np.arange(20)[:, None], (5, 20, 2)))


def test_in_any_window_each_strip_of_equal_area_has_one_point():
    xs = np.sort(placed(HOLED, "lhs", 25, 1)[0, :, 0])
    shares = shapely.area(shapely.intersection(HOLED, shapely.box(-1, -1, xs, 999))) / HOLED.area
    assert_array_equal(shares * 25 // 1, np.arange(25))


def test_a_grid_in_a_rectangle_is_square_when_the_points_allow_it():
    x, y = placed(RECTANGLE, "grid", 50, 1)[0].T
    assert_allclose(np.diff(np.unique(x.round(6))), np.full(9, 20), atol=1e-5)
    assert_allclose(np.diff(np.unique(y.round(6))), np.full(4, 20), atol=1e-5)


def test_points_keep_a_tenth_of_a_metre_more_than_the_radius_from_the_boundary():
    region = Ground.of(RECTANGLE, Design(radius=20)).region()
    assert_allclose(region.bounds, (120.1, 70.1, 279.9, 129.9))


@pytest.mark.parametrize("window", [RECTANGLE, HOLED])
def test_a_buffer_that_leaves_no_room_is_refused_with_the_sizes(window):
    with pytest.raises(StemmapError, match=r"stand 70 m from the boundary.*200 × [12]00 m"):
        Ground.of(window, Design(buffer=70))


def test_only_a_rectangle_is_wrapped():
    with pytest.raises(StemmapError, match=r"`radius`.*`buffer`"):
        Ground.of(HOLED, Design())


@pytest.mark.parametrize(
    "wrong",
    [
        {"points": 0},
        {"sectors": 2.5},
        {"order": True},
        {"radius": -1},
        {"radius": float("nan")},
        {"buffer": float("inf")},
        {"radius": 10, "buffer": 5},
        {"placement": "hexagonal"},
        {"strip_width": 0},
    ],
)
def test_an_impossible_design_is_refused_by_name(wrong):
    with pytest.raises(StemmapError, match=next(iter(wrong)).replace("_", " ")):
        Design(**wrong)
