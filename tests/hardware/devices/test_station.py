"""A sound card, a rig and a rotator."""

import json
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

import moonfix
from moonfix.formats.config import Options
from moonfix.hardware.devices import dialled, hamlib, rig, rotator, sound_card
from moonfix.hardware.devices.live import Counters
from moonfix.hardware.devices.pace import CardMeter
from moonfix.hardware.devices.timeline import EventLog
from moonfix.hardware.source import CardRate
from moonfix.pipeline import pointing
from tests.hardware.devices import station
from tests.scenes import LINK, RX, START, TX, doppler_errors_hz, run, run_json

GQRX = {"f": b"144120000\n", "m": b"USB\n2400\n"}


def under_the_moon(side=1):
    now = moonfix.model.Sky.at(moonfix.Instant.of(datetime.now(UTC)), np.zeros(1))
    west_deg = np.degrees(now.greenwich_hour_angle_rad[0]) + 30 + 180 * (side < 0)
    return f"{side * np.degrees(now.declination_rad[0]):.2f},{(180 - west_deg) % 360 - 180:.2f}"


def until(holds):
    deadline_s = time.monotonic() + 20
    while not holds():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def heard_through(dial_hz, sideband, cn0=30, card_error=0.0, sending=lambda _: False):
    """Four minutes of an echo through a moving dial and an SSB filter, with the rig's readings of it."""
    rate_hz, start_hz = 8000, float(dial_hz(np.zeros(1))[0])
    echo = moonfix.simulate(
        **LINK | {"duration": 240, "cn0": cn0},
        rate=rate_hz * (1 + card_error),
        center=start_hz,
        datatype="cf32_le",
    ).samples()
    seconds = np.arange(len(echo)) / rate_hz / (1 + card_error)
    mixed = echo * np.exp(-2j * np.pi * np.cumsum(dial_hz(seconds) - start_hz) * seconds[1])
    sound = sosfilt(butter(6, (300, 2700), "bandpass", fs=rate_hz, output="sos"), mixed.real).astype(
        np.float32
    )
    card_rate = CardRate(card_error, 1e-6)
    blocks = [moonfix.Block(sound[k : k + 4000], k, card_rate=card_rate) for k in range(0, len(sound), 4000)]
    radio = SimpleNamespace(
        facts=moonfix.Facts(
            rate_hz, start_hz, START, "rf32_le", None, sideband, 0.0, frequency_basis="locked"
        ),
        warnings=[],
        counters=Counters(),
        blocks=lambda: iter(blocks),
        steady_s=lambda index: index / rate_hz / (1 + card_error),
        **dict.fromkeys(("stop", "close", "when_idle"), lambda: None),
    )
    polls_s = np.arange(-0.03, 245, 0.1)
    readings = deque(
        rig.Reading(t, hz, sideband, sending(t))
        for t, hz in zip(polls_s, dial_hz(np.maximum(polls_s, 0)), strict=True)
    )
    return dialled.Dialled(
        radio, SimpleNamespace(readings=readings, event_log=EventLog(), close=lambda: None), 0.0
    )


@pytest.mark.parametrize(("sideband", "audio_hz"), [("usb", 1500), ("lsb", -1500)])
def test_a_carrier_keeps_one_arc_through_a_moving_dial_and_its_replay_is_the_same(
    tmp_path, sideband, audio_hz
):
    def dial_hz(seconds):
        return 432e6 + 180 - audio_hz - np.floor(seconds * 0.9) + 300 * (seconds > 100)

    source = heard_through(dial_hz, sideband, card_error=200e-6, sending=lambda t: 150 < t < 165)
    told = {"frequency": 432e6, "tx": TX, "hemisphere": "north"}
    track = moonfix.track(source, **told, record=tmp_path / "a")
    assert {row.lock for row in track.measurements} == {0} and track.clock_sigma_s >= dialled.DIAL_SIGMA_S
    assert abs(doppler_errors_hz(track.measurements).mean()) < 0.08
    assert not any(152 < row.time - moonfix.Instant.of(START) < 163 for row in track.measurements)
    assert moonfix.track(tmp_path / "a", **told).measurements == track.measurements


@pytest.mark.slow
def test_the_moving_edges_of_the_radio_s_filter_are_no_echo():
    source = heard_through(lambda seconds: 432e6 - 400 - np.floor(0.06 * seconds), "usb", cn0=-99)
    assert not moonfix.track(source, frequency=432e6, tx=TX).measurements


