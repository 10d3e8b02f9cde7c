"""One page of a file's cells, with what `check` says of each."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import stemmap

_MOST_ROWS, _MOST_CELLS, _MOST_COLUMNS = 250, 6000, 200
_LONGEST_TEXT = 1000


class ShownCell(NamedTuple):
    letter: str
    text: str
    # What the user put in its place, if anything.
    corrected: str | None
    problem: "stemmap.Problem | None"


class ShownRow(NamedTuple):
    number: int
    cells: list[ShownCell]
    set_aside: str
    problem: "stemmap.Problem | None"


@dataclass(frozen=True)
class ShownGrid:
    columns: list[dict[str, Any]]
    rows: list[ShownRow]
    hidden_columns: int
    last_row: int
    # The first rows of the pages before and after, where there are any.
    earlier: int | None
    later: int | None


def grid_page(checked: "stemmap.Check", row: int) -> ShownGrid:
    """The page that holds this row."""
    cells = checked.grid.iloc[:, :_MOST_COLUMNS]
    size = min(_MOST_ROWS, _MOST_CELLS // max(cells.shape[1], 1))
    place = min(int(cells.index.searchsorted(row)), max(len(cells) - 1, 0))
    start = place - place % size
    page = cells.iloc[start : start + size]
    marks = _marks(checked, list(page.index))
    corrections = {
        address.removeprefix(f"{checked.worksheet}!"): text
        for address, text in checked.recipe.options.get("correct", {}).items()
    }
    rows = []
    for number, *texts in page.itertuples(name=None):
        shown = [
            ShownCell(
                letter,
                text[:_LONGEST_TEXT],
                corrections.get(f"{letter}{number}"),
                marks.get((number, letter)),
            )
            for letter, text in zip(page.columns, texts, strict=True)
        ]
        rows.append(
            ShownRow(number, shown, checked.set_aside.get(number, ""), marks.get((number, "")))
        )
    about = checked.columns.reindex(page.columns).fillna("")
    return ShownGrid(
        columns=about.rename_axis("letter").reset_index().to_dict("records"),
        rows=rows,
        hidden_columns=checked.grid.shape[1] - cells.shape[1],
        last_row=int(cells.index[-1]) if len(cells) else 0,
        earlier=int(cells.index[start - size]) if start else None,
        later=int(cells.index[start + size]) if start + size < len(cells) else None,
    )


def _marks(checked: "stemmap.Check", rows: list[int]) -> dict[tuple[int, str], "stemmap.Problem"]:
    """The gravest problem of each cell. Notes say what was decided, and cast no doubt."""
    doubtful = checked.doubtful
    shown = doubtful[doubtful["row"].isin(rows) & (doubtful["severity"] != "note")]
    shown = shown.sort_values("problem", ascending=False)
    places = zip(shown["row"], shown["column"], shown["problem"], strict=True)
    return {(row, letter): checked.found[problem] for row, letter, problem in places}
