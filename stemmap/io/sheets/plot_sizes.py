"""The size of a sheet's plots or the factor of its prism, from an option or a column."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.checks import require_positive
from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Integers
from stemmap.base.units import HECTARE, METRES_PER_UNIT, stem_diameter
from stemmap.io.headers import parse_header
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.points import Visits
from stemmap.io.sheets.units import design_unit, fixes_to_head, header_unit
from stemmap.io.sheets.vocabulary import SIZES
from stemmap.survey.prisms import ACRE, FT2_PER_ACRE, basal_area_factor

# In m², by the end of a header or of a typed area.
_AREA_UNITS = {
    "(?:sq)?m2|sqm": 1.0,
    "ha|hectares?": HECTARE,
    "ac|acres?": ACRE,
    "(?:sq)?ft2|sqft": METRES_PER_UNIT["ft"] ** 2,
}
# No prism of the metric system has a larger factor, and no plot is smaller than this many m².
_LARGEST_USUAL_FACTOR, _SMALLEST_PLOT = 16, 1.0
_OTHER_AREA_UNIT = re.compile(r"(?:ha|hectares?|ac|acres?|(?:ft|yd|[cdk]m)2|sq(?:ft|yd))$")


def _normalise_unit(text: str) -> str:
    return re.sub(r"[\s^_()\[\]]", "", text.lower()).replace("²", "2")


def plot_area(typed: float | str | None) -> float | None:
    """In m², from a number in that unit or from text with a suffix.

    >>> plot_area("0.04 ha"), round(plot_area("0.1acre"))
    (400.0, 405)
    """
    if typed is None:
        return None
    area: Any = typed
    if isinstance(typed, str):
        match = re.fullmatch(rf"(\d*\.?\d+)({'|'.join(_AREA_UNITS)})?", _normalise_unit(typed))
        if match is None:
            raise StemmapError(
                f'{option_name("area")} is that of one plot, such as 400 for m², "0.04ha" or '
                f'"0.1acre", not "{typed}".'
            )
        area = float(match[1]) * (area_unit(match[2] or "") or 1.0)
    require_positive("area of a plot", area)
    return float(area)


def area_unit(text: str) -> float | None:
    plain = _normalise_unit(text).removeprefix("plot").removeprefix("area").removeprefix("size")
    return next((size for form, size in _AREA_UNITS.items() if re.fullmatch(form, plain)), None)


def nested_radii(typed: str) -> dict[float, float]:
    """For each least diameter in cm, rising, the radius in metres.

    >>> nested_radii("30=12.6, 7=4")
    {7.0: 4.0, 30.0: 12.6}
    """
    try:
        pairs = [pair.split("=") for pair in typed.split(",")]
        radii = dict(sorted((float(dbh), float(radius)) for dbh, radius in pairs))
    except ValueError:
        radii = {}
    if not radii or not all(0 <= d < math.inf and 0 < r < math.inf for d, r in radii.items()):
        raise StemmapError(
            f"{option_name('nested')} gives each circle's least diameter in cm and its radius in "
            f'metres, such as "7=4,30=12.6", not "{typed}".'
        )
    return radii


def factors(draft: Draft, visits: Visits, visit: Integers) -> Floats:
    """The prism's at each visit, in m²/ha."""
    stated, column = basal_area_factor(draft.settings.baf), draft.one("baf")
    if column is None or draft.table.missing(column).all():
        if stated is None:
            cause = f"it does not give the prism's factor. Add {option_name('baf')}, in m²/ha"
            raise draft.refusal("design-missing", f'{cause} or as "10ft" in ft²/acre.')
        _warn_if_imperial(draft, draft.settings.baf, stated)
        draft.notes.append(f"The prism's factor is {stated:.4g} m²/ha.")
        return np.full(len(visits), stated)
    typed = _positive_numbers(draft, column)
    unit = re.sub("prism|factor", "", column.lower())
    is_stated_in_feet = stated is not None and np.allclose(np.nanmax(typed) * FT2_PER_ACRE, stated)
    if re.search("ft|feet|ac", unit) or is_stated_in_feet:
        typed = typed * FT2_PER_ACRE
    elif stated is None and "m" not in unit:
        _warn_if_imperial(draft, None, float(np.nanmax(typed)))
    if stated is not None and not np.allclose(typed[~np.isnan(typed)], stated):
        cause = f'"{column}" gives another factor, but {option_name("baf")} says {stated:.4g}'
        raise draft.conflict(f"{cause} m²/ha.", "baf")
    by_visit = pd.Series(typed).groupby(visit)
    varies = by_visit.transform("nunique").to_numpy() > 1
    draft.refuse_rows("design-varies", varies, "changes within its point.", column)
    return _at_every_visit(draft, visits, visit, typed, column)


def _warn_if_imperial(draft: Draft, typed: object, factor: float) -> None:
    if isinstance(typed, str) and re.search("[a-z]", typed.lower()):
        return
    units = {draft.settings.dbh_unit, *(header_unit(draft, c) for c in draft.columns(*SIZES))}
    if factor > _LARGEST_USUAL_FACTOR or "in" in units:
        fixes = {"If it is in ft²/acre": {"baf": f"{factor:g}ft"}}
        fixes["If not"] = {"baf": f"{factor:g}m"}
        draft.warn("unit", f"the prism's factor was read as {factor:g} m²/ha.", fixes)


