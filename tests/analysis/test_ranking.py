import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy import stats
from stemmap.analysis.evaluation.answer import answer, answer_across_plots

import stemmap
from stemmap.analysis.evaluation.ranking import (
    best_by_group,
    best_by_species,
    ranking,
    shared_accuracy,
)
from stemmap.analysis.evaluation.result import Result
from stemmap.estimators.catalogue import CATALOGUE


def rows(estimator, rrmse, **columns):
    design = {"points": 120, "design_points": 120, "sectors": 4, "order": 1, "radius": np.nan}
    measures = {
        "rbias": -0.05,
        "rsd": 0.1,
        "coverage": 0.95,
        "censored": 0.0,
        "failed": 0.0,
        "note": "",
    }
    species = [f"s{number}" for number in range(len(rrmse))]
    own = {"species": species, "estimator": estimator, "rrmse": rrmse}
    return pd.DataFrame(design | measures | own | columns)


def ranked(*parts):
    return ranking(pd.concat(parts)).set_index("estimator")


def result_of(*parts, trees=100, index=1.0, size=(1000, 1000), account=None, **settings):
    accuracy = pd.concat(parts, ignore_index=True)
    entries = [CATALOGUE[name] for name in accuracy["estimator"]]
    run = {
        "input": {"name": "wood"},
        "account": account,
        "settings": {"replicates": 50, **settings},
        "estimators": {e.name: {"protocol": e.protocol, "source": e.source} for e in entries},
    }
    names = accuracy["species"].unique()
    species = pd.DataFrame({"species": names, "trees": trees, "hopkins_skellam": index})
    return Result(species, accuracy, None, run, None, shapely.box(0, 0, *size), None, None)


def words(*parts, **options):
    return " ".join(answer(result_of(*parts, **options)).sentences)


@pytest.mark.parametrize("seed", range(3))
def test_ranks_and_tests_equal_scipys(seed):
    names = list("abcdef")
    errors = np.random.default_rng(seed).random((15, 6)) + np.linspace(0, 0.6, 6)
    table = ranked(*map(rows, names, errors.T)).loc[names]
    ranks = stats.rankdata(errors, axis=1)
    assert_allclose(table["mean_rank"], ranks.mean(axis=0))
    assert_allclose(table["rank_se"], stats.sem(ranks))
    assert_allclose(table["p_value"], stats.ttest_1samp(ranks, 3.5, alternative="less").pvalue)
    assert_allclose(table["rrmse"], np.median(errors, axis=0))
    best = ranks[:, ranks.mean(axis=0).argmin()]
    close = [
        (own == best).all() or stats.ttest_rel(best, own, alternative="less").pvalue >= 0.05
        for own in ranks.T
    ]
    assert list(table["close_to_best"]) == close


@pytest.mark.parametrize(
    "quitter",
    [
        rows("quitter", [0.1, 0.01, 0.01], failed=[0, 0.5, 0.11]),
        rows("quitter", [0.1, np.nan, np.nan], failed=[0, 1, 1]),
        rows("quitter", [0.1]),
    ],
)
def test_giving_up_on_hard_species_never_pays(quitter):
    table = ranked(quitter, rows("steady", [0.2, 0.9, 0.9]))
    assert list(table.index) == ["steady", "quitter"]
    assert table.loc["quitter", "failed_species"] == 2
    assert np.isnan(table.loc["quitter", "rrmse"])


def test_only_more_than_a_tenth_failed_is_flagged():
    table = ranked(rows("a", [0.1] * 3, failed=0.1), rows("b", [0.1] * 3, failed=0.11))
    assert table["flagged"].to_dict() == {"a": False, "b": True}


def test_the_floor_is_no_contender():
    table = ranked(rows("fixed-area", [0.01, 0.01]), rows("a", [0.2, 0.2]), rows("b", [0.3, 0.3]))
    assert list(table.index) == ["a", "b", "fixed-area"]
    assert_allclose(table["mean_rank"], [1, 2, np.nan])


def test_estimators_are_tested_against_their_own_design():
    cheap = rows("a", [0.5] * 6), rows("b", [0.6] * 6)
    table = ranked(*cheap, rows("c", [0.1] * 6, order=3), rows("d", [0.2] * 6, order=3))
    assert table["mean_rank"].to_dict() == {"c": 1, "d": 2, "a": 3, "b": 4}
    assert list(table.index[table["better_than_average"]]) == ["c", "a"]


