"""The app's templates, which escape all text."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from stemmap.app.fields import as_text

_TEMPLATES = Environment(
    loader=PackageLoader("stemmap.app"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _without_name(message: str, file: str) -> str:
    """The page has the file's name as its heading.

    >>> _without_name("a.csv: row 4 is empty.", "a.csv")
    'Row 4 is empty.'
    """
    for opening in (f"{file}: ", f"{file}, "):
        if message.startswith(opening):
            rest = message.removeprefix(opening)
            return rest[:1].upper() + rest[1:]
    return message


_TEMPLATES.filters.update(as_text=as_text, without_name=_without_name)


def render(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(**content)
