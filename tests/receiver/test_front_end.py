from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import median_filter
from scipy.signal import freqz

from moonfix.receiver.dsp.averages import MovingMean
from moonfix.receiver.dsp.nco import PhaseLockedLoop, cycles_at, mix_down
from moonfix.receiver.front_end.blanker import blank_impulses
from moonfix.receiver.front_end.channel import Channel
from moonfix.receiver.front_end.decimator import Decimator

TYPES = [np.uint8, np.int8, np.int16, np.uint16, np.int32, np.float32, np.float64]


def noise(dtype, count, seed=0):
    random = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "f":
        return random.uniform(-1, 1, (count, 2)).astype(dtype)
    return random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, (count, 2), dtype, endpoint=True)


def plain(pairs, factor, taps, center):
    """The kernel without its tricks: convert, mix, filter, keep every nth, and mix back."""
    values = pairs.astype(float)
    if pairs.dtype.kind != "f":
        full = 2.0 ** (8 * pairs.itemsize - 1)
        values = (values - (full - 0.5) * (pairs.dtype.kind == "u")) / full
    turn = np.exp(2j * np.pi * center * np.arange(len(pairs)))
    return (np.convolve(values.view(complex)[:, 0] / turn, taps, "same") * turn)[::factor]


@pytest.mark.parametrize(
    ("dtype", "length"), [*((each, 79) for each in TYPES), (np.uint8, 17), (np.uint8, 15)]
)
def test_the_kernel_equals_the_plain_version(dtype, length):
    """8-bit samples are folded from 17 taps on."""
    pairs, taps = noise(dtype, 5000), np.hamming(length) / np.hamming(length).sum()
    ours, first = Decimator(7, taps, 0.123).process(pairs, 0)
    assert len(ours) > 690
    assert ours == pytest.approx(plain(pairs, 7, taps, 0.123)[first : first + len(ours)], abs=1e-4)


@given(st.lists(st.integers(1, 30_000), max_size=12), st.sampled_from([np.uint8, np.float32]))
def test_output_does_not_depend_on_block_size(cuts, dtype):
    pairs, edges = noise(dtype, 30_000), sorted({0, 30_000, *cuts})
    channel = Channel(240e3, 50e3, 1500)
    parts = [channel.process(pairs[a:b], 2**40 + a)[0] for a, b in pairwise(edges)]
    assert np.array_equal(np.concatenate(parts), Channel(240e3, 50e3, 1500).process(pairs, 2**40)[0])


