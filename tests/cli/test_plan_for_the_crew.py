"""What a plan says, beyond its figures, so that a crew measures what was planned."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
import shapely

import stemmap
from stemmap.analysis.planning.waypoints import whereabouts
from stemmap.io.windows import read_window
from stemmap.report.plan_figure import points_map
from stemmap.wording.crew import crew_text

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
QUICK = {"error": 0.4, "sectors": 4, "max_order": 1, "estimators": "nbd-counts", "jobs": 1}


def words(plan):
    return " ".join(crew_text(plan).split())


def box(*corners, code=4326):
    return f"SRID={code};{shapely.box(*corners).wkt}"


@pytest.fixture
def census(tmp_path):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 200, (2, 1500))
    trees = {"x": x, "y": y, "species": "oak", "dbh_cm": rng.uniform(5, 30, 1500).round(1)}
    trees["layer"] = rng.choice(["top", "middle", "low"], 1500)
    pd.DataFrame(trees).to_csv(tmp_path / "trees.csv", index=False)
    return tmp_path / "trees.csv"


@pytest.fixture(scope="module")
def pilot(tmp_path_factory):
    path = tmp_path_factory.mktemp("pilot") / "pilot.csv"
    stand = stemmap.simulate("poisson", density=100, window=(600, 600))
    stemmap.write_sheet(stemmap.resurvey(stand, points=40, radius=10), path)
    return path


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({}, "live trees of oak, and only of the sizes that the census counted."),
        ({"min_dbh": 10}, "has a dbh of 10 cm or more. A tree with many stems counts once."),
        ({"min_dbh": 1}, "if the census had a higher limit, use that"),
        ({"keep": {"layer": "top,middle"}}, "where layer is top or middle"),
    ],
)
def test_the_crew_is_told_which_trees_count(census, options, rule):
    stem_map = stemmap.read_census(census, window=(200, 200), **options)
    plan = stemmap.plan(stem_map, species="oak", **QUICK)
    assert rule in words(plan)
    account = json.loads(json.dumps(plan.run))["account"]
    assert (account["min_dbh"], account["kept"]) == (options.get("min_dbh"), len(stem_map.trees))


def test_without_a_census_the_crew_is_told_too(pilot):
    assert "the same least diameter" in words(stemmap.plan(pilot=pilot))
    assert "Agree on the species and the least diameter" in words(stemmap.plan())
    stand = stemmap.simulate("poisson", density=300, window=(200, 200))
    bare = stemmap.StemMap(stand.trees, stand.window)
    assert "live trees of any species" in words(stemmap.plan(bare, **QUICK))


def test_the_share_of_vacancies_is_that_of_a_random_pattern():
    plan = stemmap.plan(density=100, hopkins_skellam=1, max_radius=10, **QUICK | {"error": 0.15})
    [told] = re.findall(r"Expect about (\d+)% of sectors to fall short", words(plan))
    vacant = math.exp(-0.01 * math.pi * plan.design["radius"] ** 2 / 4)
    assert int(told) / 100 == pytest.approx(vacant, abs=0.02)
    assert "that the plan's density was given for" in words(plan)


@pytest.mark.parametrize(
    ("window", "said"),
    [
        # A hundredth of a degree at the equator is 1,113.2 m by 1,105.7 m.
        (box(-10.005, 0.015, -9.995, 0.025), "123 ha, centred on 0.02°N 10.00°W"),
        (box(38.875, -78.175, 38.885, -78.165), "25.6 ha, centred on 78.17°S 38.88°E"),
        (box(499900, 1000, 500100, 1200, code=32617), "4 ha, centred on 0.01°N 81.00°W"),
        ("600x400", "24 ha"),
    ],
)
def test_a_plan_says_where_its_stand_is(window, said):
    plan, stand = stemmap.plan(window=window), read_window(window)
    assert whereabouts(stand) == said
    assert f"The stand to be surveyed is {said}." in plan.advice
    [axes] = points_map(plan.points, stand).axes
    assert [int(label.get_text()) for label in axes.texts] == plan.points["point"].tolist()
    drawn = np.array([label.xy for label in axes.texts])
    assert drawn == pytest.approx(plan.points.get_coordinates().to_numpy())


def test_a_pilot_with_vacancies_and_no_radius_asks_for_it(pilot, tmp_path):
    sheet = pd.read_csv(pilot)[["point", "sector", "distance_m"]]
    sheet.to_csv(tmp_path / "bare.csv", index=False)
    assert "give it with `radius`" in words(stemmap.plan(pilot=tmp_path / "bare.csv"))
    assert "give it with `radius`" not in words(stemmap.plan(pilot=pilot))


@pytest.mark.parametrize(
    "elsewhere",
    [
        [box(-78.17, 38.88, -78.16, 38.89)],
        [box(-78.17, 38.88, -78.16, 38.89), "--crs", "local"],
        [box(626000, 1011000, 626900, 1011700, code=32617)],
        ["5000,5000,5600,5400"],
    ],
)
def test_a_stand_elsewhere_asks_for_the_maps_own_boundary(command, census, elsewhere):
    outcome = command("plan", census, "--window", *elsewhere)
    error = outcome.err.split("Error:")[1]
    assert outcome.status == 2
    assert "--map-window" in error
    assert "--plot" in error
    assert "--crs local" not in error


def test_other_faults_of_such_a_map_keep_their_message(command, census):
    outcome = command("plan", census, "--window", "200x200", "--keep", "layer=roof")
    assert 'has no "roof" under layer' in outcome.err
