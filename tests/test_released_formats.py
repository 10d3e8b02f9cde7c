"""Result folders written by released versions. They are never rewritten, and must always open."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import stemmap
from stemmap.io.folders import FORMAT_VERSION

FIXTURES = Path(__file__).parent / "fixtures"
every_format = pytest.mark.parametrize(
    "folder",
    [
        *(FIXTURES / f"format-{number}" for number in range(1, FORMAT_VERSION + 1)),
        FIXTURES / "format-2-with-radius",
    ],
)


@every_format
def test_a_released_folder_opens_whole(folder):
    result = stemmap.read_result(folder)
    for table in ("species", "accuracy", "groups"):
        written = pd.read_csv(folder / f"{table}.csv").dropna(axis="columns")
        assert len(written) > 0
        assert_frame_equal(getattr(result, table)[written.columns], written)
    assert result.trees["species"].value_counts().to_dict() == dict(
        zip(result.species["species"], result.species["trees"], strict=True)
    )
    assert result.window.area == 8000
    assert result.buffered_window.contains(result.example_survey)


@every_format
def test_a_released_folder_can_be_reported_on(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert "nbd-counts" in stemmap.write_report(copy).read_text(encoding="utf-8")
    assert (copy / "accuracy.csv").read_bytes() == (folder / "accuracy.csv").read_bytes()


def test_a_released_first_run_opens_with_its_radius_and_its_recipe():
    folder = FIXTURES / "format-2-with-radius"
    written = pd.read_csv(folder / "with-radius" / "accuracy.csv").dropna(axis="columns")
    assert_frame_equal(stemmap.read_result(folder).with_radius.accuracy[written.columns], written)
    census = Path(__file__).parents[1] / "data" / "censuses" / "trees.csv"
    assert stemmap.read_census(census, recipe=folder / "recipe.toml").area == 8000
