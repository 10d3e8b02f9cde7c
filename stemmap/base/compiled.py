"""The one way a function becomes a compiled kernel."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def compile_lazily(function: Function) -> Function:
        shared = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(Function, njit(cache=True, **shared)(function))
        except RuntimeError:
            # Neither the package nor the home folder can hold the cache: compile in each run.
            return cast(Function, njit(**shared)(function))

    return compile_lazily


# numba's cache misses edits to a kernel in another file, so kernels call only their own file's.
kernel = _compiler()
# Sums may be taken in any order, which lets them use vector instructions.
summing_kernel = _compiler(fastmath={"reassoc", "contract"})
# For a few lines called in an inner loop, where a call that passes arrays would cost more.
inline_kernel = _compiler(inline="always")


class _FirstCompilation(event.Listener):
    """Explains the wait, once. numba sends the event only for code that is not in its cache."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("stemmap."):
            self.told = True
            logging.getLogger("stemmap").info(
                "Compiling for this machine. It takes some seconds, the first time only."
            )

    def on_end(self, ended: Any) -> None:
        pass


NOTICE = _FirstCompilation()
event.register("numba:compile", NOTICE)
