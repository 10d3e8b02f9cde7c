"""A cache of compiled kernels in which no fault can stop a run.

numba's own cache raises if a file is damaged or the disk is full. On Windows it never returns from
trying a read-only folder, as under Program Files. It has no public way to change either, so this
module uses its internals, and `compiler.py` does without it if they change.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

from numba import config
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


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """In the first folder that can be written. Without one, every run compiles."""
    beside_source = Path(function.__code__.co_filename).with_name("__pycache__")
    of_user = AppDirs(appname="numba", appauthor=False).user_cache_dir
    with _configuring:
        configured = config.CACHE_DIR
        folders = filter(None, (configured, beside_source, of_user))
        folder = next((folder for folder in folders if _is_writable(Path(folder))), None)
        if folder is None:
            return
        config.CACHE_DIR = "" if folder == beside_source else folder
        try:
            with suppress(RuntimeError):  # numba's word for a function without a source file.
                dispatcher._cache = _ForgivingCache(function)
        finally:
            config.CACHE_DIR = configured


@cache
def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder):
            pass
    except OSError:
        return False
    return True
