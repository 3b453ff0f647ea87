"""Compiling the inner loops."""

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
    """zlib's checksum keeps damaged machine code from being run."""

    def reduce(self, result: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(result)), 0)

    def rebuild(self, context: Any, payload: bytes) -> Any:
        return super().rebuild(context, pickle.loads(zlib.decompress(payload)))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Whatever is wrong with the cache costs one compilation, and nothing else."""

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
    """Compile for this CPU on first use, and keep the result where there is a folder to keep it in."""
    compiled = numba.njit(nogil=True, fastmath={"contract", "reassoc", "nsz"}, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither the installation nor the user's cache folder can be written
        compiled._cache = _Cache(function)  # what cache=True does, with our class
    return cast(Function, compiled)
