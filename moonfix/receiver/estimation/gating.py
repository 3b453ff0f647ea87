"""Time gating: keeping the samples that hold the echo, without interference or the transmitter's pauses."""

from __future__ import annotations

import math

import numpy as np
from scipy.fft import fft, ifft, next_fast_len, rfft

from moonfix.model import Array, Mask

from ..dsp.noise import noise_floor
from ..types import Samples

_ENVELOPE_RATE_HZ = 32.0  # resolves a pulse of 0.8 s well
FASTEST_KEYING_HZ = 2.0  # faster than any radar's beam or operator's sequencer
_FOLD_BINS = 96  # in one period; by trial
_BURST = 5.0  # times the usual power beside the echo
_INTRUDER, _INTRUDER_S = 25.0, 20.0  # times the echo's usual power, and how long around that is left out
_FEWEST_SLOTS = 64  # two seconds of envelope
_FLANK_VALUES = 6  # independent ones in each mean of the flanks' power; by trial
_INTRUDER_MEAN_S = 2  # over which an intruder's power is averaged; by trial
_USUAL_MEANS = 40  # in each part that has its own usual level; by trial
_LOWER_QUARTILE = 0.7  # of such means, over their mean
_BROAD = 0.2  # the flanks' density over the core's, in a burst; by trial
_FOLDS = 3  # the clicks at one end of the keying, those at the other, and the echo
_CLICK_SLOTS = 9  # that are left out around a click, for the core filter's ringing
_MOST_CLICKING = 0.12  # share of the time: less than any radar's beam gives
_FLANK_CEILING = 4  # times the flanks' quiet level; by trial
_QUIET_QUANTILE = 0.3  # which level counts as quiet
_CORE_CEILING = 10  # times the core's mean; Rayleigh fading passes it once in 22 000
_FOLD_REACHES = (0.2, 0.03)  # cycles over the segment: a coarse pass and a fine one
_SIGMA_PER_JUMP = 1.05  # a Gaussian's sigma over the median jump between two values
_PROFILE_SIGMAS = 5  # the profile is smoothed until its swing is so many ripples; by trial
_NOISE_SWING = 4  # the swing of noise alone, in ripples
_SMOOTHEST = 6  # the smoothing spans at most a period divided by this
_LEAST_OFF = 0.04  # share of the time: a shorter pause is not worth a gate; by trial
_MAX_OFF_POWER = 0.3  # in the pauses, over that between them; by trial
_FLOOR_BINS = 48  # independent bins in each median of the envelope's spectrum
_FEWEST_REPEATS = 5  # in a segment
_LINE_HEIGHT = (1.5, 8)  # over the floor: times the logarithm of the bins tried, and a margin; by trial
_PULSE_SIGMAS, _PULSE_DEPTH = 8.0, 0.1  # of the envelope's line: over its surroundings, and over the mean
_MAX_HARMONIC = 25  # for a duty of 4 %
_FUNDAMENTAL_HEIGHT = 10  # over the floor; by trial
_FUNDAMENTAL_SHARE = 0.1  # of the strongest harmonic's power; by trial


COMB = (
    "The signal comes in {:.3g} pulses a second, so its spectrum is a comb, and nothing shows which tooth is "
    "the carrier; send a steady carrier, or pulses of a second or more."
)


