"""The outcome of `estimate`."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from stemmap.analysis.sheets.biomass import Biomass
from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.stands import Stands
from stemmap.base.shown import Shown, call_lazily
from stemmap.io.sheets.sheet import Sheet, contents_of

TABLES = ("estimates", "clumping", "stand", "totals", "sizes", "points", "comparisons", "diversity")


@dataclass(frozen=True, eq=False, repr=False)
class SheetResult(Shown):
    """The outcome of `estimate`. Each table starts with the `by` columns, and is per hectare.

    Attributes
    ----------
    estimates : DataFrame
        A row for each estimator: density, lower, upper, points, censored, note, recommended,
        standard_error, k, chi_square_lower, chi_square_upper.
    totals : DataFrame
        A row for each quantity of the whole stand: estimate, lower, upper, unit, textbook, note.
    stand, sizes : DataFrame
        A row for each species or diameter class: trees, and density, basal_area (m²),
        share_density and share_basal_area, each with its _lower and _upper. The textbook's figures
        end in _cottam; in `stand`, frequency, relative_* and importance are the textbook's too.
        If it was asked for, biomass (Mg) has the same columns as density.
    diversity : DataFrame
        A row for each quantity (species, shannon, simpson): estimate, lower and upper for the
        stand, and textbook for the trees as counted.
    points : DataFrame
        The sheet's own columns for each point, with its density, basal_area and note.
    comparisons : DataFrame
        For pairs of groups: quantity, first, second, ratio (first / second), lower, upper,
        p_value (by Holm's rule), p_unadjusted, paired, note.
    clumping : DataFrame
        A row for each group: k, p_value, pattern, random_density, clumped_density.
    recommended, published : str or None
        The estimator that the tables follow, and the first choice among those with a citation.
    reason, pooling : str
        Why `recommended` is, and what the group "(all)" means.
    population : str
        "species" or "stand".
    by : list of str
        The columns that name the groups.
    level : float
        Of the intervals.
    sheet : Sheet or None
        What was read, unless the survey was a virtual one.

    Examples
    --------
    >>> import stemmap
    >>> survey = stemmap.resurvey(stemmap.read_census("longleaf"), points=40)
    >>> stemmap.estimate(survey).totals[["quantity", "unit"]]
      quantity      unit
    0  density  trees/ha
    """

    estimates: pd.DataFrame
    clumping: pd.DataFrame
    stand: pd.DataFrame
    recommended: str | None
    reason: str
    pooling: str
    by: list[str]
    level: float
    sheet: Sheet | None
    _groups: list[Group]
    totals: pd.DataFrame = field(kw_only=True)
    sizes: pd.DataFrame = field(kw_only=True)
    points: pd.DataFrame = field(kw_only=True)
    comparisons: pd.DataFrame = field(kw_only=True)
    diversity: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    published: str | None = field(kw_only=True)
    population: str = field(kw_only=True)
    # The options that were given beyond those of the reading, for run.json.
    _asked: dict[str, Any] = field(kw_only=True)
    _warnings: list[str] = field(kw_only=True)
    _stands: Stands | None = field(kw_only=True, default=None)

    def __repr__(self) -> str:
        return str(call_lazily("wording.sheets", "as_text", self))


def groups_of(result: SheetResult) -> list[Group]:
    return result._groups


def asked_of(result: SheetResult) -> dict[str, Any]:
    return result._asked


def columns_used_by(result: SheetResult) -> list[str]:
    """The columns of the trees that went into the tables, though the reader had no use for them."""
    biomass = biomass_in(result)
    for_biomass = [] if biomass is None else biomass.columns
    return [*result._asked.get("sum", ()), *result._asked.get("mean", ()), *for_biomass]


def biomass_in(result: SheetResult) -> Biomass | None:
    return None if result._stands is None else result._stands.trees.biomass


def weighting_in(result: SheetResult) -> str | None:
    """That of `Stands`, if the sheet has stand tables."""
    return None if result._stands is None else result._stands.weighting


def warnings_of(result: SheetResult) -> list[str]:
    return [*(contents_of(result.sheet).warnings if result.sheet else ()), *result._warnings]
