import importlib.util
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from patterns import clumped_map

import stemmap
from stemmap.estimators import adaptive
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.estimator import ZERO_DISTANCE
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.samples import NearestSample

ADAPTIVE = CATALOGUE["adaptive"]


def random_pattern(replicates, points, k):
    """At a density of 1, the areas between successive trees are exponential."""
    areas = np.random.default_rng(k).exponential(size=(replicates, points, k)).cumsum(axis=2)
    return NearestSample(np.sqrt(areas / np.pi))


def survey(stand, points=120, replicates=100):
    return stemmap.resurvey(stand, protocol="k-tree", points=points, replicates=replicates)


def summaries_of(sample):
    with np.errstate(invalid="ignore"):
        return adaptive.summaries(adaptive.quantities(sample).mean(axis=2), sample.order)


def by_components(sample):
    entries, within = (
        [CATALOGUE[name] for name in adaptive.COMPONENTS],
        {name: own.read_off(sample) for name, own in PROTOCOLS.items()},
    )
    return np.array([entry.run(within[entry.protocol]).density for entry in entries])


def test_it_is_a_weighted_mean_of_the_estimators_it_names():
    sample = survey(clumped_map())
    weights = adaptive.weights(summaries_of(sample))
    assert (weights >= 0).all()
    expected = np.average(by_components(sample), axis=0, weights=weights)
    assert_allclose(ADAPTIVE.run(sample).density, expected)


@pytest.mark.parametrize("k", [3, 6, 12])
def test_three_summaries_are_zero_on_a_random_pattern(k):
    assert_allclose(summaries_of(random_pattern(1, 100_000, k))[:3], 0, atol=0.02)


@pytest.mark.parametrize("k", [4, 6])
@pytest.mark.parametrize("points", [30, 120])
def test_a_random_pattern_gives_one_and_an_interval_that_holds_it(points, k):
    estimates = ADAPTIVE.run(random_pattern(2000, points, k))
    lower, upper = estimates.interval()
    assert estimates.density.mean() == pytest.approx(1, abs=0.03)
    assert 0.92 < np.mean((lower < 1) & (upper > 1)) < 0.98


def test_its_standard_error_is_that_of_the_jackknife():
    sample = survey(clumped_map(), points=600, replicates=1)
    without_each = np.array([np.delete(sample.distances[0], i, axis=0) for i in range(600)])
    logs = np.log(ADAPTIVE.run(NearestSample(without_each)).density)
    assert_allclose(ADAPTIVE.run(sample).relative_se, np.sqrt(599 * logs.var()), rtol=0.05)


def test_it_beats_each_component_on_a_clumped_pattern():
    stand = stemmap.simulate("thomas", density=500, window=(500, 500), cluster_scale=3)
    sample = survey(stand)
    ratios = np.array([ADAPTIVE.run(sample).density, *by_components(sample)]) / (
        len(stand.trees) / stand.area
    )
    assert ((ratios - 1) ** 2).mean(axis=1).argmin() == 0


def test_only_a_zero_distance_to_the_last_tree_stops_it():
    distances = random_pattern(3, 20, 4).distances.copy()
    distances[0, 0], distances[1, 0, :3], distances[2, :, 0] = 0, 0, 0
    estimates = ADAPTIVE.run(NearestSample(distances))
    assert estimates.reason(0) == ZERO_DISTANCE
    assert np.isfinite(estimates.density[1:]).all()


def test_the_fitting_script_recovers_known_weights():
    path = Path(__file__).parents[2] / "scripts" / "fit_adaptive.py"
    specification = importlib.util.spec_from_file_location("fit_adaptive", path)
    script = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(script)
    rng = np.random.default_rng(0)
    summaries = rng.normal(0.5, 2, (4, 200, 30))
    slopes = np.array([[0, 0, 0, 0], [0.5, 0, -0.3, 0], [0, 0.4, 0, 0.2]])
    intercepts = np.array([0, -1, 0.5])
    odds = np.exp(np.tensordot(slopes, summaries, 1) + intercepts[:, None, None])
    ratios = rng.uniform(0.5, 1.5, odds.shape)
    ratios /= np.average(ratios, axis=0, weights=odds) * rng.normal(1, 0.01, (200, 30))
    fitted = script.fit(script.Cases([], ratios, summaries))
    assert_allclose(fitted["SLOPES"], slopes, atol=0.02)
    assert_allclose(fitted["INTERCEPTS"], intercepts, atol=0.02)
