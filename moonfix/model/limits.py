"""The limits that the Earth's turning, the Moon's orbit and ordinary crystals set to any echo."""

from __future__ import annotations

MAX_SHIFT = 3.6e-6  # of the carrier: twice the equator's speed plus the orbit's greatest range rate
MAX_DRIFT_PER_S = 2.4e-10  # of the carrier: twice the equator's acceleration, with parallax
# In units of that drift: the fastest signal that is tracked, as a warming crystal or a test chirp adds its
# own, and the fastest mean drift of an arc that can give a fix.
TRACKED_DRIFT, LUNAR_DRIFT = 2.0, 1.3
MAX_SPREAD = 3.8e-8  # of the carrier, from limb to limb
HOUR_ANGLE_RATE_RAD_S = 7.03e-5  # the Earth's turning against the Moon, on average
HORIZON_DEG = -1.5  # the upper limb is still visible there, with refraction and from a hill
CRYSTAL_ERROR = 100e-6  # a reference is sought this far from where it should be
TRUSTED_ERROR = 2.5e-6  # with no reference, the echo is sought this far beyond any Doppler shift
SOUND_CARD_ERROR = 30e-6  # of the audio frequency: an ordinary crystal's tolerance
PLACE_SEARCH_S = 3700.0  # two coordinates describe a place's curve, to an echo's width, for about this long
BIRDIE_WOBBLE_HZ_PER_ROOT_S = 0.015  # how far a local line's random walk may bend it; a guess
