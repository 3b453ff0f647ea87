"""The first run compiles the receiver's kernels: say so, and let another core share the work."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

COMPILING = "Compiling the receiver for this computer. That takes a few seconds, and only once."


class _Announcer(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.helper: subprocess.Popen[bytes] | None = None
        self._said = False

    def emit(self, record: logging.LogRecord) -> None:
        if self._said:
            return
        self._said = True
        with suppress(OSError):
            if sys.stderr.isatty():  # a script's log stays the same from run to run
                print(COMPILING, file=sys.stderr, flush=True)
            if (os.cpu_count() or 1) > 1:
                nowhere = subprocess.DEVNULL
                command = [sys.executable, "-P", "-m", "moonfix.receiver.precompile"]
                self.helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    log, announcer = logging.getLogger("moonfix.receiver.dsp.jit_cache"), _Announcer()
    log.setLevel(logging.INFO)
    log.addHandler(announcer)
    try:
        yield
    finally:
        log.removeHandler(announcer)
        if announcer.helper:
            announcer.helper.kill()  # the cache is written by renaming, so nothing is left half done
            announcer.helper.wait()
