"""How the engines' kernels are compiled and cached."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

# For each module of kernels, the source stamps of itself and of every module of kernels that it draws on.
_source_stamps: dict[str, dict[str, Any]] = {}


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit` without the GIL, with IEEE division, and cached on disk wherever there is a folder to write to.

    Use as `@kernel` or `@kernel(fastmath=..., inline=...)`. Import other modules' kernels by name.
    """
    if function is None:
        return lambda later: kernel(later, **options)
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package folder nor the user's cache folder is writable.
        return numba.njit(**options)(function)
    with suppress(AttributeError):
        _stamp_with_imports(compiled, function)
    return compiled


def _stamp_with_imports(compiled: Any, function: Callable[..., Any]) -> None:
    """numba watches only a kernel's own file, so a fix in a kernel that it calls would leave it silently stale."""
    index = compiled._cache._cache_file
    stamps = _source_stamps.setdefault(function.__module__, {function.__module__: index._source_stamp})
    for value in list(function.__globals__.values()):
        stamps.update(_source_stamps.get(getattr(value, "__module__", ""), {}))
    index._source_stamp = sorted(stamps.items())
