"""A program written against a release keeps working. The fixtures are never rewritten."""

import json
from pathlib import Path

import pytest
from released_surface import surface

pytestmark = pytest.mark.xdist_group("surface")
RELEASES = sorted((Path(__file__).parent / "fixtures").glob("surface-*.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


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
