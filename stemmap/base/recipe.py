"""A recipe: everything about how a file is read, as data that a person can edit."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from stemmap.base import recipe_format as form
from stemmap.base.errors import StemmapError, suggestion
from stemmap.base.lists import as_list, cell_text, row_numbers
from stemmap.base.new_files import cause_of, new_file
from stemmap.base.reading_options import EVERY_OPTION, FORMS_BY_NAME, OWN
from stemmap.base.shown import call_lazily
from stemmap.base.spelling import option_name

RECIPE_FILE = "recipe.toml"
_LARGEST_FILE = 20_000_000
_LISTS_OF_ROWS = {"skip_rows": "use_rows", "use_rows": "skip_rows"}
_ROLE_ALIASES = {"circumference": "girth", "t-square": "neighbour", "neighbor": "neighbour"}
# These options move the table, so that what was found in its old place says nothing.
_PLACE_OF_TABLE = ("table", "cells", "transpose", "separator", "quote", "header_rows")


@dataclass(frozen=True, repr=False)
class Recipe:
    """How a sheet or a census is read: what its user said, and what was detected.

    `check` makes one, and `recipe=` reads by it. `Recipe()` leaves everything to detection.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, 7], "q3": [6, 2], "q4": [3, 11]})
    >>> stemmap.check(rows, unit="ft").recipe.save("crew.toml")
    >>> stemmap.read_sheet(rows, recipe="crew.toml").sample.distances[0, 0]
    array([0.6096, 1.524 , 1.8288, 0.9144])
    """

    _sections: form.Sections = field(default_factory=form.Sections)

    @property
    def kind(self) -> str | None:
        """What it reads: "sheet" or "census", or None while that is open."""
        return self._sections.kind

    @property
    def options(self) -> dict[str, Any]:
        """What the user said, as keyword arguments."""
        return deepcopy(self._sections.options)

    @property
    def flags(self) -> str:
        """`options` as they are typed on a command line."""
        return as_flags(self.options)

    @property
    def arguments(self) -> str:
        """`options` as they are typed in Python."""
        return as_arguments(self.options)

    def __repr__(self) -> str:
        return self.to_text()

    def __hash__(self) -> int:
        return hash(self.kind)

    @classmethod
    def from_text(cls, text: str) -> "Recipe":
        """A recipe from its TOML.

        Parameters
        ----------
        text : str
            As `to_text` gives it. An error names any faulty key.

        Returns
        -------
        Recipe

        Examples
        --------
        >>> from stemmap import Recipe
        >>> Recipe.from_text('format = 1\\noptions.unit = "ft"').options
        {'unit': 'ft'}
        """
        return _parse_saved(text, "The recipe")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Recipe":
        """A recipe from a file.

        Parameters
        ----------
        path : path
            A recipe, or a folder of results that holds one.

        Returns
        -------
        Recipe

        Examples
        --------
        >>> from stemmap import Recipe
        >>> Recipe().edit(unit="ft").save("feet.toml")
        >>> Recipe.load("feet.toml").options
        {'unit': 'ft'}
        """
        file = Path(path).expanduser()
        try:
            file = file / RECIPE_FILE if file.is_dir() else file
            with file.open("rb") as stream:
                content = stream.read(_LARGEST_FILE + 1)
            if len(content) > _LARGEST_FILE:
                raise StemmapError(f"{file} is too large to be a recipe.")
            return _parse_saved(content.decode(), file.name)
        except OSError as error:
            raise StemmapError(f"The recipe {file} cannot be read: {cause_of(error)}.") from None
        except UnicodeDecodeError:
            raise StemmapError(f"{file} is not a recipe, which is text in UTF-8.") from None

    def to_text(self) -> str:
        """The recipe as TOML.

        Returns
        -------
        str

        Examples
        --------
        >>> from stemmap import Recipe
        >>> Recipe().edit(unit="ft").to_text().splitlines()[-2:]
        ['[options]', 'unit = "ft"']
        """
        return form.as_toml(self._sections)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the recipe as TOML.

        Parameters
        ----------
        path : path
            The file.
        overwrite : bool
            Whether to replace one that exists.

        Examples
        --------
        >>> from stemmap import Recipe
        >>> Recipe().edit(unit="links").save("survey.toml")
        """
        with new_file(Path(path), overwrite) as draft:
            draft.write_text(self.to_text(), encoding="utf-8", newline="")

    def edit(self, **options: Any) -> "Recipe":
        """A copy with other options. Unless it was loaded, what it had found is detected anew.

        Parameters
        ----------
        **options
            Those of `read_sheet` or `read_census`, or `kind`. None takes one out. A dict is merged
            key by key, and rows to skip or to use are added to the earlier ones.

        Returns
        -------
        Recipe

        Examples
        --------
        >>> from stemmap import Recipe
        >>> Recipe().edit(skip_rows="5,9-10").edit(skip_rows=[2]).options
        {'skip_rows': [5, 9, 10, 2]}
        """
        if not options:
            return self
        kind, said = options.pop("kind", self.kind), self.options
        if kind not in (None, *OWN):
            raise StemmapError(f'{option_name("kind")} is "sheet" or "census", not "{kind}".')
        for name, value in options.items():
            _set_option(said, name, value)
        changed = {name for name in options if said.get(name) != self._sections.options.get(name)}
        edited = replace(sections_of(self), kind=kind, options=said)
        is_moved = kind != (self.kind or kind) or changed.intersection(_PLACE_OF_TABLE)
        if is_moved or (changed and not edited.is_saved):
            return Recipe(replace(edited, found={}, found_in_file={}))
        if changed:
            _discard_outdated(edited, changed)
        return Recipe(edited)


