"""The jobs that give results: each calls the library, and shows its words, pages and files."""

from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd

import stemmap
from stemmap.analysis.sheets.result import warnings_of
from stemmap.app import forms, reading
from stemmap.app.fields import FieldError, arguments
from stemmap.app.pages import render
from stemmap.app.task import Outcome, Task
from stemmap.base.errors import noting_warnings
from stemmap.base.recipe import RECIPE_FILE
from stemmap.io.csv_output import write_csv
from stemmap.io.windows import window_text
from stemmap.maps.bundled_maps import CREDITS
from stemmap.report import html
from stemmap.report.census_figures import census_map as draw_census_map
from stemmap.report.description_folder import write_description
from stemmap.report.style import house_style, png_bytes
from stemmap.wording.answer import answer as evaluation_answer
from stemmap.wording.checks import merged
from stemmap.wording.description import description
from stemmap.wording.sheet_names import italics_of
from stemmap.wording.sheets import short_answer
from stemmap.wording.species import Italics

_OUTPUT = "results"
_MAP_DPI = 110
# The files that get a button, where the folder has them.
_DOWNLOADS = {
    "results.xlsx": "Workbook",
    "sheet.csv": "Blank field sheet",
    "plan.txt": "Notes for the crew",
    "points.csv": "Points",
    "points.gpx": "Points for a GPS",
    "species.csv": "Table of species",
    RECIPE_FILE: "Recipe",
}


class Script(NamedTuple):
    """What gives the same results outside the app."""

    words: list[str]
    flags: Mapping[str, Any]
    python: Sequence[str]


def load_libraries() -> None:
    """While the user is still choosing a file."""
    for name in ("check", "estimate", "write_estimate"):
        getattr(stemmap, name)
    import_module("matplotlib.backends.backend_pdf")


def tidy(task: Task) -> Outcome:
    reading.checked(task).write(task.folder)
    return {"download": f"{task.address}.zip"}


def answer(task: Task) -> Outcome:
    """The totals alone, which take a moment where the report takes seconds."""
    checked = reading.ready(task)
    result = stemmap.estimate(checked.sheet, **_estimate_arguments(task))
    listed = tuple(problem.message for problem in checked.found)
    warnings = [text for text in warnings_of(result) if not text.startswith(listed)]
    parts = short_answer(result).forest[:1]
    totals = html.render("notebook.html", parts=parts, italics=italics_of(result))
    return {"html": render("answer.html", totals=totals, warnings=merged(warnings))}


def estimate(task: Task) -> Outcome:
    checked, given = reading.ready(task), _estimate_arguments(task)
    task.progress("Drawing the report", 0, None)
    stemmap.write_estimate(stemmap.estimate(checked.sheet, **given), task.folder)
    name, given = _name(task), _by_name(given)
    python = [
        f"result = {_call('estimate', name, recipe=RECIPE_FILE, **given)}",
        f"stemmap.write_estimate(result, {_OUTPUT!r})",
    ]
    script = Script(["estimate", name], {"recipe": RECIPE_FILE, **given}, python)
    return _shown(task, script, ["results.xlsx", RECIPE_FILE])


def _estimate_arguments(task: Task) -> dict[str, Any]:
    given = arguments(forms.FOR_JOB["estimate"], task.form)
    if "equation" in given:
        if "biomass" in given:
            raise FieldError("equation", "Choose a published equation or your own, not both.")
        given["biomass"] = tuple(given.pop("equation"))
    if "wood_densities" in task.files:
        if "wood_density" in given:
            raise FieldError("wood_density", "Give one wood density or a table of them, not both.")
        given["wood_density"] = Path(task.files["wood_densities"])
    return given


def census_map(task: Task) -> Outcome:
    with house_style():
        png = png_bytes(draw_census_map(_stem_map(task)), _MAP_DPI, bbox_inches="tight")
    picture = html.data_url(png)
    return {"html": render("map.html", picture=picture, stem_map=_stem_map(task))}


def describe(task: Task) -> Outcome:
    task.progress("Measuring how clumped each species is", 0, None)
    table = stemmap.describe(_stem_map(task))
    task.folder.mkdir()
    write_csv(table, task.folder / "species.csv")
    warnings = [
        problem.message for problem in reading.ready(task).found if problem.severity == "warning"
    ]
    italics = Italics(table["species"])
    species = html.render("notebook.html", parts=[description(table)], italics=italics)
    return _shown(task, _describe_script(task), ["species.csv"], table=species, warnings=warnings)


def draw(task: Task) -> Outcome:
    stem_map = _stem_map(task)
    task.progress("Measuring how clumped each species is", 0, None)
    write_description(stem_map, stemmap.describe(stem_map), task.folder, progress=task.progress)
    return _shown(task, _describe_script(task), ["species.csv"])


def _describe_script(task: Task) -> Script:
    python = [_read_census_line(task), "table = stemmap.describe(plot)"]
    return Script(["describe", _name(task)], {"recipe": RECIPE_FILE}, python)


