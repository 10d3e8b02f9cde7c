"""Work for several cores that threads cannot share, because it never leaves the interpreter."""

import mmap
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NoReturn

# Task numbers go through a pipe as single bytes.
_MOST_TASKS = 256
# Seconds to wait for a copy's last task, beyond the time that all the others took.
_PATIENCE = 10.0


def is_safe() -> bool:
    """Whether no other thread can hold a lock that a copy needs, as a server's or a notebook's may.

    Our own idle workers and the terminal's progress bar hold none.
    """
    return all(
        thread is threading.current_thread()
        or thread.name.startswith("stemmap_")
        or type(thread).__module__.startswith("rich.")
        for thread in threading.enumerate()
    )


def run_all(tasks: Sequence[Callable[[], object]], processes: int) -> Iterator[int]:
    """Run tasks that only write files, and yield how many are done.

    On Linux, copies of this process take their share. Whatever a copy leaves undone, or has an
    error or a warning about, is done again here, so the caller sees what it would see without them.
    """
    shared = min(len(tasks), _MOST_TASKS) if sys.platform == "linux" and processes > 1 else 0
    with mmap.mmap(-1, len(tasks) + 1) as done:
        if shared > 1:
            yield from _run_with_children(tasks[:shared], done, min(processes, shared) - 1)
        for number, task in enumerate(tasks):
            if not done[number]:
                yield done[:].count(1)
                task()
                done[number] = 1


def _run_with_children(
    tasks: Sequence[Callable[[], object]], done: mmap.mmap, copies: int
) -> Iterator[int]:
    queue, entrance = os.pipe()
    os.write(entrance, bytes(range(len(tasks))))
    os.close(entrance)
    started, running = time.monotonic(), []
    try:
        # Python warns that a copy may wait for ever on another thread's lock. It is then ended.
        with suppress(OSError):
            for _ in range(copies):
                with warnings.catch_warnings(action="ignore"):
                    copy = os.fork()
                running.append(copy or _run_in_child(tasks, queue, done))
        while number := os.read(queue, 1):
            yield done[:].count(1)
            tasks[number[0]]()
            done[number[0]] = 1
        deadline = 2 * time.monotonic() - started + _PATIENCE
        while running and time.monotonic() < deadline:
            running = [copy for copy in running if not _has_ended(copy, os.WNOHANG)]
            time.sleep(0.01)
    finally:
        os.close(queue)
        for copy in running:
            if not _has_ended(copy, os.WNOHANG):
                os.kill(copy, signal.SIGKILL)
                _has_ended(copy, 0)


def _run_in_child(tasks: Sequence[Callable[[], object]], queue: int, done: mmap.mmap) -> NoReturn:
    try:
        while number := os.read(queue, 1):
            with warnings.catch_warnings(record=True) as caught:
                tasks[number[0]]()
            done[number[0]] = not caught
    finally:
        os._exit(0)


def _has_ended(copy: int, options: int) -> bool:
    try:
        return os.waitpid(copy, options)[0] != 0
    except ChildProcessError:
        return True
