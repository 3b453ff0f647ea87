import numpy as np
import pytest

from moonfix.hardware.simulator import Surface
from moonfix.hardware.simulator.fading import Fading
from moonfix.model import predict
from tests.scenes import RX, START, TX, echo, instant


def samples(source):
    return np.concatenate([block.samples for block in source.blocks()]).view(np.complex64)[:, 0]


def made(**options):
    return echo(**{"duration": 20, "datatype": "cf32_le", "rate": 4000, "center": 432e6 - 300} | options)


def peak_hz(signal):
    return np.fft.fftfreq(16 * len(signal), 1 / 4000)[np.abs(np.fft.fft(signal, 16 * len(signal))).argmax()]


def test_the_seed_decides_the_samples():
    assert np.array_equal(samples(made(seed=1)), samples(made(seed=1)))
    assert not np.array_equal(samples(made(seed=1)), samples(made(seed=2)))


def test_the_echo_has_the_light_time_doppler_and_the_stated_strength():
    signal = samples(made(coherent=True, duration=2, cn0=45))
    expected_hz = predict(instant(START), np.ones(1), 432e6, RX, TX).doppler_hz[0]
    assert peak_hz(signal) == pytest.approx(expected_hz + 300, abs=0.03)
    density = np.abs(np.fft.fft(signal * np.hanning(len(signal)))) ** 2
    noise = np.median(density) / np.log(2)
    assert 10 * np.log10((density.sum() / noise - len(density)) / 2) == pytest.approx(45, abs=0.3)


def test_a_fast_crystal_lowers_the_ground_wave_and_a_drifting_transmitter_raises_it():
    signal = samples(made(cn0=-99, reference_cn0=50, ppm=2, tx_drift=0.5))
    assert peak_hz(signal[-4000:]) == pytest.approx(300 - 864 + 0.5 * 19.5, abs=0.1)


def test_keying_arrives_a_round_trip_late():
    power = np.abs(samples(made(coherent=True, cn0=70, keying="5,15"))) ** 2
    on_s = np.flatnonzero(power > power.max() / 4) / 4000
    assert (on_s[0], on_s[-1]) == pytest.approx((2.5, 7.5), abs=0.1)


def test_lost_samples_leave_a_gap_in_the_indices():
    blocks = list(made(lose=["3,2"]).blocks())
    assert [(b.first_index, b.end_index, b.lost_before) for b in blocks[:2]] == [
        (0, 12_000, False),
        (20_000, 64_000, True),
    ]


def test_fading_is_rayleigh_and_ends_at_the_limbs():
    gain = Fading(Surface(), 0).at(np.arange(0, 30_000, 0.25))
    power = np.abs(gain) ** 2
    assert power.mean() == pytest.approx(1, abs=0.05)
    assert np.mean(power < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.01)
    density, x = (
        np.abs(np.fft.fft(gain * np.hanning(len(gain)))) ** 2,
        np.abs(np.fft.fftfreq(len(gain), 0.25)),
    )
    assert density[(x > 0.95) & (x < 0.98)].mean() > 1e4 * density[(x > 1.02) & (x < 1.05)].mean()
