"""The outcome of `check`."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from stemmap.analysis.checking import layout, tidy
from stemmap.base.errors import StemmapError
from stemmap.base.lists import runs
from stemmap.base.problems import QUESTION, Problem
from stemmap.base.recipe import Recipe
from stemmap.base.units import HECTARE, METRES_PER_UNIT
from stemmap.io.attempt import Attempt
from stemmap.io.csv_output import write_csv
from stemmap.io.folders import staged_folder
from stemmap.io.sheets.sheet import Sheet
from stemmap.maps.stem_map import StemMap

KIND = "check"
PROBLEMS = ["severity", "code", "rows", "column", "message", "fixes"]


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """How a file would be read, and what is doubtful in it. Print it to see.

    Attributes
    ----------
    name : str
        The file's.
    kind : {"sheet", "census"}
        What it was read as.
    recipe : Recipe
        What the user said and what was found, as far as the reading came.
    found : tuple of Problem
        The questions, then the warnings, then the notes. Each of their fixes has been tried.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, 7], "q3": [6, 2], "q4": [3, 11]})
    >>> stemmap.check(rows, unit="ft").tidy["distance_m"].tolist()[:2]
    [0.6096, 1.524]
    """

    name: str
    kind: str
    recipe: Recipe
    found: tuple[Problem, ...]
    _attempt: Attempt

    def __repr__(self) -> str:
        problems = (f"{own.severity.capitalize()}: {own}" for own in self.found)
        return "\n".join([*self.summary, *problems])

    @property
    def ready(self) -> bool:
        """Whether no question is left, so that `recipe` reads the file."""
        return all(own.severity != QUESTION for own in self.found)

    @property
    def sheet(self) -> Sheet | None:
        """The sheet, once it is ready."""
        if not self.ready or self.kind != "sheet":
            return None
        return self._attempt.result

    @property
    def stem_map(self) -> StemMap | None:
        """The map of a census, once it is ready."""
        return self._attempt.result if self.ready and self.kind == "census" else None

    @property
    def summary(self) -> tuple[str, ...]:
        """How the file was read, in a few sentences."""
        if self.sheet is not None:
            return self.sheet.summary[:3]
        read = self.columns[self.columns["role"] != ""].groupby("role", sort=False)["header"]
        roles = "; ".join(f'{role} = "' + '", "'.join(headers) + '"' for role, headers in read)
        lines = [f"{self.name} cannot be read as a {self.kind} yet."]
        if (stem_map := self.stem_map) is not None and stem_map.account is not None:
            lines = [
                f"{self.name}: {stem_map.account.summary()} in {stem_map.area / HECTARE:.4g} ha."
            ]
        return (*lines, f"Columns: {roles}.") if roles else tuple(lines)

    @cached_property
    def problems(self) -> pd.DataFrame:
        """`found` as text: severity, code, rows, column, message, and fixes as flags."""
        rows = [
            (own.severity, own.code, runs(own.rows), own.column.strip(), own.message, _fixes(own))
            for own in self.found
        ]
        return pd.DataFrame(rows, columns=PROBLEMS)

    @cached_property
    def tidy(self) -> pd.DataFrame:
        """A row for each tree or vacancy, in m and cm, with its `source_row`. Empty until ready."""
        if self.stem_map is not None:
            return tidy.tidy_census(self.stem_map, self._attempt.rows_read)
        return pd.DataFrame() if self.sheet is None else tidy.tidy_sheet(self.sheet)

    @property
    def worksheets(self) -> tuple[str, ...]:
        """The worksheets, R objects or zipped files to choose from, if there are several."""
        return tuple(self._attempt.worksheets) if len(self._attempt.worksheets) > 1 else ()

    @property
    def worksheet(self) -> str | None:
        """The one that `grid` shows."""
        return self._attempt.shown[0] if self._attempt.shown and self.worksheets else None

    @cached_property
    def grid(self) -> pd.DataFrame:
        """The cells as text, under the spreadsheet's row numbers and letters, turned if asked."""
        return layout.grid_of(self._attempt)

    @cached_property
    def columns(self) -> pd.DataFrame:
        """For each letter its header, its name for options, role, unit, and the role's source."""
        return layout.columns_of(self._attempt)

    @cached_property
    def set_aside(self) -> dict[int, str]:
        """The rows of `grid` that are no data, each with the reason."""
        return layout.rows_set_aside(self._attempt)

    @cached_property
    def doubtful(self) -> pd.DataFrame:
        """The cells of `grid` that problems name: row, column, severity, and place in `found`."""
        return layout.doubtful_cells(self._attempt, self.found)

    @property
    def roles(self) -> dict[str, str]:
        """The roles that a column can have, each with what it holds."""
        return dict(layout.ROLES[self.kind])

    @property
    def units(self) -> tuple[str, ...]:
        """The units that a column can have."""
        return tuple(METRES_PER_UNIT)

    def assign(self, letter: str, role: str) -> Recipe:
        """Give a column a role.

        Parameters
        ----------
        letter : str
            The column of `grid`.
        role : str
            One of `roles`, or "" for none. Where several columns can have it, this one is added to
            those that the user gave it.

        Returns
        -------
        Recipe

        Examples
        --------
        >>> import pandas as pd, stemmap
        >>> stemmap.check(pd.DataFrame({"far": [2.5, 4]})).assign("A", "distance").flags
        '--column distance=far'
        """
        chosen = layout.with_role(self.columns, self._letter(letter), role, self._attempt)
        return self.recipe.edit(column=chosen, kind=self.kind)

    def assign_unit(self, letter: str, unit: str) -> Recipe:
        """Give a unit to a column, and to the others that hold the same.

        Parameters
        ----------
        letter : str
            A column of distances, sizes or coordinates.
        unit : str
            One of `units`, or "" to go by the header.

        Returns
        -------
        Recipe

        Examples
        --------
        >>> import pandas as pd, stemmap
        >>> stemmap.check(pd.DataFrame({"distance": [2.5, 4]})).assign_unit("A", "ft").flags
        '--unit ft --column distance=distance'
        """
        role = self.columns["role"][self._letter(letter)]
        of_lengths = "unit" if self.kind == "sheet" else "coordinate_unit"
        options: dict[str, Any] = {
            "dbh_unit" if role in ("dbh", "girth") else of_lengths: unit or None
        }
        if role and unit and self.kind == "sheet":
            # Naming the columns too is what lets a unit overrule their headers.
            options["column"] = {role: self.columns["name"][self.columns["role"] == role].tolist()}
        return self.recipe.edit(**options, kind=self.kind)

    def correct(self, row: int, letter: str, text: str) -> Recipe:
        """Read another text in one cell.

        Parameters
        ----------
        row, letter : int, str
            The cell of `grid`.
        text : str
            What it should hold.

        Returns
        -------
        Recipe

        Examples
        --------
        >>> import pandas as pd, stemmap
        >>> stemmap.check(pd.DataFrame({"distance": [2.5, 41]})).correct(2, "A", "4.1").flags
        '--correct A2=4.1'
        """
        return self.recipe.edit(correct={layout.address(self._attempt, row, letter): text})

    def toggle_row(self, row: int) -> Recipe:
        """Set a row aside, or read one that is set aside.

        Parameters
        ----------
        row : int
            The row of `grid`.

        Returns
        -------
        Recipe

        Examples
        --------
        >>> import pandas as pd, stemmap
        >>> stemmap.check(pd.DataFrame({"distance": [2.5, 4, 3]})).toggle_row(2).flags
        '--skip-rows 2'
        """
        option = "use_rows" if row in self.set_aside else "skip_rows"
        return self.recipe.edit(**{option: [layout.on_worksheet(self._attempt, str(row))]})

    def write(self, output: str | os.PathLike[str]) -> None:
        """Write recipe.toml, problems.csv and, once the file is ready, tidy.csv.

        Parameters
        ----------
        output : path
            A new or empty folder, or one that a check wrote before.

        Examples
        --------
        >>> import pandas as pd, stemmap
        >>> stemmap.check(pd.DataFrame({"q1": [2], "q2": [5], "q3": [6], "q4": [3]})).write("out")
        >>> len(pd.read_csv("out/tidy.csv"))
        4
        """
        source = {"name": self.name, "sha256": self._attempt.source.sha256, "kind": self.kind}
        details = {"input": source, "ready": self.ready, "recipe": self.recipe.to_text()}
        with staged_folder(Path(output), KIND, details) as stage:
            write_csv(self.problems, stage / "problems.csv")
            if self.ready:
                write_csv(self.tidy, stage / "tidy.csv")

    def _letter(self, letter: str) -> str:
        if letter.upper() not in self.columns.index:
            raise StemmapError(f"The table of {self.name} has no column {letter}.")
        return letter.upper()


def _fixes(problem: Problem) -> str:
    return " | ".join(f"{fix.label}: {fix.flags}" for fix in problem.fixes)
