import re

import numpy as np
import pytest
import shapely
from pandas.testing import assert_frame_equal

import stemmap
from stemmap import StemMap, StemmapError

NAMES = ["NA", "007", "=1+1", "'=x", "<b>", "木荷", "a,b", "1e3", " padded "]


@pytest.fixture(scope="module")
def result():
    xy = np.random.default_rng(0).random((len(NAMES) * 20, 2)) * 100
    stem_map = StemMap.from_arrays(*xy.T, shapely.box(0, 0, 100, 100), species=NAMES * 20)
    return stemmap.evaluate(
        stem_map, min_trees=1, points=np.int64(9), radius=[3, 9.5], replicates=4
    )


def test_a_result_comes_back_from_its_folder_exactly(result, tmp_path):
    stemmap.write_result(result, tmp_path, report=False)
    again = stemmap.read_result(tmp_path)
    for table in ("species", "accuracy", "groups", "trees"):
        assert_frame_equal(getattr(again, table), getattr(result, table), check_exact=True)
    assert again.run == result.run
    for shape in ("window", "buffered_window", "example_survey"):
        assert getattr(again, shape).equals_exact(getattr(result, shape), 1e-12)


@pytest.mark.parametrize("file", ["accuracy.csv", "map/trees.parquet", "map/shapes.json"])
@pytest.mark.parametrize("damage", ["missing", "cut short"])
def test_a_damaged_folder_names_the_file(result, tmp_path, file, damage):
    stemmap.write_result(result, tmp_path, report=False)
    if damage == "missing":
        (tmp_path / file).unlink()
    else:
        (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:40])
    with pytest.raises(StemmapError, match=re.escape(str(tmp_path / file))):
        stemmap.read_result(tmp_path)
