import json
import subprocess
import sys
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stemmap
from stemmap.report.sheet_figure import share_found
from stemmap.survey.samples import SectorSample

SHEETS = Path(__file__).parents[2] / "data" / "sheets"
LONG = SHEETS / "quarters_long.csv"


def test_csv_is_the_table_and_nothing_else(command):
    outcome = command("estimate", SHEETS / "layers.csv", "--by", "transect,layer", "--csv")
    table = pd.read_csv(StringIO(outcome.out))
    assert list(table)[:9] == [
        *("Transect", "Layer", "estimator", "density", "lower", "upper", "points", "censored"),
        "note",
    ]
    assert table.iloc[-1][["Transect", "Layer", "points"]].tolist() == ["(all)", "(all)", 30]
    assert "30 points, 2 layers, 4 sectors" in outcome.err
    assert "sum of the layers" in outcome.err


def test_one_formula_has_one_row_on_the_terminal(command):
    chosen = "calibrated,nbd-mle,nbd-counts"
    out = command("estimate", LONG, "--radius", 12, "--estimators", chosen).out
    assert "nbd-mle = nbd-counts" in out
    assert "Recommended estimator: calibrated" in out
    assert "Fagus sylvatica" in out


@pytest.mark.parametrize(
    "name", ["quarters_wide", "order2_counts", "k_tree", "t_square", "batcheler"]
)
def test_the_sample_sheets_need_no_options(command, name):
    outcome = command("estimate", SHEETS / f"{name}.csv")
    assert outcome.status == 0
    assert "Recommended" in outcome.out


def test_a_mistake_is_one_message(command):
    outcome = command("estimate", LONG, "--by", "habitat")
    assert (outcome.status, outcome.out) == (2, "")
    assert 'no column "habitat"' in outcome.err


def test_the_folder(command, tmp_path):
    printed = command("estimate", LONG, "--radius", 12, "--csv", "-o", tmp_path / "out").out
    run = json.loads((tmp_path / "out" / "run.json").read_text())
    figures = [f"figures/{name}.png" for name in ("fitted-distances", "sizes", "stand")]
    assert [name for name in run["files"] if name.endswith(".png")] == figures
    tables = {f"{name}.csv" for name in ("clumping", "estimates", "points", "stand", "totals")}
    assert {"report.html", "results.xlsx", "sizes.csv", *tables} <= set(run["files"])
    assert run["settings"]["radius"] == 12
    assert (tmp_path / "out" / "estimates.csv").read_text() == printed


def test_the_curves_are_the_chance_of_enough_trees_in_a_sector():
    sample, mean = SectorSample(np.ones((1, 1, 4)), 3), 0.05 * np.pi * 8**2 / 4
    assert share_found(8.0, sample, 500, np.inf) == pytest.approx(stats.poisson.sf(2, mean))
    clumped = stats.nbinom.sf(2, 0.7, 0.7 / (0.7 + mean))
    assert share_found(8.0, sample, 500, 0.7) == pytest.approx(clumped)


def test_the_observed_curve_stops_short_by_the_vacancies():
    result = stemmap.estimate(LONG, radius=12)
    observed = stemmap.figures.fitted_distances(result).axes[0].lines[0]
    assert observed.get_ydata()[-1] == pd.read_csv(LONG)["Distance (m)"].notna().mean()


def test_no_heavy_library_is_loaded():
    script = (
        "import sys, atexit; from stemmap.cli.app import main;"
        "heavy = {'geopandas', 'scipy.stats', 'matplotlib'};"
        "atexit.register(lambda: print('loaded:', heavy & set(sys.modules))); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "estimate", LONG], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("loaded: set()\n")