def echo_present(
    steered: Samples,
    valid: Mask,
    rate_hz: float,
    usual_power: float,
    core_hz: float,
    flank_hz: tuple[float, float],
) -> Mask:
    """Mark the samples that hold the echo. It is within `core_hz` of 0 Hz, and absent from `flank_hz`."""
    spectrum = fft(steered, next_fast_len(len(steered)))
    away_hz = np.abs(np.fft.fftfreq(len(spectrum), 1 / rate_hz)).astype(np.float32)
    slot = max(int(rate_hz / _ENVELOPE_RATE_HZ), 1)
    slots, slot_s = len(steered) // slot, slot / rate_hz

    def density(response: np.typing.NDArray[np.float32]) -> Array:
        power = np.abs(ifft(spectrum * response)[: slots * slot]) ** 2
        return np.asarray(
            power.reshape(slots, slot).mean(axis=1) / max(float(response @ response), 1e-9), np.float64
        )

    bell = np.exp(-0.5 * (away_hz / np.float32(core_hz)) ** 2)
    core = density(bell)
    within = np.clip((away_hz - np.float32(flank_hz[0])) / np.float32(flank_hz[1] - flank_hz[0]), 0, 1)
    flank = density(np.sin(np.float32(np.pi) * within))
    good = np.asarray(valid[: slots * slot].reshape(slots, slot).all(axis=1))
    if good.sum() < _FEWEST_SLOTS:
        return valid
    good &= ~_bursts(core, flank, good, max(round(_FLANK_VALUES / (flank_hz[1] - flank_hz[0]) / slot_s), 1))
    # An aircraft's echo rises and falls gradually, so the time around its peak is dropped too.
    core_power = moving_mean(core, round(_INTRUDER_MEAN_S / slot_s)) * float(bell @ bell)
    good &= (
        moving_mean(1.0 * (core_power > _INTRUDER * (usual_power + core_hz)), round(_INTRUDER_S / slot_s))
        == 0
    )
    for _ in range(_FOLDS):
        if good.sum() < _FEWEST_SLOTS:
            break
        on = _keyed_on(core, flank, good, slot_s)
        if not _are_clicks(core[good], flank[good], on[good]):
            good &= on
            break
        good &= moving_mean(1.0 * on, _CLICK_SLOTS) == 0
    return valid & np.pad(np.repeat(good, slot), (0, len(valid) - slots * slot), mode="edge")


def pulse_rate_hz(samples: Samples, rate_hz: float) -> float:
    """How often the power pulses, or zero. A comb's teeth overlap, but its envelope has one sharp line."""
    power = np.square(np.abs(samples))
    length = next_fast_len(2 * len(power), real=True)
    lines = np.abs(rfft(power - power.mean(), length))
    k = int(lines.argmax())
    plain = lines[k] > _PULSE_SIGMAS * np.median(lines[max(k - _FLOOR_BINS, 0) : k + _FLOOR_BINS])
    return k * rate_hz / length if plain and lines[k] > _PULSE_DEPTH * power.sum() else 0.0


