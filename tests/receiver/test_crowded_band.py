"""Whole runs in which the echo is not the only signal, nor the strongest, nor the first."""

import numpy as np
import pytest

from moonfix.hardware.simulator import Birdie, Radar, Sound, Transceiver
from moonfix.receiver import Receiver, ReceiverOptions
from moonfix.receiver.estimation.scintillation import longest_fading, scintillation
from moonfix.receiver.types import Envelope
from tests.receiver.test_chain import assert_sound, rows_of, seconds_of, shift_hz
from tests.scenes import INSIDE_99_9, distance2, doppler_errors_hz, echo, hear, run

pytestmark = pytest.mark.slow
BAND = {"rate": 1000, "center": 432e6 + 50}
VHF = {"frequency": 144e6, "rate": 500, "center": 144e6 + 40}


def birdies(*lines):
    return {"birdies": tuple(Birdie(*each) for each in lines)}


def sound(transceiver, scene=None, **options):
    tuning = {"datatype": "cf32_le", "rate": 4000, "center": 432e6 - 800, "duration": 300}
    return Sound(echo(scene, **tuning | options), transceiver)


def test_stronger_birdies_that_drift_as_the_moon_does_are_passed_over():
    outcome = hear(echo(birdies((-100, 45, -0.05), (400, 40, -0.03), (50, 35, 0.02)), cn0=25, **BAND))
    assert_sound(outcome)


def test_a_birdie_that_comes_first_does_not_hide_an_echo_that_rises_later():
    scene = birdies((-100, 45, -0.05, 0.0)) | {"echo_fades": ((0, 300),)}
    outcome = hear(echo(scene, cn0=25, duration=700, **BAND))
    assert_sound(outcome, share=0.5, duration_s=700)


def test_what_was_given_out_of_a_birdie_is_taken_back():
    source = echo(birdies((-100, 45, -0.05, 0.0)) | {"echo_fades": ((0, 200),)}, cn0=25, **BAND)
    receiver = Receiver(ReceiverOptions(432e6), source.facts)
    given = [each for block in source.blocks() for each in receiver.process(block)]
    receiver.finish()
    assert given[0].doppler_hz < 0 < given[-1].doppler_hz
    assert receiver.retractions == 1
    assert np.abs(doppler_errors_hz(receiver.outcome().measurements)).max() < 1.5
    receiver.close()


@pytest.mark.parametrize(("cn0", "apart_hz"), [(45, 20), (25, -25), (30, 45)])
def test_a_birdie_that_crosses_the_echo_does_not_capture_it(cn0, apart_hz):
    drift_hz_s = (shift_hz(450) - shift_hz(0) - apart_hz) / 450
    outcome = hear(echo(birdies((shift_hz(0) + apart_hz, cn0, drift_hz_s)), cn0=25, duration=900, **BAND))
    assert_sound(outcome, share=0.45, duration_s=900)
    assert seconds_of(outcome)[-1] > 800


def test_birdies_alone_give_no_rows_and_the_reason():
    outcome = hear(echo(birdies((-100, 45, -0.05), (200, 12, -0.03)), cn0=-99, duration=400, **BAND))
    assert rows_of(outcome) == ()
    assert "did not both fade and drift" in outcome.fix.reason


def test_two_birdies_that_come_together_and_beat_are_no_echo():
    scene = birdies((4000, 38, -0.227, 0.05), (4032, 38, -0.279, 0.05))
    source = echo(scene, frequency=5760e6, cn0=-99, rate=2000, center=5760e6 + 4100)
    assert rows_of(hear(source, frequency=5760e6)) == ()


def test_a_signal_that_does_not_fade_is_used_only_with_a_warning():
    assert any("does not fade" in each for each in hear(echo(coherent=True, duration=200)).fix.warnings)
    assert not any("does not fade" in each for each in hear(echo(duration=200)).fix.warnings)


