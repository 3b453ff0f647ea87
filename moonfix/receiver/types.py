"""Array types, and the small records that pass between the receiver's stages."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from moonfix.solver import Method

Array = NDArray[np.floating[Any]]
Power = NDArray[np.float32]
Samples = NDArray[np.complex64]
Mask = NDArray[np.bool_]

_SPUR_LASTS_S = 900.0  # a steady line hidden under the echo was last seen about this long ago


@dataclass(frozen=True, slots=True)
class Row:
    """A few seconds of the band in which the echo can lie.

    Nothing is moved to zero frequency: a signal at f Hz shows at f modulo the sample rate, which is
    unambiguous within the band. So a filter can be retuned without a jump in phase.
    """

    index: int  # rows since the source's index 0
    samples: Samples  # frequency here is Doppler shift; zero where not valid
    valid: Mask  # one for each narrow sample
    unmixed: Samples | None  # as the receiver heard it, where a reference makes the two differ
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
    unmixed: bool  # it stands still against the tuned centre, not against the carrier
    lasts_s: float = _SPUR_LASTS_S  # it is taken to be there this long before and after


class Envelope(NamedTuple):
    """The moments of a signal's power in one interval, in units of the noise's."""

    values: int  # independent ones
    power: float
    square: float
    noise_density: float = 1.0  # that unit, as it was then thought to be
