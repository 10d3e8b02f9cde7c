"""One list of trees as crews and spreadsheets write it. No row but a tree may count as one."""

import warnings
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from stemmap import StemmapError, StemmapWarning, check, estimate, read_sheet
from stemmap.io.sheets.sheet import contents_of

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

PLOTS = {"protocol": "fixed-area", "radius": 10}
PRISM = {"protocol": "prism", "baf": 4}
HEADER = "point,species,dbh_cm\n"
POINTS = [
    "1,oak,36.5\n1,ash,21.2\n1,oak,44.1\n",
    "2,elm,18.3\n2,oak,52.7\n",
    "3,no tree,\n",
    "4,ash,27.9\n4,oak,31.4\n4,elm,40.6\n",
]
PLAIN = HEADER + "".join(POINTS)
COUNTS = [3, 2, 0, 3]
TREES = pd.read_csv(StringIO(PLAIN))


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "trees.csv").write_text(text, encoding="utf-8")
        return tmp_path / "trees.csv"

    return save


def counts(source, **options):
    return read_sheet(source, **PLOTS | options).sample.counts[0].tolist()


def only_problem(source, code, **options):
    [problem] = [own for own in check(source, **options).found if own.code == code]
    return problem


def after_each_point(row):
    return HEADER + "".join(own + row.format(n + 1, COUNTS[n]) for n, own in enumerate(POINTS))


@pytest.mark.parametrize(
    "text",
    [
        "".join(HEADER + rows for rows in POINTS),
        PLAIN + ",Total,272.7\n",
        PLAIN + ",Mean,34.1\n",
        PLAIN + ",,272.7\n",
        after_each_point("{},Subtotal,{}\n"),
        after_each_point("{} Count,,{}\n"),
        PLAIN.replace("no tree,", ",no tree"),
        PLAIN.replace("no tree,", "-,vacant"),
        PLAIN.replace("no tree,", ",0"),
        PLAIN.replace("elm", "SUM"),
    ],
)
def test_only_trees_are_counted(text, saved):
    assert counts(saved(text)) == COUNTS


def test_a_place_is_no_total_whatever_it_is_called():
    assert counts(TREES.assign(site=["Baie de Somme"] + [""] * 8)) == COUNTS


def test_a_seedling_with_a_distance_is_a_tree():
    rows = pd.DataFrame({"point": [1, 1, 2, 3], "distance": [2, 3, 4, 0], "dbh": [20, 0, 30, 0]})
    assert counts(rows) == [2, 1, 0]


def test_a_note_may_say_that_a_plot_was_not_measured():
    rows = TREES.replace("no tree", "").assign(notes=[""] * 5 + ["not measured"] * 2 + [""] * 2)
    assert counts(rows) == [3, 2, 3]


@pytest.mark.parametrize("word", ["nil", "No tally", "cleared"])
def test_an_unknown_word_for_no_tree_is_a_question(word):
    rows = TREES.replace("no tree", word)
    fixes = only_problem(rows, "lone-name", **PLOTS).fixes
    assert [counts(rows, **fix.options) for fix in fixes] == [[3, 2, 3], COUNTS, [3, 2, 1, 3]]


@pytest.mark.parametrize(
    ("text", "code", "fix"),
    [
        (PLAIN + ",,34.1\n", "lone-size", 1),
        (PLAIN.replace("36.5\n", "36.5\n,,12\n"), "lone-size", 2),
        (PLAIN + POINTS[-1], "saved-twice", 0),
        (PLAIN.replace("2,oak", "02,oak"), "spelling", 0),
    ],
)
def test_a_slip_draws_a_warning_whose_fix_mends_it(text, code, fix, saved):
    with pytest.warns(StemmapWarning):
        assert counts(saved(text)) != COUNTS
    assert (
        counts(saved(text), **only_problem(saved(text), code, **PLOTS).fixes[fix].options) == COUNTS
    )


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ({"tally": [2, 1, 1, 1, 1, 0, 1, 1, 3]}, [4, 2, 0, 5]),
        ({"call": ["In", "Out", "In", "In", "In", "", "In", "In", "In"]}, [2, 2, 0, 3]),
    ],
)
def test_a_column_that_may_say_what_a_row_counts_for_is_a_question(column, expected):
    rows = TREES.assign(**column)
    fixes = only_problem(rows, "tally", **PLOTS).fixes
    assert [counts(rows, **fix.options) for fix in fixes] == [expected, COUNTS]


