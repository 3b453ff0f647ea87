"""Samples a second through moonfix, through GNU Radio, and through a loop that only reads them."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import heading, row
from benchmarks.tapes import LINK, write_noise_tape, write_tape
from moonfix.cli import NO_FIX
from moonfix.hardware.files.buffers import Buffers

CASES = {"cu8": (2.4e6, 900), "ci16_le": (10e6, 300), "cf32_le": (2.4e6, 600)}  # rate and seconds
FIRST_S = 60
ECHO_HZ, REFERENCE_HZ = 1300, 300  # what the flowgraph tunes to; its speed does not depend on them
FLOWGRAPH = ["/usr/bin/python3", Path(__file__).with_name("flowgraph.py")]


def table(folder, datatypes, rounds, share):
    ratios = ("MS/s", "÷ GNU Radio", "÷ reading", "CPU ÷ GNU Radio's")
    heading("Samples", "Signal", *ratios, "Peak MB", "GNU Radio's MB")
    for datatype in datatypes:
        rate_hz, duration_s = CASES[datatype][0], round(share * CASES[datatype][1])
        tape = (datatype, rate_hz, duration_s)
        meta = write_tape(folder / "tape", *tape)
        for signal in ("echo", "echo and reference"):
            report(tape, signal, [one_round(meta, *tape, signal) for _ in range(rounds)])
        if datatype == "cu8":
            meta = write_noise_tape(folder / "tape", rate_hz, duration_s)
            report(tape, "noise", [one_round(meta, *tape, "noise") for _ in range(rounds)])


def one_round(meta, datatype, rate_hz, duration_s, signal):
    data, reference = meta.with_suffix(".sigmf-data"), "reference" in signal
    options = [meta, "--frequency", LINK["frequency"], "--tx", LINK["tx"], *["--reference"] * reference]
    read_s(data)  # so that all three find it in memory
    status = NO_FIX if signal == "noise" else 0
    whole = figures([sys.executable, "-m", "benchmarks.timed_track", FIRST_S, status, *options])
    reading_s = read_s(data)
    radio = figures([*FLOWGRAPH, data, datatype, rate_hz, ECHO_HZ, *[REFERENCE_HZ] * reference])
    return [
        duration_s * rate_hz / 1e6 / whole["wall_s"],
        radio["wall_s"] / whole["wall_s"],
        reading_s / whole["wall_s"],
        whole["cpu_s"] / radio["cpu_s"],
        whole["mb"],
        radio["mb"],
    ]


def report(tape, signal, rounds):
    """Ratios are taken within a round, and then their median, as the machine's speed wanders."""
    datatype, rate_hz, duration_s = tape
    cells = (f"{value:.{n}f}" for value, n in zip(np.median(rounds, axis=0), (0, 1, 2, 2, 0, 0), strict=True))
    row(f"{datatype}, {rate_hz / 1e6:g} MS/s, {duration_s:g} s", signal, *cells)


def figures(command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def read_s(path):
    """Into a well-placed buffer: a plain bytearray can be five times slower, which would flatter moonfix."""
    buffer, began = Buffers(1 << 20).take(1 << 20, 0), time.perf_counter()
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass
    return time.perf_counter() - began
