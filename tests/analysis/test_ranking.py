import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy import stats

import stemmap
from stemmap.analysis.evaluation.ranking import (
    best_by_group,
    best_by_species,
    ranking,
    shared_accuracy,
)
from stemmap.analysis.evaluation.result import Result, empty_table
from stemmap.analysis.judge import FieldLimits, judged, with_may_cancel
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.survey.design import Effort
from stemmap.wording.answer import answer, answer_across_plots


def rows(estimator, rrmse, **columns):
    design = {"points": 120, "design_points": 120, "sectors": 4, "order": 1, "radius": np.nan}
    measures = {
        "rbias": -0.05,
        "rsd": 0.1,
        "coverage": 0.95,
        "censored": 0.0,
        "failed": 0.0,
        "note": "",
        "from_list": False,
        **{"distances": 4, "searched": 0.0, "stops": 1, "reach": 10.0, "edge_bias": 0.0},
    }
    species = [f"s{number}" for number in range(len(rrmse))]
    own = {"species": species, "estimator": estimator, "rrmse": rrmse}
    return judged(pd.DataFrame(design | measures | own | columns), FieldLimits(Effort(), 50))


def ranked(*parts):
    return ranking(pd.concat(parts)).set_index("estimator")


def result_of(*parts, trees=100, index=1.0, size=(1000, 1000), account=None, **settings):
    accuracy = pd.concat(parts, ignore_index=True)
    entries = [CATALOGUE[name] for name in accuracy["estimator"]]
    run = {
        "input": {"name": "wood"},
        "account": account,
        "settings": {"replicates": 200, "search_time": 1, **settings},
        "estimators": {e.name: {"protocol": e.protocol, "source": e.source} for e in entries},
    }
    names = accuracy["species"].unique()
    species = pd.DataFrame({"species": names, "trees": trees, "hopkins_skellam": index})
    window = shapely.box(0, 0, *size)
    return Result(
        species, accuracy, None, empty_table("stand_accuracy"), run, None, window, None, None
    )


def words(*parts, **options):
    return " ".join(answer(result_of(*parts, **options)).sentences)


@pytest.mark.parametrize("seed", range(3))
def test_ranks_and_tests_equal_scipys(seed):
    names = list("abcdef")
    errors = np.random.default_rng(seed).random((15, 6)) / 4 + np.linspace(0.05, 0.2, 6)
    table = ranked(*map(rows, names, errors.T)).loc[names]
    ranks = stats.rankdata(errors, axis=1)
    assert_allclose(table["mean_rank"], ranks.mean(axis=0))
    assert_allclose(table["rank_se"], stats.sem(ranks))
    assert_allclose(table["p_value"], stats.ttest_1samp(ranks, 3.5, alternative="less").pvalue)
    assert_allclose(table["rrmse"], np.median(errors, axis=0))
    best = ranks[:, ranks.mean(axis=0).argmin()]
    others = [place for place, own in enumerate(ranks.T) if (own != best).any()]
    p_values = {n: stats.ttest_rel(best, ranks[:, n], alternative="less").pvalue for n in others}
    worse = []
    for step, place in enumerate(sorted(others, key=p_values.get)):
        if p_values[place] >= 0.05 / (len(others) - step):
            break
        worse.append(place)
    assert list(table["close_to_best"]) == [place not in worse for place in range(6)]
    assert (table["p_adjusted"] >= table["p_value"]).all()
    assert table["p_adjusted"].min() == pytest.approx(6 * table["p_value"].min())


@pytest.mark.parametrize(
    "quitter",
    [
        rows("quitter", [0.1, 0.01, 0.01], failed=[0, 0.5, 0.11]),
        rows("quitter", [0.1, np.nan, np.nan], failed=[0, 1, 1]),
        rows("quitter", [0.1]),
    ],
)
def test_giving_up_on_hard_species_never_pays(quitter):
    table = ranked(quitter, rows("steady", [0.2, 0.45, 0.45]))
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
    cheap = rows("a", [0.4] * 6), rows("b", [0.45] * 6)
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


