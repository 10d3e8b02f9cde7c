import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import stemmap
from stemmap import StemmapError, StemmapWarning
from stemmap.analysis.judge import FieldLimits
from stemmap.analysis.planning import closed_forms
from stemmap.analysis.planning.forecast import Forecast, normal_margin
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.planning.simulated_forests import ForestGuess, simulated_forests
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.survey.design import Design, Effort
from stemmap.survey.ground import Ground
from stemmap.survey.samples import PlotSample, SectorSample, fieldwork_of

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
NARROW = {"sectors": 4, "max_order": 1}


@pytest.fixture(scope="module")
def lansing():
    return stemmap.read_census("lansing")


@pytest.fixture(scope="module")
def maple(lansing):
    return stemmap.plan(lansing, species="maple", error=0.15, window=(600, 400))


def rerun(stem_map, plan, species=None, replicates=3000):
    result = stemmap.evaluate(
        stem_map, species=species, pool=True, **plan.design, replicates=replicates, seed=99
    )
    return result.accuracy.set_index("estimator").loc[plan.design["estimators"]]


def role(plan, name):
    return plan.designs[plan.designs["role"] == name].iloc[0]


def test_closed_forms_give_the_known_sample_sizes():
    rules = stemmap.plan(error=0.1, level=0.95).tables["rules"]
    assert rules["trees"].tolist() == [385, 423, 428.2, 1537, 1614, 1623]
    # Shen and colleagues: 54 and 203 points, with four sectors at order 2.
    second = stemmap.plan(sectors=4, max_order=2).tables["rules"]
    assert second.loc[second["rule"] == "Shen 2020", "points"].tolist() == [54, 203]


def test_batchelers_table_is_the_published_one():
    table = stemmap.plan().tables["batcheler"].set_index("points")
    assert table.loc[20].tolist() == pytest.approx(
        [0.23, 0.35, 0.47, 0.70, 0.94, 1.17, 1.40], abs=0.005
    )
    assert table.loc[120].tolist() == pytest.approx(
        [0.09, 0.14, 0.18, 0.27, 0.36, 0.45, 0.54], abs=0.005
    )


def test_the_exact_law_matches_draws_from_it():
    ratios = 39 / np.random.default_rng(1).gamma(40, size=400_000)
    assert closed_forms.outside(40, 0.25) == pytest.approx(
        np.mean(abs(ratios - 1) > 0.25), abs=0.002
    )


@pytest.mark.parametrize("bias", [0, 0.05, -0.2, 1])
def test_normal_margin_is_the_quantile_of_the_size_of_an_error(bias):
    errors = np.random.default_rng(2).normal(bias, 0.1, 200_000)
    assert normal_margin(bias, 0.1, 0.9) == pytest.approx(np.quantile(abs(errors), 0.9), rel=0.01)


def test_a_random_pattern_agrees_with_the_closed_form():
    target = {"error": 0.1, "level": 0.95}
    random = {"density": 1000, "hopkins_skellam": 1, "estimators": "poisson-mle"}
    theory = stemmap.plan(**target, sectors=4)
    simulated = stemmap.plan(**random, placement="random", search_time=0, **target, sectors=4)
    assert (simulated.design["sectors"], simulated.design["order"]) == (4, 3)
    # A plan aims 1.5% under its target, and keeps a design with up to 12% of points to spare.
    for name in ("recommended", "quarter method"):
        assert 0.93 < role(simulated, name)["points"] / role(theory, name)["points"] < 1.22
    best = role(simulated, "recommended")
    assert best["rrmse"] == pytest.approx((12 * best["points"] - 2) ** -0.5, rel=0.04)


def test_evaluate_confirms_the_promise(lansing, maple):
    best, again = maple.designs.iloc[0], rerun(lansing, maple, "maple")
    assert 0.13 < best["rrmse"] <= 0.15
    assert again["rrmse"] == pytest.approx(best["rrmse"], rel=0.06)
    assert again["coverage"] == pytest.approx(best["coverage"], abs=0.025)


def test_the_margin_holds_its_share_of_fresh_surveys(lansing, maple):
    design = {name: value for name, value in maple.design.items() if name != "estimators"}
    surveys = stemmap.resurvey(lansing, "maple", **design, replicates=3000, seed=5)
    ratios = CATALOGUE[maple.design["estimators"]].run(surveys).density * lansing.area / 514
    assert np.mean(abs(ratios - 1) <= maple.designs["margin"][0]) == pytest.approx(0.95, abs=0.015)


