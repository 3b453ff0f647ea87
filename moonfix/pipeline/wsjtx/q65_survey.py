"""Who is heard in a run of Q65, before anyone has said whom to listen to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from moonfix.errors import InputError
from moonfix.hardware.files.save_folder import Run
from moonfix.model.q65 import Submode
from moonfix.receiver.demodulators.q65 import Q65Station, stations_in

from .listener import periods_of
from .q65_judge import listed
from .q65_listener import AUDIO_HZ, Q65Listener

FILES_TRIED = 8  # spread over the run


def survey(run: Run, submode: Submode, dial_hz: float) -> list[Q65Station]:
    """Those of the busiest even and odd periods, at their audio frequencies. Seconds count from 1970."""
    busiest: dict[bool, list[Q65Station]] = {}
    pairs = np.linspace(0, max(len(run.files) - 2, 0), FILES_TRIED // 2).astype(int)
    files = [run.files[k] for k in sorted({*pairs, *np.minimum(pairs + 1, len(run.files) - 1)})]
    for period in periods_of(files, 0.0, lambda file: (file.slot_s, file.slot_s, 0.0), set()):
        found = stations_in(period, submode, dial_hz, AUDIO_HZ)
        if found and len(found) > len(busiest.get(found[0].odd, ())):
            busiest[found[0].odd] = found
    return sorted((station for each in busiest.values() for station in each), key=lambda each: each.hz)


def sole_station_hz(run: Run, listener: Q65Listener, dial_hz: float) -> float:
    """Roughly what the one station sends on. Here --search is in audio frequencies."""
    known, everyone = listener.known, survey(run, listener.submode, dial_hz)
    low_hz, high_hz = known.search_hz or AUDIO_HZ
    stations = [each for each in everyone if low_hz <= each.hz <= high_hz]
    if len(stations) != 1:
        heard = listed([replace(each, hz=dial_hz + each.hz) for each in everyone])
        cause = f"Q65 is heard at {heard}" if everyone else "No Q65 station stands out of the noise"
        raise InputError(f"{cause}; give --frequency, the sender's dial plus its sync tone.")
    slot_s = np.array([stations[0].seconds - known.epoch.timestamp()])
    end_s = slot_s + listener.submode.period_s
    moved_hz = listener.movements(slot_s[0], slot_s[0])[0].mean_hz(slot_s, slot_s, end_s)[0, 0]
    doppler_hz = known.expected_hz((slot_s + end_s) / 2)[0]
    return float(round(dial_hz + stations[0].hz - moved_hz - doppler_hz))
