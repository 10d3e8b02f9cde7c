import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_array_equal

from stemmap import StemMap, StemmapError, read_census

HOLED = shapely.box(0, 0, 100, 50).difference(shapely.box(10, 10, 30, 30))


@pytest.fixture
def stem_map():
    species = pd.Series(["NA", "007", "NA"], index=[7, 8, 9])
    return StemMap.from_arrays([0, 50, 100], [0, 20, 50], HOLED, species=species, dbh=[1, 2, 3])


@pytest.mark.filterwarnings("error::stemmap.StemmapWarning")
@pytest.mark.parametrize(
    ("name", "counts", "area"),
    [
        ("lansing", [135, 703, 514, 105, 346, 448], (924 * 0.3048) ** 2),
        ("longleaf", [584], 40_000),
        ("bei", [3604], 500_000),
        ("urkiola", [886, 359], 18_967),
    ],
)
def test_bundled_maps_match_spatstats_summaries(name, counts, area):
    bundled = read_census(name)
    assert [len(xy) for xy in bundled.by_species().values()] == counts
    assert bundled.area == pytest.approx(area, abs=0.5)
    assert "spatstat.data" in bundled.account.notes[0]


def test_a_geopackage_is_read_back_as_the_same_map(stem_map, tmp_path):
    stem_map.to_geopackage(tmp_path / "map.gpkg")
    again = read_census(tmp_path / "map.gpkg")
    assert again.window.equals(HOLED)
    assert_array_equal(again.coordinates(), stem_map.coordinates())
    assert list(again.trees["species"]) == ["NA", "007", "NA"]
    assert list(again.trees["dbh"]) == [1, 2, 3]


def test_a_pointpats_pattern_has_the_window_with_its_hole(stem_map):
    pattern = stem_map.to_pointpats("NA")
    assert (pattern.n, pattern.lambda_window) == (2, pytest.approx(2 / 4600))


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([20], [20], {}, "1 of the 1 trees stand outside"),
        ([np.nan], [1], {}, "finite coordinates"),
        ([1, 2], [1], {}, "one value for every tree"),
        ([1, 2], [1, 2], {"species": ["acru", None]}, "no species"),
    ],
)
def test_a_map_that_would_give_a_wrong_density_cannot_be_made(x, y, options, message):
    with pytest.raises(StemmapError, match=message):
        StemMap.from_arrays(x, y, HOLED, **options)


@pytest.mark.parametrize("crs", [4326, 2263])
def test_a_map_must_be_in_metres(crs):
    trees = gpd.GeoDataFrame({"species": ["acru"]}, geometry=[shapely.Point(1, 1)], crs=crs)
    with pytest.raises(StemmapError, match="not in metres"):
        StemMap(trees, HOLED)
