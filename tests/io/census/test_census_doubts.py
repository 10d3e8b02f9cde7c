"""Censuses that look plain and are not, and some that only look doubtful."""

import struct
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import CRS

from stemmap import StemmapError, StemmapWarning, read_census
from stemmap.io import r_objects, unpacking
from stemmap.io.projection import lacks_datum_shift
from stemmap.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")
CASES = Path(__file__).with_name("cases")


def read(name, **options):
    return read_census(CASES / f"census_{name}", **{"window": "60x60"} | options)


@pytest.mark.parametrize(
    ("name", "options", "trees"),
    [
        ("nested_saplings.csv", {"min_dbh": 7}, 150),
        ("stems_under_id.csv", {"column": {"tree": "id"}}, 120),
        ("plot_without_last_census.csv", {"keep": {"plot": "south"}, "window": "900,0,960,60"}, 70),
        ("died_after_chosen_census.csv", {"census": 2001}, 100),
        ("plots_far_apart.csv", {"keep": {"plot": "K1"}}, 150),
        ("measurement_named_mort.csv", {}, 100),
        ("epithet_like_liana.csv", {}, 100),
        ("time_zone.rds", {"window": "100x100", "census": 2020}, 50),
    ],
)
def test_the_cases_give_their_trees_without_a_warning(name, options, trees):
    assert len(read(name, **options).trees) == trees


def test_what_an_r_object_says_beside_its_table_is_read():
    wood = read("list_of_parallel_parts.rda", window=None)
    assert wood.trees["species"].value_counts().to_dict() == {"alder": 50, "elm": 30, "yew": 10}
    assert wood.area == 3600
    old = read("ppp_old_units.rda", window=None)
    assert (len(old.trees), old.area) == (150, 4000)
    assert {"Mélèze", "Hêtre"} < set(read("latin1.rds", window="100x100").trees["species"])


def test_an_r_object_that_cannot_be_read_is_named(tmp_path):
    content = unpacking.unpack(CASES / "census_ppp_old_units.rda")
    (tmp_path / "plot.rda").write_bytes(content.replace(b"xrange", b"xrunge"))
    with pytest.raises(StemmapError, match="\"stand\" was not read: it has no 'xrange'"):
        read_census(tmp_path / "plot.rda")


def test_only_a_table_counts_against_the_limit_of_rows(tmp_path, monkeypatch):
    def strings(*texts):
        each = (struct.pack(">ii", 0x40009, len(text)) + text.encode() for text in texts)
        return struct.pack(">ii", 16, len(texts)) + b"".join(each)

    def pairs(**objects):
        each = (
            struct.pack(">ii", 0x402, 1) + strings(name)[8:] + own for name, own in objects.items()
        )
        return b"".join(each) + struct.pack(">i", 254)

    def classed(kind, length):
        column = struct.pack(">ii", 14, length) + bytes(8 * length)
        about = pairs(**{"names": strings("v"), "class": strings(kind)})
        return struct.pack(">ii", 0x313, 1) + column + about

    for module in (unpacking, r_objects):
        monkeypatch.setattr(module, "MAX_ROWS", 1000)
    path, start = tmp_path / "plot.rda", b"RDX2\nX\n" + struct.pack(">iii", 2, 0, 0)
    path.write_bytes(start + pairs(image=classed("im", 5000), trees=classed("data.frame", 50)))
    assert len(read_table(path)) == 50
    path.write_bytes(start + pairs(trees=classed("data.frame", 5000)))
    with pytest.raises(StemmapError, match="more than 1,000 rows"):
        read_table(path)


def test_a_datum_is_not_known_by_its_ellipsoid():
    athens, wgs84 = np.array([[476_000.0, 4_203_000.0]]), CRS(4326)
    bare = "+proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 +ellps=GRS80 +units=m"
    assert lacks_datum_shift(athens, CRS(bare), wgs84)
    assert not lacks_datum_shift(athens, CRS(2100), wgs84)


def stand(seed, small_within):
    """Trees of every size on a hectare, of which those under 10 cm are mapped only in places."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 100, (2, 1500))
    dbh = 2 + rng.exponential(12, 1500)
    return pd.DataFrame({"x": x, "y": y, "dbh_cm": dbh})[(dbh >= 10) | small_within(x, y)]


SUBPLOTS = {
    "corner": lambda x, y: (x < 40) & (y < 40),
    "strip": lambda x, y: np.abs(y - 50) < 10,
    "circle": lambda x, y: np.hypot(x - 50, y - 50) < 20,
    "four squares": lambda x, y: (x % 50 < 15) & (y % 50 < 15),
}


@pytest.mark.parametrize("shape", SUBPLOTS)
def test_saplings_in_subplots_are_noticed(shape):
    with pytest.warns(StemmapWarning, match="Trees under 10 cm .* `min_dbh=10`"):
        read_census(stand(1, SUBPLOTS[shape]), window="100x100")
    unitless = stand(2, SUBPLOTS[shape]).rename(columns={"dbh_cm": "dbh"})
    with pytest.warns(StemmapWarning, match="`min_dbh=10` `dbh_unit='cm'`"):
        read_census(unitless, window="100x100")


def warns_of_subplots(source):
    with warnings.catch_warnings(action="ignore"):
        account = read_census(source, window="100x100").account
    return any("subplots" in warning for warning in account.warnings)


def test_a_thicket_of_saplings_with_stragglers_all_over_is_no_subplot():
    rng = np.random.default_rng(4)
    thicket, others = rng.normal(50, 8, (3000, 2)), rng.uniform(0, 100, (400, 2))
    trees = pd.DataFrame(np.vstack([thicket, others]), columns=["x", "y"])
    trees["dbh_cm"] = np.r_[rng.uniform(1, 10, 3100), rng.uniform(10, 60, 300)]
    assert not warns_of_subplots(trees)
    assert warns_of_subplots(trees.drop(range(3000, 3100)))


def test_the_young_firs_of_a_fully_mapped_stand_are_no_subplot(real_data):
    assert not warns_of_subplots(real_data / "forests" / "sierra_gravy.csv")


@pytest.mark.parametrize("header", ["id", "No.", "plant_id"])
def test_an_identifier_that_repeats_at_one_spot_is_a_question(header):
    rows = pd.read_csv(CASES / "census_stems_under_id.csv").rename(columns={"id": header})
    with pytest.raises(StemmapError, match=f'"{header}" repeats at one spot'):
        read_census(rows, window="60x60")
    assert len(read_census(rows, window="60x60", column={"tree": ""}).trees) == 160
    # Numbers that repeat all over the plot name no trees.
    assert len(read_census(rows.assign(**{header: rows.index % 80}), window="60x60").trees) == 160


def test_plots_that_lie_apart_are_named():
    with pytest.warns(StemmapWarning) as given:
        read("plots_far_apart.csv", window=None)
    assert any('3 values of "plot" (K1, K2, K3)' in str(own.message) for own in given)
