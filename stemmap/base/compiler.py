"""numba, with a cache that is only ever a convenience: no fault in it stops a run."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

from numba import config, njit
from numba.core import event
from numba.core.caching import FunctionCache
from numba.misc.appdirs import AppDirs

from stemmap.base.new_files import scratch_folder

_configuring = Lock()


class _ForgivingCache(FunctionCache):
    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def dispatcher_for(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = njit(**options)(function)
    beside = Path(function.__code__.co_filename).with_name("__pycache__")
    of_user = AppDirs(appname="numba", appauthor=False).user_cache_dir
    with _configuring, suppress(RuntimeError, StopIteration):
        # Chosen here, because on Windows numba's own test of a read-only folder never ends.
        own = config.CACHE_DIR
        folder = next(f for f in (own, beside, of_user) if f and _is_writable(Path(f)))
        config.CACHE_DIR = "" if folder == beside else folder
        try:
            dispatcher._cache = _ForgivingCache(function)
        finally:
            config.CACHE_DIR = own
    return dispatcher


@cache
def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder):
            pass
    except OSError:
        return False
    return True


class _FirstCompilation(event.Listener):
    """Explains the wait, once. numba sends the event only for code that is not in its cache."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("stemmap."):
            self.told = True
            when = "the first time only"
            if started.data["dispatcher"].stats.cache_path is None:
                when = "every time: to keep it, set NUMBA_CACHE_DIR to a folder you can write"
            logging.getLogger("stemmap").info(
                "Compiling for this machine. It takes some seconds, %s.", when
            )

    def on_end(self, ended: Any) -> None:
        pass


NOTICE = _FirstCompilation()
event.register("numba:compile", NOTICE)
