"""Plotless tree density estimation, tested on fully mapped forest plots.

The names listed here and in `stemmap.figures` are the public interface. The subpackages are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stemmap.analysis.checking.check import check as check
    from stemmap.analysis.checking.result import Check as Check
    from stemmap.analysis.describe import describe as describe
    from stemmap.analysis.evaluation.evaluate import evaluate as evaluate
    from stemmap.analysis.evaluation.result import Result as Result
    from stemmap.analysis.evaluation.result import read_result as read_result
    from stemmap.analysis.evaluation.sites import PlotsResult as PlotsResult
    from stemmap.analysis.planning.planner import plan as plan
    from stemmap.analysis.planning.result import Plan as Plan
    from stemmap.analysis.resurvey import resurvey as resurvey
    from stemmap.analysis.sheets.estimate import estimate as estimate
    from stemmap.analysis.sheets.result import SheetResult as SheetResult
    from stemmap.analysis.simulation import simulate as simulate
    from stemmap.base.errors import StemmapError as StemmapError
    from stemmap.base.errors import StemmapWarning as StemmapWarning
    from stemmap.base.problems import Fix as Fix
    from stemmap.base.problems import Problem as Problem
    from stemmap.base.recipe import Recipe as Recipe
    from stemmap.estimators.catalogue import list_estimators as list_estimators
    from stemmap.estimators.estimator import Estimator as Estimator
    from stemmap.io.census.reader import read_census as read_census
    from stemmap.io.sheets.reading import read_sheet as read_sheet
    from stemmap.io.sheets.sheet import Sheet as Sheet
    from stemmap.io.sheets.writing import write_sheet as write_sheet
    from stemmap.maps.stem_map import StemMap as StemMap
    from stemmap.report.many_plots import evaluate_plots as evaluate_plots
    from stemmap.report.plan_folder import write_plan as write_plan
    from stemmap.report.sheet_folder import write_estimate as write_estimate
    from stemmap.report.writing import write_report as write_report
    from stemmap.report.writing import write_result as write_result
    from stemmap.studies.study import study as study
    from stemmap.training.calibrate import calibrate as calibrate

# Loaded on first use, so that a command pays only for the libraries it needs.
_HOMES = {
    "Check": "analysis.checking.result",
    "Estimator": "estimators.estimator",
    "Fix": "base.problems",
    "Plan": "analysis.planning.result",
    "PlotsResult": "analysis.evaluation.sites",
    "Problem": "base.problems",
    "Recipe": "base.recipe",
    "Result": "analysis.evaluation.result",
    "Sheet": "io.sheets.sheet",
    "SheetResult": "analysis.sheets.result",
    "StemMap": "maps.stem_map",
    "StemmapError": "base.errors",
    "StemmapWarning": "base.errors",
    "calibrate": "training.calibrate",
    "check": "analysis.checking.check",
    "describe": "analysis.describe",
    "estimate": "analysis.sheets.estimate",
    "evaluate": "analysis.evaluation.evaluate",
    "evaluate_plots": "report.many_plots",
    "list_estimators": "estimators.catalogue",
    "plan": "analysis.planning.planner",
    "read_census": "io.census.reader",
    "read_result": "analysis.evaluation.result",
    "read_sheet": "io.sheets.reading",
    "resurvey": "analysis.resurvey",
    "simulate": "analysis.simulation",
    "study": "studies.study",
    "write_estimate": "report.sheet_folder",
    "write_plan": "report.plan_folder",
    "write_report": "report.writing",
    "write_result": "report.writing",
    "write_sheet": "io.sheets.writing",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from stemmap.base.version import package_version

        return package_version()
    if name == "figures":
        return import_module("stemmap.figures")
    if name not in _HOMES:
        raise AttributeError(f"module 'stemmap' has no attribute {name!r}")
    return getattr(import_module(f"stemmap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "figures"]
