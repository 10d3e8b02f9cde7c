"""All that a program can lean on. Run it on a release to pin that: its JSON goes in fixtures."""

import dataclasses
import inspect
import json
import tempfile
import warnings
from pathlib import Path

import typer

import stemmap
from stemmap.cli.app import app

DATA = Path(__file__).parents[1] / "data"
PROTOCOLS = stemmap.list_estimators()["protocol"].unique()


def public(thing):
    declared = (
        [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    )
    return sorted({name for name in (*dir(thing), *declared) if not name.startswith("_")})


def arguments():
    """For each function, its positional arguments in order and all its arguments by name."""
    functions = {name: getattr(stemmap, name) for name in stemmap.__all__ if name.islower()}
    functions |= {f"figures.{n}": getattr(stemmap.figures, n) for n in stemmap.figures.__all__}
    functions |= {"Estimator": stemmap.Estimator, "StemMap": stemmap.StemMap}
    methods = inspect.getmembers(stemmap.StemMap, inspect.isroutine)
    functions |= {f"StemMap.{name}": own for name, own in methods if not name.startswith("_")}
    found = {}
    for name, function in functions.items():
        own = inspect.signature(function).parameters.values()
        found[name] = {
            "positional": [p.name for p in own if p.kind == p.POSITIONAL_OR_KEYWORD],
            "named": sorted(p.name for p in own),
            "required": [p.name for p in own if p.default is p.empty],
        }
    return found


def flags():
    commands = typer.main.get_command(app).commands.items()
    return {
        name: sorted(o for p in own.params for o in (*p.opts, *p.secondary_opts) if o[0] == "-")
        for name, own in commands
    }


def outcomes():
    """The names in what the functions return and write, and a few seeded numbers."""
    plot = stemmap.read_census("lansing")
    result = stemmap.evaluate(plot, species="maple", order=[1, 3], radius=20, replicates=200)
    sheet = stemmap.estimate(DATA / "sheets" / "quarters_long.csv", radius=12)
    plan = stemmap.plan(error=0.1, level=0.95, sectors=4, max_order=1, window=(300, 200))
    things = {"StemMap": plot, "Account": plot.account, "Result": result, "Plan": plan}
    things |= {"SheetResult": sheet, "Sheet": sheet.sheet}
    checked = stemmap.check(DATA / "sheets" / "stand.csv")
    things |= {"Check": checked, "Recipe": checked.recipe}
    things |= {name: getattr(stemmap, name) for name in ("Problem", "Fix", "PlotsResult")}
    things |= {name: stemmap.resurvey(plot, protocol=name, points=5) for name in PROTOCOLS}
    names = {f"attributes of {name}": public(thing) for name, thing in things.items()}
    tables = {"describe": stemmap.describe(plot), "list_estimators": stemmap.list_estimators()}
    for kind in ("StemMap", "Result", "SheetResult", "Plan"):
        tables |= {f"{kind}.{name}": getattr(things[kind], name) for name in public(things[kind])}
    tables |= {f"Check.{name}": getattr(checked, name) for name in ("problems", "tidy", "columns")}
    names |= {f"columns of {n}": list(t.columns) for n, t in tables.items() if hasattr(t, "iloc")}
    names |= {"estimators": list(stemmap.list_estimators()["estimator"])}
    names |= {"run": list(result.run), "settings": list(result.run["settings"])}
    names |= {"Plan.design": list(plan.design)}
    writers = {"write_result": result, "write_estimate": sheet, "write_plan": plan}
    with tempfile.TemporaryDirectory() as scratch:
        for writer, thing in writers.items():
            folder = Path(scratch, writer)
            getattr(stemmap, writer)(thing, folder)
            files = sorted(path for path in folder.rglob("*") if path.is_file())
            names[f"files of {writer}"] = [path.relative_to(folder).as_posix() for path in files]
            for path in folder.glob("*.csv"):
                header = path.read_text(encoding="utf-8-sig").splitlines()[0]
                names[f"columns of {writer}'s {path.name}"] = header.split(",")
    accuracy = result.accuracy.set_index(
        result.accuracy["estimator"] + result.accuracy["order"].map(" at order {}".format)
    )
    numbers = {
        "rbias": accuracy["rbias"].dropna().to_dict(),
        "rsd": accuracy["rsd"].dropna().to_dict(),
        "densities": sheet.estimates.set_index("estimator")["density"].to_dict(),
        "hopkins_skellam": tables["describe"].set_index("species")["hopkins_skellam"].to_dict(),
        "planned points": {"random pattern": plan.design["points"]},
    }
    return names, numbers


def surface():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stemmap.StemmapWarning)
        names, numbers = outcomes()
    names |= {f"flags of {command}": own for command, own in flags().items()}
    return {"names": {"stemmap": stemmap.__all__, **names}, "arguments": arguments(), **numbers}


if __name__ == "__main__":
    Path("surface.json").write_text(json.dumps(surface(), indent=1) + "\n", encoding="utf-8")
