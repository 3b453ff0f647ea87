"""Array types, and the small records that pass between the receiver's stages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moonfix.model import Array, Mask
from moonfix.model.measurement import Method

Power = NDArray[np.float32]
Samples = NDArray[np.complex64]

_SPUR_LASTS_S = 900.0  # a steady line hidden under the echo was last seen about this long ago
DopplerModel = Callable[
    [Array], tuple[Array, Array]
]  # true seconds -> Doppler shift and limb-to-limb spread, in Hz


@dataclass(frozen=True, slots=True)
class Frame:
    """A few seconds of the band in which the echo can lie.

    Nothing is moved to zero frequency: a signal at f Hz shows at f modulo the sample rate, which is
    unambiguous within the band. So a filter can be retuned without a jump in phase.
    """

    index: int  # frames since the source's index 0
    samples: Samples  # frequency here is Doppler shift; zero where not valid
    valid: Mask  # one for each narrow sample
    unmixed: Samples | None  # the samples before mixing, if there is a reference
    carrier_hz: float  # where the unshifted carrier lay, from the tuned centre


@dataclass(frozen=True, slots=True)
class RawObservable:
    """A measurement in the receiver's own seconds and hertz, before its crystal's error is taken out."""

    time_s: float
    interval_s: float
    doppler_hz: float
    sigma_hz: float
    rate_hz_s: float
    rate_sigma_hz_s: float
    cn0_hz: float
    noise_density: float  # in the samples' own units, per hertz
    spread_hz: float
    method: Method
    terrain_sigma_hz: float | None = None


@dataclass(frozen=True, slots=True)
class Spur:
    """A signal that is not the one being tracked, as seen at one time."""

    time_s: float
    low_hz: float
    high_hz: float
    skirt_hz: float  # how much further it shows in a short spectrum
    unmixed: bool  # it is fixed relative to the tuned centre, not to the carrier
    lasts_s: float = _SPUR_LASTS_S  # it is taken to be there this long before and after


class Envelope(NamedTuple):
    """The mean and mean square of a signal's power in one interval, in units of the noise power."""

    values: int  # independent ones
    power: float
    square: float
    noise_density: float = 1.0  # that unit, as estimated at the time


@dataclass(frozen=True, slots=True)
class EchoSpectrum:
    """The echo's spectrum over one segment, with the path taken out."""

    frequencies_hz: Array
    over_noise_db: Array
    limbs_hz: tuple[float, float] | None
    duration_s: float


@dataclass(frozen=True, slots=True)
class SpectrumLine:
    """One line of a waterfall. Each column holds the brightest of the bins that it covers."""

    begin_s: float  # since the source's start
    end_s: float
    low_hz: float  # Doppler shift at the left edge of the first column
    high_hz: float  # and at the right edge of the last
    over_noise: Power  # power over the line's median

    @property
    def frequencies_hz(self) -> Array:
        """The middle of each column."""
        edges = np.linspace(self.low_hz, self.high_hz, len(self.over_noise) + 1)
        return (edges[1:] + edges[:-1]) / 2
