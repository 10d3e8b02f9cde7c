"""Where the work is done: on threads, on any executor, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError
from stemmap.base.lists import in_batches
from stemmap.base.spelling import option_name
from stemmap.survey.trees import Trees

Answer = TypeVar("Answer")
# A function that gives a list of answers, and the trees to call it with.
Job = tuple[Callable[..., list[Any]], Iterable[Any]]
# Jobs handed out and not yet collected. Bounded, so that memory does not grow with replicates.
_JOBS_AHEAD = 256


class Workers:
    def __init__(self, executor: Any, threads: int = 1) -> None:
        """`executor` may be a Dask client, which can keep trees on its workers."""
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor = executor if self._client is None else executor.get_executor(pure=False)
        # How many jobs may be in this process's memory at once.
        self.threads = threads
        self.is_remote = not isinstance(executor, ThreadPoolExecutor)

    def share(self, trees: Trees) -> Any:
        """Trees for a job. To Dask they are sent once, and made again if their worker dies."""
        if self._client is None:
            return trees
        return self._client.submit(partial(Trees, trees.xy, trees.population), pure=False)

    def map(
        self, calls: Iterable[tuple[Callable[[Trees], Answer], Any]], batch: int = 1
    ) -> Iterator[Answer]:
        """Call each function on its trees. Where sending takes time, `batch` calls go together."""
        size = batch if self.is_remote else 1
        batches = (zip(*of_batch, strict=True) for of_batch in in_batches(calls, size))
        return self.run((partial(_call_each, functions), trees) for functions, trees in batches)

    def run(self, jobs: Iterable[Job]) -> Generator[Any, None, None]:
        """All the answers, in the order of the jobs. The first jobs start at once."""
        remaining = iter(jobs)
        pending: deque[Future[list[Any]]] = deque()

        def hand_out() -> bool:
            for function, trees in islice(remaining, _JOBS_AHEAD - len(pending)):
                pending.append(self._executor.submit(function, *trees))
            return bool(pending)

        def answers() -> Generator[Any, None, None]:
            try:
                while hand_out():
                    yield from pending[0].result()
                    pending.popleft()
            finally:
                for future in pending:
                    future.cancel()

        hand_out()
        return answers()


def _call_each(functions: Iterable[Callable[[Trees], Answer]], *trees: Trees) -> list[Answer]:
    return [function(species) for function, species in zip(functions, trees, strict=True)]


@contextmanager
def workers_for(
    jobs: int | None, scheduler: str | None = None, executor: Executor | None = None
) -> Iterator[Workers]:
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise StemmapError(
            f"Give only one of {option_name('jobs')}, {option_name('scheduler')} and an executor."
        )
    if executor is not None:
        yield Workers(executor)
    elif scheduler is not None:
        with dask_client(scheduler) as client:
            yield Workers(client)
    else:
        threads = cores() if jobs is None else jobs
        require_whole("number of jobs", threads)
        pool = ThreadPoolExecutor(threads)
        try:
            yield Workers(pool, threads)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def shared_workers(
    jobs: int | None, scheduler: str | None, executor: Executor | None
) -> Iterator[dict[str, Any]]:
    """The arguments for many calls of `evaluate`: checked, and with Dask connected only once."""
    with ExitStack() as stack:
        if scheduler is not None and jobs is None and executor is None:
            executor, scheduler = stack.enter_context(dask_client(scheduler)), None
        with workers_for(jobs, scheduler, executor):
            pass
        yield {"jobs": jobs, "executor": executor}


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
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
        yield client
