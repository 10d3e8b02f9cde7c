import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from shapely.affinity import translate

import stemmap
from stemmap import StemMap, StemmapError, figures
from stemmap.analysis.l_function import l_function, l_table, pair_weights
from stemmap.maps.polygons import circle, inside

HECTARE = shapely.box(0, 0, 100, 100)
# Lest(correction = "translate") of spatstat.explore 3.0-6, at these distances in metres.
DISTANCES = [6.336792, 19.010376, 42.949368, 69.704712]
SPATSTAT = {
    "hickory": [8.0797906, 22.493418, 47.070524, 72.199277],
    "maple": [9.1365104, 25.175654, 52.181361, 80.220122],
    "whiteoak": [7.7083458, 20.793083, 43.919626, 70.047536],
    "redoak": [8.0909025, 20.994022, 43.723755, 71.40847],
    "blackoak": [10.669881, 29.394415, 55.138965, 75.873761],
    "misc": [12.263483, 31.872455, 57.623834, 85.791977],
}


def test_lansing_woods_match_spatstat_to_a_centimetre():
    table = l_table(stemmap.read_census("lansing"), list(SPATSTAT))
    for species, rows in table.groupby("species"):
        assert_allclose(np.interp(DISTANCES, rows["r"], rows["l"]), SPATSTAT[species], atol=0.01)


@pytest.mark.parametrize(
    "window",
    [
        HECTARE,
        circle(50, 50, 50),
        HECTARE - shapely.box(50, 50, 100, 100) - shapely.box(10, 10, 30, 20),
        shapely.Polygon([(0, 30), (70, 0), (100, 70), (30, 100)]),
    ],
    ids=["square", "circle", "notched and holed", "turned"],
)
@pytest.mark.parametrize("origin", [0, 5e6])
def test_any_window_matches_a_sum_over_every_pair(window, origin):
    xy = np.random.default_rng(4).uniform(0, 100, (90, 2))
    xy = xy[inside(window, xy)]
    first, second = np.triu_indices(len(xy), 1)
    near = pdist(xy) <= 15
    shared = [(window & translate(window, *shift)).area for shift in (xy[first] - xy[second])[near]]
    sums = (pdist(xy)[near] <= np.arange(1, 101)[:, None] * 0.15) @ (1 / np.array(shared))
    expected = np.sqrt(2 * sums * window.area**2 / (len(xy) * (len(xy) - 1)) / np.pi)
    moved = translate(window, origin, origin)
    assert_allclose(
        l_function(xy + origin, moved, 15, pair_weights(moved, 15)), expected, rtol=2e-3
    )


def test_random_patterns_leave_the_envelope_about_once_in_twenty():
    rng, outside = np.random.default_rng(5), []
    for trees in range(100, 140):
        rows = l_table(StemMap.from_arrays(*rng.uniform(0, 100, (2, trees)), HECTARE), ["all"])
        outside.append(((rows["l"] < rows["lower"]) | (rows["l"] > rows["upper"]))[20:].mean())
    assert 0.02 < np.mean(outside) < 0.09


def test_memory_is_linear_in_the_trees():
    weights, peaks = pair_weights(HECTARE, 5), []
    for trees in (10, 5000, 20_000):
        xy = np.random.default_rng(6).uniform(0, 100, (trees, 2))
        tracemalloc.start()
        l_function(xy, HECTARE, 5, weights)
        peaks.append(tracemalloc.get_traced_memory()[1] / trees)
        tracemalloc.stop()
    assert max(peaks[1:]) < 100


def test_figures_refuse_what_they_cannot_show():
    few = StemMap.from_arrays([1, 2], [3, 4], HECTARE)
    with pytest.raises(StemmapError, match="needs 30 trees"):
        figures.l_functions(few)
    with pytest.raises(StemmapError, match="no diameters"):
        figures.diameter_distribution(few)


def test_a_description_shows_what_was_read(command, tmp_path):
    stems = Path(__file__).parents[2] / "data/censuses/stems.csv"
    flags = ["--window", "100x80", "--min-dbh", "5", "--pool", "--species", "acerub,quealb"]
    assert command("describe", stems, *flags, "-o", tmp_path).status == 0
    drawn = {path.stem for path in tmp_path.glob("figures/*.png")}
    assert {"census-map", "diameters", "l-functions"} <= drawn
    (pooled,) = pd.read_csv(tmp_path / "species.csv")["trees"]
    assert set(pd.read_csv(tmp_path / "l_functions.csv")["trees"]) == {pooled}
    stem_map = stemmap.read_census(stems, window="100x80", min_dbh=5)
    account = stem_map.account
    assert len(pd.read_csv(tmp_path / "left_out.csv")) == account.read - account.kept
    dots = [len(line.get_xdata()) for line in figures.census_map(stem_map).axes[0].lines]
    assert dots == [account.kept, account.dead, account.too_small]
