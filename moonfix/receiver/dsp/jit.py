"""Compiling the inner loops with numba, with a disk cache that survives damage."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


class _Checked(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Stores compiled code with zlib's checksum, so that damaged machine code is never run."""

    def reduce(self, result: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(result)), 0)

    def rebuild(self, context: Any, payload: bytes) -> Any:
        return super().rebuild(context, pickle.loads(zlib.decompress(payload)))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A numba cache in which any fault costs only one recompilation."""

    _impl_class = _Checked

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first make its whole compiler ready, which takes 0.3 s and 25 MB. Machine code
        # needs only the allocator.
        with suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, result)


def kernel(function: Function) -> Function:
    """Compile a function for this CPU on first use, and cache the result if a folder is writable."""
    compiled = numba.njit(nogil=True, fastmath={"contract", "reassoc", "nsz"}, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither the installation nor the user's cache folder can be written
        compiled._cache = _Cache(function)  # what cache=True does, with our class
    return cast(Function, compiled)
