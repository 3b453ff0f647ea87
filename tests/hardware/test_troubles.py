"""The simulator's troubles, each against what its physics says."""

import numpy as np
import pytest

from moonfix.hardware.simulator import Birdie, Crystal, Radar, Sound, Transceiver
from moonfix.hardware.simulator.troubles import aircraft, meteors, troposcatter
from tests.scenes import echo

RATE = 1000


def samples(scene, **options):
    source = echo(scene, **{"datatype": "cf32_le", "rate": RATE, "center": 432e6, "cn0": -99} | options)
    return np.concatenate([block.samples for block in source.blocks()]).view(np.complex64)[:, 0]


def frequency_hz(signal, rate_hz=RATE):
    return np.angle(np.vdot(signal[:-1], signal[1:])) / (2 * np.pi) * rate_hz


def test_a_warming_crystal_settles_from_where_it_began():
    signal = samples({"crystal": Crystal(0.1, 20.0)}, reference_cn0=80, duration=41)
    heard_hz = [frequency_hz(signal[at * RATE - 100 : at * RATE + 100]) for at in (20, 40)]
    assert heard_hz == pytest.approx(-43.2 * np.exp([-1, -2]), abs=0.2)


def test_the_room_moves_a_crystal_by_the_stated_rms():
    ppm = Crystal(room_ppm=0.01, room_s=100).ppm(np.arange(0, 1e6, 50), np.random.default_rng(0))
    assert ppm.std() == pytest.approx(0.01, rel=0.1)


def test_a_radar_lights_one_direction_for_one_dwell_in_six():
    gain = Radar().towards(2.0, moving=False)(np.arange(0.4, 9.6, 0.8))
    assert gain == pytest.approx([0, 0, 1, 0, 0, 0] * 2, abs=1e-9)


def test_troposcatter_is_rayleigh_with_the_stated_spread_and_no_shift():
    gain = troposcatter(0.5, np.random.default_rng(0))(np.arange(0, 2000, 0.1))
    power, hz = np.abs(np.fft.fft(gain * np.hanning(len(gain)))) ** 2, np.fft.fftfreq(len(gain), 0.1)
    assert np.mean(np.abs(gain) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.02)
    assert np.average(hz, weights=power) == pytest.approx(0, abs=0.02)
    assert np.average(hz**2, weights=power) ** 0.5 == pytest.approx(0.5, rel=0.05)


def test_a_birdie_drifts():
    signal = samples({"birdies": (Birdie(100, 80, -0.5, 0.0),)}, duration=21)
    assert frequency_hz(signal[19_900:20_100]) == pytest.approx(90, abs=0.1)


def test_an_aircraft_s_shift_falls_through_zero_where_it_is_brightest():
    flight = next(aircraft(50, 3600, 143e6, np.random.default_rng(0)))
    seconds = np.arange(flight.begin_s, flight.end_s, 1e-3)
    gain = flight.gain(seconds)
    first, middle, last = (frequency_hz(gain[k : k + 10]) for k in (0, np.abs(gain).argmax(), -11))
    assert 15 < first < 2 * 260 / 3e8 * 143e6
    assert (middle, last) == pytest.approx((0, -first), abs=0.1)


def test_meteors_come_at_the_stated_rate_and_die_away():
    trails = list(meteors(100, 36_000, 143e6, np.random.default_rng(0)))
    assert len(trails) == pytest.approx(1000, abs=100)
    begin, end = np.abs(trails[0].gain(np.array([trails[0].begin_s, trails[0].end_s])))
    assert end < begin / 1000


def test_faraday_rotation_gives_a_null_in_each_period():
    power = np.abs(samples({"faraday_s": 20.0}, cn0=80, coherent=True, duration=40, rate=2000)) ** 2
    smooth = power.reshape(2, 200, -1).mean(axis=2)
    assert smooth.min() < 1e-3 * smooth.max()
    assert smooth[0].argmin() == smooth[1].argmin()


def test_unmarked_losses_leave_no_gap_in_the_indices():
    blocks = list(echo({"lost_unmarked": ((3, 0.5), (30, 1))}, duration=40, rate=RATE).blocks())
    assert [each.first_index for each in blocks[1:]] == [each.end_index for each in blocks[:-1]]
    assert blocks[-1].end_index == 38_500


def sound(transceiver, scene=None, **options):
    made = echo(
        scene, **{"datatype": "cf32_le", "rate": 6000, "center": 432e6 - 700, "duration": 20} | options
    )
    return np.concatenate([block.samples for block in Sound(made, transceiver).blocks()])


def test_a_transceiver_s_filter_has_a_stop_band_in_which_its_hum_shows():
    audio = sound(Transceiver((800, 1300), hum=0.1, mains_hz=60), cn0=-99)
    power, hz = (
        np.abs(np.fft.rfft(audio * np.hanning(len(audio)))) ** 2,
        np.fft.rfftfreq(len(audio), 1 / 6000),
    )
    assert np.median(power[abs(hz - 1050) < 100]) > 1e5 * np.median(power[abs(hz - 2000) < 100])
    assert hz[power.argmax()] == pytest.approx(60, abs=0.1)


def test_its_gain_control_levels_a_keyed_signal():
    levels = [
        sound(Transceiver(agc_s=agc_s), cn0=60, coherent=True, keying="10,10").reshape(20, -1).std(axis=1)
        for agc_s in (None, 0.2)
    ]
    assert levels[0][10] > 10 * levels[0][18]
    assert levels[1][10] == pytest.approx(levels[1][18], rel=0.1)
