"""Q65, from folders and from I and Q."""

import numpy as np
import pytest

import moonfix
from moonfix.model.fsk import Submode
from moonfix.receiver.acquisition.fsk_sync import FskStation
from moonfix.receiver.demodulators import recognition
from moonfix.receiver.estimation import fsk_data
from tests.pipeline.wsjtx.folders import (
    KNOWN,
    Q65,
    RX,
    SENDER,
    START,
    TX,
    assert_true,
    begun_late,
    said,
    saved,
)
from tests.scenes import INSIDE_95, distance2, echo, hear

UNTRACKED = {"tracking": "none", "tx_tracking": "none", "frequency": 432.066e6}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("q65"), Q65)


def test_the_data_tones_are_added_and_never_taken_for_a_station(folder, monkeypatch):
    track = moonfix.track(folder, **SENDER)
    assert_true(track, TX)
    assert not said(track, "is heard at")
    assert np.mean([row.cn0_db_hz for row in track.measurements]) == pytest.approx(25, abs=1)
    monkeypatch.setattr(fsk_data, "CONFIDENCE", 2.0)
    sigmas_hz = [each.measurements[0].doppler_sigma_hz for each in (track, moonfix.track(folder, **SENDER))]
    assert sigmas_hz[0] < 0.8 * sigmas_hz[1]


def test_submode_f_exists_for_two_minute_periods_alone(tmp_path):
    assert (Submode.named("q65-120F").width_hz, Submode.named("q65-60F")) == (1536, None)
    folder = saved(tmp_path, Q65, mode="q65-120F", duration=720)
    track = moonfix.track(folder, **SENDER, mode="q65-120F")
    assert track.warnings[0].startswith("Files used: 3 of Q65-120F")
    assert_true(track, TX, rows=3)


@pytest.mark.parametrize(
    "wrong", [{"tx_tracking": "none"}, {"tracking": "own-echo", "tx_tracking": "call-dx"}]
)
def test_wrong_methods_are_refused_and_the_true_ones_named(folder, wrong):
    fix = moonfix.fix(folder, **SENDER | wrong)
    assert fix.status == "no_fix"
    assert fix.reason.startswith("The signal fits --tracking cfom --tx-tracking cfom, not")


def test_a_station_on_another_frequency_is_not_taken_for_the_sender(folder):
    fix = moonfix.fix(folder, **SENDER | {"frequency": Q65["frequency"] - 400})
    assert fix.status == "ambiguous" and "an offset of +400 Hz" in fix.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"dial_step": 10, "tx_dial_step": 20}, "sender tracked by cfom in steps of 20 Hz"),
        ({"tx_follows": True, "grid": "JN58aa"}, "sender tracked by cfom, also while sending"),
        (
            {"tracking": "on-dx-echo", "tx_tracking": "on-dx-echo", "frequency": 432.066e6},
            "idea of your locator",
        ),
        (UNTRACKED | {"mode": "q65-15A", "duration": 180}, "Files used"),
        ({"mode": "q65-120E", "tracking": "full", "tx_tracking": "none", "duration": 480}, "Files used"),
        ({"mode": "q65-300A", "frequency": 144.121e6, "duration": 1200, "cn0": 25}, "Files used"),
    ],
)
def test_other_radios_methods_and_periods(tmp_path, options, shown):
    told = {name: value for name, value in options.items() if name in SENDER}
    track = moonfix.track(saved(tmp_path, Q65, **options), **SENDER | told)
    assert_true(track, TX)
    assert said(track, shown)


@pytest.mark.slow
def test_a_signal_too_faint_for_one_period_is_found_in_several_though_they_begin_late(tmp_path):
    folder = begun_late(saved(tmp_path, Q65, **UNTRACKED, mode="q65-30A", cn0=7, duration=1200), 15)
    assert_true(moonfix.track(folder, **SENDER | UNTRACKED), TX, within_hz=0.5, rows=2)


@pytest.mark.slow
def test_the_stronger_partner_in_the_other_period_is_listed_and_not_taken(tmp_path):
    partner = {"tx": "45.51,-1.22", "center": 1296.065e6, "frequency": 1296.06604e6, "cn0": 35, "seed": 1}
    saved(saved(tmp_path, Q65), Q65, {"odd": True}, **partner)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes().replace(b"IN95jm", TX.locator.encode()))
    track = moonfix.track(tmp_path, **SENDER)
    assert_true(track, TX)
    assert said(track, "MHz (even), 1296.0660")
    with pytest.raises(moonfix.InputError, match=r"Q65 is heard at .*\(odd\); give `frequency`"):
        moonfix.track(tmp_path)