def test_the_recommended_design_is_the_quickest_plotless_one_within_the_limits(maple):
    designs = maple.designs[maple.designs["role"].isin(["recommended", "runner-up"])]
    assert len(designs) == 4
    assert designs.loc[designs["meets_target"], "time"].idxmin() == 0
    assert not (designs["radius"] > 20).any()
    assert (designs["order"] <= np.where(designs["protocol"] == "k-tree", 4 * 3, 3)).all()
    # On a clumped map the others can be right only by accident.
    usual = designs["radius"].isna() | designs["estimator"].isin(["calibrated", "nbd-counts"])
    assert usual.all()
    assert "too biased" in role(maple, "quarter method")["note"]


def test_a_plan_for_a_formula_whose_errors_cancel_says_so(lansing):
    options = {"sectors": 2, "max_reach": 20, "estimators": "pollard"}
    plan = stemmap.plan(lansing, species="maple", error=0.15, **options)
    assert plan.design["radius"] is not None
    assert "The two cancel here" in " ".join(plan.advice)


def test_the_curve_passes_through_each_design_and_falls(maple):
    own = maple.curve[maple.curve["role"] == "recommended"].set_index("points")
    assert own.loc[maple.design["points"], "rrmse"] == maple.designs["rrmse"][0]
    assert own["rrmse"].iloc[0] > 1.5 * own["rrmse"].iloc[-1]
    assert maple.curve["design"].nunique() == len(maple.designs)


def test_a_budget_is_spent_and_not_exceeded_whatever_the_threads(lansing):
    options = {"budget": 600, "point_time": 10, "distance_time": 0.5, "search_time": 0, **NARROW}
    one, two = (stemmap.plan(lansing, **options, jobs=jobs).designs for jobs in (1, 2))
    assert one.equals(two)
    assert (one["time"] <= 600).all()
    assert (one["time"] + one["time"] / one["points"] > 600).all()
    assert one["points"][0] == 600 // (10 + 4 * 0.5)


def test_bias_that_no_points_remove_is_said_and_split():
    # Every tree is at least 40 m inside, so points that keep off the edge find too many.
    x, y = np.random.default_rng(3).uniform(40, 160, (2, 300))
    island = stemmap.StemMap.from_arrays(x, y, shapely.box(0, 0, 200, 200))
    plan = stemmap.plan(island, error=0.05, max_points=200, **NARROW)
    best = plan.designs.iloc[0]
    assert not plan.designs["meets_target"].any()
    assert best["edge_bias"] == pytest.approx((200 / (200 - 2 * best["radius"] - 0.2)) ** 2 - 1)
    assert "out of reach at any number of points" in plan.advice[1]
    assert f"{best['edge_bias']:+.1%} comes of the strip" in plan.advice[3]


def test_too_few_points_allowed_is_not_blamed_on_bias():
    plan = stemmap.plan(error=0.01, max_points=100)
    assert plan.design["points"] == 100
    assert "would need about 840" in plan.advice[1]  # (1 / 0.01² + 2) / 12 = 834


def test_edge_bias_is_the_bias_of_plots_in_any_shape():
    urkiola, design = stemmap.read_census("urkiola"), Design(radius=12)
    exact = Ground.of(urkiola.window, design).edge_bias(urkiola.coordinates(), 12)
    result = stemmap.evaluate(urkiola, pool=True, order=1, radius=12, estimators="fixed-area")
    assert exact == pytest.approx(result.accuracy["rbias"][0], abs=0.004)


def test_time_is_charged_for_what_was_measured():
    effort = Effort(20, 2, 5)
    distances, counts = np.array([[[4, np.inf, np.inf, np.inf]]]), np.array([[[3, 2, 1, 0]]])
    searched = fieldwork_of(SectorSample(distances, 3, 10, counts))[:2]
    ground = math.pi / 4 * (4**2 + 3 * 10**2)
    assert effort.per_point(*searched) == pytest.approx(20 + 2 * (3 + 3 + 2 + 1) + ground / 20)
    plots = fieldwork_of(PlotSample(np.array([[0, 50]]), np.full((1, 2), 200.0)))[:2]
    assert effort.per_point(*plots) == 20 + 2 * 26 + 5 * 2


@pytest.mark.parametrize(
    "flaw", [{"why": "biased"}, {"kurtosis": 30}, {"failed": 0.03}, {"failed": 0.5}]
)
def test_a_quicker_design_loses_if_it_is_unreliable(flaw):
    goal = Goal(0.1, None, None, FieldLimits(Effort(), 20), 10, 1000)
    sound = Forecast(CATALOGUE["shen"], Design(), 30, 0, 0.09, 0.09, 0.18)
    quicker = replace(sound, time_per_point=20)
    assert goal.rank(quicker) < goal.rank(sound) < goal.rank(replace(quicker, **flaw))


