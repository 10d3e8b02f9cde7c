"""Whatever is public says what it takes and gives, and shows it."""

import dataclasses
import inspect
import re

import pytest

import stemmap
from stemmap.maps.account import Account
from stemmap.survey import samples

SAMPLES = [
    k for k in vars(samples).values() if inspect.isclass(k) and issubclass(k, samples.Sample)
]
# Users are given these, so what counts is their attributes and not their constructors.
GIVEN = [
    stemmap.Plan,
    stemmap.PlotsResult,
    stemmap.Result,
    stemmap.Sheet,
    stemmap.SheetResult,
    *SAMPLES,
]
GIVEN += [stemmap.Check, stemmap.Fix, stemmap.Problem, stemmap.Recipe]
NAMED = [getattr(module, name) for module in (stemmap, stemmap.figures) for name in module.__all__]
CLASSES = list(dict.fromkeys([*filter(inspect.isclass, NAMED), Account, *SAMPLES]))
MEMBERS = [getattr(k, name) for k in CLASSES for name in vars(k) if not name.startswith("_")]
FUNCTIONS = [one for one in NAMED + MEMBERS if inspect.isfunction(one) or inspect.ismethod(one)]


def name_of(thing):
    return thing.__qualname__


def section(thing, title):
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", inspect.cleandoc(thing.__doc__ or ""), re.M | re.S
    )
    return found[1] if found else ""


def described(thing, title):
    """The names that have a description under them."""
    entries = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n {4}\S", section(thing, title), re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("thing", FUNCTIONS + [k for k in CLASSES if k not in GIVEN], ids=name_of)
def test_the_parameters_described_are_those_taken(thing):
    taken = set() if thing is stemmap.StemmapWarning else set(inspect.signature(thing).parameters)
    assert described(thing, "Parameters") == taken - {"self"}


@pytest.mark.parametrize("kind", GIVEN, ids=name_of)
def test_the_attributes_described_are_those_held(kind):
    own = {field.name for field in dataclasses.fields(kind)} & set(inspect.get_annotations(kind))
    assert described(kind, "Attributes") == {name for name in own if not name.startswith("_")}


def test_every_property_is_described():
    properties = [one for one in MEMBERS if inspect.isdatadescriptor(one) or hasattr(one, "func")]
    assert properties
    assert [one for one in properties if not one.__doc__] == []


@pytest.mark.parametrize("thing", FUNCTIONS + CLASSES, ids=name_of)
def test_there_is_an_example_and_a_word_on_what_comes_back(thing):
    assert ">>> " in section(thing, "Examples")
    if thing in FUNCTIONS and inspect.signature(thing).return_annotation is not None:
        assert section(thing, "Returns").strip()


def test_the_columns_returned_are_named():
    lansing = stemmap.read_census("lansing")
    result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=2)
    tables = {
        stemmap.describe: [result.species],
        stemmap.list_estimators: [stemmap.list_estimators()],
        stemmap.Result: [result.accuracy, result.groups, result.stand_accuracy, result.trees],
        stemmap.Plan: [stemmap.plan(sectors=4, max_order=1).designs],
    }
    for thing, own in tables.items():
        columns = {column for table in own for column in table}
        assert columns - set(re.findall(r"\w+", thing.__doc__)) == set(), name_of(thing)
