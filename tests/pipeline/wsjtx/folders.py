"""Save folders for the tests, written by the simulator."""

import numpy as np

import moonfix
from benchmarks.wsjtx import write
from moonfix.model import Site

RX, TX = Site(47.31, 8.21, 500), Site(57.12, 12.34, 50)
START = "2025-03-08T20:30:00Z"
ECHO = {"mode": "echo", "frequency": 1296.065e6, "tracking": "own-echo", "duration": 240, "cn0": 30}
Q65 = {"mode": "q65-30B", "frequency": 1296.066e6, "tx": TX, "duration": 360, "cn0": 25}
Q65 |= {"tracking": "cfom", "tx_tracking": "cfom"}
KNOWN = {"height": RX.height_m, "hemisphere": "north"}
SENDER = {name: Q65[name] for name in ("frequency", "tx", "tracking", "tx_tracking")} | {"offset_sigma": 0}


def saved(folder, base, operating=None, **options):
    folder.mkdir(exist_ok=True)
    write(folder, None, operating, **{"rx": RX, "start": START} | base | options)
    return folder


def begun_late(folder, blocks, header_bytes=0):
    """As if each file's first blocks had been missed. Its time of saving stays, and so shows that."""
    for path in folder.iterdir():
        content, lost = path.read_bytes(), 2 * 3456 * blocks
        first, end = 44 + header_bytes, content.rindex(b"LIST")
        path.write_bytes(content[:first] + content[first + lost : end] + bytes(lost) + content[end:])
    return folder


def errors(track, tx=None):
    """Of each row, in hertz and in its own sigmas."""
    rows = track.measurements
    seconds = np.array([row.time - rows[0].time for row in rows])
    truth_hz = moonfix.model.predict(rows[0].time, seconds, track.carrier_hz, RX, tx).doppler_hz
    error_hz = np.array([row.doppler_hz for row in rows]) - truth_hz
    return error_hz, error_hz / [row.doppler_sigma_hz for row in rows]


def assert_true(track, tx=None, within_hz=0.3, rows=4):
    error_hz, sigmas = errors(track, tx)
    assert len(error_hz) >= rows, track.warnings
    assert abs(error_hz.mean()) < within_hz
    assert np.sqrt(np.mean(sigmas**2)) < 2


def said(result, words):
    return any(words in each for each in result.warnings)
