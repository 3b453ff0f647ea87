"""Whole runs on simulated echoes, with what real ones suffer from."""

from dataclasses import replace

import numpy as np
import pytest

from moonfix.hardware.simulator import Surface
from moonfix.model import predict
from tests.scenes import (
    INSIDE_95,
    INSIDE_99_9,
    RX,
    START,
    TX,
    distance2,
    doppler_errors_hz,
    echo,
    hear,
    instant,
)


class Spoilt:
    """A simulator with `extra(seconds)` added, in units of a 0 dB-Hz carrier, and cut into other blocks."""

    def __init__(self, extra=None, size=None, **options):
        self._source, self._extra, self._size = echo(datatype="cf32_le", **options), extra, size
        self.facts, self.warnings, self.close = self._source.facts, [], self._source.close

    def blocks(self):
        for block in self._source.blocks():
            samples = block.samples.view(np.complex64)[:, 0]
            if self._extra:
                seconds = np.arange(block.first_index, block.end_index) / self.facts.sample_rate_hz
                to_baseband = np.exp(2j * np.pi * (432e6 - self.facts.center_hz) * seconds)
                samples += self._source.unit * self._extra(seconds) * to_baseband
            for at in range(0, len(samples), self._size or len(samples)):
                part = block.samples[at : at + (self._size or len(samples))]
                yield replace(block, samples=part, first_index=block.first_index + at)


def rows_of(outcome):
    return outcome.inputs[0].track.measurements


def seconds_of(outcome):
    return np.array([each.time - instant(START) for each in rows_of(outcome)])


def assert_sound(outcome, share=0.85, tx=TX, duration_s=600):
    """Every measurement is right within its sigma, they cover the time, and the fix holds the truth."""
    rows = rows_of(outcome)
    assert sum(each.interval_s for each in rows) > share * duration_s
    misses = doppler_errors_hz(rows, tx=tx) / [each.doppler_sigma_hz for each in rows]
    assert np.abs(misses).max() < 5
    assert distance2(outcome.fix, noise=True) < INSIDE_99_9


def shift_hz(seconds, tx=TX):
    return predict(instant(START), np.array([seconds]), 432e6, RX, tx).doppler_hz[0]


@pytest.mark.parametrize("reference", [False, True])
def test_output_does_not_depend_on_block_size(reference):
    """With no reference, the receiver also looks for Q65, from 190 s on."""
    options = {"duration": 220, "lose": ["70,3"]} | (
        {"reference_cn0": 55, "ppm": 2, "wander": 0.05} if reference else {}
    )
    whole, cut = (rows_of(hear(Spoilt(size=size, **options), reference=reference)) for size in (None, 997))
    assert len(whole) >= 8
    assert whole == cut


def test_a_strong_echo_is_measured_between_its_limbs():
    outcome = hear(echo())
    assert_sound(outcome)
    truth = predict(instant(START), seconds_of(outcome), 432e6, RX, TX)
    rows = rows_of(outcome)
    assert {each.method for each in rows} == {"limbs"}
    assert [each.spread_hz for each in rows] == pytest.approx(truth.spread_hz, rel=0.01)
    assert np.mean([each.cn0_db_hz for each in rows]) == pytest.approx(40, abs=1)
    rate_misses = (np.array([each.doppler_rate_hz_s for each in rows]) - truth.doppler_rate_hz_s) / rows[
        0
    ].doppler_rate_sigma_hz_s
    assert np.abs(rate_misses).max() < 4


def test_a_weak_echo_is_measured_by_its_centroid():
    outcome = hear(echo(cn0=12))
    assert_sound(outcome)
    assert {each.method for each in rows_of(outcome)} == {"centroid"}
    assert np.mean([each.cn0_db_hz for each in rows_of(outcome)]) == pytest.approx(12, abs=1.5)
    assert outcome.fix.error_budget_m["lunar_terrain"] > 100


@pytest.mark.parametrize("cn0", [20, 45])
def test_a_coherent_echo_is_measured_by_its_phase(cn0):
    outcome = hear(echo(coherent=True, cn0=cn0))
    assert_sound(outcome)
    assert {each.method for each in rows_of(outcome)} == {"phase"}
    bound_hz = np.sqrt(6 / 10 ** (cn0 / 10) / rows_of(outcome)[0].interval_s ** 3) / (2 * np.pi)
    assert doppler_errors_hz(rows_of(outcome)).std() < 1.5 * bound_hz


