"""The process that does jobs: a line of JSON in, then lines of progress and an outcome out."""

import json
import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from stemmap.app import check_page, forms, results
from stemmap.app.fields import FieldError
from stemmap.app.task import Outcome, Task
from stemmap.base.errors import StemmapError, StemmapWarning
from stemmap.base.spelling import spelling

_JOBS: dict[str, Callable[[Task], Outcome]] = {
    "check": check_page.check,
    "tidy": results.tidy,
    "answer": results.answer,
    "estimate": results.estimate,
    "map": results.census_map,
    "describe": results.describe,
    "draw": results.draw,
    "evaluate": results.evaluate,
    "plan": results.plan,
}
_SECONDS_BETWEEN_NEWS = 0.1
_OUR_FAULT = (
    "stemmap met a fault of its own ({}). Your choices are kept. The window in which you started "
    "it has the details, which its makers would like to see."
)
Send = Callable[[dict[str, Any]], None]


def outcome_of(request: dict[str, Any], send: Send) -> Outcome:
    job = str(request.get("job"))
    if job not in _JOBS:
        return {"error": f'There is no job "{job}".'}
    task = Task(
        request["files"],
        request.get("recipe") or "",
        request.get("form") or {},
        Path(request["folder"]),
        f"/jobs/{request['key']}/results",
        _reporter(send),
        lambda sentence: send({"news": {"told": sentence}}),
    )
    task.folder.parent.mkdir(exist_ok=True)
    form = "estimate" if job == "answer" else job
    try:
        with spelling(partial(forms.as_label, form)), warnings.catch_warnings():
            # Each job shows those that concern it on the page.
            warnings.simplefilter("ignore", StemmapWarning)
            return _JOBS[job](task)
    except FieldError as error:
        return {"error": _without_folders(str(error), task), "field": error.name}
    except StemmapError as error:
        return {"error": _without_folders(str(error), task), "field": _named_in(str(error), form)}
    except MemoryError:
        return {"error": "This computer ran out of memory. Close other programs, or ask for less."}
    except Exception as error:
        traceback.print_exc()
        return {"error": _OUR_FAULT.format(type(error).__name__)}


def _named_in(message: str, form: str) -> str | None:
    """The first control of the form that the message speaks of."""
    places = {
        control.name: message.find(forms.as_label(form, control.name, None))
        for control in forms.FOR_JOB.get(form, ())
    }
    return min((name for name in places if places[name] >= 0), key=places.__getitem__, default=None)


def _without_folders(message: str, task: Task) -> str:
    for path in map(Path, task.files.values()):
        message = message.replace(str(path), path.name)
    return message


def _reporter(send: Send) -> Callable[[str, int, int | None], None]:
    last_stage, last_time = "", 0.0

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal last_stage, last_time
        if stage != last_stage or time.monotonic() - last_time > _SECONDS_BETWEEN_NEWS:
            last_stage, last_time = stage, time.monotonic()
            send({"news": {"progress": [stage, int(done), total and int(total)]}})

    return report


def main() -> None:
    # Whatever a library prints must not get among the messages.
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="ascii")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def send(message: dict[str, Any]) -> None:
        try:
            print(json.dumps(message), file=channel, flush=True)
        except OSError:
            # The server has gone, and nobody waits for the answer.
            os._exit(0)

    results.load_libraries()
    with suppress(KeyboardInterrupt):
        for line in sys.stdin:
            send(outcome_of(json.loads(line), send))


if __name__ == "__main__":
    main()