def test_with_no_sender_neither_the_folder_nor_its_track_passes_for_an_own_echo(tmp_path):
    folder, track = saved(tmp_path / "save", Q65, **UNTRACKED, duration=120), tmp_path / "q65.csv"
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes().replace(TX.locator.encode(), b"      "))
    fixes = [moonfix.fix(folder, frequency=UNTRACKED["frequency"], output=track), moonfix.fix(track)]
    assert ["give its place with --tx" in fix.reason for fix in fixes] == [True, True]
    assert "--tx" not in (moonfix.fix(track, tx=TX).reason or "")


def samples(**options):
    link = {"rx": RX, "start": START, "rate": 4000, "duration": 300} | UNTRACKED
    return moonfix.simulate(**{name: Q65[name] for name in ("mode", "tx", "cn0")} | link | options)


def test_a_recording_is_recognised():
    track = moonfix.track(samples(), frequency=UNTRACKED["frequency"], tx=TX)
    assert_true(track, TX)
    assert said(track, "The signal is Q65, in periods of 30 s")


def test_the_only_period_of_a_short_recording_is_not_taken_for_chance():
    track = moonfix.track(samples(duration=55), frequency=UNTRACKED["frequency"], tx=TX)
    assert said(track, "The signal is Q65, in periods of 30 s")


@pytest.mark.slow
def test_a_radio_gives_measurements_while_it_listens():
    updates, link = [], {"frequency": UNTRACKED["frequency"], "tx": TX, "rx": RX, "start": START}
    fix = moonfix.fix("sim://300", **link, mode="q65-30B", rate=4000, duration=300, on_update=updates.append)
    assert distance2(fix, RX) < INSIDE_95
    assert min(each.heard_s for each in updates if each.measurements) < 200


def test_a_carrier_outlasts_a_sync_pattern_that_is_seen_once_and_never_again(monkeypatch):
    looks, found = [], [FskStation(0, 0, False)]
    monkeypatch.setattr(recognition, "stations_in", lambda period, *_: looks.append(period) or found)
    heard = hear(echo(duration=700, keying="40,20", rate=1000, center=432_000_250)).fix
    assert len(looks) == 1 and distance2(heard) < INSIDE_95 and not said(heard, "Q65")


def test_a_plain_carrier_from_a_q65_beacon_still_works(tmp_path):
    beacon = tmp_path / "station.toml"
    beacon.write_text('[transmitters.B]\nsite = "51.251,5.203,30"\nmode = "q65-60D"\n')
    plain, hinted = hear(echo(duration=300)).fix, hear(echo(duration=300), tx="B", config=beacon).fix
    assert hinted.site.distance_to_m(plain.site) < plain.ellipse.semi_major_m / 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mode": "carrier", "tracking": "cfom"}, "through a moving dial"),
        ({"mode": "echo"}, "read from the files"),
        ({"mode": "q65-15E"}, "is unknown"),
        ({"tracking": "cfom"}, "give it with `grid`"),
        ({"grid": "somewhere"}, "is not a locator"),
        ({"dial_step": 5000}, "steps of 1 to 1000"),
    ],
)
def test_what_cannot_work_is_refused_before_listening(options, words):
    with pytest.raises(moonfix.InputError, match=words):
        moonfix.fix(samples(), frequency=UNTRACKED["frequency"], tx=TX, **KNOWN, **options)


def test_real_moonbounce_at_50_mhz_is_found_blind_and_measured(shared):
    path, tones_hz = shared / "real/echoes/210106_1621.wav", [696.99, 943.66, 1420.18, 1620.48]
    assert moonfix.info(path)["sync_tones_hz"] == pytest.approx(tones_hz, abs=0.5)
    for tone_hz in tones_hz:
        rows = moonfix.track(path, frequency=50.211e6 + round(tone_hz)).measurements
        assert round(tone_hz) + np.mean([row.doppler_hz for row in rows]) == pytest.approx(tone_hz, abs=0.3)


def test_real_moonbounce_at_10_ghz_is_found_blind_and_shows_its_tracking(shared):
    path = shared / "real/echoes/201212_1838.wav"
    assert len(moonfix.info(path)["sync_tones_hz"]) == 1
    track = moonfix.track(path, frequency=10_368.201e6)
    assert 1000 + np.mean([row.doppler_hz for row in track.measurements]) == pytest.approx(994, abs=2)
    assert said(track, "fits --tracking full --tx-tracking none, not")
