"""The decorators that make a function a compiled kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_interpreting = ContextVar("interpreting", default=False)


class Kernel:
    """Compiled on first use, unless it is run as the plain Python that it also is."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        # numba reads these two, and `_numba_type_`, when one kernel calls another.
        self.py_func = function
        self.targetoptions = {"nogil": True, "error_model": "numpy", **options}

    @cached_property
    def compiled(self) -> Any:
        from stemmap.base.compiler import dispatcher_for

        return dispatcher_for(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return self.compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        if _interpreting.get():
            # Python raises where compiled code gives NaN or infinity.
            with suppress(ArithmeticError, ValueError):
                return self.py_func(*arguments)
        return self.compiled(*arguments)


@contextmanager
def interpreted(wanted: bool = True) -> Iterator[None]:
    """Run kernels as plain Python, for work as small as a field sheet.

    A new user's first `estimate` then takes 3 seconds and not 13, and each later one saves
    half a second.
    """
    token = _interpreting.set(wanted)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _interpreting.reset(token)


def _decorator(**options: Any) -> Callable[[Function], Function]:
    return lambda function: cast(Any, Kernel(function, options))


# numba's cache misses edits to a kernel in another file, so kernels call only their own file's.
kernel = _decorator()
# Sums may be taken in any order, which lets them use vector instructions.
summing_kernel = _decorator(fastmath={"reassoc", "contract"})
# For a few lines called in an inner loop, where a call that passes arrays would cost more.
inline_kernel = _decorator(inline="always")
