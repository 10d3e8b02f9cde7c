"""The files in r_files/ were written by R, with the script beside them."""

import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from stemmap import StemmapError
from stemmap.io import r_data
from stemmap.io.tables import read_table

FILES = Path(__file__).with_name("r_files")
READ_QUICKLY = ["gzip.rda", "bzip2.rda", "xz.rda", "plain.rda", "single.rds", "list.rds"]
READ_QUICKLY += ["version2.rda", "version2.rds", "odd_columns.rds"]
OTHERS = ["ascii.rda", "workspace.rda", "latin1.rda", "unmarked.rda"]


def check_trees(name, **options):
    table = read_table(FILES / name, is_header=lambda cells: "gx" in cells, **options)
    assert list(table.text("sp")) == ["NA", "007", "", "acru"]
    assert list(table.text("name")) == ["NA", "Érable", "", ""]
    assert list(table.text("alive")) == ["True", "", "False", "True"]
    assert list(table.text("gy")) == ["3", "", "40", "70"]
    assert_array_equal(table.numbers("gx"), [1.5, 20, np.nan, 90.25])


@pytest.fixture(params=["small", "large"])
def _either_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(r_data, "_WORTH_THE_IMPORT", 0)


@pytest.mark.usefixtures("_either_size")
@pytest.mark.parametrize("name", READ_QUICKLY + OTHERS)
def test_every_way_of_saving_gives_the_same_table(name):
    check_trees(name)


@pytest.mark.parametrize("name", READ_QUICKLY)
def test_the_fast_reader_takes_any_compression(name, monkeypatch):
    pytest.importorskip("rds2py")
    monkeypatch.setattr(r_data, "_WORTH_THE_IMPORT", 0)
    monkeypatch.delattr(r_data, "read_slowly")
    check_trees(name)


def test_without_the_fast_reader_there_is_a_sign_of_progress(monkeypatch):
    monkeypatch.setattr(r_data, "_WORTH_THE_IMPORT", 0)
    monkeypatch.setitem(sys.modules, "rds2py", None)
    stages = []
    check_trees("gzip.rda", progress=lambda stage, *_: stages.append(stage))
    assert "slower reader" in stages[-1]


@pytest.mark.usefixtures("_either_size")
def test_dates_are_shown_as_r_shows_them():
    assert list(read_table(FILES / "odd_columns.rds").text("day")) == ["2018-08-27", ""] * 2


def test_several_candidates_need_a_choice():
    with pytest.raises(StemmapError, match=r'"trees", "later". Choose one with `table`'):
        check_trees("two_censuses.rda")
    check_trees("two_censuses.rda", table="later")


def test_a_workspace_without_a_table_is_refused():
    with pytest.raises(StemmapError, match="holds no data frame"):
        read_table(FILES / "no_table.rda")


@pytest.mark.usefixtures("_either_size")
def test_a_file_cut_anywhere_is_refused(tmp_path):
    whole = (FILES / "plain.rda").read_bytes()
    for length in range(8, len(whole) - 4, 13):
        (tmp_path / "cut.rda").write_bytes(whole[:length])
        with pytest.raises(StemmapError, match="damaged or incomplete"):
            read_table(tmp_path / "cut.rda")


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path):
    factor_of = b"\0\0\x03\x0d"
    content = (FILES / "plain.rda").read_bytes()
    huge = content.replace(factor_of + struct.pack(">i", 4), factor_of + struct.pack(">i", 10**8))
    (tmp_path / "huge.rda").write_bytes(huge)
    with pytest.raises(StemmapError, match="10,000,000 rows"):
        read_table(tmp_path / "huge.rda")
