import io
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from printed_commands import words_of

import stemmap

QUICK = ("--error", 0.4, "--sectors", 4, "--max-order", 1, "--estimators", "nbd-counts")


def printed(outcome, name):
    [line] = [line for line in outcome.out.splitlines() if line.startswith(f"  stemmap {name} ")]
    return words_of(line)[1:]


def fill_in(sheet, points, trees):
    """What a crew does with plan.txt in hand, by brute force."""
    for row in sheet.itertuples():
        east, north = (trees - points.loc[int(row.point), ["x", "y"]].to_numpy()).T
        sectors = np.arctan2(east, north) % (2 * np.pi) // (2 * np.pi / int(row.sectors)) + 1
        distances = np.sort(np.hypot(east, north)[sectors == int(row.sector)])
        distances = distances[distances <= float(row.radius_m)]
        if len(distances) >= int(row.order):
            sheet.loc[row.Index, "distance_m"] = f"{distances[int(row.order) - 1]:.2f}"
        else:
            sheet.loc[row.Index, ["distance_m", "count"]] = "vacant", str(len(distances))


def test_plan_fill_in_the_sheet_and_estimate(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lansing = stemmap.read_census("lansing")
    window = ",".join(map(str, lansing.window.bounds))
    planned = command(
        "plan", "lansing", "--species", "hickory", "--sectors", 4, "--window", window, "-o", "a b"
    )
    assert planned.status == 0
    best = pd.read_csv("a b/designs.csv").iloc[0]
    estimate = [*printed(planned, "estimate"), "--csv"]
    assert command(*estimate).status == 2, "a blank sheet is no survey"

    sheet = pd.read_csv("a b/sheet.csv", dtype=str, keep_default_na=False)
    points = pd.read_csv("a b/points.csv", index_col="point")
    fill_in(sheet, points, lansing.by_species()["hickory"])
    assert (sheet["distance_m"] == "vacant").any()
    sheet.to_csv("a b/sheet.csv", index=False)
    [found] = pd.read_csv(io.StringIO(command(*estimate).out)).query("recommended").itertuples()
    assert (found.estimator, found.points) == (best["estimator"], best["points"])
    assert found.density == pytest.approx(703 / lansing.area * 1e4, rel=3 * best["rrmse"])

    assert command(*printed(planned, "evaluate"), "--no-report").status == 0
    checked = pd.read_csv("check/accuracy.csv", index_col="estimator")
    assert checked.loc[best["estimator"], "rrmse"] == pytest.approx(best["rrmse"], rel=0.07)

    again = command("plan", "-o", "a b")
    assert again.status == 2
    assert "has been written in" in again.err
    assert pd.read_csv("a b/sheet.csv", dtype=str, keep_default_na=False).equals(sheet)


def test_a_simulated_plan_prints_commands_that_repeat_it(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planned = command("plan", "--density", 300, "--hopkins-skellam", 2, *QUICK)
    assert command(*printed(planned, "simulate")).status == 0
    [index] = stemmap.describe(stemmap.read_census("simulated.gpkg"))["hopkins_skellam"]
    assert f"300 trees per ha, Hopkins-Skellam index {index:.2f}" in planned.out
    assert printed(planned, "evaluate")[1] == "simulated.gpkg"


def test_points_are_the_same_places_in_every_file(command, tmp_path):
    stand = shapely.Polygon([(626000, 1011000), (626900, 1011100), (626300, 1011700)])
    gpd.GeoSeries([stand], crs=32617).to_file(tmp_path / "stand.gpkg")
    folder = tmp_path / "plan"
    for _ in range(2):
        assert command("plan", "--window", tmp_path / "stand.gpkg", "-o", folder).status == 0
    table = pd.read_csv(folder / "points.csv")
    layer = gpd.read_file(folder / "points.gpkg", layer="points")
    marks = ElementTree.parse(folder / "points.gpx").findall("{*}wpt")
    assert layer.within(stand).all()
    assert table[["x", "y"]].to_numpy() == pytest.approx(
        layer.get_coordinates().to_numpy(), abs=0.01
    )
    degrees = layer.to_crs(4326).get_coordinates().to_numpy()
    assert table[["longitude", "latitude"]].to_numpy() == pytest.approx(degrees, abs=1e-7)
    assert np.array([[m.get("lon"), m.get("lat")] for m in marks], float) == pytest.approx(degrees)
    assert [int(mark.findtext("{*}name")) for mark in marks] == table["point"].tolist()
    for name in ("error-against-effort", "points"):
        assert (folder / "figures" / f"{name}.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "hectares"),
    [([], "4"), (["--map-window", "200x210"], "4.2")],
)
def test_window_is_the_maps_only_if_it_has_none(command, tmp_path, options, hectares):
    x, y = np.random.default_rng(0).uniform(0, 200, (2, 900))
    pd.DataFrame({"x": x, "y": y}).to_csv(tmp_path / "trees.csv", index=False)
    outcome = command("plan", tmp_path / "trees.csv", "--window", "200x200", *options, *QUICK)
    assert f"in a window of {hectares} ha" in outcome.err
    assert ("taken as the map's" in outcome.err) == (not options)


def test_window_does_not_crop_a_map_that_has_its_own(command):
    outcome = command("plan", "longleaf", "--window", "150x100", *QUICK, "--csv")
    assert "584 trees kept in a window of 4 ha" in outcome.err
    assert pd.read_csv(io.StringIO(outcome.out))["role"][0] == "recommended"


def test_a_real_pilot_sheet(command, real_data):
    sheet = real_data / "sheets" / "mitchell_lamington_wide.csv"
    outcome = command("plan", "--pilot", sheet, "--estimators", "cottam", "--error", 0.05)
    distances = pd.read_csv(sheet).filter(like="Qtr").to_numpy()
    assert f"{round(1e4 / distances.mean() ** 2, -1):,.0f} trees per ha by Cottam" in outcome.out
    # The density is 1 / r̄², so its relative error is twice that of the mean over points.
    means = distances.mean(axis=1)
    error = 2 * means.std(ddof=1) / means.mean() / len(means) ** 0.5
    assert f"with a standard error of {error:.1%}" in outcome.out
    assert "A pilot of 15 points leaves an error from" in outcome.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--radius", 10], "--max-reach"),
        (["--min-dbh", 10], "describes a MAP"),
        (["--map-window", "10x10"], "--map-window"),
        (["--pilot", "p.csv", "--sectors", "2,4"], "the one number"),
    ],
)
def test_options_that_would_do_nothing_are_refused(command, options, message):
    outcome = command("plan", *options)
    assert outcome.status == 2
    assert message in outcome.err
