"""Calls of the library, each in a process apart from the server's.

So a long run holds up no other tab, and cancelling it is sure and immediate. The library's
warnings, figures and spelling of options are also global to a process.
"""

import json
import os
import secrets
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

# Each holds the libraries, at about 250 MB.
_MOST_IDLE = 2
# A job that outlasts this has another process started, to be ready for the next click.
_SLOW_SECONDS = 1.5
_DIED = (
    "The calculation ended without an answer, most likely for want of memory. "
    "Close other programs or ask for less, and try again."
)


class Worker:
    """A process that runs `stemmap.app.worker`, and is spoken to in lines of JSON."""

    def __init__(self, folder: Path) -> None:
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in sys.path),
            # What a killed process leaves behind then goes with the app's own folder.
            "TMPDIR": str(folder),
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "stemmap.app.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=environment,
            encoding="ascii",
            start_new_session=True,
        )
        self.last_file: str | None = None

    def ask(self, request: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """Send a request and yield the replies. If the process dies, they end with no outcome."""
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self.last_file = request["files"].get("file")
        with suppress(OSError, ValueError):
            print(json.dumps(request), file=self._process.stdin, flush=True)
            while line := self._process.stdout.readline():
                yield json.loads(line)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        children = []
        if self.is_alive:
            with suppress(psutil.Error):
                children = psutil.Process(self._process.pid).children(recursive=True)
        self._process.kill()
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        self._process.wait()


@dataclass
class Job:
    key: str
    folder: Path
    worker: Worker
    news: dict[str, Any] = field(default_factory=dict)
    outcome: dict[str, Any] | None = None
    finished: threading.Event = field(default_factory=threading.Event)


class Jobs:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._jobs: dict[str, Job] = {}
        self._idle = [Worker(folder)]
        self._is_closed = False

    def start(self, request: dict[str, Any]) -> Job:
        key = secrets.token_hex(16)
        with self._lock:
            job = Job(key, self._folder / key, self._take_worker(request["files"].get("file")))
            self._jobs[key] = job
        request = request | {"key": key, "folder": str(job.folder / "results")}
        threading.Thread(target=self._run, args=(job, request), daemon=True).start()
        return job

    def find(self, key: str) -> Job | None:
        return self._jobs.get(key)

    def discard(self, key: str) -> None:
        """Cancel the job if it is running, and remove what it wrote."""
        with self._lock:
            job = self._jobs.pop(key, None)
            if job is None:
                return
            if not job.finished.is_set():
                job.worker.kill()
        shutil.rmtree(job.folder, ignore_errors=True)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in {*self._idle, *(job.worker for job in self._jobs.values())}:
                worker.kill()

    def _take_worker(self, file: str | None) -> Worker:
        """An idle worker, preferably one that has this file in memory, or else a new one."""
        self._idle = [worker for worker in self._idle if worker.is_alive]
        if not self._idle:
            return Worker(self._folder)
        self._idle.sort(key=lambda worker: worker.last_file == file)
        return self._idle.pop()

    def _prepare_for_next_click(self, job: Job) -> None:
        if job.finished.wait(_SLOW_SECONDS):
            return
        with self._lock:
            if not (self._idle or self._is_closed):
                self._idle.append(Worker(self._folder))

    def _run(self, job: Job, request: dict[str, Any]) -> None:
        threading.Thread(target=self._prepare_for_next_click, args=(job,), daemon=True).start()
        outcome = None
        for message in job.worker.ask(request):
            if "news" not in message:
                outcome = message
                break
            job.news = job.news | message["news"]
        with self._lock:
            if outcome is None:
                job.worker.kill()
            else:
                self._idle.append(job.worker)
            if len(self._idle) > _MOST_IDLE:
                self._idle.pop(0).kill()
            job.outcome = outcome or {"error": _DIED}
            job.finished.set()
