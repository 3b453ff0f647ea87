"""`moonfix track` with its start-up left out, for benchmarks.throughput.

Usage: python -m benchmarks.timed_track FIRST_S EXPECTED_STATUS OPTIONS...
It prints, as JSON, the figures for the whole recording.
"""

import contextlib
import io
import json
import sys
import time

from benchmarks.memory import peak_mb
from moonfix import cli


def timed(words, status):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        assert cli.main(["track", *words]) == status, "this would time another part of the chain"
    return {"wall_s": time.perf_counter() - wall_s, "cpu_s": time.process_time() - cpu_s, "mb": peak_mb()}


if __name__ == "__main__":
    first_s, status, *words = sys.argv[1:]
    first = [*words, "--duration", first_s]
    timed(first, int(status))  # takes the start-up: imports and compiled code
    print(json.dumps(timed(words, int(status))))
