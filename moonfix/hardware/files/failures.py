"""Turns what the system and the decoders raise into one sentence."""

from __future__ import annotations

import errno
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from moonfix.errors import DeviceError, InputError

DAMAGE = (EOFError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)
_WRONG_PATH = (errno.ENOENT, errno.EACCES, errno.EPERM, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP)


@contextmanager
def reading(name: str) -> Iterator[None]:
    try:
        yield
    except DeviceError:
        raise
    except (OSError, *DAMAGE) as error:
        if not isinstance(error, OSError) or error.errno in (None, errno.EINVAL):
            raise InputError(f"{name} is damaged or cut off; copy it again from its source.") from error
        if error.errno in _WRONG_PATH:
            raise InputError(f"Cannot read {name} ({error.strerror}); check its name and access.") from error
        raise DeviceError(f"Cannot read {name} ({error.strerror}); check the disk.") from error
