"""Where the work is done: on threads, on any executor, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError
from stemmap.base.lists import in_batches
from stemmap.base.types import Floats
from stemmap.survey.stand import Stand

Answer = TypeVar("Answer")
# A function that gives a list of answers, and the stands to call it with.
Task = tuple[Callable[..., list[Any]], Iterable[Any]]
# Tasks handed out and not yet collected. Bounded, so that memory does not grow with replicates.
_TASKS_AHEAD = 256


class Workers:
    def __init__(self, executor: Executor, threads: int = 1) -> None:
        self._executor = executor
        # How many jobs may be in this process's memory at once.
        self.threads = threads
        self.is_remote = not isinstance(executor, ThreadPoolExecutor)
        # Set on the executors that Dask's `Client.get_executor` makes.
        self._dask_client = getattr(executor, "_client", None)

    def stand(self, xy: Floats) -> Any:
        """A stand for `map`. On Dask it is sent once, and made again if its worker dies."""
        if self._dask_client is None:
            return Stand(xy)
        return self._dask_client.submit(partial(Stand, xy), pure=False)

    def map(self, jobs: Iterable[tuple[Callable[[Stand], Answer], Any]]) -> Iterator[Answer]:
        """Call each function on its stand, and yield the answers in the order of the jobs."""
        return self.run(self.tasks(jobs, batch=1))

    def tasks(
        self, jobs: Iterable[tuple[Callable[[Stand], Any], Any]], batch: int
    ) -> Iterator[Task]:
        """The jobs as tasks for `run`. Where sending takes time, `batch` jobs travel together."""
        for together in in_batches(jobs, batch if self.is_remote else 1):
            functions, stands = zip(*together, strict=True)
            yield partial(_call_each, functions), stands

    def run(self, tasks: Iterable[Task]) -> Generator[Any, None, None]:
        """Call each function with its stands as arguments, and yield all their answers in order."""
        remaining = iter(tasks)
        pending: deque[Future[list[Any]]] = deque()
        try:
            while True:
                for function, stands in islice(remaining, _TASKS_AHEAD - len(pending)):
                    pending.append(self._executor.submit(function, *stands))
                if not pending:
                    return
                yield from pending[0].result()
                pending.popleft()
        finally:
            for future in pending:
                future.cancel()


def _call_each(functions: Iterable[Callable[[Stand], Answer]], *stands: Stand) -> list[Answer]:
    return [function(stand) for function, stand in zip(functions, stands, strict=True)]


@contextmanager
def workers_for(
    jobs: int | None, scheduler: str | None = None, executor: Executor | None = None
) -> Iterator[Workers]:
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise StemmapError("Give only one of jobs, scheduler and executor.")
    if executor is not None:
        yield Workers(executor)
    elif scheduler is not None:
        with dask_executor(scheduler) as remote:
            yield Workers(remote)
    else:
        threads = _cores() if jobs is None else jobs
        require_whole("number of jobs", threads)
        pool = ThreadPoolExecutor(threads, thread_name_prefix="stemmap")
        try:
            yield Workers(pool, threads)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise StemmapError('A scheduler needs Dask: pip install "dask[distributed]".') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise StemmapError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise StemmapError(f"The Dask scheduler at {address} has no workers.") from None
        yield client.get_executor(pure=False)
