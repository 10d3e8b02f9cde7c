"""Species go through the estimators together, and none may notice its company."""

import numpy as np
import pytest
import shapely
from pandas.testing import assert_frame_equal

import stemmap

# Two have fewer trees than a survey has points.
TREES = {"a": 60, "b": 300, "c": 400, "d": 70, "e": 250}


@pytest.fixture(scope="module")
def forest():
    x, y = np.random.default_rng(0).random((2, sum(TREES.values()))) * 150
    names = np.repeat(list(TREES), list(TREES.values()))
    return stemmap.StemMap.from_arrays(x, y, shapely.box(0, 0, 150, 150), species=names)


@pytest.mark.parametrize("radius", [None, 15])
def test_a_species_has_the_same_accuracy_alone_and_on_any_number_of_threads(forest, radius):
    design = {"radius": radius, "order": [1, 2], "replicates": 6}
    one, three = (stemmap.evaluate(forest, jobs=jobs, **design).accuracy for jobs in (1, 3))
    assert_frame_equal(one, three, check_exact=True)
    for name in "bd":
        alone = stemmap.evaluate(forest, species=name, **design).accuracy
        assert_frame_equal(alone, one[one["species"] == name].reset_index(drop=True), rtol=1e-9)


def test_plots_read_off_a_search_hold_what_they_hold_when_counted(forest):
    counted, read_off = (
        stemmap.evaluate(forest, estimators=names, replicates=6)
        .accuracy.query("estimator == 'fixed-area'")
        .reset_index(drop=True)
        for names in ("pollard", "orbit")
    )
    assert_frame_equal(counted, read_off, check_exact=True)