def evaluate(task: Task) -> Outcome:
    given = arguments(forms.FOR_JOB["evaluate"], task.form)
    with noting_warnings() as warnings:
        result = stemmap.evaluate(
            _stem_map(task),
            **given,
            progress=task.progress,
            first_answer=partial(_show_first_answer, task),
        )
        stemmap.write_result(result, task.folder, progress=task.progress)
    python = [
        _read_census_line(task),
        f"result = {_call('evaluate', _Name('plot'), **given)}",
        f"stemmap.write_result(result, {_OUTPUT!r})",
    ]
    script = Script(["evaluate", _name(task)], {"recipe": RECIPE_FILE, **given}, python)
    return _shown(task, script, ["species.csv", RECIPE_FILE], warnings=warnings)


def _show_first_answer(task: Task, first: "stemmap.Result") -> None:
    task.tell(f"So far: {evaluation_answer(first).advice}")


def plan(task: Task) -> Outcome:
    given = arguments(forms.FOR_JOB["plan"], task.form)
    if "boundary" in task.files:
        if "window" in given:
            raise FieldError("window", "Give the boundary here or as a file, not both.")
        given["window"] = Path(task.files["boundary"])
    basis = _basis(task)
    with noting_warnings() as warnings:
        result = stemmap.plan(**basis, **given, progress=task.progress)
        task.progress("Tracing error against effort", 0, None)
        stemmap.write_plan(result, task.folder)
    if basis:
        reading.ready(task).recipe.save(task.folder / RECIPE_FILE, overwrite=True)
    script = _plan_script(task, basis, _by_name(given))
    files = ["sheet.csv", "plan.txt", "points.csv", "points.gpx", RECIPE_FILE]
    return _shown(task, script, files, sentences=result.advice, warnings=warnings)


def _basis(task: Task) -> dict[str, Any]:
    """The open file, if the plan is to rest on it."""
    if "file" not in task.files:
        return {}
    checked = reading.ready(task)
    if checked.kind == "sheet":
        return {"pilot": checked.sheet}
    return {"stem_map": checked.stem_map}


def _plan_script(task: Task, basis: Mapping[str, Any], given: dict[str, Any]) -> Script:
    words, flags, lines, named = ["plan"], dict(given), [], {}
    if "pilot" in basis:
        flags = {"pilot": _name(task), "recipe": RECIPE_FILE, **given}
        lines = [f"pilot = {_call('read_sheet', _name(task), recipe=RECIPE_FILE)}"]
        named = {"pilot": _Name("pilot")}
    elif "stem_map" in basis:
        words.append(_name(task))
        flags = {"recipe": RECIPE_FILE, **given}
        stem_map = basis["stem_map"]
        # The command would take the stand's boundary for that of a map which has none.
        if "window" in given and stem_map.account.window_inferred:
            flags["map_window"] = window_text(
                gpd.GeoSeries([stem_map.window], crs=stem_map.trees.crs)
            )
        lines, named = [_read_census_line(task)], {"stem_map": _Name("plot")}
    lines += [f"plan = {_call('plan', **named, **given)}", f"stemmap.write_plan(plan, {_OUTPUT!r})"]
    return Script(words, flags, lines)


def _shown(task: Task, script: Script, files: list[str], **content: Any) -> Outcome:
    has_report = (task.folder / "report.html").exists()
    pictures = [] if has_report else sorted(task.folder.glob("figures/*.png"))
    page = render(
        "results.html",
        address=task.address,
        has_report=has_report,
        has_several_files=len(list(task.folder.iterdir())) > 1,
        downloads={name: _DOWNLOADS[name] for name in files if (task.folder / name).exists()},
        pictures=[path.stem for path in pictures],
        python="\n".join(["import stemmap", "", *script.python]),
        needs_recipe="recipe" in script.flags,
        **{"sentences": (), "warnings": (), "table": "", **content},
    )
    return {"html": page, "command": [script.words, {**script.flags, "output": _OUTPUT}]}


def _stem_map(task: Task) -> "stemmap.StemMap":
    stem_map = reading.ready(task).stem_map
    if stem_map is None:
        raise stemmap.StemmapError("This needs a mapped plot, and the file is a field sheet.")
    return stem_map


def _name(task: Task) -> str:
    """As it is typed in the folder that holds the file."""
    source = task.files["file"]
    name = Path(source).name
    is_misread = name.startswith("-") or (name in CREDITS and source != name)
    return f"./{name}" if is_misread else name


def _by_name(given: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value.name if isinstance(value, Path) else value for key, value in given.items()}


def _read_census_line(task: Task) -> str:
    return f"plot = {_call('read_census', _name(task), recipe=RECIPE_FILE)}"


class _Name(str):
    """A variable, among the values of a call."""

    def __repr__(self) -> str:
        return str(self)


def _call(function: str, *values: object, **named: object) -> str:
    """
    >>> _call("evaluate", _Name("plot"), points=[60], placement="grid")
    "stemmap.evaluate(plot, points=[60], placement='grid')"
    """
    parts = [*map(repr, values), *(f"{name}={value!r}" for name, value in named.items())]
    return f"stemmap.{function}({', '.join(parts)})"
