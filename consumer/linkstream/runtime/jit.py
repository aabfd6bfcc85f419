"""The three ways in which Numba compiles our functions. None of them holds the GIL."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from linkstream.runtime.digest import digest_of
from linkstream.runtime.linking import WholeKernelCompiler

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# A callee inherits each flag that it leaves unset, so all three set `_nrt` and `forceinline`.
_SHARED = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": WholeKernelCompiler,
}
# Without reference counting, passing a tuple of arrays costs no atomic operations.
_PRIVATE = {**_SHARED, "_nrt": False, "no_cpython_wrapper": True}


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads a kernel without first setting up the compiler, which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Callable from Python, free to allocate, and cached on disk if any folder allows it."""
    function.__qualname__ += "_" + digest_of(function)  # which names the cached file
    compiled = njit(_nrt=True, forceinline=False, **_SHARED)(function)
    try:
        compiled._cache = _QuickCache(function)
    except RuntimeError:  # none of NUMBA_CACHE_DIR, __pycache__ and the user's cache is writable
        _warn_of_no_cache()
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """Callable from compiled code only. It can neither allocate nor return an array."""
    return cast(Function, njit(forceinline=False, **_PRIVATE)(function))


def inlined(function: Function) -> Function:
    """A routine of the inner loop, where even passing the arguments would show."""
    return cast(Function, njit(forceinline=True, **_PRIVATE)(function))


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "compiled code cannot be saved, so every run compiles for a minute or more; "
        "set NUMBA_CACHE_DIR to a folder that can be written"
    )
