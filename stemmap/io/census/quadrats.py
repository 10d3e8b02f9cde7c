"""Where a quadrat stands, from its code."""

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.io.census.draft import Census
from stemmap.io.windows import Window
from stemmap.maps.polygons import inside

_USUAL_SIZES = (1, 2, 5, 10, 20, 25, 30, 50, 100)
# Of a quadrat's side: trees on the line are often measured a little beyond it.
_OVERSHOOT = 0.1
_TWO_PARTS = r"^\D*?(\d+|[A-Z])[^\dA-Z]*?(?:(?<=[A-Z])|\D+)(\d+)\W*$"


def likely_size(xy: Floats) -> float:
    reach = float(np.quantile(xy, 0.98))
    return next((size for size in _USUAL_SIZES if reach <= size), np.ceil(reach))


def could_place(census: Census) -> bool:
    try:
        return not np.isnan(_columns_and_rows(census)).all()
    except StemmapError:
        return False


def across_the_plot(census: Census, local: Floats) -> Floats:
    """Metres from the plot's corner, from metres within a quadrat."""
    if "quadrat" not in census:
        cause = "it has no column of quadrats. Name it with "
        cause += f"{option_name('column', {'quadrat': 'NAME'})}."
        raise census.refusal("quadrats", cause, {"If there are none": {"quadrat_size": None}})
    placed, size = ~np.isnan(local.sum(axis=1)), census.options["quadrat_size"]
    if not placed.any():
        return local
    places = np.full_like(local, np.nan)
    places[placed] = _columns_and_rows(census.part(placed))
    _check_size(census.part(placed), places[placed], local[placed], size)
    first = census.decisions.decide(
        "quadrats_from", lambda: _numbering_scheme(places, local, size, census.window)
    )
    name = "+".join(census.columns("quadrat"))
    if first == "metres":
        census.notes.append(f'"{name}" was read as the corner of each quadrat, in metres.')
        return places + local
    census.notes.append(f'"{name}" was read as the column and then the row, counted from {first}.')
    return (places - int(first)) * size + local


def _check_size(census: Census, places: Floats, local: Floats, size: float) -> None:
    (x, y), option = census.columns("positions"), option_name("quadrat_size")
    beyond = census.rows[(np.abs(local / size - 0.5) > 0.5 + _OVERSHOOT).any(axis=1)]
    message = f"{x} or {y} lies outside a quadrat of {size:g} m"
    if len(beyond) > _OVERSHOOT * len(census):
        # Coordinates that grow with the quadrat's column already run across the whole plot.
        covariance = pd.Series(places[:, 0]).cov(pd.Series(local[:, 0]))
        is_global = covariance > 0.8 * np.nanstd(places[:, 0]) * np.std(local[:, 0])
        fixes = {"To go by the trees": {"quadrat_size": None if is_global else likely_size(local)}}
        message += (
            f", as in {len(beyond):,} rows. Check {option} and {option_name('coordinate_unit')}."
        )
        raise census.refusal_at("quadrats", message, fixes, beyond)
    census.remark("quadrats", message, beyond)
    if len(census) >= 20 and local.max() < 0.85 * size:
        census.warn("quadrats", f"{x} and {y} reach only {local.max():g} m. Check {option}.")


def _numbering_scheme(places: Floats, local: Floats, size: float, window: Window | None) -> str:
    """Whether columns and rows are counted from 0 or from 1, or are metres."""
    if size > 2 and np.nansum(places) and not np.nansum(places % size):
        return "metres"
    if (places == 0).any():
        return "0"
    # In a part of a large plot, only the window shows where the counting starts.
    if window and np.nanmin(places, initial=np.inf) > 1:
        placed = ~np.isnan(local.sum(axis=1))
        held = [inside(window.polygon, ((places - n) * size + local)[placed]).sum() for n in (0, 1)]
        return "1" if held[1] >= held[0] else "0"
    return "1"


def _columns_and_rows(census: Census) -> Floats:
    """From 0402, 402, Q0402, 4-2 or D2, or from two columns."""
    table, columns = census.table, census.columns("quadrat")
    texts = (table.text(column).str.upper() for column in columns)
    # A spreadsheet or pandas may have made 402.0 of 0402.
    codes, *others = (
        c if c.str.contains(r"\.[^0]").any() else c.str.removesuffix(".0") for c in texts
    )
    codes = codes.str.cat(others, sep="-") if others else codes
    codes = codes.mask(np.any([table.missing(column) for column in columns], axis=0))
    distinct = codes.dropna().drop_duplicates()
    # A letter that all codes start with is no column.
    is_prefixed = distinct.str.fullmatch(r"\D*\d+").all() and distinct.str[:1].nunique() == 1
    digits = distinct.str.extract(r"^\D*(\d+)$" if is_prefixed else r"^(\d+)$", expand=False)
    if digits.notna().mean() > 0.5:
        numbers = digits.astype(float)
        base = 10 ** ((int(digits.str.len().max()) + 1) // 2)
        parts = pd.DataFrame({0: numbers // base, 1: numbers % base})
        # Quadrats numbered 1, 2, 3 and so on leave no gaps where a column ends.
        is_unbroken = (
            len(numbers) > 0.8 * (numbers.max() - numbers.min()) and parts[1].max() == base - 1
        )
        if is_unbroken or numbers.max() < base:
            parts[:] = np.nan
    else:
        parts = distinct.str.extract(_TWO_PARTS).astype(object)
        a = int(not parts[1].str.fullmatch("0+", na=False).any())
        parts = parts.map(
            lambda p: ord(p) - ord("A") + a if p.isalpha() else int(p), na_action="ignore"
        )
    if len(unread := distinct[parts.isna().any(axis="columns")]):
        rows = codes.index[codes.isin(unread)]
        cause = (
            f'{"+".join(columns)} "{unread.iloc[0]}" does not give a column and a row, as 0402, '
            f"4-2 or D2 would. {table.how_to_correct(rows[0], columns[0])} If they have columns "
            f"of their own, name them with {option_name('column', {'quadrat': 'COLUMN+ROW'})}."
        )
        raise census.refusal_at("quadrats", cause, None, rows, columns[0])
    return parts.set_axis(distinct).reindex(codes).to_numpy(float)
