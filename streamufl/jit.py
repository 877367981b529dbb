"""The one way that this package compiles code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk wherever numba can write."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Like `kernel`, for a small helper that should melt into the loop that calls it."""
    return _compile(function, forceinline=True)


def template(function: Function) -> Function:
    """Like `inline`, for a loop that takes a kernel as an argument. Called as usual, it would bar caching."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    jit: Any = numba.njit
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, jit(function, cache=True, **options))
    except RuntimeError:  # Neither the install nor the home folder is writable.
        return cast(Function, jit(function, **options))
