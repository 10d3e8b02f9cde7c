"""Compiling a kernel with numba, and telling the user why the first run waits."""

import logging
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import event


def dispatcher_for(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = njit(**options)(function)
    try:
        from stemmap.base.kernel_cache import attach_cache

        attach_cache(dispatcher, function)
    except (ImportError, AttributeError, TypeError):
        # A later numba has moved the internals that our cache is made of.
        return njit(cache=True, **options)(function)
    return dispatcher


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