def test_a_card_s_rate_is_measured_as_far_as_the_computer_s_clock_deserves():
    steered, free = CardMeter(True), CardMeter(False)
    for now_s in np.arange(0, 1800, 0.5):
        for meter in (steered, free):
            meter.see(now_s, 60e-6 * now_s + 0.002 * np.sin(now_s))
    assert steered.rate.error == pytest.approx(60e-6, abs=steered.rate.sigma) and steered.rate.sigma < 5e-6
    assert 15e-6 < free.rate.sigma < 30e-6


def test_gqrx_s_dialect_is_read_and_a_server_that_goes_costs_a_gap(monkeypatch):
    monkeypatch.setattr(rig, "_RETRY_S", 0.01)
    asked, away = [], threading.Event()

    def answer(command):
        asked.append(command)
        return None if away.is_set() else GQRX.get(command, b"RPRT 1\n")

    with station.scripted(answer) as address, closing(rig.Rig(address, True)) as read:
        assert read.readings[0][1:] == (144_120_000, "usb", False)
        away.set()
        until(lambda: read.event_log.sentences)
        away.clear()
        until(lambda: "The rig answers again." in read.event_log.sentences)
    assert set(asked) == {"\\chk_vfo", "m", "t", "f"}


@settings(max_examples=25)
@given(
    st.binary(max_size=400) | st.sampled_from([b"nan", b"-5", b"RPRT", b"RPRT -20", b"\x1b[2J", b"9" * 5000])
)
def test_any_reply_gives_a_dial_or_one_plain_sentence(reply):
    with (
        pytest.MonkeyPatch.context() as patch,
        station.scripted(lambda c: reply + b"\n" if c == "f" else b"0\n") as address,
    ):
        patch.setattr(hamlib, "ANSWER_S", 1.0)
        try:
            with closing(rig.Rig(address, False)) as read:
                assert 0 < read.readings[0].dial_hz < 1e12
        except moonfix.DeviceError as error:
            assert str(error).isprintable() and len(str(error)) < 400


def test_a_server_that_hangs_or_a_rig_on_fm_is_named(monkeypatch):
    monkeypatch.setattr(hamlib, "ANSWER_S", 0.1)
    with (
        station.scripted(lambda _: b"") as address,
        pytest.raises(moonfix.DeviceError, match="does not answer"),
    ):
        rig.Rig(address, True)
    monkeypatch.setattr(hamlib, "ANSWER_S", 2.0)
    with station.scripted(lambda c: (GQRX | {"m": b"FM\n15000\n"}).get(c, b"0\n")) as (host, port):
        status, _, error = run("fix", "audio://", "--frequency=144.121M", f"--rig={host}:{port}")
    assert status == 2 and "set it to USB" in error


def test_without_portaudio_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    status, _, error = run("fix", "audio://", "--frequency=144.121M", "--center=144.12M")
    assert status == 1 and "libportaudio2" in error


