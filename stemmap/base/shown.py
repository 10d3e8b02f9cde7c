"""The one way up through the layers: a result that is asked to show itself."""

from importlib import import_module
from typing import Any


def from_above(module: str, function: str, result: object) -> Any:
    return getattr(import_module(f"stemmap.{module}"), function)(result)


class Shown:
    def _repr_html_(self) -> str:
        """For notebooks: the answer, the tables and a figure."""
        return str(from_above("report.notebook", "as_html", self))