@pytest.mark.parametrize("room", [2, 5, 23, 24, 27, 30, 56, 66, 126, 159, 160, 162, 1000, 4166, 30_000])
def test_every_alias_is_70_db_down_by_design(room):
    """`room` is the most decimation that the band allows. These lie on both sides of each design's limits."""
    rate_hz, half_hz = 2.4 * room * 1000.001, 1000
    channel = Channel(rate_hz, 0.0, half_hz)
    images = np.arange(1, channel.decimation // 2 + 1)[:400, None] * rate_hz / channel.decimation
    within_hz = np.linspace(-half_hz, half_hz, 21)

    def gain(frequencies_hz):
        total, rate = 1.0, rate_hz
        for stage in channel._stages:
            total = total * np.abs(freqz(stage._prototype, worN=frequencies_hz.ravel(), fs=rate)[1])
            rate /= stage.factor
        return total.reshape(frequencies_hz.shape)

    assert gain(within_hz).min() > 0.95
    assert 20 * np.log10((gain(images + within_hz) / gain(within_hz)).max()) < -70


@pytest.mark.parametrize("dtype", [np.int8, np.int16, np.float32])
def test_an_alias_is_70_db_down_as_measured(dtype):
    def level(frequency_hz):
        channel, n = Channel(2.4e6, 300e3, 8000), np.arange(600_000)
        tone = np.exp(2j * np.pi * frequency_hz / 2.4e6 * n).view(float).reshape(-1, 2)
        dither = np.random.default_rng(0).uniform(-0.5, 0.5, tone.shape)
        out = channel.process(
            (tone if dtype is np.float32 else np.rint(120 * tone + dither)).astype(dtype), 0
        )[0]
        return abs(
            out @ np.exp(-2j * np.pi * frequency_hz / 2.4e6 * channel.decimation * np.arange(len(out)))
        )

    out_hz = 2.4e6 / Channel(2.4e6, 300e3, 8000).decimation
    worst = max(level(300e3 + k * out_hz + side * 8000) for k in (1, 6, 12) for side in (-1, 1))
    assert 20 * np.log10(worst / level(308e3)) < -70


def first_stage_weights(stage):
    """What each 16-bit I and Q of a window counts for, read off from single samples."""
    units = 32_767 * np.eye(2 * stage._span, dtype=np.int16).reshape(-1, stage._span, 2)
    return np.array([stage.filter(unit, -stage.before)[0][0] for unit in units]).reshape(-1, 2)


@pytest.mark.parametrize("room", [24, 126, 160, 516, 1536, 30_000])
@pytest.mark.parametrize("center", [0.0, 0.0005, 0.125, 0.31])
def test_whole_number_taps_keep_the_aliases_down_and_never_overflow(room, center):
    rate_hz = 2.4 * room * 1000.001
    stage = Channel(rate_hz, center * rate_hz, 1000)._stages[0]
    weights = first_stage_weights(stage)
    strips = np.arange(stage.factor)[:, None] / stage.factor + np.linspace(-1000, 1000, 9) / rate_hz
    gain = np.abs(freqz(weights[:, 0].conj(), worN=center + strips.ravel(), fs=1)[1])
    gain = gain.reshape(strips.shape)
    assert 20 * np.log10((gain[1:] / gain[0]).max()) < -70
    loudest = np.where(weights.real < 0, -32_768, 32_767).astype(np.int16)
    made = stage.filter(loudest, -stage.before)[0][0]
    assert made.real == pytest.approx(np.abs(weights.real).sum(), rel=1e-3)


def test_the_filters_delay_nothing():
    channel, pulse = Channel(2.4e6, 0.0, 8000), np.zeros((100_000, 2), np.float32)
    pulse[400 * channel.decimation] = 1
    out, first = channel.process(pulse, 0)
    assert first + np.average(np.arange(len(out)), weights=np.abs(out) ** 2) == pytest.approx(400, abs=1e-4)


def test_a_retune_leaves_the_phase_unbroken():
    tone = np.exp(2j * np.pi * 50_100 / 240e3 * np.arange(60_000)).astype(np.complex64)
    channel = Channel(240e3, 50e3, 1500)
    before, first = channel.process(tone[:30_000], 0)
    channel.tune(50.4e3)
    out = np.concatenate([before, channel.process(tone[30_000:], 30_000)[0]])
    assert np.abs(np.angle(out / tone[:: channel.decimation][first : first + len(out)])).max() < 1e-3


def test_a_day_at_10_ghz_loses_no_phase():
    index = 86_400 * 20_000_000 + 7
    assert cycles_at(9_876_543.25, index, 20e6) == float(Fraction(39_506_173, 80_000_000) * index % 1)


def test_the_mixer_equals_the_plain_version():
    samples, knots = noise(np.float32, 4000).view(np.complex64)[:, 0], 1e6 + np.array([0.1, 531.7, 1063.9])
    expected = samples * np.exp(-2j * np.pi * np.interp(np.arange(4000), [0, 2000, 4000], knots))
    assert mix_down(samples, knots) == pytest.approx(expected, abs=2e-5)


def test_the_loop_pulls_in_within_two_seconds_and_follows_a_drift():
    t = np.arange(20_000) / 1000
    loop = PhaseLockedLoop(1000, 20, 3.0)
    loop.set(99.5)
    knots, prompts = loop.process(np.exp(2j * np.pi * (0.3 + 100 * t + 0.05 * t * t)).astype(np.complex64))
    assert np.abs(np.angle(prompts[100:])).max() < 0.05
    assert (knots[-1] - knots[-51]) == pytest.approx(100 + 0.1 * 19.5, abs=1e-3)


def test_the_blanker_takes_impulses_and_leaves_a_keyed_carrier():
    samples = np.random.default_rng(0).standard_normal(16_000).astype(np.float32).view(np.complex64)
    samples[4000:5000] += 30
    samples[[700, 2200, 2201]] = 200
    blank_impulses(samples)
    assert np.flatnonzero(samples[:3900] == 0).tolist() == [700, 2200, 2201]
    assert np.count_nonzero(samples[4000:5000]) > 960


def test_the_blanker_equals_the_plain_version():
    random = np.random.default_rng(1)
    samples = (random.standard_t(3, 12_800) * np.repeat(random.uniform(1, 9, 8), 1600)).astype(np.float32)
    segments = samples.view(np.complex64).reshape(-1, 32)
    each = np.abs(segments) ** 2
    power = each.mean(axis=1)
    suspect = power > 2 * np.minimum(np.roll(power, 3), np.roll(power, -3))
    blanked = suspect[:, None] & (each > 10 * median_filter(power, 7, mode="nearest")[:, None])
    blank_impulses(segments.reshape(-1))
    assert blanked.sum() > 20 and np.array_equal(segments == 0, blanked)


@pytest.mark.parametrize("width", [1, 4, 7, 50])
def test_the_moving_mean_equals_a_convolution(width):
    values, window = noise(np.float32, 50).view(np.complex64)[:, 0], np.ones(width)
    expected = np.convolve(values, window, "same") / np.convolve(np.ones(50), window, "same")
    assert MovingMean(50, width)(values) == pytest.approx(expected, abs=1e-6)
