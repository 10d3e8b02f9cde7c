"""Which rows belong to one search around one point."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, quoted, warn
from stemmap.base.types import Integers
from stemmap.io.sheets.columns import Columns
from stemmap.io.sheets.rows import filled_down
from stemmap.io.tables import Table


@dataclass(frozen=True, eq=False)
class Visits:
    """A visit is the search for one layer at one point; without layers, simply a point.

    `names` has a row for each visit. `unsure` are those of its columns that tell visits apart
    but are not known to be places, which have their own points, or layers, which share them.
    """

    names: pd.DataFrame
    of_row: Integers
    layers: list[str]
    unsure: list[str]

    def __len__(self) -> int:
        return len(self.names)

    @property
    def point(self) -> Integers:
        """The number of each visit's point."""
        return codes(self.names.drop(columns=self.layers))

    def describe(self, visit: int) -> str:
        return ", ".join(f"{key.strip()} {name}" for key, name in self.names.iloc[visit].items())


def codes(names: pd.DataFrame) -> Integers:
    """A number for each distinct row, in order of appearance."""
    if names.shape[1] == 0:
        return np.zeros(len(names), np.int64)
    return names.groupby(list(names.columns), sort=False).ngroup().to_numpy(np.int64)


def find_visits(
    table: Table,
    columns: Columns,
    by: list[str],
    slots: pd.DataFrame,
    rows_each: int,
    numbered: Integers | None,
) -> Visits:
    """Group the rows.

    A visit has room for `rows_each` rows with the same `slots` (sector and rank). `numbered` gives
    each row's point on a sheet that does not name them.
    """
    identifying = [*columns.use("origin"), *columns.use("place"), *columns.use("point")]
    if "place" not in columns.declared:
        identifying = [c for c in identifying if c in columns.peek("point") or _has_text(table, c)]
    names = pd.DataFrame({c: filled_down(table, c) for c in identifying}, index=table.cells.index)
    if numbered is not None:
        names["point number"] = (numbered + 1).astype(str)
    else:
        _check_point_names(table, names, columns)
    layers: list[str] = []
    unsure: list[str] = []
    for column in dict.fromkeys([*columns.peek("layer"), *by]):
        if column in names or not _has_text(table, column):
            continue
        is_layer = column in columns.peek("layer")
        declared = is_layer and "layer" in columns.declared
        if declared or _repeats_search(table, column, names, slots, rows_each):
            names[column] = filled_down(table, column)
            shares_points = is_layer or column in columns.peek("species")
            (layers if shares_points else unsure).append(column)
        elif is_layer and _splits_points(table, column, names):
            names[column] = filled_down(table, column)
            unsure.append(column)
    if layers:
        columns.used["layer"] = layers
    of_row = codes(names)
    visits = Visits(names.drop_duplicates().reset_index(drop=True), of_row, layers, unsure)
    _refuse_crowding(table, columns, visits, slots, rows_each)
    if numbered is None:
        _refuse_split_points(table, columns, names, slots, rows_each)
        _doubt_numbering(table.name, visits, columns.peek("point")[-1])
    return _with_absent_layers(table.name, visits)


def _has_text(table: Table, column: str) -> bool:
    return bool((table.text(column) != "").any())


def _check_point_names(table: Table, names: pd.DataFrame, columns: Columns) -> None:
    """A point's name does not carry over into the next transect, and a statistic is no point."""
    places = codes(names.drop(columns=columns.peek("point")))
    point = columns.peek("point")[-1]
    unnamed = (np.diff(places, prepend=places[0]) != 0) & (table.text(point) == "").to_numpy(bool)
    if unnamed.any():
        raise StemmapError(
            f'{table.where(names.index[unnamed.argmax()])} starts a new place, but "{point}" is '
            "empty. Name each point, also those that found no tree."
        )
    numbered = names[point].str.contains(r"\d")
    if numbered.mean() > 0.5 and not numbered.iloc[-1]:
        raise StemmapError(
            f'{table.where(names.index[-1])}: "{names[point].iloc[-1]}" follows points that have '
            "numbers. If it is a point, give it one too; if it is a statistic, delete its row."
        )


def _refuse_split_points(
    table: Table, columns: Columns, names: pd.DataFrame, slots: pd.DataFrame, rows_each: int
) -> None:
    """A "location" that differs among a point's trees would make it several, mostly vacant."""
    for column in names.columns.intersection(columns.peek("place")):
        without = codes(names.drop(columns=column))
        splits = without.max() < codes(names).max()
        if (
            splits
            and "place" not in columns.declared
            and not _crowded(without, slots, rows_each).any()
        ):
            mixed = names[column].groupby(without).transform("nunique") > 1
            raise StemmapError(
                f'{table.where(mixed.idxmax())}: "{column}" changes among the rows of this point. '
                f"Mend it, or add --column place={column} if they are separate points, or "
                "--column place= if it only describes the trees."
            )


