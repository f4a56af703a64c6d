"""How the inner loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from relaysched.machine_code import cached

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing in the loop allocates, and counting references to the arrays would cost more than the search.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that only compiled code calls."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def entry_point(function: Function) -> Function:
    """For a function that Python calls. It is cached on disk with all that it calls."""
    return cast(Function, cached(function, **_OPTIONS))


def shared(function: Function) -> Function:
    """Like `compiled`, for a large function with many callers: inlining it would only slow the compiler."""
    return cast(Function, numba.njit(**_INNER)(function))
