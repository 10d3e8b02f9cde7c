"""A tab's file as `check` sees it, and what each click changes in its recipe."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import stemmap
from stemmap.app import forms
from stemmap.app.fields import FieldError, parsed
from stemmap.app.task import Task
from stemmap.base.errors import StemmapError

Action = Mapping[str, Any]
# The ways in which the text of a coordinate system can have PROJ open a file.
_NAMES_A_FILE = re.compile(r"(init|grids|file|model)\s*=|parameterfile|proj4_grids", re.IGNORECASE)
_LISTS_OF_ROWS = ("skip_rows", "use_rows")


class State(NamedTuple):
    """How a tab's file is read. The page keeps it as text, and earlier ones for undoing."""

    recipe: str
    # An uploaded recipe is obeyed whole. Of any other, only the user's own choices are.
    is_brought: bool
    # When the file was saved. One that was named on the command line can be saved again.
    saved_at: int


def state_of(task: Task) -> State:
    if "file" not in task.files:
        raise StemmapError("Choose a file first.")
    path = Path(task.files["file"])
    saved_at = path.stat().st_mtime_ns if path.is_file() else 0
    if not task.recipe:
        return State(stemmap.Recipe().to_text(), False, saved_at)
    state = State(*json.loads(task.recipe))
    if state.saved_at != saved_at:
        raise StemmapError(f"{path.name} has changed since you opened it. Open it again.")
    return state


def checked(task: Task, state: State | None = None) -> "stemmap.Check":
    """By the task's own state, unless another is given."""
    state = state or state_of(task)
    return _checked(task.files["file"], state)


def ready(task: Task) -> "stemmap.Check":
    found = checked(task)
    if not found.ready:
        raise StemmapError(f"{found.name} has a question to be answered first, under Check.")
    return found


@lru_cache(maxsize=2)
def _checked(source: str, state: State) -> "stemmap.Check":
    recipe = _recipe_from(state.recipe)
    if not state.is_brought:
        recipe = stemmap.Recipe().edit(kind=recipe.kind, **recipe.options)
    return stemmap.check(source, recipe=recipe)


def _recipe_from(text: str) -> "stemmap.Recipe":
    """The library refuses a window that names a file. Its coordinate system could still do so."""
    text = text.removeprefix("\ufeff")
    with suppress(tomllib.TOMLDecodeError, AttributeError):
        options = tomllib.loads(text).get("options", {})
        if _NAMES_A_FILE.search(f"{options.get('crs')} {options.get('window')}"):
            raise StemmapError("A coordinate system cannot name a file. Give its EPSG code.")
    return stemmap.Recipe.from_text(text)


def after(task: Task, action: Action) -> State:
    state = state_of(task)
    if action["do"] != "recipe":
        recipe = _CHANGES[action["do"]](checked(task), action, task)
        return state._replace(recipe=recipe.to_text())
    text = action.get("text")
    if text is None:
        text = _uploaded_recipe(Path(task.files["recipe"]))
    return state._replace(recipe=_recipe_from(text).to_text(), is_brought=True)


def _uploaded_recipe(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        raise StemmapError(f"{path.name} is not a recipe. Choose a recipe.toml.") from None


def fix_key(fix: "stemmap.Fix") -> str:
    """A fix is known by what it does, since its place in the list moves with each answer."""
    return json.dumps(dict(fix.options), sort_keys=True, default=str)


def _as_kind(recipe: "stemmap.Recipe", kind: str | None) -> "stemmap.Recipe":
    """The recipe for the other kind of file. It keeps only the options about the table."""
    shared = {control.name for control in (forms.WORKSHEETS, *forms.TABLE)} | set(forms.RULES) - {
        "column"
    }
    kept = {name: value for name, value in recipe.options.items() if name in shared}
    return stemmap.Recipe().edit(kind=kind, **kept)


def _fix(before: "stemmap.Check", action: Action, task: Task) -> "stemmap.Recipe":
    for problem in before.found:
        for fix in problem.fixes:
            if fix_key(fix) == action["fix"]:
                return fix.apply(before.recipe)
    return before.recipe


def _set(before: "stemmap.Check", action: Action, task: Task) -> "stemmap.Recipe":
    name, recipe = action["name"], before.recipe
    if name == "kind":
        return _as_kind(recipe, parsed(forms.KIND, action["value"]))
    if name == "boundary":
        return recipe.edit(window=Path(task.files["boundary"]))
    controls = {control.name: control for control in forms.READING[before.kind]}
    if name not in controls:
        raise FieldError(name, "This file has no such setting.")
    value = parsed(controls[name], action["value"])
    if name == "table" and value is not None and len(value) == 1:
        value = value[0]
    if name in _LISTS_OF_ROWS:
        recipe = recipe.edit(**{name: None})
    return recipe.edit(**{name: value})


def _rule(before: "stemmap.Check", action: Action, task: Task) -> "stemmap.Recipe":
    rule, column, value = action["rule"], action["column"], action["value"].strip()
    if rule == "replace":
        return before.recipe.edit(replace={column: {value: action["new"].strip()}})
    if rule not in ("keep", "skip"):
        raise StemmapError(f'There is no rule "{rule}".')
    earlier = before.recipe.options.get(rule, {}).get(column, [])
    values = [earlier] if isinstance(earlier, str) else earlier
    return before.recipe.edit(**{rule: {column: list(dict.fromkeys([*values, value]))}})


def _forget(before: "stemmap.Check", action: Action, task: Task) -> "stemmap.Recipe":
    key = action.get("key")
    return before.recipe.edit(**{action["name"]: None if key is None else {key: None}})


_CHANGES: dict[str, Callable[["stemmap.Check", Action, Task], "stemmap.Recipe"]] = {
    "fix": _fix,
    "set": _set,
    "rule": _rule,
    "forget": _forget,
    "role": lambda before, action, _: before.assign(action["letter"], action["value"]),
    "unit": lambda before, action, _: before.assign_unit(action["letter"], action["value"]),
    "row": lambda before, action, _: before.toggle_row(int(action["row"])),
    "cell": lambda before, action, _: before.correct(
        int(action["row"]), action["letter"], action["value"]
    ),
}