def test_terrain_that_pulls_the_specular_peak_does_not_move_the_fix():
    assert_sound(hear(echo({"surface": Surface(peak_offset=0.08)})))


@pytest.mark.parametrize(
    ("surface", "cn0", "said"),
    [
        (Surface(beam_width=0.22), 40, "no limbs"),
        (Surface(beam_width=0.33, beam_offset=0.35), 40, "Only one limb"),
        (Surface(beam_width=0.33, beam_offset=0.35), 21, "much brighter"),
        (Surface(beam_width=0.15, beam_offset=0.1), 26, "no limbs"),
    ],
)
def test_missing_limbs_are_noticed(surface, cn0, said):
    outcome = hear(echo({"surface": surface}, duration=1200, cn0=cn0))
    assert any(said in each for each in outcome.fix.warnings)
    assert distance2(outcome.fix) < INSIDE_95


@pytest.mark.parametrize("ppm", [-95, 0.3, 60])
def test_the_reference_cancels_a_cheap_crystal(ppm):
    options = {"duration": 300, "coherent": True, "reference_cn0": 45, "ppm": ppm, "wander": 0.1}
    outcome = hear(echo(center=432e6 - round(432 * ppm) - 200, rate=3000, **options), reference=True)
    assert_sound(outcome, duration_s=300)  # with the nominal sample rate, the shift would be 50 sigmas out


def test_a_pilot_does_the_same():
    source = echo({"pilot": (432.003e6, 45)}, ppm=3, wander=0.1, duration=300, rate=8000, center=432e6 + 100)
    assert_sound(hear(source, pilot=432.003e6), duration_s=300)


def test_the_transmitter_s_drift_is_cancelled_a_round_trip_late():
    source = echo(tx=RX, coherent=True, reference_cn0=55, tx_drift=0.1, duration=300, spur=["0,45"])
    assert_sound(hear(source, tx=RX, reference=True, unstable="transmitter"), tx=RX, duration_s=300)


def test_a_reference_that_fades_out_leaves_a_gap():
    source = echo({"reference_fades": ((200, 120),)}, reference_cn0=50, ppm=1, wander=0.1, spur=["300,40"])
    outcome = hear(source, reference=True)
    assert_sound(outcome, share=0.7)
    assert not np.any((seconds_of(outcome) > 202) & (seconds_of(outcome) < 318))


def test_a_keyed_ground_wave_serves_through_its_pauses():
    assert_sound(hear(echo(reference_cn0=55, keying="0.8,4", ppm=1, wander=0.003, cn0=30), reference=True))


def test_a_missing_reference_is_named():
    assert "No reference" in hear(echo(cn0=5, duration=30), reference=True).fix.reason


def test_lost_samples_leave_later_times_right():
    assert_sound(hear(echo(lose=["100,0.05", "250,40", "400,1.3"], coherent=True)), share=0.8)


def test_lock_is_lost_and_regained_and_the_track_shows_it():
    outcome = hear(echo({"echo_fades": ((300, 400),)}, duration=1000))
    assert_sound(outcome, share=0.55, duration_s=1000)
    assert [each.lock for each in rows_of(outcome)] == (seconds_of(outcome) > 500).astype(int).tolist()


def test_an_echo_that_rises_late_is_followed_from_its_start():
    outcome = hear(echo({"echo_fades": ((0, 700),)}, duration=1300, cn0=15))
    assert_sound(outcome)
    assert 670 < seconds_of(outcome)[0] < 740


@pytest.mark.parametrize("keying", ["0.8,4", "2.5,2.5", "40,20", "6,114"])
def test_keying_is_found_from_the_data(keying):
    on_s, off_s = map(float, keying.split(","))
    outcome = hear(echo(keying=keying, cn0=25, duration=1200))
    assert_sound(outcome, share=0.9 * on_s / (on_s + off_s), duration_s=1200)
    assert np.mean([each.cn0_db_hz for each in rows_of(outcome)]) == pytest.approx(25, abs=2.5)


@pytest.mark.parametrize(
    ("cn0", "spur_db", "at_s"), [(12, 22, 300), (30, 60, 300), (20, 45, 15), (40, 30, 500)]
)
def test_a_spur_on_the_path_does_not_capture_the_tracker(cn0, spur_db, at_s):
    spur_hz = shift_hz(at_s)
    outcome = hear(Spoilt(lambda t: 10 ** (spur_db / 20) * np.exp(2j * np.pi * spur_hz * t), cn0=cn0))
    assert_sound(outcome, share=0.45)
    assert seconds_of(outcome)[-1] > (550 if at_s < 400 else 350)


