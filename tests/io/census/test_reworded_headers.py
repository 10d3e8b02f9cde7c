"""Headers that R, a database or a person has reworded must not lose or change a unit in silence."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from stemmap import StemmapWarning, read_census

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

RNG = np.random.default_rng(5)
X, Y = RNG.uniform(0, 100, (2, 200)).round(1)
CM = (5 + RNG.gamma(3, 4, 200)).round(1)


def read(**columns):
    return read_census(pd.DataFrame(columns), window="100x100")


def in_layout(headers, dbh):
    tree, stem, status = headers
    return read(gx=X, gy=Y, dbh=dbh, **{tree: range(200), stem: 1, status: "alive"})


REWORDED = [("tree_id", "stem_id", "df_status"), ("Tree ID", "Stem ID", "DF Status")]


@pytest.mark.parametrize("headers", REWORDED)
def test_forestgeos_millimetres_survive_and_harvards_centimetres_do_not_pass_for_them(headers):
    assert_allclose(in_layout(headers, 10 * CM).trees["dbh"], CM)
    with pytest.warns(StemmapWarning, match="not quite those of ForestGEO.*`dbh_unit='cm'`"):
        assert in_layout(headers, CM).trees["dbh"].isna().all()


@pytest.mark.parametrize(
    ("headers", "dbh", "unit"),
    [
        (("treeId", "stemId", "dfStatus"), CM - 2, "cm"),
        (("tree.ID", "stem.ID", "DF.status"), 6 * CM, "mm"),
    ],
)
def test_one_layout_spelled_as_the_other_is_noticed_by_its_values(headers, dbh, unit):
    with pytest.warns(StemmapWarning, match=f"more like {unit}"):
        in_layout(headers, dbh)


def test_the_american_inventory_keeps_its_feet_and_inches():
    tally = {"status_cd": 1, "sp_cd": 316, "dia": [10, 5], "azimuth": [90, 180], "dist": [20, 10]}
    stem_map = read_census(pd.DataFrame(tally), window="circle:24")
    assert_allclose(stem_map.coordinates(), [[6.096, 0], [0, -3.048]], atol=1e-9)
    assert list(stem_map.trees["dbh"]) == [25.4, 12.7]


@pytest.mark.parametrize(
    ("header", "per_cm"),
    [
        ("Diameter at breast height (cm)", 1),
        ("DBH at 1.3 m (mm)", 10),
        ("dbhmm", 10),
        ("Girth at breast height, cm", np.pi),
    ],
)
def test_sizes_under_longer_or_shorter_headers(header, per_cm):
    assert_allclose(read(x=X, y=Y, **{header: per_cm * CM}).trees["dbh"], CM)


@pytest.mark.parametrize("form", ["{}ft", "{} (ft) local"])
def test_a_unit_of_coordinates_that_is_not_the_last_word(form):
    feet = {form.format("x"): X / 0.3048, form.format("y"): Y / 0.3048}
    assert_allclose(read(**feet).coordinates(), np.c_[X, Y])


def test_sizes_under_an_unknown_header_are_named():
    with pytest.warns(StemmapWarning, match='"corrected DBH" was not used'):
        read(x=X, y=Y, **{"corrected DBH": CM})


def test_cells_may_repeat_the_unit_but_not_change_it():
    typed = [f"{size} cm" for size in CM]
    assert_allclose(read(x=X, y=Y, dbh_cm=typed).trees["dbh"], CM)
    with pytest.warns(StemmapWarning, match="is not a number"):
        assert read(x=X, y=Y, dbh_mm=typed).trees["dbh"].isna().all()
    with pytest.warns(StemmapWarning, match="give it with `dbh_unit`"):
        read(x=X, y=Y, dbh=typed)
    rows = pd.DataFrame({"x": X, "y": Y, "dbh": typed})
    assert_allclose(read_census(rows, window="100x100", dbh_unit="cm").trees["dbh"], CM)