@pytest.mark.parametrize("index", [0.5, 4])
def test_the_simulated_stand_has_the_clumping_asked_for(index):
    [described] = stemmap.describe(
        simulated_forests(ForestGuess(250, index, None, False), 0)[1][0]
    ).itertuples()
    assert described.hopkins_skellam == pytest.approx(index, rel=0.08)
    assert described.density == pytest.approx(250, rel=0.08)


def pilot_sheet(stem_map, path, **design):
    stemmap.write_sheet(stemmap.resurvey(stem_map, **design), path)
    return path


def test_a_pilot_scales_its_own_variance(lansing, tmp_path):
    path = pilot_sheet(lansing, tmp_path / "p.csv", protocol="fixed-area", points=20, radius=8)
    counts = stemmap.read_sheet(path).sample.counts[0]
    plan = stemmap.plan(pilot=path, error=0.04)
    spread = counts.std(ddof=1) / counts.mean()
    assert f"a standard error of {spread / 20**0.5:.1%}" in plan.advice[0]
    assert plan.designs["error_low"][0] < spread / plan.design["points"] ** 0.5
    assert plan.design["radius"] == 8
    # χ² with 19 degrees of freedom has 5% below 10.117.
    assert 0.98 < plan.design["points"] / ((spread / 0.04) ** 2 * 19 / 10.117) < 1.3
    assert plan.designs["error_high"][0] == plan.designs["rrmse"][0] <= 0.04
    assert plan.designs["rbias"].isna().all()


@pytest.mark.parametrize("protocol", ["sectors", "k-tree", "transect", "t-square", "batcheler"])
def test_a_pilot_gets_a_sheet_of_its_own_protocol(lansing, tmp_path, protocol):
    path = pilot_sheet(lansing, tmp_path / "p.csv", protocol=protocol, points=60, order=2)
    plan = stemmap.plan(pilot=path, error=0.05)
    assert set(plan.sheet["protocol"]) == {protocol}
    assert plan.sheet["point"].max() == plan.design["points"]
    assert len(plan.sheet) / plan.design["points"] == (len(path.read_text().splitlines()) - 1) / 60
    assert 0.025 < rerun(lansing, plan, replicates=200)["rsd"] < 0.085


def test_pilots_that_cannot_show_a_variance_are_refused(lansing, tmp_path):
    with pytest.raises(StemmapError, match="a pilot needs 5"):
        stemmap.plan(pilot=pilot_sheet(lansing, tmp_path / "a.csv", points=3))
    with pytest.raises(StemmapError, match="cannot show how much"):
        stemmap.plan(pilot=pilot_sheet(lansing, tmp_path / "b.csv", points=9, radius=0.001))


def test_points_keep_their_distance_in_a_concave_window():
    ell = shapely.box(0, 0, 900, 900).difference(shapely.box(300, 300, 900, 900))
    plan = stemmap.plan(density=30, error=0.2, window=ell, **NARROW)
    assert plan.points["point"].tolist() == list(range(1, plan.design["points"] + 1))
    assert plan.points.within(ell).all()
    assert plan.points.distance(ell.boundary).min() >= plan.design["radius"]


def test_a_small_window_is_warned_of():
    with pytest.warns(StemmapWarning) as caught:
        stemmap.plan(density=10, error=0.2, window=(100, 100), **NARROW)
    assert "Counting every tree" in str(caught[0].message)
    assert "closes" in str(caught[1].message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": 10}, "such as 0.1"),
        ({"error": math.nan}, "such as 0.1"),
        ({"level": 95}, "such as 0.95"),
        ({"error": 0.1, "budget": 600}, "not both"),
        ({"budget": 8}, "minutes, not hours"),
        ({"density": -1}, "above 0"),
        ({"density": 100, "pilot": "p.csv"}, "only one of"),
        ({"density": 100, "hopkins_skellam": 0.01}, "cannot be simulated"),
        ({"density": 100, "cluster_size": 5}, "above 1"),
        ({"hopkins_skellam": 3}, "go with `density`"),
        ({"species": "maple"}, "no map"),
        ({"sectors": []}, "empty"),
        ({"sectors": 0}, "whole number"),
        ({"max_radius": 0}, "above 0"),
        ({"max_points": 5}, "below `min_points=10`"),
        ({"estimators": "shen"}, "closed forms"),
        ({"density": 100, "estimators": "shen-tree"}, "drawn at random"),
        ({"density": 1, "estimators": "morisita2"}, "No design within the limits"),
        ({"stem_map": "lansing"}, "read_census"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(StemmapError, match=message):
        stemmap.plan(**options)
