"""How the fast path is compiled by numba, and kept between runs."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from vmargo.solver.sources import source_digest

F = TypeVar("F", bound=Callable[..., Any])

# `_nrt=False` forbids allocation, and so spares the counting of references to arrays at every call. Without
# `fastmath`, every processor gives the same bits.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CACHED: list[Any] = []


def compiled(function: F) -> F:
    """For a function that only compiled code calls. It is inlined, since a call would copy some sixty arrays' heads."""
    return cast(F, numba.njit(function, **_OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}))


def entry_point(function: F) -> F:
    """For a function that Python calls. Its machine code is kept on disk, with that of all that it calls.

    numba would notice a change to the function's own file only, so its name in the cache covers the others too.
    """
    function.__qualname__ += f"_{source_digest()}"
    try:
        _CACHED.append(numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        # No folder can be written, so every process compiles for itself.
        return cast(F, numba.njit(function, **_OPTIONS))
    return cast(F, _CACHED[-1])


def forget_compiled() -> None:
    """Empties the cache, so that every entry point is compiled and stored again."""
    for entry in _CACHED:
        entry.recompile()


@functools.cache
def unchecked(entry: F) -> F:
    """An entry point that has been called, without numba's look at the types of its arguments.

    For some sixty arrays that look takes as long as a small solve. The caller answers for their never changing.
    """
    overloads = getattr(entry, "overloads", None)
    return cast(F, next(iter(overloads.values())).entry_point) if overloads else entry
