"""--mode tone, the drift of a clean line, and ghosts."""

import numpy as np
import pytest

import moonfix
from tests.scenes import START

TOLD = {"center": 432e6, "frequency": 432e6, "start": START}


def line(seconds, hz, drift_hz_s=0.0, cn0_db_hz=40.0):
    return 10 ** (cn0_db_hz / 20) * np.exp(2j * np.pi * seconds * (hz + drift_hz_s * seconds / 2))


def noise(count, rate_hz=2000):
    return np.sqrt(rate_hz / 2) * np.random.default_rng(0).standard_normal(2 * count).view(complex)


def followed(samples, rate=2000, mode="tone"):
    rows = moonfix.track(samples, rate=rate, mode=mode, **TOLD).columns()
    return rows | {"seconds": (rows["time"] - np.datetime64(START[:-1])) / np.timedelta64(1, "s")}


@pytest.mark.parametrize(
    ("drift_hz_s", "cn0_db_hz", "length_s", "mode"),
    [
        (0, 40, 120, "tone"),
        (-2, 40, 120, "tone"),
        (15, 60, 60, "tone"),
        (-0.05, 3, 900, "tone"),
        (-0.05, 70, 200, "auto"),
    ],
)
def test_shift_and_drift_are_at_their_bounds_with_honest_sigmas(drift_hz_s, cn0_db_hz, length_s, mode):
    seconds = np.arange(length_s * 2000) / 2000
    rows = followed(line(seconds, -200, drift_hz_s, cn0_db_hz) + noise(len(seconds)), mode=mode)
    errors_hz, interval_s = rows["doppler_hz"] + 200 - drift_hz_s * rows["seconds"], rows["interval_s"]
    cn0_hz = 10 ** (cn0_db_hz / 10)
    assert interval_s.sum() > 0.8 * length_s
    assert np.sqrt(np.mean(errors_hz**2 * cn0_hz * interval_s**3)) < 1.6 * np.sqrt(1.5) / np.pi
    assert np.abs(errors_hz / rows["doppler_sigma_hz"]).max() < 4
    assert (np.abs(rows["doppler_rate_hz_s"] - drift_hz_s) < 4 * rows["doppler_rate_sigma_hz_s"]).all()
    assert (rows["doppler_rate_sigma_hz_s"] < np.sqrt(90 / (cn0_hz * interval_s**5)) / np.pi).all()


def test_a_stronger_line_takes_over_and_noise_gives_no_rows():
    seconds = np.arange(240_000) / 2000
    rows = followed(
        line(seconds, 100, 0, 25) + line(seconds, -400, 0.1) * (seconds > 60) + noise(len(seconds))
    )
    assert rows["doppler_hz"][rows["seconds"] < 56] == pytest.approx(100, abs=0.05)
    assert rows["doppler_hz"][-1] == pytest.approx(-400 + 0.1 * rows["seconds"][-1], abs=0.01)
    assert rows["lock"][-1] == 1
    assert not len(followed(noise(240_000))["time"])


def test_a_fading_line_s_sigmas_hold_its_scatter():
    source = moonfix.simulate(frequency=432e6, shift=100, drift=-0.05, duration=300)
    rows = moonfix.track(source, mode="tone").measurements
    seconds = [row.time - moonfix.Instant.of(source.facts.start) for row in rows]
    sigmas = ([row.doppler_hz for row in rows] - source.doppler_hz(seconds)) / [
        row.doppler_sigma_hz for row in rows
    ]
    assert len(rows) > 60 and 0.5 < np.sqrt(np.mean(sigmas**2)) < 2


@pytest.mark.parametrize("drift_hz_s", [0, -2])
def test_fix_refuses_a_tone_that_cannot_be_the_moon_s(drift_hz_s):
    sweep = moonfix.simulate(frequency=432e6, shift=100, drift=drift_hz_s, coherent=True, duration=200)
    assert moonfix.fix(sweep).status == "no_fix"


@pytest.mark.parametrize(
    ("rate", "hz", "mode"), [(4000, 200, "auto"), (240_000, 63_000, "auto"), (240_000, 63_000, "tone")]
)
def test_a_noiseless_tone_leaves_no_ghost(rate, hz, mode):
    samples = line(np.arange((120 if rate < 1e4 else 40) * rate) / rate, hz, cn0_db_hz=-20).astype(
        np.complex64
    )
    assert not len(followed(samples, rate, mode)["time"])