RecipeSource: TypeAlias = Recipe | str | os.PathLike[str]


def as_recipe(given: RecipeSource | None) -> Recipe:
    if isinstance(given, str | os.PathLike):
        return Recipe.load(given)
    if not isinstance(given, Recipe | None):
        raise StemmapError(f"A recipe is a Recipe or a path, not a {type(given).__name__}.")
    return given or Recipe()


def sections_of(recipe: Recipe) -> form.Sections:
    """A copy, which a reading may fill in."""
    return deepcopy(recipe._sections)


def role_named(typed: str) -> str:
    """One spelling for a role: "Local_X" is "local-x", and "circumference" is "girth"."""
    role = re.sub(r"[\s_]+", "-", str(typed).strip().lower())
    return _ROLE_ALIASES.get(role, role)


def as_flags(options: Mapping[str, Any]) -> str:
    return str(call_lazily("cli.flags", "flags_of", options))


def as_arguments(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


def _parse_saved(text: str, name: str) -> Recipe:
    saved, said = form.from_toml(text, name), dict[str, Any]()
    for option, value in saved.options.items():
        _set_option(said, option, value)
    return Recipe(replace(saved, options=said))


def _discard_outdated(recipe: form.Sections, changed: set[str]) -> None:
    found = recipe.found
    for key in form.CHOICE_DECISIONS:
        recipe.found_in_file.pop(key, None)
    if changed & {"protocol", "sectors", "column"}:
        for key in ("protocol", "sectors", "order", "joined_key", "searched_again", "positions"):
            found.pop(key, None)
    if changed & {"quadrat_size", "window", "plot"}:
        for key in ("positions", "quadrats_from", "window_in_metres"):
            found.pop(key, None)
    if "by" in changed:
        found.pop("searched_again", None)


def _set_option(said: dict[str, Any], name: str, value: Any) -> None:
    if name not in EVERY_OPTION:
        raise StemmapError(f'There is no reading option "{name}".{suggestion(name, EVERY_OPTION)}')
    if value is None:
        said.pop(name, None)
        return
    if name == "column" and isinstance(value, Mapping):
        # The name of this role says how the neighbour was sought.
        if value.get("t-square"):
            said.setdefault("protocol", "t-square")
        value = {role_named(role): headers for role, headers in value.items()}
    said[name] = _as_kept(said, name, value)
    for empty in [key for key, own in said.items() if own in ({}, []) or own is False]:
        del said[empty]


def _as_kept(said: dict[str, Any], name: str, value: Any) -> Any:
    if name in _LISTS_OF_ROWS:
        rows, opposite = row_numbers(name, value), _LISTS_OF_ROWS[name]
        said[opposite] = [row for row in said.get(opposite, []) if row not in rows]
        return list(dict.fromkeys([*said.get(name, []), *rows]))
    if EVERY_OPTION[name].form in FORMS_BY_NAME:
        if not isinstance(value, Mapping):
            raise StemmapError(f"{option_name(name)} takes a dict, not {value!r}.")
        return _merge_options(said.get(name, {}), value)
    if name == "nested" and isinstance(value, Mapping):
        return ",".join(f"{dbh}={radius}" for dbh, radius in value.items())
    if name == "window":
        return call_lazily("io.windows", "window_text", value)
    return _as_toml_value(value)


def _merge_options(earlier: Mapping[str, Any], given: Mapping[Any, Any]) -> dict[str, Any]:
    merged = dict(earlier)
    for key, value in given.items():
        if value is None:
            merged.pop(cell_text(key), None)
        elif isinstance(value, Mapping):
            merged[cell_text(key)] = _merge_options(merged.get(cell_text(key), {}), value)
        elif isinstance(value, Iterable) and not isinstance(value, str):
            merged[cell_text(key)] = [cell_text(item) for item in value]
        else:
            merged[cell_text(key)] = cell_text(value)
    return merged


def _as_toml_value(value: Any) -> Any:
    """What TOML can hold, from NumPy's numbers, tuples and a CRS."""
    if hasattr(value, "to_wkt"):
        return value.to_wkt()
    if isinstance(value, Mapping):
        return json.dumps(dict(value), default=str)
    items = [item if isinstance(item, str | int | float) else str(item) for item in as_list(value)]
    return items if isinstance(value, Iterable) and not isinstance(value, str) else items[0]
