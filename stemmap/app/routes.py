"""What the page can ask of the server.

A tab keeps its own choices and sends them with each job, so the server holds nothing that two
tabs could share.
"""

import json
import secrets
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from stemmap.app import files, forms
from stemmap.app.jobs import Job, Jobs
from stemmap.app.pages import render
from stemmap.maps.bundled_maps import CREDITS

CommandLine = Callable[[Sequence[str], Mapping[str, object]], str]

_MOST_JOB_BYTES = 10_000_000
_SECONDS_BETWEEN_NEWS = 0.4
# A report holds its own style, script and pictures, and has no need to ask anyone for anything.
_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_GONE = "This is no longer here, as the app was started anew. Choose the file again."
_TYPES = {".html": "text/html", ".png": "image/png"}


class Routes:
    def __init__(self, known: files.Files, jobs: Jobs, command_line: CommandLine) -> None:
        self._files = known
        self._jobs = jobs
        self._command_line = command_line
        self._is_first_tab = True

    def application(self) -> Starlette:
        routes = [
            Route("/", self.page),
            Route("/files", self.upload, methods=["POST"]),
            Route("/jobs", self.start, methods=["POST"]),
            Route("/jobs/{key}", self.news),
            Route("/jobs/{key}", self.discard, methods=["DELETE"]),
            Route("/jobs/{key}/results.zip", self.archive),
            Route("/jobs/{key}/results/{name:path}", self.result),
            Mount("/static", _Static(directory=Path(__file__).with_name("static"))),
        ]
        return Starlette(routes=routes)

    async def page(self, request: Request) -> Response:
        opens_given, self._is_first_tab = self._is_first_tab, False
        return HTMLResponse(
            render(
                "page.html",
                given=self._files.given,
                opens_given=opens_given,
                limit=files,
                sheets=files.EXAMPLE_SHEETS,
                maps=CREDITS,
                forms=forms,
            )
        )

    async def upload(self, request: Request) -> Response:
        name = request.query_params.get("name", "")
        try:
            if int(request.headers.get("content-length", 0)) > files.MOST_BYTES:
                raise files.TooLargeError
            return JSONResponse(await self._files.receive(name, request.stream()))
        except files.TooLargeError:
            raise HTTPException(413, files.TOO_LARGE) from None
        except ClientDisconnect:
            raise HTTPException(400, "The file did not arrive whole.") from None
        except OSError as error:
            raise HTTPException(507, f"The file could not be kept: {error.strerror}.") from None

    async def start(self, request: Request) -> Response:
        asked = await _json_object(request)
        keys = asked.get("files", {})
        if not isinstance(keys, dict):
            raise HTTPException(400, "Files are given by their keys.")
        sources = {use: self._files.source(key) for use, key in keys.items()}
        if None in sources.values():
            raise HTTPException(404, _GONE)
        wanted = {name: asked[name] for name in ("job", "recipe", "form") if name in asked}
        job = await run_in_threadpool(self._jobs.start, wanted | {"files": sources})
        return JSONResponse({"key": job.key})

    def news(self, request: Request) -> Response:
        """The outcome as soon as there is one, or else the progress after a moment."""
        job = self._job(request)
        job.finished.wait(_SECONDS_BETWEEN_NEWS)
        if job.outcome is None:
            return JSONResponse(job.news)
        outcome = dict(job.outcome)
        if "command" in outcome:
            outcome["command"] = self._command_line(*outcome["command"])
        return JSONResponse({"outcome": outcome})

    def discard(self, request: Request) -> Response:
        self._jobs.discard(request.path_params["key"])
        return JSONResponse({})

    def archive(self, request: Request) -> Response:
        folder = self._results(request)
        # Each download gets a file of its own, since two may overlap.
        path = shutil.make_archive(str(folder.with_name(secrets.token_hex(8))), "zip", folder)
        return FileResponse(path, media_type="application/zip")

    def result(self, request: Request) -> Response:
        folder = self._results(request)
        written = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
        path = written.get(request.path_params["name"])
        if path is None or not path.is_file():
            raise HTTPException(404, "The results have no such file.")
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        if path.suffix != ".html":
            headers["Content-Disposition"] = "attachment"
        media_type = _TYPES.get(path.suffix, "application/octet-stream")
        return FileResponse(path, headers=headers, media_type=media_type)

    def _job(self, request: Request) -> Job:
        job = self._jobs.find(request.path_params["key"])
        if job is None:
            raise HTTPException(404, _GONE)
        return job

    def _results(self, request: Request) -> Path:
        folder = self._job(request).folder / "results"
        if not folder.is_dir():
            raise HTTPException(404, "There are no results yet.")
        return folder


class _Static(StaticFiles):
    async def get_response(self, path: str, scope: Any) -> Response:
        response = await super().get_response(path, scope)
        # The registry of some Windows computers calls scripts plain text, which browsers refuse.
        if path.endswith(".js"):
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


async def _json_object(request: Request) -> dict[str, Any]:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MOST_JOB_BYTES:
            raise HTTPException(413, "These settings are too long.")
    try:
        asked = json.loads(body)
    except (ValueError, RecursionError):
        asked = None
    if not isinstance(asked, dict):
        raise HTTPException(400, "A job is an object of JSON.")
    return asked
