"""The predicted path of a known station's echo, and how far from it the echo is sought."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from moonfix.errors import InputError
from moonfix.formats.text import parse_site
from moonfix.model import Array, Instant, Path, Site, Sky, Track, trace

from ..configs import NO_RECEIVER

if TYPE_CHECKING:
    from moonfix.receiver.demodulators.along_path import PathDemodulator

# How far off frequency a receiver is sought, as a share of the carrier: a TCXO's tolerance, and a crystal's.
ORDINARY_ERROR, WIDEST_ERROR = 2.5e-6, 1e-5
STATED_SIGMAS = 4.0  # of --offset-sigma
# A locked one still has its clock's error and its place's to allow for: 30 s of the fastest drift.
LEAST_ERROR = 7e-9
FREE_DRIFT_PER_S = 5e-12  # a warm TCXO in a steady room: 0.02 ppm an hour
NO_REFERENCE = (
    "No reference was found, so the echo was sought without one; check that the direct signal is heard."
)


class KnownPath:
    """The station whose place is known. All of a check's inputs are summed in its one demodulator."""

    def __init__(self, site: Site | None, height_m: float | None) -> None:
        """With no site, the first track's locator is taken."""
        self._site, self._height_m, self.locator = site, height_m, ""
        self._demodulator: PathDemodulator | None = None

    @property
    def site(self) -> Site:
        if self._site is None:
            raise InputError(NO_RECEIVER)
        return self._site if self._height_m is None else replace(self._site, height_m=self._height_m)

    def take_locator(self, track: Track) -> None:
        if self._site is None and track.locator:
            self._site, self.locator = parse_site(track.locator), track.locator

    def path(self, track: Track, epoch: Instant, seconds: Array) -> Path:
        return trace(Sky.at(epoch, seconds), track.far_site or self.site, self.site, vacuum=track.vacuum)

    def forget_if_empty(self) -> None:
        """The next track then sets how far from the path the echo is sought."""
        if self._demodulator and self._demodulator.is_empty:
            self._demodulator = None

    def demodulator(self, track: Track, epoch: Instant) -> PathDemodulator:
        from moonfix.receiver.demodulators.along_path import PathDemodulator  # a track file needs no receiver

        self.take_locator(track)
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