@pytest.mark.parametrize("reference", [True, False])
def test_the_echo_passes_through_the_ground_wave(reference):
    start = "2025-03-08T19:05:00Z"
    outcome = hear(echo(start=start, duration=1500, reference_cn0=65), reference=reference)
    assert rows_of(outcome)[0].doppler_hz > 10
    assert rows_of(outcome)[-1].doppler_hz < -10
    assert_sound(outcome, share=0.6, duration_s=1500)


def test_impulse_noise_costs_next_to_nothing():
    def sparks(seconds):
        return 5000.0 * (np.random.default_rng(int(seconds[0])).random(len(seconds)) < 0.003)

    clean, spoilt = hear(Spoilt(cn0=15)), hear(Spoilt(sparks, cn0=15))
    assert_sound(spoilt)
    assert spoilt.fix.error_budget_m["noise"] < 1.3 * clean.fix.error_budget_m["noise"]


@pytest.mark.parametrize(("at_s", "drift_hz_s"), [(15, -3.0), (300, -3.0), (300, -0.4)])
def test_a_passing_aircraft_does_not_capture_the_tracker(at_s, drift_hz_s):
    crossing_hz = shift_hz(at_s)

    def aircraft(t):
        t = t - at_s
        return 300 * np.exp(-((t / 20) ** 2) + 2j * np.pi * (crossing_hz * t + drift_hz_s / 2 * t * t))

    outcome = hear(Spoilt(aircraft, cn0=20))
    assert distance2(outcome.fix, noise=True) < INSIDE_99_9
    assert outcome.fix.measurements > 0.8 * len(rows_of(outcome))
    assert sum(each.interval_s for each in rows_of(outcome)) > 450


@pytest.mark.parametrize("cn0", [20, -99])
@pytest.mark.slow
def test_an_own_transmitter_s_leakage_is_no_echo(cn0):
    def leakage(t):
        hiss = np.random.default_rng(int(t[0])).standard_normal(2 * len(t)).view(complex)
        return (t % 5 < 2.5) * (10_000 + 150 * hiss)

    outcome = hear(Spoilt(leakage, tx=RX, keying="2.5,2.5", cn0=cn0, center=432e6 + 100, rate=2000), tx=None)
    if cn0 < 0:
        assert rows_of(outcome) == ()
    else:
        assert_sound(outcome, tx=RX)


def test_swapped_i_and_q_are_named():
    source = Spoilt(center=432e6 + 50, rate=2000)
    blocks = source.blocks
    source.blocks = lambda: (replace(b, samples=b.samples[:, ::-1].copy()) for b in blocks())
    assert "I and Q" in hear(source).fix.reason


def test_a_retune_starts_a_new_tuning():
    source = Spoilt(size=5000)
    blocks, half = source.blocks, 300 * source.facts.sample_rate_hz
    source.blocks = lambda: (replace(b, tuning=int(b.first_index >= half)) for b in blocks())
    outcome = hear(source)
    assert_sound(outcome)
    assert {each.tuning for each in rows_of(outcome)} == {0, 1}


@pytest.mark.parametrize(
    ("made", "told"),
    [
        ({"duration": 100}, {}),
        ({"reference_cn0": 55, "tx_drift": 1.5}, {"reference": True, "unstable": "transmitter"}),
    ],
)
def test_output_does_not_depend_on_the_number_of_threads(made, told, monkeypatch):
    options = {"duration": 50, "rate": 96e3, "coherent": True, "tx": RX} | made
    source, tracks = echo(**options), []
    blocks = list(source.blocks())
    source.blocks = lambda: iter(blocks)
    for spare in (0, 3):
        monkeypatch.setattr("moonfix.receiver.front_end.frames.spare_cores", lambda spare=spare: spare)
        tracks.append(rows_of(hear(source, tx=RX, **told)))
    assert len(tracks[0]) >= 4
    assert tracks[0] == tracks[1]


@pytest.mark.parametrize("lost", ["20,2", "3,1", "60,10"])
def test_an_early_gap_does_not_spoil_acquisition(lost):
    source = echo(
        duration=120, coherent=True, cn0=45, reference_cn0=50, rate=3000, center=432.001e6, lose=[lost]
    )
    assert_sound(hear(source, reference=True), share=0.55, duration_s=120)
