"""One reading of a file by a recipe: what it decided, what it doubted, and how far it came."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from stemmap.base.errors import StemmapError, holding_warnings
from stemmap.base.problems import WARNING, Problem, doubt, problem, problem_of, refusal
from stemmap.base.reading_options import OWN
from stemmap.base.recipe import Recipe, RecipeSource, as_recipe, sections_of
from stemmap.base.recipe_format import ROW_OPTIONS
from stemmap.base.spelling import option_name
from stemmap.io.decisions import Decisions
from stemmap.io.decoding import check_encoding
from stemmap.io.delimited import separator_named
from stemmap.io.grids import Grid, corrections_in, ranges_in
from stemmap.io.header_rows import header_rows_in
from stemmap.io.source import Source
from stemmap.io.table import Table


@dataclass(eq=False)
class Attempt:
    source: Source
    options: dict[str, Any]
    decisions: Decisions = field(default_factory=Decisions)
    kind: str | None = None
    given: Recipe = field(default_factory=Recipe)
    # How far it came, for `check` to show even if a question stopped it.
    worksheets: list[str] = field(default_factory=list)
    shown: tuple[str, Grid] | None = None
    unread: list[Grid] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    roles: Mapping[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    set_aside: dict[int | str, str] = field(default_factory=dict)
    # The outcome: warnings and notes, and either a result or the question that stopped it.
    problems: list[Problem] = field(default_factory=list)
    result: Any = None
    rows_read: Any = ()
    question: Problem | None = None

    def recipe(self) -> Recipe:
        """The one given, with all that was decided so far."""
        found, in_file = deepcopy((self.decisions.layout, self.decisions.file))
        made = replace(sections_of(self.given), found=found, found_in_file=in_file)
        return Recipe(replace(made, kind=self.kind, sha256=self.source.fingerprint))


@dataclass(frozen=True)
class Reader:
    """How one kind of file is read, and whether what a fix made of it could be meant."""

    kind: str
    check_options: Callable[[Mapping[str, Any]], object]
    read: Callable[[Attempt], Any]
    is_plausible: Callable[[Attempt, Mapping[str, Any]], bool]


def recipe_for(source: Source, given: RecipeSource | None, options: Mapping[str, Any]) -> Recipe:
    """The recipe without what it says of another file's rows, and with the options set."""
    recipe = as_recipe(given)
    earlier = sections_of(recipe)
    stated = {name: value for name, value in options.items() if value is not None}
    if earlier.sha256 is None or earlier.sha256 == source.fingerprint:
        return recipe.edit(**stated)
    layout = {name: own for name, own in earlier.options.items() if name not in ROW_OPTIONS}
    dropped = {name: own for name, own in earlier.options.items() if name not in layout | stated}
    if dropped:
        doubt(
            "file-changed",
            f"{source.name} is not the file that the recipe's row numbers are for, so its "
            f"{' and '.join(map(option_name, dropped))} did not apply.",
            {"If those rows have not moved": dropped},
        )
    ranges = ranges_in(layout.get("cells"))
    if any(cells.rows.stop for cells in ranges) and "cells" not in stated:
        raise _ranges_of_another_file(source, [cells.title for cells in ranges])
    return Recipe(replace(earlier, options=layout, found_in_file={}, sha256=None)).edit(**stated)


def _ranges_of_another_file(source: Source, titles: list[str]) -> StemmapError:
    """A range that ends at a row would cut a longer file short."""
    same = ",".join(titles)
    fixes = {"If the table still ends there": {"cells": same}}
    if len(titles) == 1:
        fixes["To read down to the last row"] = {"cells": re.sub(r"\d+$", "", same)}
    cause = f"{source.name} is not the file for which the recipe gives the cells {same}."
    return refusal("file-changed", cause, fixes)


def check_options(reader: Reader, recipe: Recipe) -> None:
    """Refuse what no file could make right."""
    options = recipe.options
    if recipe.kind not in (None, reader.kind):
        raise StemmapError(f'The recipe\'s "kind" is a {recipe.kind}, not a {reader.kind}.')
    for kind, own in OWN.items():
        if kind != reader.kind and (foreign := [name for name in options if name in own]):
            raise StemmapError(f"{option_name(foreign[0])} is for a {kind}, not a {reader.kind}.")
    ranges_in(options.get("cells"))
    corrections_in(options.get("correct", {}))
    header_rows_in(options.get("header_rows", 1))
    separator_named(options.get("separator", ","))
    check_encoding(options.get("encoding", "utf-8"))
    for name, choices in (("decimal", (".", ",", ".,")), ("quote", ('"', "'", "none"))):
        if options.get(name, choices[0]) not in choices:
            allowed = " or ".join(map(repr, choices))
            raise StemmapError(f'{option_name(name)} is {allowed}, not "{options[name]}".')
    reader.check_options(options)


def try_reading(reader: Reader, source: Source, recipe: Recipe) -> Attempt:
    """Read as far as the recipe allows. Nothing is raised, and no warning is given."""
    given = sections_of(recipe)
    decisions = Decisions(given.found, given.found_in_file)
    attempt = Attempt(source, given.options, decisions, reader.kind, recipe)
    with holding_warnings() as held:
        try:
            attempt.result = reader.read(attempt)
        except StemmapError as error:
            attempt.question = problem_of(error)
    attempt.problems = as_problems(held)
    return attempt


def as_problems(held: list[Any]) -> list[Problem]:
    problems = [own if isinstance(own, Problem) else problem(WARNING, "other", own) for own in held]
    return list({own.message: own for own in problems}.values())
