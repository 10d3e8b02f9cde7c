"""The app's templates, which escape all text."""

from typing import Any

from stemmap.app.fields import as_text
from stemmap.base.phrases import capitalised
from stemmap.report.html import templates_of

_TEMPLATES = templates_of("stemmap.app")


def _without_name(message: str, file: str) -> str:
    """The page has the file's name as its heading.

    >>> _without_name("a.csv: row 4 is empty.", "a.csv")
    'Row 4 is empty.'
    """
    for opening in (f"{file}: ", f"{file}, "):
        if message.startswith(opening):
            return capitalised(message.removeprefix(opening))
    return message


_TEMPLATES.filters.update(as_text=as_text, without_name=_without_name)


def render(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(**content)
