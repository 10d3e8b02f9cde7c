"""What lets a newcomer change the package in one place."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import stemmap
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry
from stemmap.survey.protocols import PROTOCOLS, Protocol
from stemmap.survey.samples import SectorSample

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
PACKAGE = Path(stemmap.__file__).parent
MODULES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")
}


def texts(module):
    """Its strings, less the docstrings."""
    spoken = {id(node.value) for node in ast.walk(module) if isinstance(node, ast.Expr)}
    nodes = (
        node
        for node in ast.walk(module)
        if isinstance(node, ast.Constant) and id(node) not in spoken
    )
    return [node.value for node in nodes if isinstance(node.value, str)]


def test_only_the_command_line_spells_flags():
    found = [
        (path, text)
        for path, module in MODULES.items()
        if path.parts[0] != "cli"
        for text in texts(module)
        if re.search(r"(?<!\S)--[a-z]", text)
    ]
    assert found == []


def test_only_the_catalogue_and_the_papers_studies_name_estimators():
    names = set(CATALOGUE) - set(PROTOCOLS) - {"composite"}
    outside = {
        path: module
        for path, module in MODULES.items()
        if path.parts[0] not in ("estimators", "studies")
    }
    found = {
        (path.as_posix(), text)
        for path, module in outside.items()
        for text in texts(module)
        if text in names
    }
    # The closed forms are those of this one estimator, and of the textbook's beside it.
    assert found <= {("analysis/planning/closed_forms.py", "pollard")}


def test_internal_functions_take_about_eight_arguments_at_most():
    """Compiled kernels are let off, since they cannot take objects."""
    found = [
        (path.as_posix(), node.name)
        for path, module in MODULES.items()
        for node in ast.walk(module)
        if isinstance(node, ast.FunctionDef)
        and len(node.args.args) + len(node.args.kwonlyargs) > 9
        and not any("kernel" in ast.unparse(each) for each in node.decorator_list)
        and node.name not in stemmap.__all__
        and path.parts[0] != "cli"
    ]
    assert found == []


def from_opposites(sample):
    """Pollard's estimate, from two quarters that face each other."""
    areas = np.pi / 4 * sample.distances**2
    by_point = areas.sum(axis=2)
    error = by_point.std(axis=1, ddof=1) / by_point.mean(axis=1) / sample.points**0.5
    return Estimates((areas[0].size - 1) / areas.sum(axis=(1, 2)), error, sample.points)


def two_of_four(sample):
    is_four = type(sample) is SectorSample and sample.sectors == 4
    return replace(sample, distances=sample.distances[..., ::2], counts=None) if is_four else None


def test_a_new_protocol_and_its_estimator_need_only_their_own_entries(monkeypatch, tmp_path):
    def survey(crew, design):
        return two_of_four(crew.sectors(replace(design, sectors=4)))

    protocol = Protocol("two opposite quarters", two_of_four, survey, shape=lambda *_: (2, 1))
    monkeypatch.setitem(PROTOCOLS, "opposites", protocol)
    entry = Entry(
        "opposites",
        from_opposites,
        protocol="opposites",
        source="Newcomer 2030",
        preference=-1,
        merit="it is new",
    )
    monkeypatch.setitem(CATALOGUE, "opposites", entry)
    stand = stemmap.simulate("poisson", density=400, window=(600, 600))

    result = stemmap.evaluate(stand, order=1, estimators="opposites", search_time=0)
    row = result.accuracy.iloc[0]
    assert (row["trusted"], row["minutes"]) == (True, 120 * (22 + 2))
    assert row["rrmse"] == pytest.approx(240**-0.5, rel=0.2)
    page = stemmap.write_report(result, tmp_path).read_text(encoding="utf-8")
    assert "(opposites): at 120 points, measure two opposite quarters" in page
    assert stemmap.estimate(stemmap.resurvey(stand)).recommended == "opposites"
    assert "opposites" in set(stemmap.list_estimators()["estimator"])
