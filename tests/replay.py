"""Reading a file again by its saved recipe, with detection switched off."""

import dataclasses
from contextlib import contextmanager
from unittest.mock import patch

from numpy.testing import assert_equal

import stemmap
from stemmap.io import decisions, trials
from stemmap.io.sheets.sheet import contents_of


def numbers(read):
    """All that an estimate could rest on, of a sheet or a map."""
    if isinstance(read, stemmap.StemMap):
        sizes = read.trees[["dbh", "basal_area"]].to_numpy()
        return [read.coordinates(), read.area, sizes, list(read.trees["species"])]
    trees = contents_of(read).trees.reindex(columns=["visit", "species", "basal_area"])
    trees = trees.astype({"species": object}).fillna({"species": ""}).sort_values(list(trees))
    areas = trees["basal_area"].to_numpy(float)
    return [dataclasses.asdict(read.sample), areas, list(trees["visit"]), list(trees["species"])]


def detection_off():
    def refuse(key, detect):
        raise AssertionError(f"{key} was detected")

    return patch.object(decisions, "detected", refuse)


@contextmanager
def replaying():
    """Within this, whatever `read_sheet` or `read_census` reads has to come back by its recipe."""
    try_reading, seen = trials.try_reading, set()

    def read_twice(reader, source, recipe):
        first = try_reading(reader, source, recipe)
        if first.question is None and (text := first.recipe().to_text()) not in seen:
            seen.add(text)
            with detection_off():
                again = try_reading(reader, source, stemmap.Recipe.from_text(text))
            assert again.question is None, f"by its recipe: {again.question}"
            assert_equal(numbers(again.result), numbers(first.result), "by its recipe")
        return first

    with patch.object(trials, "try_reading", read_twice):
        yield