def test_two_years_are_not_added_up_though_each_plot_has_its_rows_together():
    rows = pd.concat([TREES.assign(year=2020), TREES.assign(year=2021, dbh_cm=TREES["dbh_cm"] + 1)])
    rows = rows.sort_values("point", kind="stable", ignore_index=True)
    as_visits = only_problem(rows, "point-repeats", **PLOTS).fixes[1]
    assert counts(rows, **as_visits.options) == [3, 3, 2, 2, 0, 0, 3, 3]


def test_a_tag_tells_a_copy_and_a_stem_from_a_tree_of_the_same_size():
    rows = TREES.assign(tag=range(9)).iloc[[0, 0, *range(1, 9)]].reset_index(drop=True)
    assert only_problem(rows, "saved-twice", **PLOTS).rows == (2,)
    assert counts(rows.assign(tag=range(10))) == [4, 2, 0, 3]
    rows.loc[1, "dbh_cm"] = 12
    sheet = read_sheet(rows, **PLOTS, **only_problem(rows, "tag-twice", **PLOTS).fixes[0].options)
    assert sheet.sample.counts[0].tolist() == COUNTS
    assert contents_of(sheet).stem_diameters()[0].tolist() == pytest.approx([36.5, 12])


@pytest.mark.parametrize(
    ("code", "options"), [("dead", {}), ("point-emptied", {"skip": {"condition": "dead"}})]
)
def test_dead_trees_are_left_out_and_their_plot_is_kept(code, options):
    rows = TREES.assign(condition=["dead"] + ["sound"] * 5 + ["dead"] * 3)
    [fix] = only_problem(rows, code, **PLOTS, **options).fixes
    assert counts(rows, **fix.options) == [2, 2, 0, 0]


def test_a_plot_whose_only_tree_is_too_far_out_still_counts():
    rows = pd.DataFrame({"point": [1, 1, 1, 1, 2], "distance": [2, 3, 5, 7, 14]})
    [fix] = only_problem(rows, "beyond-limit", **PLOTS).fixes
    assert counts(rows, **fix.options) == [4, 0]


def test_a_prism_counts_the_stems_of_one_cell_as_if_each_had_a_row(saved):
    apart = pd.read_csv(StringIO(PLAIN.replace("36.5\n", "36.5\n1,oak,12\n")))
    joined = saved(PLAIN.replace("36.5", "36.5+12"))
    [fix] = only_problem(joined, "prism-stems", **PRISM).fixes
    options = PRISM | {"biomass": (0.1, 2.4)}
    with warnings.catch_warnings(action="ignore"):
        found, expected = estimate(joined, **options, **fix.options), estimate(apart, **options)
        assert_allclose(found.totals["estimate"], expected.totals["estimate"])
        with pytest.raises(StemmapError, match="not given for each"):
            estimate(joined, **PRISM, **fix.options, sum="point")


@pytest.mark.parametrize(
    ("columns", "options"),
    [({"area": 0.04}, {}), ({"size": 0.04}, {"column": {"area": "size"}}), ({}, {"area": 0.04})],
)
def test_the_unit_of_an_area_is_given_by_an_option(columns, options):
    rows, options = TREES.assign(**columns), options | {"protocol": "fixed-area"}
    fixes = {fix.label: fix.options for fix in only_problem(rows, "unit", **options).fixes}
    assert_allclose(
        read_sheet(rows, **options | fixes["For ha"]).sample.areas, np.full((1, 4), 400)
    )
