"""Pages that hold their own style, script and pictures, and escape all text."""

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from stemmap.base.version import package_version


def templates_of(package: str) -> Environment:
    """The package's folder `templates`, with all text escaped and unknown names refused."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **content: Any) -> str:
    pages = templates_of("stemmap.report")
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.filters["embedded"] = lambda path: data_url(path.read_bytes())
    return pages.get_template(template).render(version=package_version(), **content)


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
