"""A carrier that is retuned, one that has a neighbour, and hum that passes for one."""

import numpy as np
import pytest
import soundfile

import moonfix
from tests.scenes import INSIDE_95, RX, TX, distance2, echo

TOLD = {"frequency": 1296e6, "tx": TX, "offset_sigma": 0, "height": RX.height_m, "hemisphere": "north"}
RATE_HZ, DURATION_S = 8000, 420


def samples(seed, cn0=28):
    source = echo(frequency=1296e6, center=1296e6, rate=RATE_HZ, duration=DURATION_S, cn0=cn0, seed=seed)
    pairs = np.concatenate([block.samples for block in source.blocks()])
    return np.ascontiguousarray(pairs, np.float32).view(np.complex64).ravel(), source.facts.start


def fix_of(tmp_path, iq, start):
    iq.astype(np.complex64).tofile(path := tmp_path / "a.cf32")
    return moonfix.fix(path, rate=RATE_HZ, center=1296e6, start=start, clock_sigma=0, **TOLD)


def shifted(iq, hz):
    return iq * np.exp(2j * np.pi * hz * np.arange(len(iq)) / RATE_HZ)


def test_a_retune_is_followed_and_named(tmp_path):
    iq, start = samples(0)
    fix = fix_of(tmp_path, np.where(np.arange(len(iq)) < 150 * RATE_HZ, iq, shifted(iq, 90)), start)
    assert any("jumps by +9" in each or "jumps by +89" in each for each in fix.warnings)
    assert distance2(fix) < INSIDE_95


@pytest.mark.parametrize("apart_hz", [None, 17.0])
def test_a_stronger_neighbour_is_named_and_a_lone_echo_has_none(tmp_path, apart_hz):
    iq, start = samples(0)
    fix = fix_of(tmp_path, iq + shifted(samples(1, cn0=31)[0], apart_hz) if apart_hz else iq, start)
    assert any("A second signal lies -17 Hz" in each for each in fix.warnings) == bool(apart_hz)
    assert distance2(fix) < INSIDE_95


@pytest.mark.parametrize(("audio_hz", "rows"), [(180.0, False), (450.0, False), (525.0, True)])
def test_a_line_that_stands_still_on_the_mains_is_never_a_row(tmp_path, audio_hz, rows):
    random, t = np.random.default_rng(0), np.arange(60 * 12_000) / 12_000
    swell = np.interp(t, np.arange(61), random.rayleigh(1, 61))  # so that it fades as an echo does
    soundfile.write(
        path := tmp_path / "a.wav",
        0.02 * (swell * np.cos(2 * np.pi * audio_hz * t) + random.standard_normal(len(t))),
        12_000,
    )
    told = {"frequency": 144.1007e6, "center": 144.1e6, "sideband": "usb", "start": "2025-03-08T20:30:00Z"}
    assert bool(moonfix.track(path, tx=TX, **told).measurements) == rows
