"""Every folder of results holds the recipe by which its file was read."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal
from replay import detection_off, numbers

from stemmap import read_census, read_sheet
from stemmap.studies import study

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")

SHEET = Path(__file__).parents[2] / "data" / "sheets" / "quarters_wide.csv"
SMALL = ["--order", "1", "--estimators", "pollard", "--replicates", "3", "--points", "20"]


@pytest.fixture(autouse=True)
def _two_plots_and_no_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, side in (("north", 60), ("south", 80)):
        xy = np.random.default_rng(side).uniform(0, side, (120, 2))
        pd.DataFrame(xy, columns=["x", "y"]).to_csv(f"{name}.csv", index=False)
    Path("plots.csv").write_text("file,window\nnorth.csv,60x60\nsouth.csv,80x80\n")
    monkeypatch.setattr("stemmap.report.description_folder.save_drawings", lambda *given: {})
    monkeypatch.setattr("stemmap.report.style.save_figure", lambda *given: None)
    tables = {
        "comparison": pd.DataFrame({"ours": [1.0], "agrees": True}),
        "claims": pd.DataFrame(),
        "notes": pd.DataFrame({"note": ["None."]}),
    }
    paper = study.Paper(lambda run, maps: tables, lambda tables: {}, lambda tables: {})
    monkeypatch.setitem(study.PAPERS, "huang2026", paper)


def assert_holds_recipe(folder, read, file, **options):
    assert Path(folder, "recipe.toml").is_file()
    with detection_off():
        again = read(file, recipe=folder)
    assert_equal(numbers(again), numbers(read(file, **options)))


def test_the_folder_of_an_estimate(command):
    done = command("estimate", SHEET, "--unit", "yd", "--estimators", "cottam", "-o", "out")
    assert done.status == 0, done.err
    assert_holds_recipe("out", read_sheet, SHEET, unit="yd")


def test_the_folder_of_a_plan_from_a_pilot(command):
    done = command("plan", "--pilot", SHEET, "--error", "0.3", "--max-order", "1", "-o", "out")
    assert done.status == 0, done.err
    assert_holds_recipe("out", read_sheet, SHEET)


@pytest.mark.parametrize(
    "words",
    [
        ["describe"],
        ["evaluate", *SMALL, "--no-report"],
        ["plan", "--error", "0.4", "--sectors", "4", "--max-order", "1", "--estimators", "pollard"],
        ["study", "huang2026"],
    ],
    ids=lambda words: words[0],
)
def test_the_folder_of_one_map(words, command):
    done = command(*words, "north.csv", "--window", "60x60", "-o", "out")
    assert done.status == 0, done.err
    assert_holds_recipe("out", read_census, "north.csv", window="60x60")


@pytest.mark.parametrize(
    "words",
    [["evaluate", *SMALL, "--pool", "--no-report"], ["study", "huang2026"]],
    ids=lambda own: own[0],
)
def test_each_of_many_maps_has_its_own(words, command):
    done = command(*words, ".", "--plots", "plots.csv", "-o", "out")
    assert done.status == 0, done.err
    assert_holds_recipe("out/plots/plot-north-csv", read_census, "north.csv", window="60x60")
    assert_holds_recipe("out/plots/plot-south-csv", read_census, "south.csv", window="80x80")
