import pytest

from stemmap import StemmapError
from stemmap.io.plot_lists import listed_plots


def test_each_listed_plot_may_have_its_least_diameter(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,dbh_cm\n1,1,2\n9,1,3\n1,9,12\n9,9,30\n")
    rows = "file;window;min_dbh\na.csv;10x10;2,5\na.csv;10x10;\n"
    (tmp_path / "plots.csv").write_text(rows)
    assert [len(plot.read().trees) for plot in listed_plots(tmp_path, None)] == [3, 4]
    (tmp_path / "plots.csv").write_text(rows + "a.csv;10x10;all\n")
    with pytest.raises(StemmapError, match='row 4: min_dbh "all"'):
        listed_plots(tmp_path, None)
