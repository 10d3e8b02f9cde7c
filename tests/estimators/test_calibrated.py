import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

import stemmap
from stemmap import StemmapError
from stemmap.estimators import calibrated
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.fingerprints import _hashes
from stemmap.estimators.network import ARRAYS
from stemmap.survey.samples import SectorSample

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
ENTRY = CATALOGUE["calibrated"]


def answers(sample):
    found = ENTRY.run(sample)
    return np.array([found.density, *found.interval()])


@pytest.fixture(scope="module")
def lansing():
    return stemmap.read_census("lansing")


@pytest.mark.parametrize("design", [{}, {"order": 2, "radius": 15}, {"sectors": 2, "order": 3}])
def test_the_unit_and_the_order_of_points_and_sectors_change_nothing(lansing, design):
    sample, rng = (
        stemmap.resurvey(lansing, "maple", points=40, replicates=5, **design),
        np.random.default_rng(0),
    )
    in_feet = replace(
        sample, distances=sample.distances / 0.3048, radius=sample.radius and sample.radius / 0.3048
    )
    assert_allclose(answers(in_feet) / 0.3048**2, answers(sample), rtol=1e-9)
    points = rng.permutation(40)
    shuffled = replace(
        sample, **{n: getattr(sample, n)[:, points, ::-1] for n in ("distances", "counts")}
    )
    assert_allclose(answers(shuffled), answers(sample), rtol=1e-9)


@pytest.mark.parametrize("population", ["species", "stand"])
@pytest.mark.parametrize("pattern", [{"process": "poisson"}, {"process": "regular", "jitter": 0.5}])
@pytest.mark.parametrize("design", [{}, {"radius": 10}, {"order": 2}, {"order": 3, "radius": 20}])
def test_random_and_regular_patterns_get_no_bias_and_honest_intervals(pattern, design, population):
    stand = stemmap.simulate(**pattern, density=100, window=(1500, 1500))
    sample = stemmap.resurvey(stand, placement="random", wrap=True, replicates=600, **design)
    ratio, lower, upper = (
        answers(replace(sample, population=population)) * stand.area / len(stand.trees)
    )
    assert abs(ratio.mean() - 1) < 0.03
    assert np.mean((lower < 1) & (upper > 1)) >= 0.93


def test_it_beats_the_formulas_on_a_forest_that_it_never_saw(real_data):
    tiantong = stemmap.read_census(real_data / "census" / "Tiantong_Sample.csv", plot="tts")
    result = stemmap.evaluate(
        tiantong, order=1, placement="random", estimators=["calibrated", "morisita2"]
    )
    means = result.accuracy.groupby("estimator")[["rrmse", "coverage"]].mean()
    assert result.run["trained_here"] == {}
    assert means.loc["calibrated", "rrmse"] < means.loc["morisita2", "rrmse"]
    assert means.loc["calibrated", "coverage"] > 0.93 > means.loc["morisita2", "coverage"]


def test_a_radius_that_stops_no_search_says_nothing_of_the_density():
    stand = stemmap.simulate(
        "thomas", density=800, cluster_size=60, cluster_scale=8, window=(400, 400)
    )
    sample = stemmap.resurvey(stand, replicates=100)
    wide = replace(sample, radius=sample.distances.max())
    assert answers(wide)[0].mean() == pytest.approx(answers(sample)[0].mean(), rel=0.1)


def test_rounding_and_a_zero_hardly_move_it(lansing):
    sample = stemmap.resurvey(lansing, points=30, replicates=200)
    rounded = np.round(sample.distances * 2) / 2
    rounded[:, 0, 0] = 0
    assert np.median(
        answers(replace(sample, distances=rounded))[0] / answers(sample)[0]
    ) == pytest.approx(1, abs=0.04)


def test_more_points_than_it_was_trained_on_never_make_it_surer(lansing):
    sample = stemmap.resurvey(lansing, "maple", points=1000)
    many = SectorSample(np.tile(sample.distances, (1, 20, 1)))
    assert_allclose(answers(many), answers(sample), rtol=0.01)