def test_two_species_that_agree_prove_nothing():
    table = ranked(rows("a", [0.1, 0.1]), rows("b", [0.2, 0.2]))
    assert table.loc["a", "p_value"] == 0.25
    assert table["close_to_best"].all()


def test_rounding_errors_do_not_break_a_tie():
    assert list(ranked(rows("a", [0.3]), rows("b", [0.1 + 0.2]))["mean_rank"]) == [1.5, 1.5]


def test_points_that_differ_by_species_are_one_design():
    capped = rows("shen-tree", [0.1, 0.2], points=[80, 120])
    assert list(ranked(capped)["points"]) == [100]
    assert "with up to 120 points" in words(capped)


def test_the_best_of_a_group_has_its_lowest_mean_error():
    lansing = stemmap.read_census("lansing")
    result = stemmap.evaluate(lansing, order=2, estimators=["cottam", "shen"], replicates=5)
    table = result.accuracy.merge(result.species[["species", "group"]])
    means = table.pivot_table("rrmse", "group", "estimator").drop(columns="fixed-area")
    winners = best_by_group(result).set_index("group")["estimator"]
    assert winners.to_dict() == means.idxmin(axis="columns").to_dict()
    result.accuracy.loc[result.accuracy["estimator"] == "shen", "failed"] = 0.2
    assert set(best_by_group(result)["estimator"]) == {"cottam"}


def test_plots_are_ranked_on_what_they_share():
    first = result_of(rows("shen", [0.2, 0.2]), rows("cottam", [0.01, 0.01]))
    second = result_of(rows("shen", [0.4]), rows("cottam", [0.01], order=2), replicates=9)
    ranks = ranking(shared_accuracy([first, second]))
    assert ranks[["estimator", "species", "rrmse"]].to_numpy().tolist() == [["shen", 3, 0.2]]
    assert "The runs differ in replicates." in answer_across_plots([first, second], ranks).cautions


def test_the_answer_names_the_choice_its_error_and_the_lost_causes():
    text = words(
        rows("shen", [0.1, 0.2, 0.8], order=3),
        rows("cottam", [0.3, 0.4, 0.9]),
        rows("fixed-area", [0.05, 0.15, 0.2], order=3),
    )
    assert text.startswith("On wood, use shen with 120 points, 4 sectors, order 3 and no search")
    assert "the 3rd tree in each sector" in text
    assert "20% of the true density for the median species" in text
    assert "The median bias is -5.0%" in text
    assert "from 10% to 80% (for s2)" in text
    assert "the floor) gives 15%" in text
    assert "Less work costs accuracy: cottam" in text
    assert "gives 40%, and asks for 33% as many trees" in text
    assert "works for 1 of 3 species" in text
    assert "best of 2 candidates" in text
    assert "uncertain by about 10%" in text


def test_a_lighter_design_that_does_as_well_is_offered():
    text = words(*(rows("shen", [e], order=o) for o, e in [(1, 0.5), (2, 0.21), (3, 0.2)]))
    assert "A lighter design does about as well: shen with 120 points, 4 sectors, order 2" in text


def test_a_lighter_design_is_one_of_the_same_protocol():
    text = words(rows("gampoi", [0.1], order=2), rows("byth", [0.105]), rows("gampoi", [0.3]))
    assert "Less work costs accuracy: gampoi with 120 points, k = 4" in text


def test_a_dearer_protocol_is_said_to_be_and_the_best_in_sectors_is_named():
    parts = rows("byth", [0.1], order=3), rows("pollard", [0.3], order=3)
    assert "use byth with 120 points, k = 12 and no search limit" in words(*parts)
    assert "point to the 12th tree" in words(*parts)
    assert "quarter method, the best is pollard" in words(*parts)
    assert "--equal-effort" in words(*parts)
    assert "--equal-effort" not in words(*parts, equal_effort=True)


def test_a_poor_leader_is_not_recommended():
    assert "nothing tried is reliable" in words(rows("shen", [0.7]), rows("cottam", [0.9]))
    assert "Nothing can be recommended" in words(rows("shen", [0.1], failed=0.4))


def test_failures_and_poor_intervals_are_owned_up_to():
    text = words(rows("shen", [0.1, 0.1], failed=[0.04, 0], coverage=0.6, note=["it rained", ""]))
    assert "no estimate in 2.0% of the surveys, mostly because it rained" in text
    assert "in only 60% of the surveys" in text


