import numpy as np
import pytest
import shapely
from scipy import stats

import stemmap
from stemmap import StemmapError, StemmapWarning

COUNTS = {"order": 1, "radius": 20, "estimators": "fixed-area", "placement": "random"}


def z_scores(accuracy, replicates):
    return accuracy["rbias"] / accuracy["rsd"] * replicates**0.5


def fringed(angle):
    """Half the trees stand in the strip along one edge."""
    xy = np.random.default_rng(0).uniform(0, (200, 100), (1000, 2))
    xy[:500, 1] /= 10
    plot = shapely.GeometryCollection([shapely.box(0, 0, 200, 100), shapely.multipoints(xy)])
    window, trees = shapely.affinity.rotate(plot, angle, (0, 0)).geoms
    return stemmap.StemMap.from_arrays(*shapely.get_coordinates(trees).T, window)


@pytest.mark.parametrize("angle", [0, 35])
def test_wrapping_removes_the_edges_error_which_edge_bias_measures(angle):
    [inside] = stemmap.evaluate(fringed(angle), **COUNTS).accuracy.itertuples()
    assert inside.edge_bias == pytest.approx(inside.rbias, abs=0.01)
    assert inside.edge_bias < -0.2
    wrapped = stemmap.evaluate(fringed(angle), wrap=True, **COUNTS).accuracy
    assert abs(z_scores(wrapped, 200).item()) < 3
    assert wrapped["edge_bias"].item() == 0


def test_wrapped_counts_are_unbiased_for_every_common_species_at_harvard(real_data):
    harvard = stemmap.read_census(real_data / "census/Harvard_forest_plot.RData", plot="harvard")
    scores = z_scores(
        stemmap.evaluate(harvard, wrap=True, replicates=1000, **COUNTS).accuracy, 1000
    )
    assert len(scores) > 20
    assert scores.abs().max() < stats.norm.isf(0.005 / len(scores))


def test_only_a_rectangle_wraps():
    with pytest.raises(StemmapError, match="rectangle"):
        stemmap.evaluate(stemmap.read_census("urkiola"), wrap=True, **COUNTS)


def test_a_narrow_buffer_is_told_the_width_it_needs(recwarn):
    stand = stemmap.simulate("poisson", density=300, window=(400, 400))
    design = {"sectors": 1, "order": 12, "estimators": "thompson", "replicates": 20}
    # 95% of searches end within 13.9 m, at which a circle holds 18.2 trees on average.
    with pytest.warns(StemmapWarning, match=r"buffer of 2 m is narrower.* `buffer=1[45]`"):
        stemmap.evaluate(stand, buffer=2, **design)
    [row, _] = stemmap.evaluate(stand, buffer=16, **design).accuracy.itertuples()
    assert row.reach == pytest.approx(13.9, rel=0.03)
    assert row.minutes == pytest.approx(120 * (22 + 12 + 12 / 0.03 / 100), rel=0.01)
    assert not recwarn.list


@pytest.mark.parametrize("correction", ["wrap", "border"])
def test_hopkins_skellam_can_be_corrected_for_the_edge(correction):
    # On a strip, trees at the edge have their neighbours cut off, and so have points.
    def index(**options):
        strips = (
            stemmap.simulate("regular", density=100, jitter=0, window=(w, 1000)) for w in (40, 1000)
        )
        return [stemmap.describe(strip, **options)["hopkins_skellam"].item() for strip in strips]

    # On a square lattice a point is on average 1/6 of the spacing squared from a tree.
    assert index(edge_correction=correction) == pytest.approx([1 / 6] * 2, rel=0.1)
    lansing = stemmap.read_census("lansing")
    plain, corrected = (stemmap.describe(lansing, edge_correction=c) for c in ("none", correction))
    assert plain.equals(stemmap.describe(lansing))
    assert not np.allclose(plain["hopkins_skellam"], corrected["hopkins_skellam"], rtol=0.01)


def test_plan_and_evaluate_agree_on_the_survey_that_evaluate_names():
    lansing = stemmap.read_census("lansing")
    plan = stemmap.plan(lansing, species="hickory", estimators="gampoi", max_reach=50)
    again = stemmap.evaluate(lansing, species="hickory", **plan.design, replicates=2000, seed=1)
    planned, found = plan.designs.iloc[0], again.accuracy.iloc[0]
    assert planned["trusted"] == found["trusted"]
    assert found["minutes"] == pytest.approx(planned["time"], rel=0.02)
    assert found["rrmse"] == pytest.approx(planned["rrmse"], rel=0.08)
    assert planned["estimator"] == "gampoi"


def test_drawing_trees_at_random_costs_a_census():
    lansing = stemmap.read_census("lansing")
    rows = stemmap.evaluate(
        lansing, pool=True, order=1, estimators=["pollard", "pollard-tree"], replicates=2
    ).accuracy
    census = len(lansing.trees) + lansing.area / 100
    assert rows["minutes"][1] - rows["minutes"][0] == pytest.approx(census, rel=0.02)
