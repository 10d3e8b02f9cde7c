"""`stemmap check` as a crew runs it: every slip at once, and fixes that work as printed."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from stemmap import check

ROOT = Path(__file__).parents[2]
SHEETS, CENSUSES = ROOT / "tests/io/sheet_cases", ROOT / "tests/io/census/cases"
RNG = np.random.default_rng(8)
POINT, QUARTER = np.indices((10, 4)).reshape(2, -1) + 1
ROWS = pd.DataFrame(
    {"point": POINT, "quarter": QUARTER, "species": ["Acer rubrum", "Pinus alba"] * 20}
)
ROWS["distance"] = (0.5 + RNG.rayleigh(3, 40)).round(2)
ROWS["dbh"] = (10 + RNG.gamma(4, 4, 40)).round(1)


def changed(*cells, rows=ROWS):
    """Rows are numbered as in the file."""
    rows = rows.astype(object)
    for row, column, value in cells:
        rows.loc[row - 2, column] = value
    return rows


def with_row(cells):
    return pd.concat([ROWS, pd.DataFrame([cells])])


def test_an_evenings_slips_are_all_found_at_once(command, tmp_path):
    slips = [(4, "quarter", 2), (11, "distance", "cliff"), (15, "species", "Pinus albo")]
    rows = changed(*slips, (20, "distance", 412), (25, "dbh", 310), (31, "quarter", 1))
    rows = pd.concat([rows.drop(index=35), rows[-1:]])
    rows.to_csv(path := tmp_path / "day 3.csv", index=False)
    outcome = command("check", path, "-o", tmp_path / "out")
    problems = pd.read_csv(tmp_path / "out" / "problems.csv", dtype=str)
    assert list(problems) == ["severity", "code", "rows", "column", "message", "fixes"]
    assert sorted(map(tuple, problems[["severity", "code", "rows"]].to_numpy())) == [
        ("question", "not-a-number", "11"),
        ("question", "saved-twice", "41"),
        ("question", "sector-twice", "3-4"),
        ("question", "sector-twice", "30-31"),
        ("warning", "outlier", "20"),
        ("warning", "outlier", "25"),
        ("warning", "sector-missing", "34-36"),
        ("warning", "spelling", "15"),
    ]
    assert (outcome.status, "If row 4 is 3: --correct B4=3" in outcome.out) == (1, True)
    assert not (tmp_path / "out" / "tidy.csv").exists()


def test_a_fix_that_makes_no_sense_is_not_offered():
    offered = check(SHEETS / "sheet_circular_plots_tree_list.csv").problems["fixes"].sum()
    assert not re.search("=tree|--by tree", offered)
    assert not re.search(r"--sectors \d", offered)
    # Either would turn a search that was made into a vacancy.
    for slip in (changed((5, "quarter", 44)), changed((5, "quarter", 1))):
        offered = check(slip).problems["fixes"][0]
        assert ("--sectors" in offered, "--skip-rows" in offered) == (False, False)


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        (ROWS.assign(x=POINT, y=0), "sheet"),
        (ROWS.assign(azimuth=90 * QUARTER - 45), "sheet"),
        (ROWS.drop(columns=["point", "quarter"]).assign(azimuth=9 * ROWS.index), "census"),
        (ROOT / "data/censuses/stems.csv", "census"),
        (ROOT / "data/sheets/corners.csv", "sheet"),
        ("longleaf", "census"),
    ],
)
def test_a_sheet_is_told_from_a_census(source, kind):
    assert check(source).kind == kind


def test_the_grid_is_the_users_own_and_can_be_edited(tmp_path):
    rows = changed((5, "distance", 310), rows=with_row({"point": "Total", "distance": 150}))
    (path := tmp_path / "sheet.csv").write_text(
        "Oak Wood\n\n" + rows.to_csv(index=False), newline=""
    )
    checked = check(path)
    assert (checked.grid.loc[1, "A"], checked.grid.loc[7, "D"]) == ("Oak Wood", "310")
    assert checked.set_aside == {1: "title", 2: "title", 3: "header", 44: "total"}
    assert checked.columns.loc["D", ["role", "unit"]].tolist() == ["distance", "m"]
    assert checked.doubtful.iloc[0, :3].tolist() == [7, "D", "warning"]
    assert check(path, recipe=checked.correct(7, "D", "3.1")).tidy["distance_m"][3] == 3.1
    assert check(path, recipe=checked.assign_unit("E", "in")).tidy["dbh_cm"][0] == pytest.approx(
        2.54 * ROWS["dbh"][0]
    )
    assert "species" not in check(path, recipe=checked.assign("C", "")).tidy
    assert 4 in check(path, recipe=checked.toggle_row(4)).set_aside


def test_a_file_that_is_no_table_is_a_problem_and_not_an_error(tmp_path):
    (tmp_path / "notes.csv").write_bytes(b"%PDF-1.7")
    checked = check(tmp_path / "notes.csv")
    assert (checked.ready, checked.grid.empty) == (False, True)
    assert "PDF" in checked.problems["message"][0]


@pytest.mark.parametrize(
    ("name", "path", "options"),
    [
        ("estimate", SHEETS / "sheet_side_by_side.csv", ["--cells", "H:M", "--skip", "point=8"]),
        (
            "describe",
            CENSUSES / "census_stems_under_id.csv",
            ["--column", "tree=id", "--window", "60x60"],
        ),
    ],
)
def test_a_command_reads_by_the_recipe_of_a_check(name, path, options, command, tmp_path):
    assert command("check", path, *options, "-o", tmp_path).status == 0
    assert json.loads((tmp_path / "run.json").read_text())["files"] == [
        "problems.csv",
        "recipe.toml",
        "tidy.csv",
    ]
    only = ["--csv", "--estimators", "cottam"] if name == "estimate" else ["--csv"]
    by_recipe = command(name, path, "--recipe", tmp_path / "recipe.toml", *only)
    assert (by_recipe.status, by_recipe.out) == (0, command(name, path, *options, *only).out)