def test_the_best_of_a_group_has_its_lowest_mean_error():
    lansing = stemmap.read_census("lansing")
    result = stemmap.evaluate(lansing, order=2, estimators=["cottam", "shen"], replicates=5)
    result.accuracy["trusted"] = True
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


def test_the_answer_is_five_lines_with_the_choice_its_cost_and_the_lost_causes():
    said = answer(
        result_of(
            rows("shen", [0.1, 0.2, 0.8], order=3, distances=12),
            rows("cottam", [0.3, 0.4, 0.9]),
            rows("fixed-area", [0.05, 0.15, 0.2], order=3),
        )
    )
    counts, leader, quarters, unserved = said.findings
    assert said.advice.startswith(
        "On wood, counting the trees in circles that hold 12 trees on average beats every distance "
        "method. If you measure distances, the best over the 3 species is Shen 2020 (shen): at 120 "
        "points, measure to the 3rd nearest"
    )
    assert "reliable for 3 of 3" in counts
    assert "reliable for 2 of 3 species, with a median error of 15% for 68 hours" in leader
    assert "(cottam). It is reliable for 2 of 3 species, with a median error of 35%" in quarters
    assert unserved == "No distance method is reliable for 1 species: s2."


def test_counts_are_said_to_win_only_where_a_crew_could_make_them_and_they_do():
    shen, sized_by_truth = rows("shen", [0.1] * 3, radius=20), rows("fixed-area", [0.06] * 3)
    assert "beats" not in words(shen, sized_by_truth, rows("fixed-area", [0.2] * 3, radius=20))
    counts = rows("fixed-area", [0.08, 0.08, 0.2], radius=20)
    assert "circles of radius 20 m beats every distance method" in words(shen, counts)
    assert "no distance method can be trusted: count" in words(rows("shen", [0.9] * 3), counts)


def test_methods_are_ranked_at_equal_field_time_and_still_at_equal_points():
    # Four times the time buys half the noise, which is more than the slow one gains.
    slow = rows("slow", [0.12] * 3, rbias=0, distances=82)
    table = ranked(rows("quick", [0.2] * 3, rbias=0), slow)
    assert table["time_rank"].to_dict() == {"quick": 1, "slow": 2}
    assert table["mean_rank"].to_dict() == {"quick": 2, "slow": 1}
    assert ranked(rows("quick", [0.25] * 3, rbias=0), slow).index[0] == "slow"


@pytest.mark.parametrize(
    ("flaw", "why"),
    [
        ({"rbias": -0.11}, "biased by -11%"),
        ({"rbias": 0.0, "edge_bias": 0.25}, "biased by -20%"),
        ({"coverage": 0.84}, "intervals hold 84%"),
        ({"failed": 0.11}, "no estimate in 11% of surveys"),
        ({"reach": 51.0}, "searches reach 51 m"),
    ],
)
def test_what_is_not_trusted_is_never_recommended(flaw, why):
    lucky = rows("cottam", [0.12], **flaw)
    assert lucky[["trusted", "why"]].to_numpy().tolist() == [[False, why]]
    result = result_of(lucky, rows("shen", [0.4]))
    assert "is Shen 2020" in answer(result).advice
    assert list(best_by_species(result, ranking(result.accuracy))["estimator"]) == ["shen"]
    assert "nothing is recommended" in words(lucky)
    assert why in words(lucky)


def test_a_survey_from_trees_drawn_at_random_is_never_recommended():
    stand = stemmap.simulate("poisson", density=400, window=(200, 200))
    result = stemmap.evaluate(stand, order=2, estimators=["pollard", "pollard-tree"])
    verdicts = result.accuracy.set_index("estimator")
    assert verdicts.loc["pollard-tree", "why"] == "needs a list of all the trees"
    assert verdicts.loc["pollard", "trusted"]


def test_the_edges_bias_is_not_held_against_an_estimator():
    edged = rows("shen", [0.2] * 3, radius=20, rbias=[0, 0.12, -0.15], edge_bias=[0, 0.12, -0.15])
    assert edged["trusted"].all()
    assert "perfect count of 2 species (s2 -15%, s1 +12%). Wrapping the" in words(edged)


