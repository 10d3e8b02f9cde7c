"""The step Check: the grid, the questions beside it, and the settings of the recipe."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import stemmap
from stemmap.app import forms, reading
from stemmap.app.fields import Field, as_text
from stemmap.app.grid import grid_page
from stemmap.app.pages import render
from stemmap.app.task import Outcome, Task
from stemmap.base.lists import as_list
from stemmap.io.sheets.settings import NO_ROW, PROTOCOL_COLUMNS, REAL_ZEROS

_MOST_ROW_LINKS = 8
_LONGEST_CHOICE = 120
_ROLES_OF_GROUPS = ("place", "transect", "visit", "layer")
_MARKS_IN_WORDS = {NO_ROW: "a missing row", REAL_ZEROS: "not 0"}


class Choice(NamedTuple):
    """Something that the user said, which they can take back."""

    name: str
    key: str | None
    label: str
    text: str


def check(task: Task) -> Outcome:
    action = task.form.get("action")
    state = reading.after(task, action) if action else reading.state_of(task)
    checked = reading.checked(task, state)
    options = checked.recipe.options
    names = [name for name in dict.fromkeys(checked.columns["name"]) if name]
    content = {
        "checked": checked,
        "grid": grid_page(checked, int(task.form.get("row") or 0)),
        "forms": forms,
        "names": names,
        "values": _values(checked),
        "offered": lambda field: _with_choices(field, checked, names),
        "choices": _choices(options),
        "rows_of": _rows_of_problems(checked),
        "fix_key": reading.fix_key,
        "effect": _effect,
        "groups": as_list(options.get("by")),
    }
    return {
        "recipe": json.dumps(state),
        "recipe_text": checked.recipe.to_text(),
        "kind": checked.kind,
        "ready": checked.ready,
        "questions": sum(problem.severity == "question" for problem in checked.found),
        "check": render("check.html", **content),
        "choices": render("choices.html", **content),
    }


def _values(checked: "stemmap.Check") -> dict[str, Any]:
    """What the controls of the recipe show."""
    values = checked.recipe.options
    if values.get("table") == "all" and "all" not in checked.worksheets:
        values["table"] = list(checked.worksheets)
    elif checked.ready:
        values.setdefault("table", checked.worksheet)
    return values


def _with_choices(field: Field, checked: "stemmap.Check", names: list[str]) -> Field:
    """The control with the choices that depend on the file."""
    roles = dict(zip(checked.columns["name"], checked.columns["role"], strict=True))
    if field.name == "table":
        choices = list(checked.worksheets)
    elif field.name == "protocol":
        choices = list(PROTOCOL_COLUMNS)
    elif field.name == "by":
        choices = [name for name in names if _can_group(checked, name)]
        if isinstance(_values(checked).get("table"), list):
            choices.append("worksheet")
    elif field.name in ("sum", "mean", "height"):
        choices = [name for name in names if roles[name] in ("", "height")]
    else:
        return field
    return replace(field, choices={choice: choice for choice in choices})


def _can_group(checked: "stemmap.Check", name: str) -> bool:
    """A group is made of whole points, so a column that describes trees cannot be one."""
    letter = checked.columns.index[checked.columns["name"] == name][0]
    roles = checked.columns["role"]
    cells = checked.grid.drop(list(checked.set_aside), errors="ignore")
    cells = cells.mask(cells == "")
    if cells[letter].nunique() > len(cells) / 2:
        return False
    if roles[letter] not in ("", "species"):
        return roles[letter] in _ROLES_OF_GROUPS
    if "point" not in roles.values:
        return True
    # A point is often named on its first row only.
    labels = [
        cells[column].ffill() for column in roles.index[roles.isin(["point", *_ROLES_OF_GROUPS])]
    ]
    return bool((cells[letter].groupby(labels).nunique() <= 1).all())


def _choices(options: Mapping[str, Any]) -> list[Choice]:
    choices = []
    for name, value in options.items():
        if name in ("vacant", "not_measured"):
            value = [_MARKS_IN_WORDS.get(mark, mark) for mark in as_list(value)]
        parts = value.items() if isinstance(value, Mapping) else [(None, value)]
        for key, part in parts:
            text = "yes" if part is True else as_text(part) or "none"
            if key is not None:
                text = f"{key} → {text}"
            if len(text) > _LONGEST_CHOICE:
                text = text[:_LONGEST_CHOICE] + "…"
            choices.append(Choice(name, key, forms.label_of(name), text))
    return choices


def _effect(fix: "stemmap.Fix") -> str:
    """What a button will add to the user's answers."""
    added = {name: value for name, value in fix.options.items() if value is not None}
    steps = [f"{choice.label}: {choice.text}" for choice in _choices(added)]
    steps += [f"Take back: {forms.label_of(name)}" for name in fix.options if name not in added]
    return ". ".join(steps)


def _rows_of_problems(checked: "stemmap.Check") -> dict[int, list[tuple[int, str]]]:
    """The first few cells of each problem, by its place among those found."""
    cells = checked.doubtful.drop_duplicates(["problem", "row"])
    first = cells.groupby("problem").head(_MOST_ROW_LINKS)
    rows: dict[int, list[tuple[int, str]]] = {}
    for problem, row, letter in zip(first["problem"], first["row"], first["column"], strict=True):
        rows.setdefault(int(problem), []).append((int(row), letter))
    return rows
