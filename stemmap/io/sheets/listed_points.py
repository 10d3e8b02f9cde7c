"""Whether a sheet lists the trees of prisms or plots, and which points it has."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted
from stemmap.io.headers import header_key, is_called
from stemmap.io.roles import UNUSED
from stemmap.io.sheets.draft import Draft, codes
from stemmap.io.sheets.sectors import Slots, which_is_the_point
from stemmap.io.sheets.vocabulary import SIZES, has_role
from stemmap.io.words import PLOT, TALLY, TIME, named
from stemmap.survey.protocols import PROTOCOLS

_LIKE_A_COUNT = f"{TALLY}|n|freq(?:uency)?|quantity|qty|(?:no|number)of(?:trees|individuals)|anzahl"
_OF_LAND = "area(?:ha|acres?)"
# With this many runs of rows to a point, they are no afterthoughts of the crew's.
_MOST_RUNS = 1.3


def is_tree_list(draft: Draft, by: list[str]) -> bool:
    """Plots with one count in one row for each point are read as single rows."""
    protocol = PROTOCOLS[draft.protocol]
    if not protocol.counts_all:
        return protocol.counts_by_size
    has_counts_by_species = draft.declares("count") and len(draft.columns("count")) > 1
    if "count" not in draft or has_counts_by_species or draft.settings.nested is not None:
        return True
    if not draft.columns("species", *SIZES):
        return False
    naming = list(dict.fromkeys([*draft.columns("visit", "place", "point", "layer", "kind"), *by]))
    names = draft.filled_down()[naming]
    return draft.is_tidy or (bool(naming) and bool(names.duplicated().any()))


def forget_areas_of_stands(draft: Draft) -> None:
    """Beside a stated size of plot, a column of hectares or acres is that of a stand."""
    if (draft.settings.area or draft.settings.radius) and not draft.declares("area"):
        draft.roles["area"] = [c for c in draft.columns("area") if not is_called(c, _OF_LAND)]


def list_slots(draft: Draft) -> Slots:
    """A point has room for any number of rows."""
    _find_point(draft)
    _require_trees(draft)
    if "count" in draft and not draft.declares("count"):
        draft.roles["count"] = [str(draft.one("count"))]
    if not draft.is_tidy:
        _ask_about_tallies(draft)
        _ask_about_repeats(draft)
    return Slots(pd.DataFrame(index=draft.table.cells.index), len(draft.table), None)


def _find_point(draft: Draft) -> None:
    """A plot is the point, unless that has a column too. A tree's serial number never is."""
    points, places = draft.columns("point"), draft.columns("place")
    if any(draft.declares("point") or has_role(column, "point") for column in points):
        return
    if plots := [column for column in places if is_called(column, named(PLOT))]:
        places.remove(plots[-1])
        draft.roles |= {"point": plots[-1:], "place": places}
    elif not points or ("count" not in draft and draft.table.text(points[0]).is_unique):
        repeating = [c for c in draft.without_role() + places if not draft.table.text(c).is_unique]
        cause = "it does not say which trees were counted together."
        raise which_is_the_point(draft, cause, [*repeating[:3], *points])


def _require_trees(draft: Draft) -> None:
    if draft.columns("species", "count", "distance", *SIZES):
        return
    text = draft.table.texts()
    counts = [c for c in draft.without_role() if text[c].str.fullmatch(r"\d{0,3}([.,]5)?").all()]
    fixes = {f"If {quoted(counts)} are counts": draft.giving("count", counts)} if counts else None
    cause = f"there is no column of species, diameters or counts among {quoted(text)}."
    raise draft.refusal("no-count", cause, fixes)


def _ask_about_tallies(draft: Draft) -> None:
    """Under a header that is not known, a column may still say how much each row counts."""
    for column in draft.without_role():
        cells = set(draft.table.text(column).str.lower().unique()) - {""}
        if "out" in cells and cells <= {"in", "out", "borderline"}:
            role = "borderline"
        elif is_called(column, _LIKE_A_COUNT) and cells - {"1"} and "".join(cells).isdigit():
            role = "count"
        else:
            continue
        if role not in draft and not draft.declares(role):
            fixes = {"If it does": draft.giving(role, [column]), "If not": draft.giving(role, [])}
            cause = f'"{column}" may say how many trees each row stands for.'
            raise draft.refusal("tally", cause, fixes, column=column)


def _ask_about_repeats(draft: Draft) -> None:
    """If the numbers start again at another site or in another year, trees would be added up."""
    naming = [c for c in draft.columns("visit", "place", "point") if draft.says(c, ".").any()]
    point = codes(pd.DataFrame({column: draft.names(column) for column in naming}))
    run = np.cumsum(np.diff(point, prepend=-1) != 0) - 1
    text, cause = draft.filled_down().fillna(""), f'the same "{naming[-1]}" comes again'
    for column in draft.without_role():
        is_time = re.search(TIME, header_key(column)) and text[column].nunique() <= len(text) / 2
        if is_time and (text[column].groupby(point).nunique() > 1).mean() > 0.5:
            raise _which_repeat(draft, cause, column)
    if run.max() + 1 < _MOST_RUNS * (point.max() + 1):
        return
    parting = [c for c in text if codes(text[[c]].assign(_point=point)).max() == run.max()]
    if set(parting) & set(draft.columns("species", "layer", "kind", UNUSED)):
        return
    for column in draft.without_role():
        if column in parting:
            raise _which_repeat(draft, cause, column)
    cause += " further down, and its trees were added up. Nothing says that it is another point."
    draft.warn("point-repeats", cause)


def _which_repeat(draft: Draft, cause: str, column: str) -> StemmapError:
    fixes = {
        "If each has its own points": draft.giving("place", [*draft.columns("place"), column]),
        "If each is another visit": draft.giving("visit", [column]),
        "If they are one count": draft.giving(UNUSED, [*draft.columns(UNUSED), column]),
    }
    return draft.refusal(
        "point-repeats", f'{cause}, once for each "{column}".', fixes, column=column
    )
