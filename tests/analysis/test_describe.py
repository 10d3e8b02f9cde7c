import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from patterns import clumped_map
from scipy.spatial import cKDTree

import stemmap
from stemmap import StemMap, StemmapError
from stemmap.analysis.aggregation import Grouping

SQUARE = shapely.box(0, 0, 100, 100)
ELL = shapely.box(0, 0, 300, 100) - shapely.box(60, 40, 301, 101)


def scattered(window, count, seed):
    xy = np.random.default_rng(seed).random((6 * count, 2)) * window.bounds[2:]
    return xy[shapely.contains_xy(window, xy)][:count]


@pytest.mark.parametrize("name", ["lansing", "urkiola", "bei"])
def test_the_index_is_within_two_percent_of_one_from_many_more_points(name):
    stem_map = stemmap.read_census(name)
    west, south, east, north = stem_map.window.bounds
    xy = np.random.default_rng(0).uniform((west, south), (east, north), (200_000, 2))
    points = xy[shapely.contains_xy(stem_map.window, xy)]
    expected = [
        np.mean(tree.query(points)[0] ** 2) / np.mean(tree.query(tree.data, 2)[0][:, 1] ** 2)
        for tree in map(cKDTree, stem_map.by_species().values())
    ]
    assert_allclose(stemmap.describe(stem_map)["hopkins_skellam"], expected, rtol=0.02)


def test_a_square_lattice_has_an_index_of_one_sixth():
    x, y = np.indices((20, 20)).reshape(2, -1) * 5 + 2.5
    row = stemmap.describe(StemMap.from_arrays(x, y, SQUARE)).iloc[0]
    assert row["hopkins_skellam"] == pytest.approx(1 / 6, rel=0.02)
    assert (row["density"], row["pattern"]) == (400, "regular")


def test_clumps_are_called_clumped():
    assert stemmap.describe(clumped_map())["pattern"].item() == "clumped"


@pytest.mark.parametrize(("window", "trees"), [(SQUARE, 15), (ELL, 200)], ids=["square", "ell"])
def test_one_random_pattern_in_twenty_is_called_otherwise(window, trees):
    xy = scattered(window, 600 * trees, seed=trees)
    species = np.repeat(np.arange(600), trees).astype(str)
    table = stemmap.describe(StemMap.from_arrays(*xy.T, window, species=species))
    assert 0.025 < (table["pattern"] != "unclear").mean() < 0.075


def test_species_too_rare_for_an_index_or_a_test_still_have_a_density():
    species = ["one", "twins", "twins", "few", "few", "few"]
    stem_map = StemMap.from_arrays(
        [1, 5, 5, 9, 50, 70], [1, 5, 5, 9, 20, 3], SQUARE, species=species
    )
    table = stemmap.describe(stem_map).set_index("species")
    assert table["density"].to_dict() == {"few": 3, "one": 1, "twins": 2}
    assert table["hopkins_skellam"].notna().tolist() == [True, False, False]
    assert (table["group"] != "").tolist() == [True, False, False]
    assert table["p_value"].isna().all()


def test_a_break_belongs_to_the_group_above_it():
    groups, labels = Grouping().groups(np.array([1.49, 1.5, 12, np.nan]))
    assert groups == ["below 1.5", "1.5 to 3", "12 and above", ""]
    assert labels == ["below 1.5", "1.5 to 3", "3 to 6", "6 to 12", "12 and above"]


def test_quantiles_give_groups_of_equal_size():
    table = stemmap.describe(stemmap.read_census("lansing"), quantiles=3)
    assert table["group"].value_counts().tolist() == [2, 2, 2]


def test_a_pool_is_one_species_of_all_or_of_those_named():
    lansing = stemmap.read_census("lansing")
    assert stemmap.describe(lansing, pool=True)[["species", "trees"]].values.tolist() == [
        ["all", 2251]
    ]
    oaks = stemmap.describe(lansing, species=["redoak", "whiteoak"], pool=True)
    assert oaks["trees"].item() == 346 + 448


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"breaks": [3, 1.5]}, "rising"),
        ({"breaks": [2], "quantiles": 3}, "not both"),
        ({"species": "mapel"}, 'Did you mean "maple"'),
        ({"min_trees": 1000}, "hickory, has 703"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(wrong, message):
    with pytest.raises(StemmapError, match=message):
        stemmap.describe(stemmap.read_census("lansing"), **wrong)