@pytest.mark.parametrize("cn0", [22, -99])
def test_a_radar_s_echo_among_aircraft_meteors_and_faraday_nulls(cn0):
    scene = {"radar": Radar(), "faraday_s": 900.0, "meteors_per_hour": 150, "aircraft_per_hour": 15}
    outcome = hear(echo(scene, cn0=cn0, duration=2400, **VHF), frequency=144e6)
    if cn0 < 0:
        assert rows_of(outcome) == ()
    else:
        assert np.quantile(np.abs(doppler_errors_hz(rows_of(outcome), 144e6)), 0.95) < 1
        assert np.ptp(seconds_of(outcome)) > 1900
        assert distance2(outcome.fix, noise=True) < INSIDE_99_9


def test_an_echo_is_found_through_a_narrow_filter_with_gain_control_and_hum():
    outcome = hear(sound(Transceiver((800, 1300), agc_s=0.3, hum=0.5), cn0=42))
    assert_sound(outcome, duration_s=300)


@pytest.mark.parametrize("passband_hz", [(300, 1700), (750, 1250), (900, 1100)])
def test_a_filter_s_shoulders_and_hum_are_no_echo(passband_hz):
    assert rows_of(hear(sound(Transceiver(passband_hz, agc_s=0.5, hum=0.5), cn0=-99))) == ()


@pytest.mark.parametrize("snr", [1, 10, 1000])
@pytest.mark.parametrize("fading", [False, True])
def test_scintillation_tells_rayleigh_fading_from_a_tone_at_any_strength(snr, fading):
    noise, gain = np.random.default_rng(snr).standard_normal((2, 300, 64)).view(complex) / np.sqrt(2)
    power = np.abs(np.sqrt(snr) * (gain if fading else 1) + noise) ** 2
    index, sigma = scintillation([Envelope(32, each.mean(), (each**2).mean()) for each in power], 8.0)
    assert 0.7 < index < 1.2 if fading else abs(index) < 3 * sigma + 0.01


def test_a_tone_does_not_fade_when_only_the_noise_s_estimate_moves():
    densities = 2 + np.sin(np.arange(40) / 3)
    envelopes = [Envelope(8, 1e4 / each, (1e4 / each) ** 2, each) for each in densities]
    assert scintillation(envelopes, 8.0)[0] < 0.01


def test_an_arc_that_passes_from_an_echo_to_a_tone_is_cut_before_the_tone():
    noise, gain = np.random.default_rng(0).standard_normal((2, 100, 8)).view(complex) / np.sqrt(2)
    gain[60:] = 1
    power = np.abs(30 * gain + noise) ** 2
    part = longest_fading([Envelope(4, each.mean(), (each**2).mean()) for each in power], 8.0)
    assert part.start == 0 and 45 < part.stop < 60


def track_of(shared, name, carrier_hz, carrier_at_hz):
    """The audio frequencies of a carrier's rows. DF2ZC's file also shows JT65's sync pattern at 328 Hz."""
    facts = (
        "--mode",
        "carrier",
        "--center",
        carrier_hz - carrier_at_hz,
        "--sideband",
        "usb",
        "--start",
        "2007-09-26T04:07:00Z",
    )
    status, out, _ = run("track", shared / "real/echoes" / name, "--frequency", carrier_hz, *facts)
    rows = [float(line.split(",")[1]) + carrier_at_hz for line in out.splitlines() if line[:2] == "20"]
    assert status == (0 if rows else 3)
    return rows


@pytest.mark.parametrize("carrier_hz", [144.1e6, 432.05e6, 1296.05e6, 10_368e6])
@pytest.mark.parametrize("carrier_at_hz", [0, 600, 2500, 3300])
def test_real_hum_and_a_real_filter_give_no_false_echo(shared, carrier_hz, carrier_at_hz):
    rows = track_of(shared, "DF2ZC_070926_040700.WAV", carrier_hz, carrier_at_hz)
    assert all(1247 < each < 1268 for each in rows)
    assert rows or carrier_hz < 1e9


def test_a_real_tone_21_hz_wide_is_found(shared):
    rows = track_of(shared, "OK1KIR_141105_175700.WAV", 10_368e6, 0)
    assert min(abs(np.median(rows) - tone_hz) for tone_hz in (1200.5, 1357.8, 1514.9, 1673.9)) < 3
