"""Pages that hold their own style, script and pictures, and escape all text."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from stemmap.base.version import package_version


def render(template: str, **content: Any) -> str:
    pages = Environment(
        loader=PackageLoader("stemmap.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.filters["embedded"] = _data_url
    return pages.get_template(template).render(version=package_version(), **content)


def _data_url(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()
