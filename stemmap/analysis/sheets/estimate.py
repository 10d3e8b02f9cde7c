"""`estimate`: a field sheet to densities with intervals, and what to make of them."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from stemmap.analysis.sheets import comparisons, diversity, tables
from stemmap.analysis.sheets.biomass import biomass_request
from stemmap.analysis.sheets.clumping import CLUMPING_COLUMNS, clumping_table
from stemmap.analysis.sheets.densities import (
    COLUMNS,
    choose_recommended,
    estimates_table,
    estimators_to_run,
)
from stemmap.analysis.sheets.dominant_points import (
    dominant_points,
    note_estimates,
    note_tables,
    warn_of,
)
from stemmap.analysis.sheets.doubts import warn_of_doubts
from stemmap.analysis.sheets.groups import Group, of_population, split
from stemmap.analysis.sheets.result import SheetResult
from stemmap.analysis.sheets.runs import run, sample_for
from stemmap.analysis.sheets.sized import with_tree_sizes
from stemmap.analysis.sheets.stands import Stands
from stemmap.analysis.sheets.trees import UNITS, TreeRequest, trees_of
from stemmap.analysis.sheets.wood_densities import WoodDensity
from stemmap.analysis.stand.traits import class_breaks
from stemmap.base.compiled import interpreted
from stemmap.base.errors import StemmapError, listing, noting_warnings
from stemmap.base.lists import as_list
from stemmap.base.reading_options import SheetOptions, takes_options
from stemmap.base.recipe import RecipeSource
from stemmap.base.spelling import option_name
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import TEXTBOOK, Choice, entries, entry_named, recalibrated
from stemmap.estimators.estimator import Entry
from stemmap.io.sheets.reading import SheetSource, read_sheet
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.samples import POPULATIONS, Sample, readings_of

# Up to so many distances, plain Python is quicker than loading the compiled kernels.
_FEW_DISTANCES = 4000


@takes_options(SheetOptions)
def estimate(
    sheet: Sheet | Sample | SheetSource,
    *,
    by: str | Sequence[str] | None = None,
    estimators: Choice | Iterable[Choice] | None = None,
    level: float = 0.95,
    population: str | None = None,
    dbh_classes: Sequence[float] | None = None,
    sum: str | Sequence[str] | None = None,
    mean: str | Sequence[str] | None = None,
    weights: Mapping[str, float] | None = None,
    calibration: str | os.PathLike[str] | None = None,
    biomass: str | Sequence[float] | None = None,
    wood_density: WoodDensity | None = None,
    height: str | None = None,
    recipe: RecipeSource | None = None,
    **options: Any,
) -> SheetResult:
    """Estimate density, basal area and composition from a field sheet.

    Parameters
    ----------
    sheet : path, DataFrame, Sheet or Sample
        A field sheet, what `read_sheet` made of one, or a virtual survey.
    by : str or list of str, optional
        Columns whose values are estimated separately, compared, and pooled as "(all)".
    estimators : str, Estimator, callable or list of them, optional
        By default, all that the sheet supports.
    level : float
        Of the intervals.
    population : {"species", "stand"}, optional
        Whether the crew sought one species or took any. By default "stand" if several are named.
    dbh_classes : list of float, optional
        The diameters in cm at which size classes start. By default they suit the trees.
    sum, mean : str or list of str, optional
        Columns of the trees to total per hectare (volume), and to average (height).
    weights : dict, optional
        The area of each group, in any one unit. "(all)" is then their weighted mean.
    calibration : path, optional
        Weights from `calibrate`, in place of those in the package.
    biomass : {"chave2014", "komiyama2005"} or (A, B), optional
        The equation for a stem's mass above ground. A and B are those of kg = A D^B, with D in cm.
    wood_density : float, str, path, dict or DataFrame, optional
        In g/cm³: a number, a column, or a table by species. By default the sheet's own column.
    height : str, optional
        The column of heights for "chave2014", if it is not headed "height".
    recipe : Recipe or path, optional
        From `check` or from a folder of results. The options below overrule it.
    **options

    Returns
    -------
    SheetResult
        The tables `estimates`, `totals`, `stand`, `sizes`, `diversity`, `points`, `comparisons`
        and `clumping`.

    Examples
    --------
    >>> import pandas as pd
    >>> from stemmap import estimate
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, 7], "q3": [6, 2], "q4": [3, 11]})
    >>> estimate(rows, estimators="cottam").estimates["density"].round().tolist()
    [400.0]
    """
    _check_options(level, population)
    named = None if estimators is None else entries(estimators)
    breaks = class_breaks(dbh_classes)
    sheet = _read_if_needed(sheet, by, {"recipe": recipe, **options})
    read = sheet if isinstance(sheet, Sheet) else None
    asked: dict[str, Any] = {"population": population, "dbh_classes": list(breaks)}
    asked |= {"weights": weights, "sum": as_list(sum), "mean": as_list(mean)}
    asked |= {"calibration": calibration, "biomass": biomass}
    asked |= {"wood_density": _as_setting(wood_density), "height": height}
    asked["estimators"] = _names_of(named)
    of_trees = TreeRequest(
        breaks, as_list(sum), as_list(mean), biomass_request(biomass, wood_density, height)
    )
    if read is None:
        _refuse_trees(asked)
    with noting_warnings() as noted:
        groups, pooling = _split_into_groups(sheet, as_list(by), population, weights)
        trees = None if read is None else trees_of(read, groups, of_trees)
        groups = with_tree_sizes(groups, trees)
    with noting_warnings() as later, interpreted(_is_small(groups)):
        chosen = recalibrated(estimators_to_run(groups, named), calibration)
        estimates = estimates_table(chosen, groups, level)
        best, published, reason = choose_recommended(chosen, estimates, groups)
        recommended = best.name if best else None
        estimates["recommended"] = estimates["estimator"] == recommended
        evidence = clumping_table(groups)
        warn_of_doubts(groups, best)
        stands = Stands(trees, groups, best) if trees and best else None
        of_stand = _stand_tables(read, groups, stands, best, estimates, level)
        if read is not None and best is not None:
            for points in dominant_points(contents_of(read), groups, stands):
                warn_of(points, best, stands)
                note_estimates(estimates, points, chosen)
                note_tables(of_stand, points)
    return SheetResult(
        *(estimates, evidence, of_stand.pop("stand"), recommended, reason, pooling),
        *(list(groups[0].labels), level, read, groups),
        **of_stand,
        published=published.name if published else None,
        population=groups[0].sample.population,
        _asked={name: value for name, value in asked.items() if value},
        _warnings=noted + later,
        _stands=stands,
    )


def _check_options(level: float, population: str | None) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise StemmapError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
    if population not in (None, *POPULATIONS):
        raise StemmapError(
            f'{option_name("population")} is "species" or "stand", not "{population}".'
        )


def _read_if_needed(
    source: Sheet | Sample | SheetSource, by: str | Sequence[str] | None, reading: Mapping[str, Any]
) -> Sheet | Sample:
    if not isinstance(source, Sheet | Sample):
        return read_sheet(source, by=by, **reading)
    given = [name for name, value in reading.items() if value is not None]
    if given:
        raise StemmapError(f"This survey is already read. Pass {listing(given)} to read_sheet.")
    return source


def _names_of(named: list[Entry] | None) -> list[str]:
    return [entry.name for entry in named or ()]


def _as_setting(wood_density: WoodDensity | None) -> object:
    """The wood density in a form that run.json can hold."""
    if isinstance(wood_density, pd.DataFrame | pd.Series):
        return wood_density.to_csv()
    return wood_density


def _refuse_trees(asked: Mapping[str, Any]) -> None:
    for name in ("dbh_classes", "sum", "mean", "biomass"):
        if asked[name]:
            raise StemmapError(f"A virtual survey has no columns of trees for {option_name(name)}.")


def _split_into_groups(
    source: Sheet | Sample, by: list[str], population: str | None, areas: Mapping[str, float] | None
) -> tuple[list[Group], str]:
    if isinstance(source, Sheet):
        contents = contents_of(source)
        asked = contents.by
        if by:
            asked = [*contents.visits.rounds, *map(contents.table.column, by)]
        columns = list(dict.fromkeys(asked))
        reserved = {*COLUMNS, *CLUMPING_COLUMNS, *tables.STAND[1:]}
        return split(source, columns, population, areas, reserved)
    if by or areas:
        raise StemmapError("A virtual survey has no columns to split it by.")
    if source.replicates != 1:
        raise StemmapError(
            f"This sample holds {source.replicates} surveys, and estimate takes one. Survey with "
            "replicates=1, or use evaluate."
        )
    sample = of_population(source, population or source.population)
    return [Group({}, sample, np.arange(source.points))], ""


def _is_small(groups: list[Group]) -> bool:
    """Whether plain Python is quick enough. Compared groups count more, for their jackknife."""
    again = comparisons.compared(groups)
    sizes = [readings_of(g.sample).size * (1 + g.points / 10 * (g in again)) for g in groups]
    return math.fsum(sizes) <= _FEW_DISTANCES


def _stand_tables(
    sheet: Sheet | None,
    groups: list[Group],
    stands: Stands | None,
    entry: Entry | None,
    estimates: pd.DataFrame,
    level: float,
) -> dict[str, pd.DataFrame]:
    by, classic = list(groups[0].labels), entry_named(TEXTBOOK)
    columns = {"stand": tables.STAND, "sizes": tables.SIZES, "totals": tables.TOTALS}
    columns["diversity"] = diversity.COLUMNS
    found = {name: pd.DataFrame(columns=list(dict.fromkeys(by + c))) for name, c in columns.items()}
    found["points"] = pd.DataFrame(columns=[*by, *tables.POINTS])
    found["comparisons"] = pd.DataFrame(columns=comparisons.COLUMNS)
    if entry is None:
        return found
    figures = None if stands is None else stands.figures(level)
    densities = estimates[estimates["recommended"]].assign(group=range(len(groups)))
    if sample_for(classic, groups[0].sample) is not None:
        densities["textbook"] = [run(classic, group).density[0] * HECTARE for group in groups]
    units = stands.trees.units if stands else UNITS
    rows = {"totals": tables.totals_table(figures, densities, units)}
    if stands is not None and figures is not None:
        rows |= _tables_of_trees(stands, figures, level)
        if stands.trees.biomass:
            columns |= {name: [*columns[name], *tables.OF_BIOMASS] for name in ("stand", "sizes")}
    found |= {name: tables.labelled(table, groups, columns[name]) for name, table in rows.items()}
    if sheet is not None:
        contents = contents_of(sheet)
        found["points"] = tables.points_table(contents, groups, entry, stands)
        found["comparisons"] = comparisons.comparisons_table(
            contents.visits, groups, entry, stands, level
        )
    return found


def _tables_of_trees(
    stands: Stands, figures: pd.DataFrame, level: float
) -> dict[str, pd.DataFrame]:
    rows = {}
    # A sheet with a search for each species has them as its groups.
    if "species" not in stands.groups[0].labels:
        rows["stand"] = tables.stand_table(figures, stands)
        rows["diversity"] = diversity.diversity_table(stands, level)
    if stands.trees.traits.classes:
        rows["sizes"] = tables.sizes_table(figures, stands)
    return rows
