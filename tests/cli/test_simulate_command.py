import pytest
from numpy.testing import assert_array_equal

import stemmap

TRIANGLE = "POLYGON ((0 0, 100.123456789 0, 0 80, 0 0))"


@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
def test_the_file_holds_the_map_and_its_window(command, tmp_path, suffix):
    path = tmp_path / f"stand{suffix}"
    options = "--density", 300, "--window", TRIANGLE, "--cluster-scale", 2, "--seed", 4
    assert command("simulate", "matern", *options, "-o", path).status == 0
    made = stemmap.simulate("matern", density=300, window=TRIANGLE, cluster_scale=2, seed=4)
    read = stemmap.read_census(path)
    assert_array_equal(read.coordinates(), made.coordinates())
    assert read.window.equals(made.window)
    assert not read.account.warnings


def test_an_existing_file_is_replaced_only_on_request(command, tmp_path):
    path = tmp_path / "census.csv"
    path.write_text("years of work")
    refused = command("simulate", "poisson", "-o", path)
    assert (refused.status, path.read_text()) == (2, "years of work")
    assert command("simulate", "poisson", "-o", path, "--overwrite").status == 0
    assert path.read_text().startswith("species,x_m,y_m,window")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["stand.txt", "file/stand.csv"])
def test_a_path_that_cannot_be_written_gets_one_message(command, tmp_path, name):
    (tmp_path / "file").touch()
    outcome = command("simulate", "poisson", "-o", tmp_path / name)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
