"""The expected counts were made independently, in R."""

import pytest

from stemmap import StemmapWarning, read_census

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

HECTARE_37 = "700,100,800,200"


@pytest.mark.parametrize(
    ("name", "options", "trees"),
    [
        ("bci12t7mini.rda", {"plot": "bci"}, 577),
        ("bci12s7mini.rda", {"plot": "bci"}, 577),
        ("ViewFullTable_hec37.csv", {"window": HECTARE_37}, 3943),
        ("ViewFullTable_hec37.csv", {"window": HECTARE_37, "census": 6}, 3967),
        ("bci2005.csv.gz", {"plot": "bci", "min_dbh": 10}, 20_827),
        ("Harvard_forest_plot.RData", {"plot": "harvard", "min_dbh": 10}, 23_901),
    ],
)
def test_tree_counts(real_data, name, options, trees):
    assert len(read_census(real_data / "census" / name, **options).trees) == trees


@pytest.mark.parametrize(
    ("name", "plot", "trees", "species_with_at_least"),
    [
        ("bci2005.csv.gz", "bci", 208_088, {1: 299, 5: 258, 500: 67}),
        ("Harvard_forest_plot.RData", "harvard", 77_536, {1: 55, 500: 20}),
        ("Tiantong_Sample.csv", "tts", 3000, {1: 91}),
    ],
)
def test_species_counts(real_data, name, plot, trees, species_with_at_least):
    counts = read_census(real_data / "census" / name, plot=plot).trees["species"].value_counts()
    assert counts.sum() == trees
    assert {n: (counts >= n).sum() for n in species_with_at_least} == species_with_at_least


def test_scbi_stems_become_trees(real_data):
    scbi = read_census(real_data / "census/scbi.stem3.rdata", plot="scbi")
    assert (scbi.account.kept, scbi.account.extra_stem) == (38_146, 51_252 - 38_146)
    assert (scbi.trees["species"] == "libe").sum() == 15_957


def test_big_woods_has_trees_beyond_its_staircase(real_data):
    folder = real_data / "census"
    with pytest.warns(StemmapWarning, match='"codes" may mark dead trees'):
        woods = read_census(folder / "census_2014_bw.rda", window=folder / "bigwoods_window.wkt")
    assert (woods.account.kept, woods.account.outside_window) == (36_497 - 24, 24)
    assert woods.area == 230_000


def test_bcis_quadrats_give_its_own_coordinates(real_data):
    path = real_data / "census/ViewFullTable_hec37.csv"
    whole, local = (read_census(path, window=HECTARE_37, quadrat_size=size) for size in (None, 20))
    assert local.coordinates() == pytest.approx(whole.coordinates(), abs=1e-3)


def test_another_plots_preset_is_noticed(real_data):
    with pytest.warns(StemmapWarning, match="About 60% of the window"):
        read_census(real_data / "census/Tiantong_Sample.csv", plot="bci")
