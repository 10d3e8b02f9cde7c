"""The one way a function becomes a compiled kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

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
