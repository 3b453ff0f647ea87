"""JT65, JT4, and Echo mode's messages."""

import numpy as np
import pytest

import moonfix
from moonfix.receiver.estimation import fsk_coherent
from tests.pipeline.wsjtx.folders import ECHO, KNOWN, Q65, RX, SENDER, START, TX, assert_true, said, saved
from tests.scenes import INSIDE_99_9, distance2

STILL = {"frequency": 144.121e6, "tx": TX, "tracking": "none", "tx_tracking": "none"}
LINK = STILL | {"duration": 720}


@pytest.mark.parametrize(
    ("mode", "cn0", "patterns"),
    [
        ("jt65A", 9, (0,)),
        ("jt65B", 9, (0, 1, 2)),
        ("jt65C", 30, (1, 2)),
        ("jt4A", 11, (0, 1)),
        ("jt4F", 16, (1,)),
        ("jt4C", 35, (0,)),
    ],
)
@pytest.mark.slow
def test_each_mode_is_measured_at_its_lowest_tone_down_to_what_wsjtx_decodes(tmp_path, mode, cn0, patterns):
    track = moonfix.track(
        saved(tmp_path, LINK, {"patterns": patterns}, mode=mode, cn0=cn0), **STILL, offset_sigma=0
    )
    assert_true(track, TX, rows=6)
    assert not said(track, "is heard at")


@pytest.mark.parametrize(("made", "told"), [("jt65B", None), ("jt4B", None), ("jt4B", "jt4B")])
def test_a_recording_s_mode_is_recognised_or_stated(made, told):
    source = moonfix.simulate(**LINK | {"duration": 600}, mode=made, rx=RX, start=START, rate=4000, cn0=20)
    track = moonfix.track(source, mode=told)
    assert_true(track, TX)
    assert said(track, f"The signal is {made[:-1].upper()}") == (told is None)


def test_jtdx_s_commas_and_its_false_submode_do_no_harm(tmp_path):
    saved(tmp_path, LINK, mode="jt65B", cn0=20)
    for path in tmp_path.iterdir():
        sound, mark, notes = path.read_bytes().rpartition(b"LIST")
        path.write_bytes(sound + mark + notes.replace(b";", b",").replace(b"60B", b"A  "))
    assert_true(moonfix.track(tmp_path, **STILL, offset_sigma=0), TX)
    assert moonfix.info(tmp_path)["mode"] == "jt65"
    assert moonfix.info(tmp_path)["locator"] == RX.locator


@pytest.mark.parametrize(
    ("name", "mode", "lowest_hz", "within_hz"),
    [
        ("DL7UAE_040308_002400.wav", "jt65B", 1493.9, 0.5),
        ("OK1KIR_141105_175700.WAV", "jt4F", 1200.7, 2.5),
        ("DF2ZC_070926_040700.WAV", "jt4A", 1251.2, 0.5),
    ],
)
def test_real_files_are_measured_at_their_lowest_tones(shared, name, mode, lowest_hz, within_hz):
    dial_hz = 10368e6 if mode == "jt4F" else 144e6
    told = {"center": dial_hz, "frequency": dial_hz + 1270, "start": "2025-03-08T20:30Z", "sideband": "usb"}
    rows = moonfix.track(shared / "real/echoes" / name, mode=mode, tx=TX, **told).columns()
    mean_hz = np.average(rows["doppler_hz"], weights=rows["doppler_sigma_hz"] ** -2)
    assert 1270 + mean_hz == pytest.approx(lowest_hz, abs=within_hz)


@pytest.mark.parametrize(("morse", "late_s"), [(False, 0.0), (False, 0.3), (True, 0.0)])
def test_an_echo_that_carries_a_message_gives_the_same_place(tmp_path, morse, late_s):
    from moonfix.hardware.simulator.mistakes import Mistakes

    operating = {"version": (3, 0, 1), "message": (24, 1, 13, 11, 22, 22), "morse": morse, "dither": True}
    saved(tmp_path, ECHO, operating | {"mistakes": Mistakes(latency_s=late_s)}, duration=480)
    assert_true(moonfix.track(tmp_path))
    assert distance2(moonfix.fix(tmp_path, **KNOWN), RX) < INSIDE_99_9


@pytest.mark.slow
def test_both_tracking_methods_are_worked_out_in_one_run(tmp_path):
    told = {name: value for name, value in SENDER.items() if "tracking" not in name}
    track = moonfix.track(saved(tmp_path, Q65, duration=600), **told)
    assert_true(track, TX)
    assert said(track, "fits --tracking cfom --tx-tracking cfom; that is used")
    assert (
        "fits --tracking cfom --tx-tracking cfom, not"
        in moonfix.fix(tmp_path, **told, tracking="own-echo").reason
    )


def test_a_dial_given_as_the_frequency_is_not_a_crystal_s_error(tmp_path):
    checked = moonfix.check(saved(tmp_path, Q65), **SENDER | {"frequency": Q65["frequency"] - 1000}, rx=RX)
    assert any("only the dial" in each for each in checked["warnings"])
    assert abs(checked["offset_hz"]) < 20


@pytest.mark.slow
def test_jt65_at_vhf_becomes_one_narrow_carrier_with_all_its_power(monkeypatch):
    made, measure, sharp = {"tx": TX, "rx": RX, "duration": 1800, "cn0": 18}, fsk_coherent.measure, []
    monkeypatch.setattr(fsk_coherent, "measure", lambda *given: sharp.append(measure(*given)) or sharp[-1])
    track = moonfix.track(moonfix.simulate(mode="jt65B", frequency=144.121e6, **made), offset_sigma=0)
    assert sharp[0].spread_hz < 0.9  # one symbol's spectrum is 2.7 Hz wide
    assert 10 * np.log10(sharp[0].cn0_hz.mean()) == pytest.approx(18, abs=1.5)
    assert_true(track, TX, within_hz=0.04)
