"""The stand, size, totals and points tables of a sheet. Their columns are public."""

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import FROM_SHEET, Group, as_labelled
from stemmap.analysis.sheets.runs import run
from stemmap.analysis.sheets.stands import NO_DENSITY, Stands
from stemmap.analysis.stand.counted import COUNTED
from stemmap.analysis.stand.influence import influence
from stemmap.analysis.stand.survey import EQUAL
from stemmap.analysis.stand.traits import (
    BASAL_AREA,
    BIOMASS,
    DENSITY,
    OF_SIZE,
    OF_SPECIES,
    OF_STAND,
)
from stemmap.analysis.stand.weights import can_weigh
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.estimators.estimator import Entry
from stemmap.estimators.point_densities import point_densities
from stemmap.io.sheets.sheet import Contents
from stemmap.survey.samples import PlotSample, PrismSample, Sample, prism_densities, readings_of
from stemmap.survey.subsamples import from_points

_QUANTITIES = [DENSITY, BASAL_AREA, f"share_{DENSITY}", f"share_{BASAL_AREA}"]
_LIMITS = [f"{quantity}_{end}" for quantity in _QUANTITIES for end in ("lower", "upper")]
_ADDED = [*_LIMITS[:4], *_QUANTITIES[2:], *_LIMITS[4:], "note"]
_COTTAM = ["density_cottam", "basal_area_cottam"]
STAND = [
    *("species", "trees", DENSITY, BASAL_AREA, "frequency", "relative_density"),
    *("relative_basal_area", "relative_frequency", "importance", *_COTTAM, *_ADDED),
]
SIZES = ["dbh_from", "dbh_to", "trees", DENSITY, BASAL_AREA, *_COTTAM, *_ADDED]
# These follow in `stand` and `sizes` if biomass was asked for.
OF_BIOMASS = [BIOMASS + ending for ending in ("", "_lower", "_upper", "_cottam")]
TOTALS = ["quantity", "estimate", "lower", "upper", "unit", "textbook", "note"]
POINTS = [DENSITY, BASAL_AREA, "note", "influence"]
NO_OWN_DENSITY = "this search cannot give a density for its point"


def labelled(rows: pd.DataFrame, groups: list[Group], columns: list[str]) -> pd.DataFrame:
    """These columns, after the labels of each row's `group`."""
    labels = pd.DataFrame([group.labels for group in groups], range(len(groups)))
    labels = labels.iloc[rows["group"]].reset_index(drop=True)
    labels = labels.rename(columns=lambda name: name + FROM_SHEET if name in columns else name)
    return pd.concat([labels, rows.reindex(columns=columns).reset_index(drop=True)], axis=1)


def totals_table(
    figures: pd.DataFrame | None, recommended: pd.DataFrame, units: dict[str, str]
) -> pd.DataFrame:
    """`recommended` has each group's row of the estimates, and its textbook density."""
    totals = recommended.rename(columns={DENSITY: "estimate"}).assign(quantity=DENSITY)
    if figures is not None:
        others = figures[(figures["table"] == OF_STAND) & (figures["quantity"] != DENSITY)]
        totals = pd.concat([totals, others]).sort_values("group", kind="stable")
    return totals.assign(unit=totals["quantity"].map(units))


def stand_table(figures: pd.DataFrame, stands: Stands) -> pd.DataFrame:
    """Relative values are the textbook's percentages, and importance is the sum of the three."""
    table = _side_by_side(figures[figures["table"] == OF_SPECIES])
    frequencies = table.groupby("group")["frequency"].transform("sum")
    relative = {
        "relative_density": 100 * table[f"share_{DENSITY}_cottam"],
        "relative_basal_area": 100 * table[f"share_{BASAL_AREA}_cottam"],
        "relative_frequency": 100 * table["frequency"] / frequencies,
    }
    species = np.array(stands.trees.traits.names, object)[table["member"]]
    table = table.assign(species=species, **relative, importance=sum(relative.values()))
    return table.sort_values(
        ["group", "importance", "trees"], ascending=[True, False, False], kind="stable"
    )


def sizes_table(figures: pd.DataFrame, stands: Stands) -> pd.DataFrame:
    """An empty class has a row too, unless it is below the first break or for trees of no size."""
    table, classes = (
        _side_by_side(figures[figures["table"] == OF_SIZE]),
        stands.trees.traits.classes,
    )
    asked = pd.MultiIndex.from_product([table["group"].unique(), range(1, len(classes) - 1)])
    table = table.set_index(["group", "member"])
    zeros = ["trees", *_QUANTITIES, *_COTTAM, BIOMASS]
    empty = pd.DataFrame(0, asked.difference(table.index), zeros)
    if stands.weighting == COUNTED:
        empty = empty.assign(**dict.fromkeys(_COTTAM, np.nan))
    empty = empty.assign(note="no tree of this size was found").rename_axis(table.index.names)
    if len(empty):
        table = pd.concat([table, empty])
    table = table.sort_index().reset_index()
    table[["dbh_from", "dbh_to"]] = np.reshape(classes, (-1, 2))[table["member"]]
    return table.assign(note=table["note"].mask(table["dbh_from"].isna(), "trees with no size"))


