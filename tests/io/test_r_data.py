"""The files in r_files/ were written by R, with the script beside them."""

import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from stemmap import StemmapError
from stemmap.io.tables import read_table

FILES = Path(__file__).with_name("r_files")
SAVED = ["gzip.rda", "bzip2.rda", "xz.rda", "plain.rda", "single.rds", "list.rds", "ascii.rda"]
SAVED += ["version2.rda", "version2.rds", "odd_columns.rds", "latin1.rda", "unmarked.rda"]
SAVED += ["workspace.rda", "crowded.rda", "crowded_ascii.rda"]


def check_trees(name, **options):
    table = read_table(FILES / name, is_header=lambda cells: "gx" in cells, **options)
    assert list(table.text("sp")) == ["NA", "007", "", "acru"]
    assert list(table.text("name")) == ["NA", "Érable", "", ""]
    assert list(table.text("alive")) == ["True", "", "False", "True"]
    assert list(table.text("gy")) == ["3", "", "40", "70"]
    assert_array_equal(table.numbers("gx"), [1.5, 20, np.nan, 90.25])


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_table(name):
    check_trees(name)


def test_vectors_stored_as_recipes_are_what_r_prints():
    table = read_table(FILES / "recipes.rds")
    assert {column: " ".join(table.text(column)) for column in table.columns} == {
        "down": "5 4 3 2 1",
        "pair": "7 3 7 3 7",
        "sorted": "1 2 3 4 5",
        "reals": "1.5  1e+05 0.3 123456.7",
        "integers": "1  100000 3 4",
    }


def test_dates_are_shown_as_r_shows_them():
    assert list(read_table(FILES / "odd_columns.rds").text("day")) == ["2018-08-27", ""] * 2


def test_a_time_falls_on_the_day_of_its_own_zone():
    table = read_table(FILES / "time_zones.rds")
    assert {column: list(table.text(column)) for column in table.columns} == {
        "utc": ["2018-08-27", "2018-08-27", ""],
        "panama": ["2018-08-26", "2018-08-27", ""],
        "sydney": ["2018-08-27", "2018-08-28", ""],
    }


@pytest.mark.parametrize("name", ["marked_latin1.rds", "marked_latin1_ascii.rds"])
def test_text_marked_as_latin1_is_not_guessed_at(name):
    assert list(read_table(FILES / name).text("name")) == ["Ã©", "Ã±"]


def test_several_candidates_need_a_choice():
    with pytest.raises(StemmapError, match=r'"trees", "later". Choose one'):
        check_trees("two_censuses.rda")
    check_trees("two_censuses.rda", table="later")


def test_a_workspace_without_a_table_is_refused():
    with pytest.raises(StemmapError, match="holds no data frame"):
        read_table(FILES / "no_table.rda")


def test_a_file_cut_anywhere_is_refused(tmp_path):
    whole = (FILES / "plain.rda").read_bytes()
    for length in range(8, len(whole) - 4, 13):
        (tmp_path / "cut.rda").write_bytes(whole[:length])
        with pytest.raises(StemmapError, match="damaged or incomplete"):
            read_table(tmp_path / "cut.rda")


def test_a_changed_byte_gives_a_table_or_a_refusal(tmp_path):
    whole, refused = (FILES / "plain.rda").read_bytes(), 0
    for place in range(8, len(whole), 3):
        (tmp_path / "changed.rda").write_bytes(whole[:place] + b"\xee" + whole[place + 1 :])
        try:
            assert len(read_table(tmp_path / "changed.rda")) == 4
        except StemmapError:
            refused += 1
    assert refused > 20


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path):
    factor_of = b"\0\0\x03\x0d"
    content = (FILES / "plain.rda").read_bytes()
    huge = content.replace(factor_of + struct.pack(">i", 4), factor_of + struct.pack(">i", 10**8))
    (tmp_path / "huge.rda").write_bytes(huge)
    with pytest.raises(StemmapError, match="10,000,000 rows"):
        read_table(tmp_path / "huge.rda")
