"""`moonfix predict`: the Doppler shift to expect, as CSV."""

from __future__ import annotations

import sys

import numpy as np

from moonfix.display.terminal.words import warn
from moonfix.formats.settings import Settings
from moonfix.pipeline.moments import moments
from moonfix.solver import Array, Instant, predict

_CHUNK = 8192  # rows worked out at once, which keeps the arrays in the CPU's cache
_COLUMNS = {
    "doppler_hz": "%.6f",
    "doppler_rate_hz_s": "%.8f",
    "spread_hz": "%.4f",
    "delay_s": "%.10f",
    "tx_azimuth_deg": "%.3f",
    "tx_elevation_deg": "%.3f",
    "rx_azimuth_deg": "%.3f",
    "rx_elevation_deg": "%.3f",
}


def run(_: list[str], settings: Settings) -> int:
    start, seconds = moments(settings)
    link = (settings.carrier_hz, settings.receiver_site, settings.tx, settings.vacuum)
    warn(predict(start, seconds[[0, -1]], *link).warnings)  # and refuse a date before any row is out
    print("time", *_COLUMNS, sep=",")
    row = ",".join(["%s", *_COLUMNS.values()]) + "\n"
    for first in range(0, len(seconds), _CHUNK):
        part = predict(start, seconds[first : first + _CHUNK], *link)
        columns = [_stamps(start, part.seconds), *(getattr(part, name).tolist() for name in _COLUMNS)]
        sys.stdout.write("".join(map(row.__mod__, zip(*columns, strict=True))))
    return 0


def _stamps(start: Instant, seconds: Array) -> list[str]:
    first, last = start + float(seconds[0]), start + float(seconds[-1])
    civil_s = (last.to_datetime() - first.to_datetime()).total_seconds()
    if abs(civil_s - (last - first)) > 1e-6 or ":60" in first.isoformat() + last.isoformat():
        return [(start + each).isoformat() for each in seconds.tolist()]  # a leap second, or UT1
    microseconds = np.rint((seconds - seconds[0]) * 1e6).astype("timedelta64[us]")
    times = np.datetime64(first.to_datetime().replace(tzinfo=None), "us") + microseconds
    whole = bool((times == times.astype("datetime64[s]")).all())
    return list(np.datetime_as_string(times, "s" if whole else "us", "UTC").tolist())