def _side_by_side(figures: pd.DataFrame) -> pd.DataFrame:
    """A row for each species or class of each group, with its figures side by side."""
    figures = figures.set_index(["group", "member"])
    table = figures.loc[figures["quantity"] == DENSITY, ["trees", "frequency", "note"]]
    endings = {"estimate": "", "lower": "_lower", "upper": "_upper", "textbook": "_cottam"}
    for quantity in (*_QUANTITIES, BIOMASS):
        own = figures[figures["quantity"] == quantity]
        table = table.assign(**{quantity + end: own[name] for name, end in endings.items()})
        if quantity == BASAL_AREA:
            table["note"] = table["note"].where(table["note"] != "", own["note"]).fillna("")
    return table.reset_index()


def points_table(
    contents: Contents, groups: list[Group], entry: Entry, stands: Stands | None
) -> pd.DataFrame:
    """Each point's own density and basal area. Those of a group average to its totals."""
    values = np.full((3, len(contents.visits)), np.nan)
    notes = np.full(len(contents.visits), NO_OWN_DENSITY, object)
    for group in groups:
        if group.is_pooled:
            continue
        visits = group.visits[~contents.from_tree[group.visits]]
        if isinstance(group.sample, PrismSample):
            values[:, visits], notes[visits] = _prism_points(group.sample)
        else:
            values[:, visits], notes[visits] = _searched_points(group, entry, stands)
    density, basal_area, influences = values
    table, by = contents.point_table(), groups[0].labels
    headers = dict(
        zip(contents.table.columns, as_labelled(contents.table.columns, by), strict=True)
    )
    lacking = [column for column in headers if headers[column] in by and column not in table]
    table = table.assign(**{c: contents.labels(c) for c in lacking}).rename(columns=headers)
    table = table.rename(columns=lambda c: c + FROM_SHEET if c.strip().lower() in POINTS else c)
    return table.assign(
        density=HECTARE * density, basal_area=HECTARE * basal_area, note=notes, influence=influences
    )


def _prism_points(sample: PrismSample) -> tuple[Floats, np.ndarray]:
    """[density, basal area or influence, point], and each point's note."""
    density = prism_densities(sample)[0]
    basal_area = (sample.counts * sample.baf)[0] / HECTARE
    influences = influence(density) if np.isfinite(density).all() else density * np.nan
    return np.array([density, basal_area, influences]), np.where(np.isnan(density), NO_DENSITY, "")


def _searched_points(
    group: Group, entry: Entry, stands: Stands | None
) -> tuple[Floats, np.ndarray | str]:
    """The same as `_prism_points`, for distances and plots."""
    weights, estimates = _own_densities(group.sample), run(entry, group)
    if np.isnan(weights).all():
        return np.full((3, 1), np.nan), NO_OWN_DENSITY
    influences = influence(weights)
    if estimates.point_weights is not None:
        weights = np.where(np.isnan(weights), np.nan, estimates.point_weights()[0])
    density = weights * estimates.density[0] / (np.nanmean(weights) or 1)
    basal_area = np.full(len(density), np.nan)
    if stands and stands.is_weighted and stands.trees.traits.basal_areas is not None:
        areas = _point_basal_areas(stands, group)
        is_known = ((areas > 0) | (weights == 0)) & ~np.isnan(density)
        basal_area = np.where(is_known, areas, np.nan)
    notes = estimates.reason() or _point_notes(from_points(group.sample), weights)
    return np.array([density, basal_area, influences]), notes


def _point_basal_areas(stands: Stands, group: Group) -> Floats:
    [stratum] = stands.strata(group)
    areas = stratum.columns(stands.trees.traits.whole(BASAL_AREA)["numerator"].to_numpy()).ravel()
    own = stands.own_basal_areas(group)
    if stands.weighting not in (EQUAL, COUNTED) or own is None or not own.mean() > 0:
        return areas
    # Equal shares would give a point in a thicket no more than one in a gap.
    return np.asarray(own[0] * areas.mean() / own.mean())


def _own_densities(sample: Sample) -> Floats:
    if isinstance(sample, PlotSample):
        return (sample.counts / sample.areas)[0]
    part = from_points(sample)
    return point_densities(part)[0] if part and can_weigh(part) else np.full(1, np.nan)


def _point_notes(sample: Sample | None, densities: Floats) -> np.ndarray:
    notes = np.where(np.isnan(densities), NO_OWN_DENSITY, "").astype(object)
    if sample is not None:
        readings = readings_of(sample)[0]
        for words, flags in (("vacant", np.isinf(readings)), ("not measured", np.isnan(readings))):
            for point in np.flatnonzero(flags.any(axis=1)):
                note = f"{flags[point].sum()} of {flags.shape[1]} {words}"
                notes[point] = f"{notes[point]}; {note}".removeprefix("; ")
    return notes