def test_species_too_rare_for_the_design_are_pointed_out():
    assert "copies of the map" in words(rows("shen", [0.1], order=3), trees=11)
    assert "copies of the map" not in words(rows("shen", [0.1], order=3), trees=16)
    assert "copies of the map" not in words(rows("shen", [0.1], order=3, radius=20), trees=11)


def test_a_narrow_window_is_pointed_out_for_the_species_that_meet_their_copies():
    # The 4th tree is 5 m away at 4 × 10,000 / 25π = 509 trees.
    strip, parts = {"size": (1000, 10), "trees": [500, 520]}, rows("pollard", [0.1, 0.1])
    assert "For 1 species (s0), a search for 4 trees" in words(parts, **strip)
    assert "copies" not in words(parts, buffer=2, **strip)


def lucky_and_sound():
    design = {"radius": 20, "censored": [0.9, 0.9, 0.1]}
    return rows("poisson-mle", [0.3] * 3, **design), rows("nbd-counts", [0.8] * 3, **design)


def test_cancelling_biases_never_make_a_species_best():
    result = result_of(*lucky_and_sound(), index=[30, 1, 30])
    ranks = ranking(result.accuracy)
    winners = best_by_species(result, ranks)
    assert list(winners["estimator"]) == ["nbd-counts", "poisson-mle", "poisson-mle"]
    assert winners["passed_over"].dropna().to_dict() == {"s0": "poisson-mle"}
    assert list(ranks["mean_rank"]) == [1, 2]
    text = " ".join(answer(result).sentences)
    assert "No distance method tried works for 1 of 3 species" in text
    assert "does not count as the best: s0 (poisson-mle)" in text
    assert "poisson-mle is untrusted for 1 of 3 species (s0)" in text
    across = answer_across_plots([result] * 2, ranking(shared_accuracy([result] * 2)))
    assert "untrusted for 2 of 6 species" in " ".join(across.cautions)
    assert "untrusted" not in words(*lucky_and_sound())


def test_a_lighter_design_is_not_offered_on_an_accident_unsaid():
    leader = rows("nbd-counts", [0.29] * 3, radius=20, order=3)
    assert "gives 30% (untrusted for 2 species)" in words(leader, *lucky_and_sound(), index=9)


def test_cancelling_biases_do_not_win_a_group():
    lansing = stemmap.read_census("lansing")
    chosen = ["pollard", "nbd-counts"]
    result = stemmap.evaluate(lansing, order=1, radius=5, estimators=chosen, replicates=3)
    result.groups.loc[result.groups["estimator"] == "pollard", "rrmse"] = 0.0
    winners = best_by_group(result).set_index("group")["estimator"]
    assert winners.pop("below 1.5") == "pollard"
    assert set(winners) == {"nbd-counts"}


def test_the_edge_is_owned_up_to_on_the_leaders_design():
    floor = rows("fixed-area", [0.2] * 3, radius=20, rbias=[0.02, 0.12, -0.15])
    parts = rows("pollard", [0.4] * 3, radius=5), rows("pollard", [0.2] * 3, radius=20), floor
    text = words(*parts, size=(100, 100))
    assert "closes 64% of the window" in text
    assert "mostly bias for 2 species (s2 -15%, s1 +12%)" in text
    assert "another region of the plot" in text
    assert "--buffer 20" in text
    assert "closes" not in words(*parts)
    assert "another region" not in words(*parts, buffer=20)
    assert "closes 7.9%" in words(*parts[:2], floor.assign(rbias=-0.6))


def test_a_leader_that_no_paper_describes_is_said_to_be():
    assert "nbd-rings is stemmap's own" in words(rows("nbd-rings", [0.1]))
    assert "clayton6 is reconstructed" in words(rows("clayton6", [0.1]))
    assert "If you publish" not in words(rows("shen", [0.1]), rows("nbd-rings", [0.2]))


@pytest.mark.parametrize(
    ("account", "differs"),
    [({"min_dbh": 10.0}, False), ({"min_dbh": 1}, True), ({"min_dbh": None}, True), (None, True)],
)
def test_plots_with_other_diameter_limits_are_not_like_for_like(account, differs):
    results = [result_of(rows("shen", [0.1]), account=a) for a in ({"min_dbh": 10}, account)]
    cautions = answer_across_plots(results, ranking(shared_accuracy(results))).cautions
    assert ("diameter limit (10 cm on wood" in " ".join(cautions)) == differs
