"""Lets a result print itself, by importing its wording from a higher layer when it is asked."""

from importlib import import_module
from typing import Any


def call_lazily(module: str, function: str, result: object) -> Any:
    return getattr(import_module(f"stemmap.{module}"), function)(result)


class Shown:
    def _repr_html_(self) -> str:
        """For notebooks: the answer, the tables and a figure."""
        return str(call_lazily("report.notebook", "as_html", self))
