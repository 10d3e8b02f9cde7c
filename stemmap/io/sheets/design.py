"""The design of a survey, from the caller's options and from the sheet's own columns."""

from dataclasses import replace
from typing import Any

import numpy as np

from stemmap.base.errors import listing
from stemmap.base.spelling import spelled
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.headers import header_key
from stemmap.io.sheets.draft import Draft, advice
from stemmap.io.sheets.settings import LAYOUTS, unit_named
from stemmap.io.sheets.units import header_unit
from stemmap.survey.protocols import PROTOCOLS


def find_protocol(draft: Draft) -> None:
    def layout(protocol: str) -> str:
        return PROTOCOLS[protocol].case_of or protocol

    stated = draft.settings.protocol
    own = {n for c in draft.peek("protocol") for n in draft.table.text(c).str.lower().unique()}
    own &= set(PROTOCOLS)
    if len(own) > 1:
        raise draft.refusal(f"it mixes the protocols {listing(sorted(own))}. Give each a sheet.")
    if own and stated and layout(min(own)) != layout(stated):
        ways = {"To go by the sheet": {"protocol": None}}
        raise draft.refusal(f'it says its protocol is "{min(own)}", not "{stated}".', ways)
    draft.strict = bool(own and draft.use("protocol"))
    named = stated or min(own, default=None)
    draft.protocol = layout(named) if named else _guess_protocol(draft)
    if named in ("kth-tree", "closest-tree") and "sector" not in draft and not draft.series:
        draft.settings = replace(draft.settings, sectors=draft.settings.sectors or 1)
    if named == "kth-tree" and draft.settings.order is None and not draft.peek("rank", "order"):
        raise draft.refusal(f"say which tree was measured, as {spelled('order', 6)} for the sixth.")


def _guess_protocol(draft: Draft) -> str:
    if "origin" in draft:
        return "points-and-trees"
    if any("focal" in header_key(column) for column in draft.peek("point")):
        return "tree-to-tree"
    if "sector" in draft:
        return "sectors"
    if draft.series:
        return "k-tree" if draft.series.kind == "rank" else "sectors"
    if "next-neighbour" in draft:
        return "batcheler"
    if "neighbour" in draft:
        if "tsquare" in header_key(column := draft.peek("neighbour")[0]):
            return "t-square"
        ways = {
            "If only beyond the tree": {"protocol": "t-square"},
            "If in any direction": {"protocol": "neighbour"},
            "If from trees chosen at random": {"protocol": "tree-to-tree"},
        }
        raise draft.refusal(f'it does not say how "{column}" was sought.', ways)
    if "distance" not in draft and draft.peek("length", "count"):
        return "transect" if "length" in draft else "fixed-area"
    return "k-tree" if "rank" in draft else "sectors"


def complete_design(draft: Draft) -> None:
    """Add what the columns say to the options, once the rows that count are known."""
    has_strips = "strip_width" in LAYOUTS[draft.protocol].design
    for role in ("unit", "dbh-unit", "order", "radius", *["strip-width"] * has_strips):
        settle(draft, role)
    takes = {"radius": PROTOCOLS[draft.protocol].takes_radius, "strip_width": has_strips}
    for name, allowed in takes.items():
        if getattr(draft.settings, name) is not None and not allowed:
            way = {"column": {name: ""}} if name in draft else {name: None}
            cause = f'the protocol "{draft.protocol}" has no {name.replace("_", " ")}.'
            raise draft.refusal(cause, {"To read the sheet": way})


def settle(draft: Draft, role: str) -> None:
    """Take one setting from its column, if there is one."""
    if (column := draft.one(role)) is None:
        return
    table, name = draft.table, role.replace("-", "_")
    ignore = {f"If that is not the survey's {role}": {"column": {role: ""}}}
    values: list[Any]
    if is_unit := role.endswith("unit"):
        values = list({unit_named(typed) for typed in table.text(column)[~table.missing(column)]})
    else:
        numbers = table.numbers(column, hint=advice(ignore).strip())
        values = np.unique(numbers[~np.isnan(numbers)]).tolist()
    if len(values) > 1:
        cause = f'"{column}" holds {listing(sorted(values))}, but a sheet has one {role}.'
        raise draft.refusal(f"{cause} Read each on its own, with {spelled('keep')}.", ignore)
    for value in values:
        if role in ("radius", "strip-width"):
            units = (header_unit(draft, c) for c in draft.peek("distance", "length"))
            usual = draft.settings.unit or next(filter(None, units), "m")
            value *= METRES_PER_UNIT[header_unit(draft, column) or usual]
        elif not is_unit and value.is_integer():
            value = int(value)
        stated = getattr(draft.settings, name)
        if stated not in (None, value) and (is_unit or not np.isclose(stated, value)):
            cause = f'"{column}" gives the {role} as {value}, but {spelled(name)} says {stated}.'
            raise draft.refusal(cause, {"To go by the sheet": {name: None}} | ignore)
        draft.settings = replace(draft.settings, **{name: value})
