"""Simulated maps against theory, within four standard errors of the mean over seeded maps."""

from functools import cache

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.spatial import KDTree

from stemmap import StemmapError, simulate
from stemmap.maps import processes

SIDE, MAPS = 80.0, 600
DENSITY, SIZE, SCALE, JITTER = 0.04, 6.0, 5.0, 0.8
RADII = np.array([2.0, 4.0, 7.0, 12.0])
CLUSTERS = {"cluster_size": SIZE, "cluster_scale": SCALE}
OPTIONS = {"poisson": {}, "thomas": CLUSTERS, "matern": CLUSTERS, "regular": {"jitter": JITTER}}
SQUARE = shapely.box(0, 0, SIDE, SIDE)
NOTCHED = shapely.Polygon([(0, 0), (80, 0), (80, 30), (30, 45), (20, 80), (0, 80)]).difference(
    shapely.Point(20, 20).buffer(10)
)


@cache
def maps(process, window):
    draw, rng = getattr(processes, process), np.random.default_rng(0)
    return [draw(window, DENSITY, rng, **OPTIONS[process]) for _ in range(MAPS)]


def assert_mean(values, expected):
    error = np.std(values, axis=0, ddof=1) / np.sqrt(MAPS)
    assert np.all(np.abs(np.mean(values, axis=0) - expected) <= 4 * error)
    assert np.all(error < 0.05 * np.asarray(expected)), "too noisy to show a fault"


def theoretical_k(process, r):
    if process == "regular":
        return lattice_k(r)
    siblings_within = {
        "poisson": lambda: 0,
        "thomas": lambda: 1 - np.exp(-(r**2) / (4 * SCALE**2)),
        "matern": lambda: quad(distance_in_a_disc, 0, min(r / (2 * SCALE), 1))[0],
    }[process]()
    return np.pi * r**2 + siblings_within * SIZE / DENSITY


def distance_in_a_disc(z):
    """The density of the distance between two uniform points of a disc, in diameters."""
    return 16 * z / np.pi * (np.arccos(z) - z * np.sqrt(1 - z**2))


def lattice_k(r):
    """Two trees' jitters differ by a triangular amount along each axis."""
    steps = (np.arange(400) + 0.5) / 200 - 1
    weights = (1 - np.abs(steps)) / 200
    nodes = [(i, j) for i in range(-4, 5) for j in range(-4, 5) if i or j]
    reach, shift = r * np.sqrt(DENSITY), JITTER * steps
    near = sum(np.hypot(i + shift[:, None], j + shift) <= reach for i, j in nodes)
    return weights @ near @ weights / DENSITY


@pytest.mark.parametrize("window", [SQUARE, NOTCHED], ids=["square", "notched"])
@pytest.mark.parametrize("process", OPTIONS)
def test_intensity_holds_overall_and_along_the_edge(process, window):
    for region in (window, window.difference(window.buffer(-2))):
        shapely.prepare(region)
        counts = [shapely.intersects_xy(region, *xy.T).sum() for xy in maps(process, window)]
        assert_mean(counts, DENSITY * region.area)


@pytest.mark.parametrize("strip", [SIDE, 5.0], ids=["whole", "edge"])
@pytest.mark.parametrize("process", OPTIONS)
def test_k_function(process, strip):
    """Pairs inside a strip along one side, each weighted by how seldom its offset fits there."""
    radii = np.array([radius for radius in RADII if radius < strip])
    estimates = []
    for xy in maps(process, SQUARE):
        near_edge = xy[xy[:, 0] <= strip]
        first, second = KDTree(near_edge).query_pairs(radii[-1], output_type="ndarray").T
        dx, dy = np.abs(near_edge[first] - near_edge[second]).T
        weights = 2 / ((strip - dx) * (SIDE - dy) * DENSITY**2)
        estimates.append((np.hypot(dx, dy) <= radii[:, None]) @ weights)
    expected = np.array([theoretical_k(process, r) for r in radii])
    # A lattice has too few close pairs to measure.
    common = expected * DENSITY > 0.3
    assert common.any()
    assert_mean(np.array(estimates)[:, common], expected[common])


@pytest.mark.parametrize("process", OPTIONS)
def test_simulate_draws_those_patterns_from_a_density_per_hectare(process):
    stem_map = simulate(process, density=400, window=SQUARE, seed=0, **OPTIONS[process])
    assert_array_equal(stem_map.by_species()[process], maps(process, SQUARE)[0])


def test_poisson_counts_vary_as_much_as_their_mean():
    counts = [len(xy) for xy in maps("poisson", SQUARE)]
    assert np.var(counts) / np.mean(counts) == pytest.approx(1, abs=4 * np.sqrt(2 / MAPS))


def test_no_jitter_is_a_plantation():
    xy = simulate("regular", density=400, window="50x50", jitter=0).coordinates()
    assert_allclose(KDTree(xy).query(xy, 2)[0][:, 1], np.full(100, 5))


def test_the_seed_decides_the_map():
    first, again, other = (
        simulate("thomas", density=300, window="50x50", seed=seed).coordinates()
        for seed in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert not np.isin(first, other).any()


def test_a_map_may_be_empty():
    with pytest.warns(UserWarning, match="per hectare"):
        assert simulate("matern", density=1e-6, window="10x10").by_species() == {}


@pytest.mark.parametrize(
    ("process", "options", "message"),
    [
        ("tomas", {}, 'Did you mean "thomas"'),
        ("poisson", {"jitter": 1}, "applies to regular"),
        ("poisson", {"density": 0}, "above 0"),
        ("poisson", {"density": np.nan}, "above 0"),
        ("poisson", {"density": 1e12}, "the limit"),
        ("thomas", {"cluster_scale": 1e300}, "the limit"),
        ("matern", {"cluster_size": 1e-9}, "the limit"),
        ("regular", {"seed": -1}, "`seed`"),
    ],
)
def test_impossible_requests_are_refused(process, options, message):
    with pytest.raises(StemmapError, match=message):
        simulate(process, **{"density": 100, "window": "100x100"} | options)
