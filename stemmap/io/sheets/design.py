"""The design of a survey, from the caller's options and from the sheet's own columns."""

from dataclasses import replace
from typing import Any

import numpy as np

from stemmap.base.errors import listing
from stemmap.base.spelling import option_name
from stemmap.io.headers import header_key
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.settings import PROTOCOL_COLUMNS, unit_named
from stemmap.io.sheets.units import design_unit
from stemmap.survey.protocols import PROTOCOLS, protocol_named


def find_protocol(draft: Draft) -> None:
    own = _protocol_in_column(draft)
    draft.strict = bool(own and draft.use("protocol"))
    named = draft.settings.protocol or own
    found = named or draft.decisions.decide("protocol", lambda: _detect_protocol(draft))
    draft.protocol = _base_protocol(found)
    if named in ("kth-tree", "closest-tree") and "sector" not in draft and not draft.series:
        draft.settings = replace(draft.settings, sectors=draft.settings.sectors or 1)
    if named == "kth-tree" and draft.settings.order is None and not draft.columns("rank", "order"):
        cause = f"say which tree was measured, as {option_name('order', 6)} for the sixth."
        raise draft.refusal("no-order", cause)
    settle(draft, "order" if PROTOCOL_COLUMNS[draft.protocol].within == "rank" else "sectors")


def _base_protocol(protocol: str) -> str:
    return protocol_named(protocol).case_of or protocol


def _protocol_in_column(draft: Draft) -> str | None:
    stated, columns = draft.settings.protocol, draft.columns("protocol")
    own = sorted({n for c in columns for n in draft.table.text(c).str.lower()} & set(PROTOCOLS))
    if len(own) > 1:
        fixes = {f"For {name}": {"skip": {columns[0]: sorted({*own} - {name})}} for name in own}
        raise draft.refusal("design-varies", f"it mixes the protocols {listing(own)}.", fixes)
    if own and stated and _base_protocol(own[0]) != _base_protocol(stated):
        cause = f'it says its protocol is "{own[0]}", not "{stated}".'
        raise draft.conflict(cause, "protocol")
    return own[0] if own else None


def _detect_protocol(draft: Draft) -> str:
    """By an option or a column that only counts have, or else by the distances."""
    if draft.settings.baf is not None or ("baf" in draft and "sector" not in draft):
        return "prism"
    if draft.settings.area is not None or draft.settings.nested is not None:
        return "fixed-area"
    return _detect_by_distances(draft)


def _detect_by_distances(draft: Draft) -> str:
    if "origin" in draft:
        return "points-and-trees"
    if any("focal" in header_key(column) for column in draft.columns("point")):
        return "tree-to-tree"
    if "sector" in draft:
        return "sectors"
    if draft.series:
        return "k-tree" if draft.series.kind == "rank" else "sectors"
    if "next-neighbour" in draft:
        return "batcheler"
    if "neighbour" in draft:
        if "tsquare" in header_key(column := draft.columns("neighbour")[0]):
            return "t-square"
        fixes = {
            "If only beyond the tree": {"protocol": "t-square"},
            "If in any direction": {"protocol": "neighbour"},
            "If from trees chosen at random": {"protocol": "tree-to-tree"},
        }
        raise draft.refusal("no-protocol", f'it does not say how "{column}" was sought.', fixes)
    if "distance" not in draft and draft.columns("length", "count"):
        return "transect" if "length" in draft else "fixed-area"
    return "k-tree" if "rank" in draft else "sectors"


def complete_design(draft: Draft) -> None:
    """Add what the columns say to the options, once the rows that count are known."""
    roles = ["unit", "dbh-unit"]
    # In a list of trees, each plot or tree may have a radius of its own.
    if not draft.is_list:
        roles += ["order", "radius"]
    if "strip_width" in PROTOCOL_COLUMNS[draft.protocol].design:
        roles.append("strip-width")
    for role in roles:
        settle(draft, role)
    refuse_foreign_options(draft)


def refuse_foreign_options(draft: Draft) -> None:
    """An option that the protocol has no use for shows that one of the two is a mistake."""
    protocol, layout = PROTOCOLS[draft.protocol], PROTOCOL_COLUMNS[draft.protocol]
    takes = {
        "baf": protocol.counts_by_size,
        "area": protocol.counts_all,
        "nested": protocol.counts_all,
        "radius": protocol.takes_radius,
        "strip_width": "strip_width" in layout.design,
        "to": layout.within is not None or draft.settings.to != "bark",
        "order": draft.protocol != "batcheler" or draft.settings.order == 1,
    }
    for name, is_taken in takes.items():
        if getattr(draft.settings, name) is not None and not is_taken:
            way = {"column": {name: ""}} if name in draft.used else {name: None}
            cause = f'the protocol "{draft.protocol}" has no use for {option_name(name)}.'
            raise draft.refusal("design-differs", cause, {"To read the sheet": way})


def settle(draft: Draft, role: str) -> None:
    """Take one setting from its column, if there is one."""
    if (column := draft.one(role)) is None:
        return
    name, values = role.replace("-", "_"), _values_in(draft, role, column)
    ignore = {f"If that is not the survey's {role}": {"column": {role: ""}}}
    if len(values) > 1:
        cause = f'"{column}" holds {listing(sorted(values))}, but a sheet has one {role}.'
        cause += f" Read each on its own, with {option_name('keep')} or {option_name('skip')}."
        raise draft.refusal("design-varies", cause, ignore, column=column)
    if not values:
        return
    value, stated = values[0], getattr(draft.settings, name)
    if stated not in (None, value) and (isinstance(value, str) or not np.isclose(stated, value)):
        cause = f'"{column}" gives the {role} as {value}, but {option_name(name)} says {stated}.'
        fixes = {"To go by the sheet": {name: None}} | ignore
        raise draft.refusal("design-differs", cause, fixes, column=column)
    draft.settings = replace(draft.settings, **{name: value})


def _values_in(draft: Draft, role: str, column: str) -> list[Any]:
    """The different units, counts or lengths in metres that a column of the design holds."""
    table = draft.table
    if role.endswith("unit"):
        return list({unit_named(typed) for typed in table.text(column)[~table.missing(column)]})
    hint = f"If that is not the survey's {role}, add {option_name('column', {role: ''})}."
    numbers = table.numbers(column, hint=hint)
    values = np.unique(numbers[~np.isnan(numbers)]).tolist()
    if role not in ("radius", "strip-width"):
        return [int(value) if value.is_integer() else value for value in values]
    return [value * design_unit(draft, column) for value in values]