def moving_mean(values: Array, count: int) -> Array:
    total = np.cumsum(np.pad(values, (count // 2 + 1, (count - 1) // 2), mode="edge"))
    return np.asarray((total[count:] - total[:-count]) / count)


def _bursts(core: Array, flank: Array, good: Mask, count: int) -> Mask:
    """Mark broadband bursts, such as clicks and transmitter leakage, which fill the flanks as well."""
    core, flank = moving_mean(core, count), moving_mean(flank, count)
    # A spur that passes through a flank is slow, so what is usual is judged nearby.
    parts = np.array_split(np.arange(len(flank)), max(len(flank) // (_USUAL_MEANS * count), 1))
    levels = [np.sort(flank[part][good[part]]) for part in parts]
    usual = np.array([each[len(each) // 4] if len(each) else np.inf for each in levels]) / _LOWER_QUARTILE
    usual = np.maximum(usual, np.minimum(np.roll(usual, 1), np.roll(usual, -1)))
    broad = (flank > _BURST * np.repeat(usual, [len(part) for part in parts])) & (flank > _BROAD * core)
    return moving_mean(broad.astype(np.float64), count + 2) > 0


def _are_clicks(core: Array, flank: Array, on: Mask) -> bool:
    """True if the `on` slots are a nearby transmitter's key clicks: brief, and filling the flanks too."""
    if not 0 < on.mean() < _MOST_CLICKING:
        return False
    core_rise, flank_rise = (each[on].mean() - each[~on].mean() for each in (core, flank))
    return bool(flank_rise > _BROAD * core_rise)


def _keyed_on(core: Array, flank: Array, good: Mask, slot_s: float) -> Mask:
    """Mark the slots of a repeating keying pattern in which the echo is on; all, if no pattern shows."""
    always = np.ones(len(core), bool)
    excess = core - np.minimum(
        flank, _FLANK_CEILING * np.quantile(flank[good], _QUIET_QUANTILE)
    )  # more would be a passing spur
    excess = np.minimum(excess, _CORE_CEILING * core[good].mean())
    cycles_per_slot = _repetition(np.where(good, excess - excess[good].mean(), 0.0), slot_s)
    if cycles_per_slot is None:
        return always
    slots, values = np.flatnonzero(good), excess[good]
    bins = min(_FOLD_BINS, int(1 / cycles_per_slot))

    def fold(frequency: float) -> tuple[Array, Array]:
        phase = ((slots - len(core) / 2) * frequency % 1 * bins).astype(np.intp)
        counts = np.bincount(phase, minlength=bins)
        return np.bincount(phase, values, bins) / np.maximum(counts, 1), counts.astype(np.float64)

    def sharpness(frequency: float) -> float:
        means, counts = fold(frequency)
        return float(means**2 @ counts)

    for reach in _FOLD_REACHES:
        cycles_per_slot = max(cycles_per_slot + np.linspace(-reach, reach, 11) / len(core), key=sharpness)
    profile, counts = fold(cycles_per_slot)
    ripple = _SIGMA_PER_JUMP * float(np.median(np.abs(np.diff(profile))))
    width = min(
        max(
            round(
                (
                    _PROFILE_SIGMAS
                    * ripple
                    / max(float(np.ptp(profile)) - _NOISE_SWING * ripple, ripple, 1e-300)
                )
                ** 2
            ),
            1,
        ),
        bins // _SMOOTHEST + 1,
    )
    sums, seen = (
        moving_mean(np.tile(each, 3), width)[bins : 2 * bins] for each in (profile * counts, counts)
    )
    profile = sums / np.maximum(seen, 1e-9)
    on = profile > profile[counts > 0].mean()
    for _ in range(3):
        on = profile > profile[on].mean() / 2 if on.any() else on
    off = ~on & (counts > 0)
    if (
        not on.any()
        or counts[off].sum() < _LEAST_OFF * counts.sum()
        or profile[off].mean() > _MAX_OFF_POWER * profile[on].mean()
    ):
        return always
    return np.asarray(
        on[((np.arange(len(core)) - len(core) / 2) * cycles_per_slot % 1 * bins).astype(np.intp)]
    )


def _repetition(envelope: Array, slot_s: float) -> float | None:
    """Return the keying's fundamental in cycles per slot, if a line stands above the fading's spectrum."""
    padding = 4
    length = next_fast_len(padding * len(envelope), real=True)
    power = np.abs(rfft(envelope, length)[: int(FASTEST_KEYING_HZ * slot_s * length)]) ** 2
    height = power * math.log(2) / noise_floor(power, _FLOOR_BINS * padding)
    lowest = _FEWEST_REPEATS * padding  # fewer repeats than this are no pattern
    lines = lowest + np.flatnonzero(
        height[lowest:] > _LINE_HEIGHT[0] * math.log(len(power) + 1) + _LINE_HEIGHT[1]
    )
    if not len(lines):
        return None
    k = int(lines[power[lines].argmax()])
    # Short pulses have harmonics as strong as their fundamental.
    below = [
        n
        for n in range(2, _MAX_HARMONIC)
        if k / n >= lowest
        and height[round(k / n)] > _FUNDAMENTAL_HEIGHT
        and power[round(k / n)] > _FUNDAMENTAL_SHARE * power[k]
    ]
    return float(k / max(below, default=1) / length)