def test_silence_clipping_and_a_card_that_goes_are_each_named(monkeypatch):
    stream = SimpleNamespace(active=True, start=lambda: None)
    library = SimpleNamespace(
        query_devices=lambda: [{"name": "USB Audio CODEC", "hostapi": 0, "max_input_channels": 2}],
        query_hostapis=lambda _: {"name": "MME"},
        RawInputStream=lambda *_, callback: setattr(stream, "give", callback) or stream,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    card = sound_card.connector("codec", moonfix.hardware.devices.RadioOptions(channel=1))()
    for level, note in ((0.0, sound_card.SILENT), (1.0, sound_card.CLIPPED), (0.5, None)):
        stream.give(
            np.tile(np.float32([0.1, level]), 200_000), 0, None, SimpleNamespace(input_overflow=False)
        )
        assert card.read().note == note
    stream.active = False
    with pytest.raises(moonfix.DeviceError, match="has gone"):
        card.read()


def test_the_antenna_moves_only_when_it_is_worth_it_and_never_below_the_horizon(monkeypatch):
    monkeypatch.setattr(rotator, "LOOK_EVERY_S", 0.0)
    moons, asked = deque([(90, -1), (90, 1), (90.3, 1.3), (91, 2), (359.9, 2), (0.2, 2), (270, -0.5)]), []

    def answer(command):
        asked.append(command)
        return b"0\n0\n" if command == "p" else b"RPRT 0\n"

    with (
        station.scripted(answer) as address,
        closing(
            rotator.Rotator(address, lambda: moons.popleft() if len(moons) > 1 else moons[0], 1.0, print)
        ),
    ):
        until(lambda: len(moons) == 1)
    assert asked == ["p", "P 90.00 1.00", "P 91.00 2.00", "P 359.90 2.00", "S"]


def test_point_agrees_with_predict_and_a_live_run_waits_for_its_time():
    link = {"rx": RX, "tx": TX, "frequency": 432e6, "start": START}
    moon, expected = moonfix.point(**link), moonfix.predict(**link, duration=0)
    assert moon["doppler_hz"] == expected.doppler_hz[0]
    assert 0 < moon["elevation_deg"] - expected.rx_elevation_deg[0] < 0.05
    assert run_json("point", "--rx", under_the_moon())["elevation_deg"] > 55
    due = datetime.now(UTC) + timedelta(seconds=1.5)
    assert "Waiting until" in run("track", "sim://1000", "--duration=5", f"--at={due}")[2]
    assert datetime.now(UTC) > due
    assert "has passed" in run("track", "sim://", "--at=2020-01-01")[2]


def test_the_next_window_opens_when_the_moon_has_risen():
    stop, told, place = threading.Event(), [], under_the_moon(-1)
    stop.set()
    pointing.wait_for_start(Options.of({"at": "window", "near": place}), told.append, stop)
    then = moonfix.point(rx=place, start=told[0].removeprefix("Waiting until ").removesuffix("."))
    assert then["elevation_deg"] == pytest.approx(pointing.WINDOW_DEG, abs=0.3)


@pytest.mark.system
def test_hamlib_s_own_rotator_turns_to_the_moon_and_is_stopped():
    with station.dummy("rotctld") as (address, control):
        moonfix.point(rx=under_the_moon(), rotator=address, duration=1.5)
        stopped = control.ask("p", 2)
        time.sleep(0.5)
        assert 3 < float(stopped[1]) < 30 and control.ask("p", 2) == stopped


@pytest.mark.system
def test_hamlib_s_own_rig_is_read_under_vfo_and_while_it_sends():
    with station.dummy("rigctld", "--vfo", "-P", "RIG") as (address, control):
        for command in ("F currVFO 432065000", "M currVFO PKTLSB 2400", "T currVFO 1"):
            control.ask(command)
        with closing(rig.Rig(("127.0.0.1", int(address.split(":")[1])), True)) as read:
            assert read.readings[0][1:] == (432_065_000, "lsb", True)


@pytest.mark.system
def test_a_real_sound_card_and_rig_give_the_true_track_through_steps_and_a_turn_of_the_knob(tmp_path):
    began_s, carrier_hz, transverter_hz = time.time(), 10_368.1e6, 10_224e6

    def shift_hz(at_s):
        return 5000 - 1.0 * (at_s - began_s)

    def dial_hz(at_s):
        return round(144.1e6 - 1500 + shift_hz(at_s // 1)) + 300 * (at_s > began_s + 25)

    words = [f"--frequency={carrier_hz}", "--locked", "-o", tmp_path / "live.csv"]
    with (
        station.dummy("rigctld", "-P", "RIG") as (address, control),
        station.null_sink(tmp_path) as environment,
        station.transceiver(environment, control, dial_hz, lambda at_s: 144.1e6 + shift_hz(at_s)),
    ):
        program = [sys.executable, "-m", "moonfix"]
        listed = subprocess.run([*program, "devices", "--json"], env=environment, capture_output=True).stdout
        live = ["audio://pulse", f"--rig={address}", f"--transverter={transverter_hz}", "--duration=45"]
        command = [*program, "track", *live, *words, "--record", tmp_path / "a"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert any(each["driver"] == "audio" and each["address"] for each in json.loads(listed)["radios"])
    rows = moonfix.track(tmp_path / "live.csv").columns()
    errors_hz = rows["doppler_hz"] - shift_hz(rows["time"].astype(float) / 1e6)
    assert len(errors_hz) >= 4 and np.abs(errors_hz).max() < 0.2 and not rows["lock"].any(), errors_hz
    replayed = moonfix.track(tmp_path / "a", frequency=carrier_hz).columns()
    assert replayed["doppler_hz"] == pytest.approx(rows["doppler_hz"], abs=1e-5)
