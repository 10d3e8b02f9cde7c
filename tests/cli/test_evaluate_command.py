import io
import json
import subprocess
import sys

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import stemmap
from stemmap.estimators.catalogue import CATALOGUE

FIXED_COLUMNS = {
    "species": "species trees density hopkins_skellam group",
    "accuracy": "species estimator points sectors order radius density mean rbias rsd rrmse "
    "censored failed coverage",
    "groups": "group estimator points sectors order radius species rrmse rrmse_se rbias",
    "estimators": "estimator source measures censored_form",
}


def assert_columns(table, name):
    expected = FIXED_COLUMNS[name].split()
    assert list(table.columns[: len(expected)]) == expected


def test_evaluate_writes_what_the_function_returns(command, tmp_path):
    flags = "--radius 15,25 --order 1,2 --points 30 --replicates 5 --seed 3 --min-trees 200"
    outcome = command("evaluate", "lansing", *flags.split(), "--no-report", "-o", tmp_path)
    assert outcome.status == 0
    assert "2 species with fewer than 200 trees were left out" in outcome.err
    assert "fixed-area" in outcome.out
    assert not (tmp_path / "report.html").exists()
    for table in ("species", "accuracy", "groups"):
        assert_columns(pd.read_csv(tmp_path / f"{table}.csv"), table)

    run = json.loads((tmp_path / "run.json").read_text())
    assert (run["format_version"], run["seed"], run["account"]["kept"]) == (2, 3, 2251)
    assert run["package_version"] == stemmap.__version__
    again = stemmap.evaluate(stemmap.read_census("lansing"), **run["settings"])
    assert_frame_equal(stemmap.read_result(tmp_path).accuracy, again.accuracy)


def test_describe_prints_only_the_table_as_csv(command):
    outcome = command("describe", "longleaf", "--csv")
    table = pd.read_csv(io.StringIO(outcome.out))
    assert_columns(table, "species")
    assert table[["trees", "density"]].values.tolist() == [[584, 146]]


def test_estimators_lists_the_catalogue(command):
    table = pd.read_csv(io.StringIO(command("estimators", "--csv").out))
    assert_columns(table, "estimators")
    assert table["estimator"].tolist() == list(CATALOGUE)
    reconstructed = sum(entry.reconstructed for entry in CATALOGUE.values())
    assert command("estimators").out.count("(reconstructed)") == reconstructed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("urkiola --order 1", "--radius"),
        ("lansing --radius 200", "281.6"),
        ("lansing --order 1,two", "--order"),
        ("lansing --radius 10 --estimators byth", "no censored form"),
        ("lansing --species oak", "hickory"),
        ("lansing --placement anywhere", "lhs"),
    ],
)
def test_a_mistake_exits_2_with_one_message_and_writes_nothing(command, tmp_path, arguments, cause):
    outcome = command("evaluate", *arguments.split(), "-o", tmp_path / "out")
    assert (outcome.status, outcome.out, outcome.err.count("Error:")) == (2, "", 1)
    assert cause in outcome.err.split("Error:")[1]
    assert list(tmp_path.iterdir()) == []


def test_a_foreign_folder_is_refused_before_any_work(command, tmp_path):
    (tmp_path / "thesis.tex").touch()
    outcome = command("evaluate", "lansing", "-o", tmp_path)
    assert (outcome.status, outcome.err.startswith("Error:")) == (2, True)


def test_help_loads_no_scientific_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "stemmap", "--help"]
    imports = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "shapely", "matplotlib"}
