"""The size of a sheet's plots or the factor of its prism, from an option or a column."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.checks import require_positive
from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Integers
from stemmap.base.units import HECTARE, METRES_PER_UNIT, metres_per, stem_diameter
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.points import Visits
from stemmap.io.sheets.units import header_unit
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


def nested_radii(typed: str | Mapping[Any, Any] | None) -> dict[float, float] | None:
    """For each least diameter in cm, rising, the radius in metres.

    >>> nested_radii("30=12.6, 7=4")
    {7.0: 4.0, 30.0: 12.6}
    """
    if typed is None:
        return None
    try:
        pairs: Any = (
            typed.items()
            if isinstance(typed, Mapping)
            else (own.split("=") for own in typed.split(","))
        )
        radii = dict(sorted((float(dbh), float(radius)) for dbh, radius in pairs))
        is_sound = bool(radii) and all(
            0 <= d < math.inf and 0 < r < math.inf for d, r in radii.items()
        )
    except (ValueError, TypeError, AttributeError):
        is_sound = False
    if not is_sound:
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
            cause = (
                f"it does not give the prism's factor. Add {option_name('baf')}, in m²/ha or as "
            )
            raise draft.refusal("design-missing", f'{cause}"10ft" in ft²/acre.')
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
        cause = (
            f'"{column}" gives another factor, but {option_name("baf")} says {stated:.4g} m²/ha.'
        )
        raise draft.refusal("design-differs", cause, {"To go by the sheet": {"baf": None}})
    by_visit = pd.Series(typed).groupby(visit)
    varies = by_visit.transform("nunique").to_numpy() > 1
    draft.refuse_rows("design-varies", varies, "changes within its point.", column)
    return _at_every_visit(draft, visits, by_visit.max(), column)


def _warn_if_imperial(draft: Draft, typed: object, factor: float) -> None:
    if isinstance(typed, str) and re.search("[a-z]", typed.lower()):
        return
    units = {draft.settings.dbh_unit, *(header_unit(draft, c) for c in draft.peek(*SIZES))}
    if factor > _LARGEST_USUAL_FACTOR or "in" in units:
        ways = {"If it is in ft²/acre": {"baf": f"{factor:g}ft"}}
        ways["If not"] = {"baf": f"{factor:g}m"}
        draft.warn("unit", f"the prism's factor was read as {factor:g} m²/ha.", ways)


def areas(
    draft: Draft, visits: Visits, visit: Integers, found: pd.DataFrame
) -> tuple[Floats, Floats]:
    """The m² of each visit's whole plot, and of the plot in which each tree was `found`."""
    settings, columns = draft.settings, [*draft.peek("radius"), *draft.peek("area")]
    stated = [name for name in ("radius", "area", "nested") if getattr(settings, name) is not None]
    if len(stated) > 1:
        cause = f"give the size of its plots by only one of {listing(map(option_name, stated))}."
        raise draft.refusal("design-differs", cause)
    if radii := nested_radii(settings.nested):
        whole = np.full(len(visits), math.pi * max(radii.values()) ** 2)
        return whole, _nested_areas(draft, radii, found)
    area = math.pi * settings.radius**2 if settings.radius else plot_area(settings.area)
    if not columns:
        if area is None:
            cause = f"it does not say how large the plots are. Add {option_name('radius')}, "
            raise draft.refusal(
                "design-missing", f"{cause}{option_name('area')} or {option_name('nested')}."
            )
        _refuse_tiny(draft, area)
        draft.notes.append(f"Each plot has {area:,.4g} m².")
        return np.full(len(visits), area), np.full(len(found), area)
    typed = _typed_areas(draft)
    if area is not None and not np.allclose(typed[~np.isnan(typed)], area, rtol=1e-3):
        cause = f'"{columns[0]}" gives another size of plot than {option_name(stated[0])}.'
        raise draft.refusal("design-differs", cause, {"To go by the sheet": {stated[0]: None}})
    by_visit = pd.Series(typed).groupby(visit)
    if (by_visit.nunique() <= 1).all():
        whole = _at_every_visit(draft, visits, by_visit.max(), columns[0])
        return whole, whole[found["visit"]]
    # The plots are nested. Each has the largest circle, whether or not it has a tree there.
    of_trees = typed[found["row"]]
    lacking = draft.table.cells.index.isin(found.index[np.isnan(of_trees)])
    draft.refuse_rows("design-missing", lacking, "lacks the size of its circle.", columns[0])
    draft.notes.append(f'The plots are nested: each tree has its own "{columns[0]}".')
    return np.full(len(visits), np.nanmax(typed)), of_trees


def _typed_areas(draft: Draft) -> Floats:
    if column := draft.one("radius"):
        units = [header_unit(draft, own) for own in [column, *draft.peek("distance")]]
        unit = units[0] or draft.settings.unit or next(filter(None, units), "m")
        return np.asarray(math.pi * (_positive_numbers(draft, column) * metres_per(unit)) ** 2)
    column = str(draft.one("area"))
    square_metres = area_unit(column)
    is_bare = _normalise_unit(column) in ("area", "plotarea", "plotsize")
    if square_metres is None and not (is_bare and draft.settings.unit in (None, "m")):
        cause = f'"{column}" needs a unit in its header: m2, ha, acres or ft2.'
        raise draft.refusal("unit", cause, column=column)
    typed = _positive_numbers(draft, column) * (square_metres or 1.0)
    _refuse_tiny(draft, float(np.nanmax(typed, initial=0) or math.inf))
    return typed


def _refuse_tiny(draft: Draft, area: float) -> None:
    if area < _SMALLEST_PLOT and draft.settings.radius is None:
        cause = f"a plot of {area:g} m² is too small. Say its unit: 0.04ha, or area_ha as a header."
        raise draft.refusal("unit", cause)


def _nested_areas(draft: Draft, radii: dict[float, float], found: pd.DataFrame) -> Floats:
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


def _at_every_visit(draft: Draft, visits: Visits, typed: pd.Series, column: str) -> Floats:
    """A visit without a value takes that of its layer, if there is only one."""
    values = typed.reindex(range(len(visits)))
    by_layer = values.groupby(visits.layer)
    values = values.fillna(by_layer.transform("first").where(by_layer.transform("nunique") == 1))
    if values.isna().any():
        cause = f'"{column}" is not given at {visits.listed(values.isna().to_numpy())}. Fill it in.'
        raise draft.refusal("design-missing", cause, column=column)
    return values.to_numpy(float)
