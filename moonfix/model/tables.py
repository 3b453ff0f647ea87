"""Reporting damage, as from a crash or a full disk, to the data files that other packages install."""

from __future__ import annotations

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from moonfix.errors import DeviceError

_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    TypeError,
    LookupError,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def reading_table(name: str, package: str) -> Iterator[None]:
    try:
        yield
    except DeviceError:
        raise
    except _DAMAGE as error:
        raise DeviceError(
            f"The {name} is damaged or missing; run: pip install --force-reinstall --no-deps {package}"
        ) from error
