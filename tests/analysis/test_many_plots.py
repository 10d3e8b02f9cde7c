"""Many maps in one run, with sites as the units."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import stemmap
from stemmap.analysis.evaluation.sites import _bootstrap_ranks
from stemmap.estimators.calibrated import Calibrated
from stemmap.report import many_plots
from stemmap.wording.sites import answer_across_sites

SMALL = {"order": 1, "estimators": ["pollard", "shen"], "points": 20, "replicates": 6}
SITES = {"a": "<b>north</b>", "b": "<b>north</b>", "c": "south", "d": "west"}


@pytest.fixture
def folder(tmp_path):
    (maps := tmp_path / "maps").mkdir()
    for seed, name in enumerate(SITES):
        xy = np.random.default_rng(seed).random((300, 2)) ** (1 + seed / 10) * 100
        trees = pd.DataFrame(xy, columns=["x", "y"]).assign(species=["oak", "ash"] * 150)
        trees.to_csv(maps / f"{name}.csv", index=False)
    listed(maps)
    return maps


def listed(maps, **columns):
    table = {"name": list(SITES), "site": SITES.values(), "file": [f"{n}.csv" for n in SITES]}
    pd.DataFrame(table | {"window": "100x100"} | columns).to_csv(maps / "plots.csv", index=False)


@pytest.fixture
def surveyed(monkeypatch):
    """The names of the maps that were really surveyed."""
    names = []

    def noting(stem_map, **settings):
        names.append(stem_map.name)
        return stemmap.evaluate(stem_map, **settings)

    monkeypatch.setattr(many_plots, "evaluate", noting)
    return names


def test_each_plot_is_its_own_evaluation_and_each_site_counts_once(folder):
    result, errors = stemmap.evaluate_plots(folder, **SMALL), {}
    for name, site in SITES.items():
        own = stemmap.read_census(folder / f"{name}.csv", window="100x100")
        accuracy = stemmap.evaluate(own, **SMALL).accuracy
        assert_frame_equal(result.results[name].accuracy, accuracy)
        errors.setdefault(site, []).extend(accuracy.query("estimator == 'shen'")["rrmse"])
    of_sites = [np.median(own) for own in errors.values()]
    row = result.ranking.set_index("estimator").loc["shen"]
    assert row["sites"] == 3
    assert (row["rrmse"], row["worst_rrmse"]) == pytest.approx((np.median(of_sites), max(of_sites)))
    ranks = result.sites.query("estimator == 'shen'")["rank"]
    assert (row["rank"], row["rank_se"]) == pytest.approx((ranks.mean(), ranks.sem()))


def test_the_chance_of_coming_first_is_that_of_the_binomial():
    # The first method leads when it won two or three of the three sites drawn: 20 in 27.
    places = _bootstrap_ranks(pd.DataFrame([[1, 2, 3], [1, 2, 3], [2, 1, 3]]))
    assert list(places["first"]) == pytest.approx([20 / 27, 7 / 27, 0], abs=0.03)
    assert places[["place_lower", "place_upper"]].to_numpy().tolist() == [[1, 2], [1, 2], [3, 3]]


def test_a_plot_that_cannot_be_read_is_reported_and_the_others_are_kept(folder, command, tmp_path):
    (folder / "c.csv").write_text("girth\n1\n")
    flags = ["--order", "1", "--estimators", "pollard", "--points", "20", "--replicates", "6", "-o"]
    outcome = command("evaluate", folder, *flags, tmp_path / "out")
    assert outcome.status == 0
    assert "c was left out" in outcome.err
    assert "Across 2 sites" in outcome.out
    plots = pd.read_csv(tmp_path / "out" / "plots.csv").set_index("name")
    assert list(plots["problem"].dropna().index) == ["c"]
    assert stemmap.read_result(tmp_path / "out" / plots.loc["d", "folder"]).name == "d"
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "c was left out" in page
    assert "&lt;b&gt;north" in page
    assert "<b>north" not in page


def test_a_mistake_in_the_settings_is_one_error_and_writes_nothing(folder, tmp_path):
    with pytest.raises(stemmap.StemmapError, match=r"^There is no placement"):
        stemmap.evaluate_plots(folder, output=tmp_path / "out", placement="anywhere")
    assert not (tmp_path / "out").exists()


def test_a_run_carries_on_and_redoes_only_what_changed(folder, tmp_path, surveyed):
    def interrupt(stage, *_):
        if stage.startswith("Plot 3"):
            raise KeyboardInterrupt

    def run(**changes):
        surveyed.clear()
        settings = SMALL | changes
        return stemmap.evaluate_plots(folder, output=tmp_path / "out", report=False, **settings)

    with pytest.raises(KeyboardInterrupt):
        run(progress=interrupt)
    resumed = run()
    assert surveyed == ["c", "d"]
    assert_frame_equal(resumed.ranking, stemmap.evaluate_plots(folder, **SMALL).ranking)
    pd.read_csv(folder / "b.csv").iloc[1:].to_csv(folder / "b.csv", index=False)
    (tmp_path / "out" / "plots" / "plot-d" / "accuracy.csv").write_text("damaged")
    run()
    assert surveyed == ["b", "d"]
    run(seed=1)
    assert surveyed == list(SITES)


def test_weights_that_saw_one_map_of_a_site_are_flagged_for_the_site(folder, monkeypatch):
    first = stemmap.read_census(folder / "a.csv", window="100x100").coordinates()
    monkeypatch.setattr(
        Calibrated, "recognises", lambda _, xy: "a" if (xy == first).all() else None
    )
    result = stemmap.evaluate_plots(folder, **SMALL | {"estimators": ["calibrated", "shen"]})
    seen = result.sites[result.sites["seen"]]
    assert seen[["site", "estimator"]].to_numpy().tolist() == [[SITES["a"], "calibrated"]]
    assert "have seen 1 of 3 sites" in " ".join(answer_across_sites(result).cautions)


def test_each_plot_gets_the_weights_of_its_row(folder):
    weights = Path(stemmap.__file__).parent / "estimators" / "calibrated.npz"
    (folder / "own.npz").write_bytes(weights.read_bytes())
    listed(folder, calibration=["own.npz", "", "", "missing.npz"])
    with pytest.warns(stemmap.StemmapWarning, match=r"d was left out.*missing.npz"):
        result = stemmap.evaluate_plots(folder, **SMALL | {"estimators": "calibrated"})
    used = [own.run["settings"]["calibration"] for own in result.results.values()]
    assert used == [str(folder / "own.npz"), None, None]


def test_plots_of_any_shape_share_the_radius_and_the_search_with_no_limit(tmp_path):
    (tmp_path / "plots.csv").write_text("file\nlongleaf\nurkiola\n")
    with pytest.warns(stemmap.StemmapWarning, match="urkiola: Searches with no limit"):
        result = stemmap.evaluate_plots(tmp_path, **SMALL, try_radius=True)
    assert list(result.plots["radius"]) == [20, 10]
    assert list(result.ranking.query("estimator == 'shen'")["own_radius"].sort_values()) == [0, 1]
    assert set(result.ranking["sites"]) == {2}