@pytest.mark.parametrize(
    ("distances", "order", "why"),
    [
        (np.ones((7, 4)), 1, "at least 8 points"),
        (np.ones((20, 3)), 1, "numbers of sectors: 1, 2, 4"),
        (np.ones((20, 4)), 4, "up to order 3"),
        (np.tile([0.01, 0.01, 50, 50], (200, 1)), 1, calibrated.STRANGE),
    ],
)
def test_beyond_its_training_it_says_why_and_a_formula_is_recommended(distances, order, why):
    noise = np.random.default_rng(0).lognormal(0, 0.2, distances.shape)
    sample = SectorSample((distances * noise)[None], order)
    assert why in ENTRY.run(sample).reason()
    assert stemmap.estimate(sample).recommended not in ("calibrated", None)


def test_the_weights_are_small_and_hold_no_coordinates(lansing):
    path = Path(calibrated.__file__).with_suffix(".npz")
    assert path.stat().st_size < 1_000_000
    calibration = ENTRY.function.calibration
    with np.load(path) as arrays:
        kinds = {re.sub(r"^.*\.|(?<=plot)\d+", "", name) for name in arrays}
    assert kinds == {"record", "plot", *ARRAYS}
    assert set(calibration.record) == {"format", "seed", "surveys", "plots"}
    marks = {}
    for plot, mark in zip(calibration.record["plots"], calibration.fingerprints, strict=True):
        assert set(plot) == {"name", "sha256", "trees"}
        assert 8 * mark.nbytes < 2 * plot["trees"]
        marks[plot["name"]] = np.unpackbits(mark)
    # Whoever tries every position against a fingerprint gets far more false trees than true ones.
    everywhere = np.indices((1000, 1000)).reshape(2, -1).T / 10
    hits = marks["lansing"][_hashes(everywhere) % np.uint64(len(marks["lansing"]))].sum()
    assert hits > 100 * (lansing.coordinates() < 100).all(axis=1).sum()


def test_a_training_plot_is_owned_up_to_even_in_part(real_data, command, tmp_path):
    census = real_data / "census" / "scbi.stem3.rdata"
    options = ["--plot", "scbi", "--min-dbh", 20, "--stand", "--replicates", 5, "-o", tmp_path]
    said = "calibrated was trained on this plot (SCBI)"
    assert said in command("evaluate", census, *options).out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert said in page
    assert "True against estimated basal area and composition" in page


def test_a_users_own_plots_train_weights_that_every_command_takes(command, tmp_path):
    pytest.importorskip("jax")
    (tmp_path / "plots").mkdir()
    stand = stemmap.simulate(
        "thomas", density=300, window=(300, 300), cluster_size=5, cluster_scale=9
    )
    pd.DataFrame(stand.coordinates(), columns=["x", "y"]).to_csv(
        tmp_path / "plots/wood.csv", index=False
    )
    (tmp_path / "plots/wood.wkt").write_text(shapely.to_wkt(stand.window))
    for name, jobs in (("one.npz", 1), ("two.npz", 2)):
        options = ["-o", tmp_path / name, "--populations", 60, "--jobs", jobs]
        assert command("calibrate", tmp_path / "plots", *options).status == 0
    own = [
        stemmap.evaluate(stand, order=1, estimators="calibrated", calibration=tmp_path / name)
        for name in ("one.npz", "two.npz")
    ]
    assert own[0].accuracy.equals(own[1].accuracy)
    assert own[0].run["trained_here"] == {"calibrated": "wood.csv"}
    assert own[0].accuracy["rrmse"][0] < 0.3
    survey = stemmap.resurvey(stand)
    theirs, ours = (
        stemmap.estimate(survey, calibration=path).totals for path in (tmp_path / "one.npz", None)
    )
    assert theirs["estimate"][0] != ours["estimate"][0]
    with pytest.raises(StemmapError, match="cannot be read as a calibration"):
        stemmap.estimate(survey, calibration=tmp_path / "plots/wood.csv")


def test_it_is_not_recommended_where_it_was_measured_to_lose(lansing):
    def recommended(**design):
        return stemmap.estimate(stemmap.resurvey(lansing, "maple", **design)).recommended

    assert recommended(sectors=1, radius=20) == "nbd-rings"
    assert recommended(sectors=1) == recommended(sectors=2, radius=20) == "calibrated"
