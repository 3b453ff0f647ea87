"""Standard output and error that are closed, or that fail, as under a service manager or in a pipe."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from typing import Any, TextIO, cast


@contextmanager
def standard_streams() -> Iterator[None]:
    """Both can be written, and a failure of standard error costs only its messages."""
    for name, descriptor in (("stdout", 1), ("stderr", 2)):
        stream = getattr(sys, name)
        if stream is None:
            _discard(descriptor)  # or the next file opened would take its number, and a driver's messages
            stream = os.fdopen(descriptor, "w", closefd=False)
            setattr(sys, name, stream)
        if hasattr(stream, "reconfigure"):
            # Windows would write a file or a pipe in a code page that lacks our symbols.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        with redirect_stderr(cast(TextIO, _Optional(sys.stderr))):
            yield
    finally:
        for stream in (sys.stdout, sys.stderr):
            _Optional(stream).flush()  # or Python would report the failure again as it exits


def _discard(descriptor: int) -> None:
    if (null := os.open(os.devnull, os.O_WRONLY)) != descriptor:
        os.dup2(null, descriptor)
        os.close(null)


class _Optional:
    """A stream that goes to the null device from its first failure on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError:
            _discard(self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            _discard(self._stream.fileno())
