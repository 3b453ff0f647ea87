"""A process's peak memory."""

import contextlib
import resource
from pathlib import Path


def peak_mb():
    """Not getrusage's figure where Linux has a better: that one starts from the parent's."""
    with contextlib.suppress(OSError):
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