def test_a_trusted_method_that_is_out_by_half_is_not_recommended():
    assert "nothing is recommended" in words(rows("shen", [0.7]), rows("cottam", [0.9]))


def test_a_narrow_window_is_pointed_out_for_the_species_that_meet_their_copies():
    strip, parts = {"size": (1000, 10)}, rows("pollard", [0.1, 0.1], reach=[5.1, 4.9])
    assert "For 1 species (s0), searches pass half" in words(parts, **strip)
    assert "copies" not in words(parts, buffer=2, **strip)


def test_an_untrusted_estimator_does_not_win_a_group():
    lansing = stemmap.read_census("lansing")
    chosen = ["pollard", "nbd-counts"]
    result = stemmap.evaluate(lansing, order=1, radius=5, estimators=chosen, replicates=3)
    result.groups.loc[result.groups["estimator"] == "pollard", "rrmse"] = 0.0
    result.accuracy["trusted"] = result.accuracy["estimator"] != "pollard"
    assert set(best_by_group(result)["estimator"]) == {"nbd-counts"}


def test_radii_that_sample_other_ground_are_pointed_out():
    parts = rows("pollard", [0.4] * 3, radius=5), rows("pollard", [0.2] * 3, radius=20)
    assert "a buffer of 20 m" in words(*parts)
    assert "another region" not in words(*parts, buffer=20)


def test_a_leader_that_no_paper_describes_is_said_to_be():
    assert "is unpublished" in words(rows("nbd-rings", [0.1]))
    both = rows("nbd-rings", [0.1]), rows("shen", [0.2])
    assert "The best published one is Shen 2020" in words(*both)
    assert "is reconstructed" in words(rows("clayton6", [0.1]))
    assert "published" not in words(rows("shen", [0.1]), rows("nbd-rings", [0.2]))


@pytest.mark.parametrize(
    ("account", "differs"),
    [({"min_dbh": 10.0}, False), ({"min_dbh": 1}, True), ({"min_dbh": None}, True), (None, True)],
)
def test_plots_with_other_diameter_limits_are_not_like_for_like(account, differs):
    results = [result_of(rows("shen", [0.1]), account=a) for a in ({"min_dbh": 10}, account)]
    cautions = answer_across_plots(results, ranking(shared_accuracy(results))).cautions
    assert ("diameter limit (10 cm on wood" in " ".join(cautions)) == differs


def lucky_pollard():
    """Within a radius its own bias of −5% hides an edge bias of +8%, on a clumped species."""
    design = {"radius": 20.0, "order": 2, "censored": 0.5}
    measured = rows("pollard", [0.05], rbias=0.026, edge_bias=0.08, **design)
    return with_may_cancel(measured, CLUMPED)


CLUMPED = pd.DataFrame({"species": ["s0"], "hopkins_skellam": 4.8, "p_value": 0.0})


def test_errors_that_cancel_give_way_to_a_sound_method_that_does_about_as_well():
    result = result_of(lucky_pollard(), rows("calibrated", [0.12]))
    said = answer(result)
    assert "is stemmap's calibrated" in said.advice
    assert said.cautions[0].startswith("Pollard 1971 (pollard) did better at order 2 within 20 m")
    assert "The two cancel here" in said.cautions[0]
    assert list(best_by_species(result, ranking(result.accuracy))["estimator"]) == ["calibrated"]


def test_errors_that_cancel_lead_only_with_the_reason():
    said = answer(result_of(lucky_pollard(), rows("calibrated", [0.3])))
    assert "is Pollard 1971" in said.advice
    assert "no sound method that was tried did about as well" in said.cautions[0]


@pytest.mark.parametrize(
    ("estimator", "censored", "pattern"),
    [
        ("nbd-mle", 0.5, {}),
        ("pollard", 0.01, {}),
        ("pollard", 0.5, {"hopkins_skellam": 1.1}),
        ("pollard", 0.5, {"p_value": 0.3}),
    ],
)
def test_nothing_cancels_without_a_random_model_vacancies_and_clumps(estimator, censored, pattern):
    measured = rows(estimator, [0.05], radius=20.0, censored=censored)
    assert not with_may_cancel(measured, CLUMPED.assign(**pattern))["may_cancel"].any()
