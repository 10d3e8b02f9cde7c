"""Stage 5 for sheets with one row a point: plots, strips, chains, and tree-to-tree legs."""

import numpy as np
import pandas as pd

from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Integers, Mask
from stemmap.io.sheets import lengths
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.plot_sizes import square_metres, stated_area
from stemmap.io.sheets.points import Visits, layers_apart
from stemmap.io.sheets.roles import required
from stemmap.io.sheets.sample import Measurements
from stemmap.io.sheets.sectors import whole_numbers
from stemmap.io.sheets.settings import PROTOCOL_COLUMNS


def read_single_rows(draft: Draft, visits: Visits, visit: Integers) -> Measurements:
    layout, design = PROTOCOL_COLUMNS[draft.protocol], _design(draft)
    if len(visits) > len(visit):
        cause = "with this protocol, every layer needs a row at every point."
        raise draft.refusal("layer-missing", cause, layers_apart(draft, visits.layers))
    read = _counts_and_areas if "area" in layout.measures else _read_legs
    columns, values, lost = read(draft, layout.measures)
    if "radius" in design:
        readings = [_until_given_up(draft, columns, values, lost)]
    else:
        gaps = ~np.isfinite(values[:, : len(columns)]) & ~lost[:, None]
        fixes = None if np.isinf(values).any() else {"If it is lost": draft.lost_too("empty")}
        fault = "has no measurement, and this protocol allows no vacancy."
        draft.refuse_rows(
            "distance-missing", gaps, fault, columns[gaps.any(axis=0).argmax()], fixes
        )
        readings = list(values.T)
    if read is _read_legs:
        lengths.warn_of_outliers(draft, values, visit, visits.layer[visit])
    if layout.measures[0] == "count":
        readings[0] = np.nan_to_num(readings[0]).astype(np.int64)
    in_order, no_trees = np.argsort(visit), pd.DataFrame({"visit": [], "column": []}, dtype=int)
    sample = layout.sample(*(reading[None, in_order] for reading in readings), **design)
    return Measurements(sample, lost[in_order, None], no_trees, "This protocol measures no sizes.")


def _design(draft: Draft) -> dict[str, object]:
    layout = PROTOCOL_COLUMNS[draft.protocol]
    design = {name: getattr(draft.settings, name) for name in layout.design}
    if "distance" in layout.measures and "order" in design:
        design["order"] = draft.settings.order or 1
    lacking = [option_name(name) for name in design if design[name] is None and name != "radius"]
    if lacking:
        raise draft.refusal("design-missing", f"this protocol needs {' and '.join(lacking)}.")
    return design


def _read_legs(draft: Draft, roles: tuple[str, ...]) -> tuple[list[str], Floats, Mask]:
    roles = ("distance",) if roles == ("length",) and "length" not in draft else roles
    columns = [required(draft, role) for role in roles]
    metres, lost = lengths.read_lengths(draft, roles[0], columns)
    return columns, metres, np.asarray(lost.any(axis=1))


def _counts_and_areas(draft: Draft, roles: tuple[str, ...]) -> tuple[list[str], Floats, Mask]:
    draft.units = ["m"]
    area = stated_area(draft) if "count" in roles else None
    if area and "area" in draft:
        option = "radius" if draft.settings.radius else "area"
        raise draft.conflict("it gives the area of each plot.", option)
    columns = [required(draft, role) for role in roles if role == "count" or not area]
    lost = np.any([lengths.not_measured(draft, draft.table.cells[c]) for c in columns], axis=0)
    cells = [draft.table.text(column).mask(lost, "") for column in columns]
    counts = [whole_numbers(draft, columns[0], 0, cells[0])] if "count" in roles else []
    if area:
        return columns, np.column_stack([*counts, np.full(len(lost), area)]), lost
    areas = draft.table.parse(cells[-1], columns[-1]) * square_metres(draft, columns[-1])
    draft.refuse_rows("not-a-number", areas <= 0, "has to be above 0.", columns[-1])
    return columns, np.column_stack([*counts, areas]), lost


def _until_given_up(draft: Draft, columns: list[str], metres: Floats, lost: Mask) -> Floats:
    """Distances from tree to tree, of which each needs the one before it."""
    metres = np.where(lost[:, None], np.inf, metres)
    given_up = np.logical_or.accumulate(np.isinf(metres), axis=1)
    lengths.refuse_gaps(draft, columns, np.isnan(metres) & ~given_up)
    ended = np.logical_or.accumulate(~np.isfinite(metres), axis=1)
    fault = "measures on from a tree that was not found."
    draft.refuse_rows("rank-order", ended & np.isfinite(metres), fault)
    metres = lengths.within_radius(draft, np.where(ended, np.inf, metres))
    return np.where(np.logical_or.accumulate(np.isinf(metres), axis=1), np.inf, metres)
