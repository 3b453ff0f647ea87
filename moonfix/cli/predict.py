"""`moonfix predict`: the Doppler shift to expect, as CSV."""

from __future__ import annotations

import sys

import numpy as np

from moonfix import api
from moonfix.display.terminal.words import warn
from moonfix.model import Array, Instant

from .call import Call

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


def run(_: list[str], call: Call) -> int:
    row = ",".join(["%s", *_COLUMNS.values()]) + "\n"
    for number, part in enumerate(api.predict_in_parts(**call.keywords())):
        if number == 0:
            warn(part.warnings)
            print("time", *_COLUMNS, sep=",")
        columns = [_stamps(part.start, part.seconds), *(getattr(part, name).tolist() for name in _COLUMNS)]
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
