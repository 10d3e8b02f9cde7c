"""Where the source offers a fix, found by reading it, so that none can be added unnoticed."""

import ast
import re
from pathlib import Path
from typing import NamedTuple

import stemmap

PACKAGE = Path(stemmap.__file__).parent
READERS = ("io", "analysis/checking", "analysis/sheets")
MODULES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


class Offer(NamedTuple):
    """A call that makes a problem with fixes: its own, or else those of the function called."""

    path: Path
    lines: range
    code: str
    has_own: bool

    def __str__(self):
        return f"{self.path.relative_to(PACKAGE)}:{self.lines[0]} {self.code}"


def nodes(kind, modules=MODULES):
    for path, module in modules.items():
        yield from ((path, node) for node in ast.walk(module) if isinstance(node, kind))


def problem_makers():
    """Each function that takes a `code` and `SuggestedFixes`.

    Its name, its parameters, that of the fixes, and whether it makes some if it is given none.
    """
    for _, function in nodes(ast.FunctionDef):
        parameters = [one for one in function.args.args if one.arg != "self"]
        names = [one.arg for one in parameters]
        for one in parameters:
            if "code" in names and "SuggestedFixes" in ast.unparse(one):
                yield function.name, names, one.arg, f"{one.arg} = " in ast.unparse(function)


def offers(modules=MODULES):
    found, makers = set(), list(problem_makers())
    for path, call in nodes(ast.Call, modules):
        called = getattr(call.func, "attr", getattr(call.func, "id", ""))
        for name, parameters, of_fixes, makes_some in makers:
            if name != called:
                continue
            given = dict(zip(parameters, call.args, strict=False))
            given |= {keyword.arg: keyword.value for keyword in call.keywords}
            has_fixes = of_fixes in given and ast.unparse(given[of_fixes]) not in ("None", "{}")
            # A function that only passes a `code` on is tried through those that call it.
            if (has_fixes or makes_some) and (code := ast.unparse(given["code"])) != "code":
                lines = range(call.lineno, call.end_lineno + 1)
                found.add(Offer(path, lines, code.strip("'"), has_fixes))
    return found


def labels():
    """A pattern for each text of the readers that starts as a fix's label and is no sentence."""
    inner = {id(part) for _, text in nodes(ast.JoinedStr) for part in text.values}
    found = {}
    for path, node in nodes(ast.Constant | ast.JoinedStr):
        if id(node) in inner or not path.relative_to(PACKAGE).as_posix().startswith(READERS):
            continue
        parts = [getattr(part, "value", None) for part in getattr(node, "values", [node])]
        text = "".join(part if isinstance(part, str) else "\0" for part in parts)
        if re.fullmatch(r"(?:If|For|To) [^.]*[^.\s]", text):
            pattern = ".*".join(map(re.escape, text.split("\0")))
            found[f"{path.relative_to(PACKAGE)}:{node.lineno} {ast.unparse(node)}"] = pattern
    return found
