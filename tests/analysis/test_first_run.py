"""With no design given, `evaluate` also tries a radius, and keeps its rows apart."""

import pandas as pd
import pytest
import shapely
from pandas.testing import assert_frame_equal

import stemmap
from stemmap.analysis.evaluation.first_run import suited_buffer, suited_radius
from stemmap.survey.trees import Trees
from stemmap.wording.answer import answer

SMALL = {"species": ["maple", "misc"], "points": 20, "replicates": 3}


@pytest.fixture(scope="module")
def lansing():
    return stemmap.read_census("lansing")


@pytest.fixture(scope="module")
def first_run(lansing):
    return stemmap.evaluate(lansing, **SMALL)


def test_the_usual_rows_stay_and_the_radius_is_that_of_a_run_that_asks(lansing, first_run):
    alone = stemmap.evaluate(lansing, **SMALL, try_radius=False)
    assert alone.with_radius is None
    assert_frame_equal(first_run.accuracy, alone.accuracy)
    asked = stemmap.evaluate(lansing, **SMALL, radius=20)
    assert_frame_equal(first_run.with_radius.accuracy, asked.accuracy)
    assert first_run.with_radius.run["settings"] == asked.run["settings"]


@pytest.mark.parametrize(
    "design", [{"order": 1}, {"sectors": 1}, {"wrap": True}, {"estimators": "pollard"}]
)
def test_a_design_that_is_given_is_the_only_one(lansing, design):
    assert stemmap.evaluate(lansing, **SMALL, **design).with_radius is None


def test_a_radius_and_a_trial_of_one_are_refused(lansing):
    with pytest.raises(stemmap.StemmapError, match="does not go with"):
        stemmap.evaluate(lansing, radius=10, try_radius=True)


def test_the_first_answer_comes_before_the_rest_starts(lansing):
    class Enough(Exception):
        pass

    def stop(result):
        raise Enough(result.run["settings"]["radius"])

    stages = set()
    with pytest.raises(Enough, match="20"):
        stemmap.evaluate(lansing, **SMALL, first_answer=stop, progress=lambda s, *_: stages.add(s))
    assert stages == {"Surveying to 20 m"}


def test_the_folder_keeps_its_rows_and_opens_whole(first_run, tmp_path):
    for _ in range(2):
        stemmap.write_result(first_run, tmp_path, report=False)
    assert pd.read_csv(tmp_path / "accuracy.csv")["radius"].isna().all()
    opened = stemmap.read_result(tmp_path)
    assert_frame_equal(opened.with_radius.accuracy, first_run.with_radius.accuracy)
    assert answer(opened) == answer(first_run)
    assert answer(opened).advice.startswith("On Lansing Woods")
    stemmap.write_result(first_run.with_radius, tmp_path, report=False)
    assert not (tmp_path / "with-radius").exists()


def test_a_window_that_cannot_be_wrapped_needs_no_second_run():
    with pytest.warns(stemmap.StemmapWarning, match="Go by those with a radius"):
        result = stemmap.evaluate(stemmap.read_census("urkiola"), points=20, replicates=3)
    assert result.run["settings"]["buffer"] > result.with_radius.run["settings"]["radius"][0]


@pytest.mark.parametrize(
    ("size", "trees", "wraps", "radius"),
    [
        ((1000, 500), 300, False, 20),
        # 24 trees at 1,000 to the hectare stand within 8.7 m.
        ((1000, 500), 50_000, False, 8),
        # 10 m leaves 64% of a hectare, and 12 m leaves 58%.
        ((100, 100), 60, False, 10),
        ((100, 100), 60, True, 20),
        ((500, 25), 60, True, 12),
        ((500, 3), 60, False, None),
    ],
)
def test_the_radius_suits_the_trees_and_the_window(size, trees, wraps, radius):
    assert suited_radius(shapely.box(0, 0, *size), [Trees([(0, 0)] * trees)], wraps) == radius


def test_the_radius_is_within_the_crews_reach(lansing):
    result = stemmap.evaluate(lansing, **SMALL, estimators="shen", try_radius=True, max_reach=13)
    assert result.with_radius.run["settings"]["radius"] == [12]


def test_the_buffer_leaves_two_fifths_of_the_window():
    assert suited_buffer(shapely.Point(0, 0).buffer(100)) == 30