def _crowded(visit: Integers, slots: pd.DataFrame, rows_each: int) -> np.ndarray:
    place = pd.Series(codes(slots.assign(visit=visit)))
    return (place.groupby(place).cumcount() >= rows_each).to_numpy()


def _splits_points(table: Table, column: str, names: pd.DataFrame) -> bool:
    """Whether a column has several values, but one at each point."""
    values = table.text(column).str.lower().mask(table.missing(column))
    return values.nunique() > 1 and bool((values.groupby(codes(names)).nunique() <= 1).all())


def _repeats_search(
    table: Table, column: str, names: pd.DataFrame, slots: pd.DataFrame, rows_each: int
) -> bool:
    """Whether a sector was searched anew for each value, or the values just describe its tree."""
    visit = codes(names)
    text = table.text(column).str.lower()
    values = text.mask(text == "").ffill().fillna("")
    mixed = (values.groupby(visit).transform("nunique") > 1).to_numpy(bool)
    before = _crowded(visit, slots, rows_each).sum()
    after = _crowded(codes(names.assign(**{column: values})), slots, rows_each).sum()
    # A few doubled rows are slips, which a tree's own species would happen to tell apart.
    return bool(before - after > 0.15 * mixed.sum())


def _refuse_crowding(
    table: Table, columns: Columns, visits: Visits, slots: pd.DataFrame, rows_each: int
) -> None:
    crowded = _crowded(visits.of_row, slots, rows_each)
    if not crowded.any():
        return
    position = int(crowded.argmax())
    visit = visits.of_row[position]
    same = (visits.of_row == visit) & (slots == slots.iloc[position]).all(axis=1).to_numpy(bool)
    slot = "".join(f", {role} {name}" for role, name in slots.iloc[position].items())
    rows = listing(table.cells.index[same])
    message = f"{table.name}: {visits.describe(visit)}{slot} has {same.sum()} rows ({rows}), "
    message += f"but room for {rows_each}. "
    measured = columns.peek("distance", "dbh", "circumference", "sector", "rank")
    telling = [
        column
        for column in table.columns
        if column not in (*measured, *visits.names)
        and table.text(column).nunique() <= len(table) / 2
        and not _crowded(
            codes(pd.DataFrame({"visit": visits.of_row, "name": table.text(column).to_numpy()})),
            slots,
            rows_each,
        ).any()
    ]
    if telling and crowded.mean() > 0.05:
        message += (
            f"They differ in {quoted(telling)}: add --column place=NAME if point numbers restart "
            "in each, or --by NAME if the same points were searched again. "
        )
    elif crowded.mean() > 0.05:
        message += "If point numbers restart, add a column for the transect. "
    if rows_each > 1:
        message += "If a point has more sectors, add --sectors. "
    raise StemmapError(
        f"{message}Several trees of one sector need a rank column, and the stems of one tree go "
        "in one cell, as 8+6."
    )


def _doubt_numbering(name: str, visits: Visits, point: str) -> None:
    """A point that found no tree leaves no trace on some sheets but a gap in the numbers."""
    points = visits.names.drop(columns=visits.layers).drop_duplicates()
    if not points[point].str.fullmatch(r"[0-9]{1,6}").all():
        return
    places = points.drop(columns=point)
    numbers = points[point].astype(int)
    restart = numbers.duplicated().any()
    skipped = []
    for _, own in numbers.groupby(codes(places) if restart else np.zeros(len(numbers))):
        place = " ".join(places.loc[own.index[0]]) + " " if restart else ""
        if np.ptp(own.to_numpy()) < 2 * len(own):
            gaps = sorted(set(range(own.min(), own.max())) - set(own))
            skipped += [f"{place}{number}" for number in gaps]
    if skipped:
        warn(
            f"{name} has no row for point {listing(skipped)}, taken as not visited. A point that "
            'was visited and found no tree needs a row that says "vacant", or the density is too '
            "high."
        )


def _with_absent_layers(name: str, visits: Visits) -> Visits:
    """Layers share their points, so one without a row at a point found nothing there."""
    if not visits.layers:
        return visits
    names = visits.names
    points = names.drop(columns=visits.layers).drop_duplicates()
    every = points.merge(names[visits.layers].drop_duplicates(), how="cross")[list(names.columns)]
    whole = pd.concat([names, every]).drop_duplicates().reset_index(drop=True)
    completed = Visits(whole, visits.of_row, visits.layers, visits.unsure)
    if len(whole) > len(names):
        absent = [f"({completed.describe(visit)})" for visit in range(len(names), len(whole))]
        warn(
            f"{name} has no row for {listing(absent, 4)}. Other layers were measured there, so "
            "every sector was read as vacant. If a layer was not searched for at every point, "
            "give it a sheet of its own."
        )
    return completed
