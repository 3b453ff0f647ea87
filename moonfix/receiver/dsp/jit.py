"""Compiling the inner loops with numba, with a disk cache that survives damage."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function for this CPU on first use, and cache the result if a folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the installation nor the user's cache folder can be written
        try:
            from .jit_cache import Cache

            compiled._cache = Cache(function)  # what cache=True does, with our class
        except (ImportError, AttributeError, TypeError):  # a newer numba has changed its internals
            compiled = numba.njit(cache=True, **_OPTIONS)(function)
    return cast(Function, compiled)
