"""A disk cache for numba that survives damage. It rests on numba's internals, so jit.py can do without."""

from __future__ import annotations

import hashlib
import inspect
import logging
import pickle
import re
import sys
import zlib
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from typing import Any

from numba.core import caching, serialize
from numba.core.runtime import rtsys

from moonfix.version import __version__

_IMPORT = re.compile(r"^from ([.\w]+) import", re.M)


class _Checked(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Stores compiled code with zlib's checksum, so that damaged machine code is never run."""

    def reduce(self, result: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(result)), 0)

    def rebuild(self, context: Any, payload: bytes) -> Any:
        return super().rebuild(context, pickle.loads(zlib.decompress(payload)))


class Cache(caching.FunctionCache):  # type: ignore[misc]
    """A numba cache in which any fault costs only one recompilation."""

    _impl_class = _Checked

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # numba looks only at the kernel's own file, and would run stale code after an import has changed.
        return super()._index_key(signature, codegen), __version__, _imported_source(self._py_func.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first make its whole compiler ready, which takes 0.3 s and 25 MB. Machine code
        # needs only the allocator.
        with suppress(Exception):
            rtsys.initialize(context)
            if (loaded := self._load_overload(signature, context)) is None:
                logging.getLogger(__name__).info("Compiling %s", self._py_func.__name__)
            return loaded
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, result)


@cache
def _imported_source(name: str) -> str:
    """A digest of the modules of this package that a kernel's module imports from."""
    module, digest = sys.modules[name], hashlib.sha256()
    with suppress(OSError):  # installed without its source, and then the version must do
        for each in _IMPORT.findall(inspect.getsource(module)):
            imported = resolve_name(each, module.__package__)
            if imported.partition(".")[0] == name.partition(".")[0]:
                digest.update(inspect.getsource(sys.modules[imported]).encode())
    return digest.hexdigest()