def stated_area(draft: Draft) -> float | None:
    """The m² of every plot, if an option gives it. For nested circles, of the largest."""
    settings = draft.settings
    stated = [name for name in ("radius", "area", "nested") if getattr(settings, name) is not None]
    if len(stated) > 1:
        cause = f"give the size of its plots by only one of {listing(map(option_name, stated))}."
        raise draft.refusal("design-differs", cause)
    if settings.nested is not None:
        return math.pi * max(nested_radii(settings.nested).values()) ** 2
    if settings.radius:
        return math.pi * settings.radius**2
    if settings.area is None and not draft.columns("radius", "area"):
        options = f"{option_name('radius')}, {option_name('area')} or {option_name('nested')}"
        cause = f"it does not say how large the plots are. Add {options}."
        raise draft.refusal("design-missing", cause)
    return plot_area(settings.area)


def areas(
    draft: Draft, visits: Visits, visit: Integers, found: pd.DataFrame
) -> tuple[Floats, Floats]:
    """The m² of each visit's whole plot, and of the plot in which each tree was `found`."""
    settings, area = draft.settings, stated_area(draft)
    if settings.nested is not None:
        return np.full(len(visits), area), _nested_areas(draft, settings.nested, found)
    column = draft.one("radius") or draft.one("area")
    if column is None:
        if settings.area is not None and area and area < _SMALLEST_PLOT:
            fixes = {f"For {unit}": {"area": f"{area:g}{unit}"} for unit in ("ha", "acres")}
            raise draft.refusal("unit", f"a plot of {area:g} m² is too small.", fixes)
        draft.notes.append(f"Each plot has {area:,.4g} m².")
        return np.full(len(visits), area), np.full(len(found), area)
    typed = _typed_areas(draft, column)
    if area is not None and not np.allclose(typed[~np.isnan(typed)], area, rtol=1e-3):
        option = "radius" if settings.radius else "area"
        cause = f'"{column}" gives another size of plot than {option_name(option)}.'
        raise draft.conflict(cause, option)
    by_visit = pd.Series(typed).groupby(visit)
    if (by_visit.nunique() <= 1).all():
        whole = _at_every_visit(draft, visits, visit, typed, column)
        return whole, whole[found["visit"]]
    # The plots are nested. Each has the largest circle, whether or not it has a tree there.
    of_trees = typed[found["row"]]
    lacking = draft.table.cells.index.isin(found.index[np.isnan(of_trees)])
    draft.refuse_rows("design-missing", lacking, "lacks the size of its circle.", column)
    draft.notes.append(f'The plots are nested: each tree has its own "{column}".')
    return np.full(len(visits), np.nanmax(typed)), of_trees


def _typed_areas(draft: Draft, column: str) -> Floats:
    if "radius" in draft:
        radii = _positive_numbers(draft, column) * design_unit(draft, column)
        return np.asarray(math.pi * radii**2)
    if area_unit(column) is None and _normalise_unit(column) not in (
        "area",
        "plotarea",
        "plotsize",
    ):
        raise _which_unit_of_area(draft, column)
    typed = _positive_numbers(draft, column) * square_metres(draft, column)
    if 0 < np.nanmax(typed, initial=0) < _SMALLEST_PLOT and area_unit(column) is None:
        raise _which_unit_of_area(draft, column)
    return typed


def square_metres(draft: Draft, column: str) -> float:
    """The size of the unit of a column of areas."""
    if known := area_unit(column):
        return known
    header = parse_header(column)
    in_other_unit = header.unit or _OTHER_AREA_UNIT.search(header.key)
    in_metres = draft.settings.unit in (None, "m") and header.aside in ("", "m2", "sqm")
    if in_other_unit or not in_metres:
        raise _which_unit_of_area(draft, column)
    return 1.0


def _which_unit_of_area(draft: Draft, column: str) -> StemmapError:
    headers = {unit: f"area_{unit}" for unit in ("m2", "ha", "acres", "ft2")}
    fixes = fixes_to_head(draft, column, headers)
    return draft.refusal("unit", f'the unit of "{column}" is not certain.', fixes, column=column)


def _nested_areas(draft: Draft, nested: str, found: pd.DataFrame) -> Floats:
    radii = nested_radii(nested)
    # Rounded, or a tree of exactly the least diameter could fall into the circle below.
    diameters = stem_diameter(found["basal_area"].to_numpy()).round(9)
    circle = np.searchsorted(list(radii), diameters, side="right") - 1
    rows = draft.table.cells.index
    unsized = rows.isin(found.index[np.isnan(diameters)])
    draft.refuse_rows("size-missing", unsized, "has no diameter, so its circle is not known.")
    fault = f"has a tree thinner than {min(radii):g} cm, the least of {option_name('nested')}."
    draft.refuse_rows("too-thin", rows.isin(found.index[circle < 0]), fault)
    each = (f"from {dbh:g} cm within {radius:g} m" for dbh, radius in radii.items())
    draft.notes.append(f"Trees were counted {listing(each)}.")
    return math.pi * np.array(list(radii.values()))[circle] ** 2


def _positive_numbers(draft: Draft, column: str) -> Floats:
    values = draft.table.numbers(column)
    draft.refuse_rows("not-a-number", values <= 0, "has to be above 0.", column)
    return values


def _at_every_visit(
    draft: Draft, visits: Visits, visit: Integers, typed: Floats, column: str
) -> Floats:
    """A visit without a value takes that of its layer, if there is only one."""
    values = pd.Series(typed).groupby(visit).max().reindex(range(len(visits)))
    by_layer = values.groupby(visits.layer)
    values = values.fillna(by_layer.transform("first").where(by_layer.transform("nunique") == 1))
    if values.isna().any():
        is_lacking = values.isna().to_numpy()
        row = draft.table.cells.index[np.isin(visit, np.flatnonzero(is_lacking)).argmax()]
        cause = f'"{column}" is not given at {visits.listed(is_lacking)}.'
        cause += f" {draft.table.how_to_correct(row, column)}"
        raise draft.refusal("design-missing", cause.strip(), column=column)
    return values.to_numpy(float)
