"""Giving each group's sample the sizes of its trees, which `calibrated` reads."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.trees import SheetTrees
from stemmap.survey.samples import PairedSample, Sample, SectorSample


def with_tree_sizes(groups: list[Group], trees: SheetTrees | None) -> list[Group]:
    if trees is None or trees.traits.basal_areas is None:
        return groups

    @cache
    def sized(group: Group) -> Group:
        if group.parts or group.strata:
            strata = [(sized(own), share) for own, share in group.strata]
            return replace(group, parts=list(map(sized, group.parts)), strata=strata)
        return replace(group, sample=_sized(group.sample, group, trees))

    return list(map(sized, groups))


def _sized(sample: Sample, group: Group, trees: SheetTrees) -> Sample:
    if isinstance(sample, PairedSample):
        return replace(sample, from_points=_sized(sample.from_points, group, trees))  # type: ignore[arg-type]
    if type(sample) is not SectorSample:
        return sample
    measured = trees.measured_in(group)
    assert trees.traits.basal_areas is not None
    places = pd.Series(measured.points).groupby(measured.points).cumcount().to_numpy(int)
    sizes = np.full((1, sample.points, places.max(initial=0) + 1), np.nan)
    sizes[0, measured.points, places] = trees.traits.basal_areas[measured.rows]
    return replace(sample, basal_areas=sizes)
