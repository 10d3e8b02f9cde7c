"""Surveys for the estimators' tests."""

from dataclasses import fields, replace
from functools import cache

import numpy as np
import shapely

import stemmap
from stemmap.survey.samples import Sample

LENGTHS = {"distances", "lengths", "to_tree", "to_neighbour", "radius", "strip_width"}


@cache
def clumped_map():
    rng = np.random.default_rng(5)
    xy = (rng.random((300, 1, 2)) * 200 + rng.normal(0, 5, (300, 6, 2))).reshape(-1, 2) % 200
    diameters = rng.uniform(10, 50, len(xy))
    return stemmap.StemMap.from_arrays(*xy.T, shapely.box(0, 0, 200, 200), dbh=diameters)


def design_for(entry):
    return {"sectors": 4, "order": min(2, entry.most_order or 2)}


@cache
def _survey(protocol, **design):
    return stemmap.resurvey(clumped_map(), protocol=protocol, **design)


def survey_for(entry, **design):
    return _survey(entry.protocol, **{"points": 40, "replicates": 4, **design_for(entry), **design})


def changed(sample, change):
    """The sample with `change(name, value)` applied to each of its fields."""
    values = {field.name: getattr(sample, field.name) for field in fields(sample)}
    return replace(
        sample,
        **{
            name: changed(value, change) if isinstance(value, Sample) else change(name, value)
            for name, value in values.items()
            if value is not None
        },
    )


def scaled(sample, factor):
    powers = dict.fromkeys(LENGTHS, 1) | {"areas": 2, "diameters": 1}
    return changed(sample, lambda name, v: v * factor ** powers[name] if name in powers else v)


def indexed(sample, *index):
    return changed(sample, lambda _, v: v[index].copy() if isinstance(v, np.ndarray) else v)


def overwritten(sample, reading, *index):
    """The sample with some or all of its distances and areas set to one value."""

    def overwrite(name, value):
        if isinstance(value, np.ndarray) and name not in ("counts", "diameters"):
            value = value.copy()
            value[index] = reading
        return value

    return changed(sample, overwrite)
