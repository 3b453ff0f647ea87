"""The predicted path of a known station's echo, and the samples added up along it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from moonfix.model import Array, Instant, Measurement, Path, Site, Sky, Track, trace

if TYPE_CHECKING:  # a track file needs none of the receiver
    from moonfix.receiver import SpectrumMonitor
    from moonfix.receiver.acquisition.path_search import PathSearch
    from moonfix.receiver.acquisition.path_spectrogram import PathSpectrogram
    from moonfix.receiver.demodulators.along_path import Piece

# How far off frequency a receiver is sought, as a share of the carrier: a TCXO's tolerance, and a crystal's.
ORDINARY_ERROR, WIDEST_ERROR = 2.5e-6, 1e-5
STATED_SIGMAS = 4.0  # of --offset-sigma
# A locked one still has its clock's error and its place's to allow for: 30 s of the fastest drift.
LEAST_ERROR = 7e-9
FREE_DRIFT_PER_S = 5e-12  # a warm TCXO in a steady room: 0.02 ppm an hour
_NOISE_SHARE = 3e-7  # of the carrier: so much more is kept on each side, to learn the noise from


class KnownPath:
    """One link, however many inputs."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._kept: tuple[PathSpectrogram, Instant, Track] | None = None

    def spectrogram(self, track: Track, start: Instant) -> tuple[PathSpectrogram, float]:
        """For samples of this link, and the seconds from its epoch to `start`."""
        from moonfix.receiver.acquisition.path_spectrogram import PathSpectrogram

        if self._kept is None:

            def doppler_hz(seconds: Array) -> Array:
                return self.path(track, start, seconds).doppler_hz(track.carrier_hz)

            reach_hz = _reach_hz(track) + _NOISE_SHARE * track.carrier_hz
            self._kept = PathSpectrogram(doppler_hz, track.carrier_hz, reach_hz), start, track
        return self._kept[0], start - self._kept[1]

    def tap(self, track: Track, start: Instant) -> SpectrumMonitor:
        from moonfix.receiver.demodulators.along_path import PathTap

        return PathTap(*self.spectrogram(track, start))

    def add(self, track: Track, epoch: Instant, piece: Piece) -> None:
        """A stretch of a file that WSJT-X saved, whose seconds count from `epoch`."""
        gram, late_s = self.spectrogram(track, epoch)
        gram.add(piece.samples, np.ones(1, bool), piece.rate_hz, late_s + piece.start_s, piece.band_hz)

    def path(self, track: Track, epoch: Instant, seconds: Array) -> Path:
        return trace(Sky.at(epoch, seconds), track.far_site or self.site, self.site, vacuum=track.vacuum)

    def search(self) -> tuple[PathSearch, tuple[Measurement, ...], Path] | None:
        """What the sum shows, its rows, and the path at its moments; None if no samples were in band."""
        if self._kept is None or not self._kept[0].slices:
            return None
        from moonfix.receiver.acquisition.path_search import search_along_path

        gram, epoch, track = self._kept
        path = self.path(
            track, epoch, np.array([each.moment_s2 / each.weight_s for each in gram.slices.values()])
        )
        steady = not track.may_drift or track.frequency_basis == "exact"
        found = search_along_path(
            gram,
            float(path.spread_hz(track.carrier_hz).mean()) / 2,
            _reach_hz(track),
            0.0 if steady else FREE_DRIFT_PER_S * track.carrier_hz,
        )
        rows = tuple(
            Measurement(epoch + time_s, gram.path_hz(time_s) + offset_hz, sigma_hz, method="centroid")
            for time_s, offset_hz, sigma_hz in (found.echo.rows if found.echo else ())
        )
        return found, rows, path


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
