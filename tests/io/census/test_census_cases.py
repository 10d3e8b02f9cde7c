"""Invented files in cases/, each with a habit found in a real census and a known answer."""

from pathlib import Path

import pytest
from printed_commands import words_of

from stemmap import StemmapError, StemmapWarning, read_census

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

CASES = Path(__file__).with_name("cases")
HECTARE = {"window": "100x100"}


def read(case, **options):
    return read_census(CASES / f"census_{case}.csv", **options)


@pytest.mark.parametrize(
    ("case", "options", "trees"),
    [
        ("wide_zero_is_absent", HECTARE, 95),
        ("wide_zero_is_absent", HECTARE | {"census": 1}, 105),
        ("true_false_girth", HECTARE, 105),
        ("true_false_girth", HECTARE | {"min_dbh": 20, "dbh_unit": "cm"}, 51),
        ("visits_named_as_text", HECTARE, 48),
        ("azimuth_distance", {"window": "circle:17.84"}, 60),
        ("quadrat_local", HECTARE | {"quadrat_size": 20}, 150),
        ("hsd_layout", {"plot": "hsd", "min_dbh": 10}, 38),
        ("hsd_layout", {"plot": "hsd"}, 135),
        ("plots_overlaid", HECTARE | {"keep": {"stand_id": "Ridge"}}, 55),
        ("spanish", HECTARE, 74),
    ],
)
def test_the_count(case, options, trees):
    stem_map = read(case, **options)
    assert len(stem_map.trees) == stem_map.account.kept == trees
    rows = len((CASES / f"census_{case}.csv").read_text().splitlines()) - 1
    assert trees + len(stem_map.left_out) == stem_map.account.read == rows


def test_a_circular_plot_has_its_density_and_azimuths_run_clockwise_from_north():
    stem_map = read("azimuth_distance", window="circle:17.84")
    assert 10_000 * len(stem_map.trees) / stem_map.area == pytest.approx(600, abs=0.1)
    # The first tree is 16.8 m away at 145°.
    assert stem_map.coordinates()[0] == pytest.approx([9.636, -13.762], abs=1e-3)


def test_quadrats_are_laid_out_by_column_and_row():
    xy = read("quadrat_local", quadrat_size=20, **HECTARE).coordinates()
    assert xy.mean(axis=0) == pytest.approx([49.15, 47.91], abs=0.005)


def test_a_turned_rectangle_holds_all_its_trees():
    with pytest.warns(StemmapWarning, match="turned rectangle"):
        stem_map = read("rotated")
    assert (len(stem_map.trees), len(stem_map.window.exterior.coords)) == (400, 5)
    assert stem_map.area == pytest.approx(10_000, rel=1e-3)


def test_spanish_diameters_are_used_and_undecided_codes_are_named(tmp_path):
    assert read("spanish", dbh_unit="cm", **HECTARE).trees["dbh"][0] == 25.9
    text = (CASES / "census_spanish.csv").read_text()
    (tmp_path / "coded.csv").write_text(text.replace("vivo", "1").replace("muerto", "2"))
    with pytest.warns(StemmapWarning, match='"estado" may mark dead trees'):
        read_census(tmp_path / "coded.csv", **HECTARE)
    assert read_census(tmp_path / "coded.csv", keep={"estado": 1}, **HECTARE).account.kept == 74


def test_overlaid_plots_are_named():
    with pytest.raises(StemmapError, match=r"stand_id North, \w+, \w+ lie on top of one another"):
        read("plots_overlaid", **HECTARE)


@pytest.mark.parametrize(
    ("case", "flags", "remedy", "trees"),
    [
        ("plots_overlaid", "--window 100x100", "--keep stand_id=North", 40),
        ("quadrat_local", "--window 100x100", "--quadrat-size 20", 150),
        ("true_false_girth", "--window 100x100 --min-dbh 20", "--dbh-unit cm", 51),
        (
            "azimuth_distance",
            "--window circle:17.84 --column x=azimuth --column y=distance",
            "--column distance=distance",
            60,
        ),
    ],
)
def test_a_refusal_gives_the_command_that_works(command, case, flags, remedy, trees):
    refusal = command("describe", CASES / f"census_{case}.csv", *flags.split())
    (offered,) = (line for line in refusal.err.splitlines() if line.startswith("Try: "))
    assert (refusal.status, offered.endswith(remedy)) == (2, True)
    assert f" {trees} trees kept" in command(*words_of(offered)[2:]).err
