"""The predicted path of a known station's echo, and how far from it the echo is sought."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from moonfix.model import Array, Instant, Path, Site, Sky, Track, trace

if TYPE_CHECKING:
    from moonfix.receiver.demodulators.along_path import PathDemodulator

# How far off frequency a receiver is sought, as a share of the carrier: a TCXO's tolerance, and a crystal's.
ORDINARY_ERROR, WIDEST_ERROR = 2.5e-6, 1e-5
STATED_SIGMAS = 4.0  # of --offset-sigma
# A locked one still has its clock's error and its place's to allow for: 30 s of the fastest drift.
LEAST_ERROR = 7e-9
FREE_DRIFT_PER_S = 5e-12  # a warm TCXO in a steady room: 0.02 ppm an hour


class KnownPath:
    """The station whose place is known. All of a check's inputs are summed in its one demodulator."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._demodulator: PathDemodulator | None = None

    def path(self, track: Track, epoch: Instant, seconds: Array) -> Path:
        return trace(Sky.at(epoch, seconds), track.far_site or self.site, self.site, vacuum=track.vacuum)

    def demodulator(self, track: Track, epoch: Instant) -> PathDemodulator:
        from moonfix.receiver.demodulators.along_path import PathDemodulator  # a track file needs no receiver

        steady = not track.may_drift or track.frequency_basis == "exact"
        errors = (_reach_hz(track), 0.0 if steady else FREE_DRIFT_PER_S * track.carrier_hz)
        path_at = partial(self.path, track, epoch)
        self._demodulator = self._demodulator or PathDemodulator(path_at, epoch, track.carrier_hz, *errors)
        return self._demodulator


def _reach_hz(track: Track) -> float:
    if track.frequency_basis == "stated" and track.offset_sigma_hz:
        error = STATED_SIGMAS * track.offset_sigma_hz / track.carrier_hz
    elif track.fit_offset:
        error = WIDEST_ERROR
    elif track.referenced or track.frequency_basis in ("stated", "locked", "shared"):
        error = 0.0
    else:
        error = ORDINARY_ERROR
    return min(error + LEAST_ERROR, WIDEST_ERROR) * track.carrier_hz
