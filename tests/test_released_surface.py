"""A program written against a release keeps working. The fixtures are never rewritten."""

import json
from pathlib import Path

import pytest
from released_surface import DATA, surface

import stemmap

pytestmark = pytest.mark.xdist_group("surface")
RELEASES = sorted((Path(__file__).parent / "fixtures").glob("surface-*.json"))
WITH_FIRST_WEIGHTS = Path(__file__).parent / "fixtures" / "surface-2.json"


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    pinned = json.loads(request.param.read_text(encoding="utf-8"))
    if request.param == WITH_FIRST_WEIGHTS:
        # Those weights have been replaced. The last test holds these numbers with them.
        for kind in ("densities", "rbias"):
            pinned[kind] = {n: v for n, v in pinned[kind].items() if "calibrated" not in n}
    return pinned


def test_no_name_flag_column_or_file_is_gone(released, today):
    gone = {
        kind: sorted(set(names) - set(today["names"].get(kind, ())))
        for kind, names in released["names"].items()
    }
    assert {kind: names for kind, names in gone.items() if names} == {}


def test_every_call_still_binds(released, today):
    for function, then in released["arguments"].items():
        now = today["arguments"][function]
        assert now["positional"][: len(then["positional"])] == then["positional"], function
        assert set(then["named"]) <= set(now["named"]), function
        assert set(now["required"]) <= set(then["required"]), function


@pytest.mark.parametrize("kind", ["densities", "hopkins_skellam", "planned points"])
def test_results_without_chance_stay(released, today, kind):
    assert {name: today[kind][name] for name in released[kind]} == pytest.approx(released[kind])


def test_seeded_results_stay_within_their_monte_carlo_error(released, today):
    for name, rbias in released["rbias"].items():
        error_of_difference = released["rsd"][name] * (2 / 200) ** 0.5
        assert today["rbias"][name] == pytest.approx(rbias, abs=3.5 * error_of_difference), name


@pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
def test_weights_of_the_first_format_give_the_answers_that_they_gave():
    released = json.loads(WITH_FIRST_WEIGHTS.read_text(encoding="utf-8"))
    own = {"estimators": "calibrated", "calibration": WITH_FIRST_WEIGHTS.with_name("weights-1.npz")}
    sheet = stemmap.estimate(DATA / "sheets" / "quarters_long.csv", radius=12, **own)
    assert sheet.estimates["density"].item() == pytest.approx(released["densities"]["calibrated"])
    stand = stemmap.estimate(DATA / "sheets" / "stand.csv", **own)
    totals = stand.totals.set_index("quantity")[["estimate", "lower", "upper"]]
    assert totals.loc["density"].tolist() == pytest.approx([350.373265, 260.055702, 518.227936])
    assert totals.loc["basal_area"].tolist() == pytest.approx([25.882624, 19.325413, 35.695067])
    by_species = [98.496415, 75.217867, 154.626617, 22.032365]
    assert stand.stand["density"].tolist() == pytest.approx(by_species)
    design = {"species": "maple", "order": [1, 3], "radius": 20, "replicates": 200}
    result = stemmap.evaluate(stemmap.read_census("lansing"), **design, **own)
    for row in result.accuracy.itertuples():
        name = f"calibrated at order {row.order}"
        error_of_difference = released["rsd"][name] * (2 / 200) ** 0.5
        assert row.rbias == pytest.approx(released["rbias"][name], abs=3.5 * error_of_difference)
