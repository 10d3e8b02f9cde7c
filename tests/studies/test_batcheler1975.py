import numpy as np
import pytest

import stemmap
from stemmap.studies import batcheler1975
from stemmap.survey.trees import Trees


@pytest.fixture(scope="module")
def stand():
    return stemmap.simulate("poisson", density=500, window=(300, 300))


@pytest.fixture(scope="module")
def surveys(stand):
    every = batcheler1975.survey(stand.window.wkb, 100, 7, Trees(stand.coordinates()))
    return every.query("estimator == 'batcheler' and points == 100")


def test_table_1_has_the_values_of_printed_tables_of_t_and_chi_squared():
    row = batcheler1975.table_1().set_index("points").loc[10]
    assert row["Ā = 1"] == pytest.approx(2.262 / np.sqrt(10), abs=1e-3)
    assert row[["χ² lower", "χ² upper"]].to_numpy() == pytest.approx(
        np.array([9.591, 34.170]) / 20 - 1, abs=1e-3
    )


def test_coverage_and_bias_are_those_that_evaluate_finds(stand, surveys):
    design = {"points": 100, "order": 1, "placement": "random", "replicates": 100, "seed": 7}
    row = stemmap.evaluate(stand, estimators="batcheler", **design).accuracy.iloc[0]
    unlimited = surveys[surveys["limit"] == "none"]
    assert unlimited["held"].mean() == pytest.approx(row["coverage"])
    assert unlimited["error"].mean() == pytest.approx(row["rbias"])


def test_limits_find_a_tree_as_often_as_they_are_meant_to(surveys):
    found = surveys.groupby("limit")["frequency"].mean().to_dict()
    assert found == pytest.approx(batcheler1975.LIMITS, abs=0.02)
