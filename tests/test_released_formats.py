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
    "folder", [FIXTURES / f"format-{number}" for number in range(1, FORMAT_VERSION + 1)]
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
