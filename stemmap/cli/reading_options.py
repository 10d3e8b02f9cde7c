"""The options that say how to read a file, as the flags of every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from stemmap.base.reading_options import FORMS_BY_NAME, OWN, SHARED, Option
from stemmap.cli.flags import flag
from stemmap.cli.lists import assignments, markers, names, replacements
from stemmap.cli.options import option, switch

Command = Callable[..., None]
# Those that were given, as keyword arguments of a reader.
ReadingOptions = dict[str, Any]

_RECIPE = Annotated[
    Path | None, option("--recipe", "FILE", "Read by this recipe. Other options overrule it.")
]
_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_REPEATED = (*FORMS_BY_NAME, "marks", "rows", "items")


def with_options(parameter: str, *kinds: str) -> Callable[[Command], Command]:
    """Show typer the options of these kinds of file, in place of one parameter of the command."""
    options = {name: own for kind in kinds for name, own in OWN[kind].items()}
    # The options for any file are the least often needed, so they are listed last.
    flags = [_parameter(name, own) for name, own in options.items()]
    flags.append(inspect.Parameter("recipe", _KEYWORD, default=None, annotation=_RECIPE))
    flags += [_parameter(name, own) for name, own in SHARED.items()]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            reading = {"recipe": given.pop("recipe")}
            for name, own in (SHARED | options).items():
                reading[name] = _argument(name, own, given.pop(name))
            stated = {name: value for name, value in reading.items() if value is not None}
            command(**given, **{parameter: stated})

        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [one.replace(kind=_KEYWORD) for one in own if one.name != parameter] + flags
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        return run

    return decorate


def _parameter(name: str, own: Option) -> inspect.Parameter:
    if own.form == "switch":
        annotation: Any = Annotated[bool, switch(flag(name), own.help)]
        return inspect.Parameter(name, _KEYWORD, default=False, annotation=annotation)
    typed: Any = {"whole": int, "number": float}.get(own.form, str)
    text = own.help
    if own.form in _REPEATED:
        typed, text = list[str], f"{text} Repeatable."
    annotation = Annotated[typed | None, option(flag(name), own.metavar, text, own.default)]
    return inspect.Parameter(name, _KEYWORD, default=None, annotation=annotation)


def _argument(name: str, own: Option, typed: Any) -> Any:
    """What the reader takes for what was typed, and None if nothing was."""
    if typed is None or typed is False or typed == []:
        return None
    match own.form:
        case "pairs" | "corrections":
            return assignments(flag(name), typed, own.metavar)
        case "replacements":
            return replacements(typed)
        case "marks":
            return markers(",".join(typed))
        case "items":
            return ",".join(typed)
        case "names":
            return names(typed)
    return typed
