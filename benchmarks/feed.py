"""`Receiver.feed` in blocks of 65,536 samples, beside the same recording piped to `track -`.

python -m benchmarks.feed [--rounds 3]

Both read the file through a pipe from `cat`, and start-up is left out of both.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import moonfix
from benchmarks.tables import heading, row
from benchmarks.tapes import LINK, write_tape

RATE_HZ, LENGTH_S, BLOCK = 2.4e6, 300, 65_536
TIMED = f"""
import json, sys, time, numpy as np, moonfix
from benchmarks.memory import peak_mb
way, meta, told = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
moonfix.track(meta, frequency=told["frequency"], tx=told["tx"], duration=60)
began = time.perf_counter()
if way == "pipe":
    track = moonfix.track("-", **told, datatype="cu8")
else:
    buffer = np.empty(({BLOCK}, 2), np.uint8)
    with moonfix.Receiver(**told) as receiver:
        while count := sys.stdin.buffer.readinto(buffer):
            receiver.feed(buffer[: count // 2])
        track = receiver.finish()
assert track.measurements
print(json.dumps([time.perf_counter() - began, peak_mb()]))
"""


def timed(way, meta):
    told = {name: LINK[name] for name in ("frequency", "tx", "start")}
    told |= {"rate": RATE_HZ, "center": moonfix.info(meta)["center_frequency_hz"]}
    with subprocess.Popen(["cat", meta.with_suffix(".sigmf-data")], stdout=subprocess.PIPE) as cat:
        command = [sys.executable, "-c", TIMED, way, meta, json.dumps(told)]
        return json.loads(
            subprocess.run(command, stdin=cat.stdout, stdout=subprocess.PIPE, check=True).stdout
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    with tempfile.TemporaryDirectory() as folder:
        meta = write_tape(Path(folder, "tape"), "cu8", RATE_HZ, LENGTH_S)
        runs = np.array(
            [[timed(way, meta) for way in ("feed", "pipe")] for _ in range(parser.parse_args().rounds)]
        )
    heading("feed, MS/s", "÷ the pipe's speed", "Peak MB")
    fed_s, ratio = np.median(runs[:, 0, 0]), np.median(runs[:, 1, 0] / runs[:, 0, 0])
    row(f"{RATE_HZ * LENGTH_S / fed_s / 1e6:.0f}", f"{ratio:.2f}", f"{runs[:, 0, 1].max():.0f}")


if __name__ == "__main__":
    main()
