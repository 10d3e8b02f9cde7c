import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

import stemmap
from stemmap.studies import shen2020, shen2020_figures


@pytest.fixture(scope="module")
def tables():
    rng = np.random.default_rng(0)
    stand = stemmap.simulate("poisson", density=150, window=(200, 200))
    species = np.where(np.arange(len(stand.trees)) < 30, "rare", "common")
    species[:4] = "few"
    x, y = rng.permutation(stand.coordinates()).T
    plot = stemmap.StemMap.from_arrays(x, y, stand.window, species=species)
    return stemmap.study("shen2020", {"bci": plot}, quick=True)


def test_a_species_gets_480_distances_or_as_many_as_it_has_trees(tables):
    rows = tables["censuses"].query("estimator == 'shen' and order == 2")
    points = rows.pivot(index="species", columns="sectors", values="points")
    assert points.T.to_dict("list") == {"common": [480, 240, 160, 120], "rare": [26, 13, 9, 7]}


def test_the_rivals_run_with_one_sector_only(tables):
    rows = tables["censuses"]
    assert set(rows[rows["estimator"].isin(shen2020.RIVALS)]["sectors"]) == {1}
    assert set(tables["figure4-groups"]["estimator"]) == {"shen", *shen2020.RIVALS}


def test_measuring_from_trees_fails_on_tight_clusters_and_shen_does_not(tables):
    bias = tables["figure2"].set_index(["cluster_scale", "estimator"])["rbias"]
    assert bias[1, "shen-tree"] > 0.5
    assert abs(bias[1, "shen"]) < 0.2
    assert abs(bias[5.5, "shen"]) < 0.05


def test_slopes_are_those_of_an_ordinary_regression(tables):
    rows = tables["censuses"].query("estimator == 'morisita2'")
    ours = tables["table1"].query("map == 'bci' and estimator == 'morisita2'").set_index("against")
    for against in ("order", "sectors"):
        fit = linregress(rows[against], -np.log(rows["rrmse"]))
        assert ours["slope"][against] == pytest.approx(fit.slope)
    compared = tables["comparison"].set_index("quantity").loc["slope on sectors, morisita2, bci"]
    assert (compared["published"], compared["ours"]) == (0.165, ours["slope"]["sectors"])


def test_the_size_needed_is_read_off_a_falling_curve():
    sizes = np.array(shen2020.SIZES)
    error = pd.Series(sizes**-0.5, sizes)
    assert shen2020.size_for(error, 0.05) == 400
    assert shen2020.size_for(error, 0.5) == sizes[0]
    assert np.isnan(shen2020.size_for(error, 0.01))


def test_sizes_on_a_random_pattern_give_their_confidence():
    rng = np.random.default_rng(0)
    both, one = (shen2020.size_on_random_pattern(0.1, one_sided=s) for s in (False, True))
    errors = {size: (size - 1) / rng.gamma(size, size=400_000) - 1 for size in (both, one)}
    assert np.mean(np.abs(errors[both]) <= 0.1) == pytest.approx(0.95, abs=0.0015)
    assert np.mean(errors[one] > 0.1) == pytest.approx(0.025, abs=0.001)


def test_the_figures_show_the_tables(tables):
    figures = {name: draw() for name, draw in shen2020_figures.drawings(tables).items()}
    assert set(figures) == {"figure2", "sample-size", "figure3-map1", "figure4-map1"}
    line = next(line for line in figures["figure2"].axes[0].lines if line.get_label() == "shen")
    assert list(line.get_ydata()) == list(tables["figure2"].query("estimator == 'shen'")["rbias"])


@pytest.mark.parametrize("name", ["shen2020", "batcheler1975"])
def test_a_window_that_cannot_be_tiled_is_refused(name):
    with pytest.raises(stemmap.StemmapError, match="urkiola is not a rectangle"):
        stemmap.study(name, "urkiola")
