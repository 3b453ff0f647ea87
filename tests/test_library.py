"""moonfix as a part in someone's own DSP: arrays in, blocks in, columns out, and the test bench."""

import wave
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moonfix
from moonfix import nrl5005
from tests.pipeline.wsjtx import folders
from tests.scenes import INSIDE_99_9, LINK, RX, START, TX, distance2, run, run_json

Q65 = {
    "mode": "q65-15A",
    "frequency": 432e6,
    "center": 431_999_000,
    "tracking": "none",
    "tx_tracking": "none",
}
SIGNALS = {
    "carrier": (LINK | {"duration": 100}, {}),
    "reference": (LINK | {"duration": 100, "reference_cn0": 55, "ppm": 0.2}, {"reference": True}),
    "tone": ({"frequency": 432e6, "duration": 60, "shift": 100, "drift": -1, "coherent": True}, {}),
    "q65": (LINK | Q65 | {"duration": 120, "rate": 4000}, {}),
}


@cache
def signal(kind):
    made, more = SIGNALS[kind]
    source = moonfix.simulate(**made)
    facts = source.facts
    told = {"rate": facts.sample_rate_hz, "center": facts.center_hz, "start": facts.start, **facts.known}
    return source.samples(), told | more | ({"mode": "q65-15A"} if kind == "q65" else {})


@pytest.mark.parametrize("kind", SIGNALS)
@settings(max_examples=3)
@given(
    cuts=st.lists(st.floats(0, 1), max_size=30),
    gaps=st.lists(st.tuples(st.floats(0.1, 0.9), st.integers(1, 3000)), max_size=2),
)
def test_any_cutting_with_any_gaps_gives_the_track_of_the_whole_array(kind, cuts, gaps):
    samples, told = signal(kind)
    marked, edges = samples.copy(), {0, 1, len(samples), *(int(each * len(samples)) for each in cuts)}
    for share, count in gaps:
        first = int(share * len(samples))
        marked[first : first + count] = np.nan
        edges |= {first, first + count}
    buffer, provisional = np.empty_like(samples), []
    with moonfix.Receiver(**told) as receiver:
        for piece in np.split(marked, sorted(edges)):
            if np.isnan(piece).any():
                receiver.skip(len(piece))
            else:
                buffer[: len(piece)] = piece
                provisional += receiver.feed(buffer[: len(piece)])
                buffer[: len(piece)] = 0
        fed = receiver.finish()
    assert len(fed.measurements) >= 3 and (provisional or kind == "q65")
    assert fed.measurements == moonfix.track(marked, **told).measurements


def test_an_array_its_npy_file_and_a_raw_file_give_one_track(tmp_path):
    samples, told = signal("carrier")
    np.save(tmp_path / "a.npy", samples.astype(">c16"))
    samples.tofile(tmp_path / "a.cf32")
    pairs = np.asfortranarray(samples.view(np.float32).reshape(-1, 2))
    tracks = [
        moonfix.track(each, **told) for each in (samples, pairs, tmp_path / "a.npy", [tmp_path / "a.cf32"])
    ]
    assert len(tracks[0].measurements) > 5 and len({each.measurements for each in tracks}) == 1
    assert moonfix.check(samples, **told, rx=RX)["echo_found"]


def test_real_samples_are_sound_on_the_sideband_that_is_stated():
    sound = np.cos(2 * np.pi * 700.25 * np.arange(160_000) / 8000)
    told = {"rate": 8000, "center": 144e6, "start": START, "mode": "tone"}
    for sideband, sign in (("usb", 1), ("lsb", -1)):
        shifts_hz = moonfix.track(sound, **told, sideband=sideband).columns()["doppler_hz"]
        assert shifts_hz == pytest.approx([sign * 700.25] * 5, abs=1e-3)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (7, "cannot listen to a int"),
        ({"a": 1}, "cannot listen to a dict"),
        ([1j, 2j], "numpy array"),
        (np.zeros(100), "`sideband`"),
        (np.zeros((2, 100)), "two columns"),
        (np.zeros((100, 2), np.int64), "up to 32 bits"),
        (np.array(["a"]), "one row of complex"),
        (np.zeros(0, complex), "holds no samples"),
    ],
)
def test_what_is_no_input_is_told_what_is(wrong, words):
    with pytest.raises(moonfix.InputError, match=words):
        moonfix.track(wrong, **signal("carrier")[1])


def test_a_pickled_or_damaged_npy_file_is_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], object), allow_pickle=True)
    (tmp_path / "b.npy").write_bytes((tmp_path / "a.npy").read_bytes()[:30])
    for name, words in (("a.npy", "the type object"), ("b.npy", "damaged header")):
        with pytest.raises(moonfix.InputError, match=words):
            moonfix.info(tmp_path / name)


def test_a_closed_receiver_says_so_and_python_s_messages_spell_keywords():
    with moonfix.Receiver(**signal("carrier")[1]) as receiver:
        assert "No samples" in receiver.finish().reason
    with pytest.raises(moonfix.InputError, match="closed"):
        receiver.feed(np.zeros(5, complex))
    with pytest.raises(moonfix.InputError, match="give `rate`, `center` and `start`"):
        moonfix.Receiver(frequency=432e6)
    assert "--frequency" in run("predict", "--rx", "JO32et")[2]


def test_columns_reach_pandas_with_real_times():
    track = moonfix.track(moonfix.simulate(**LINK | {"duration": 200}))
    fix = moonfix.fix(track, hemisphere="north", height=RX.height_m)
    rows, fitted = pd.DataFrame(track.columns()), pd.DataFrame(fix.columns())
    assert distance2(fix) < INSIDE_99_9
    assert rows.time[0].to_pydatetime().replace(tzinfo=UTC) == track.measurements[0].time.to_datetime()
    assert np.sqrt(np.mean(fitted.residual_hz[fitted.used] ** 2)) == pytest.approx(fix.residual_rms_hz)
    expected = pd.DataFrame(moonfix.predict(rows.time, frequency=432e6, tx=TX, rx=RX).columns())
    assert (expected.time == rows.time).all() and np.abs(expected.doppler_hz - rows.doppler_hz).max() < 0.5
    assert len(pd.DataFrame(moonfix.Fix("no_fix").columns())) == 0


def test_every_kind_of_time_means_the_same_moment():
    moment = datetime(2025, 3, 8, 17, 30, tzinfo=UTC)
    kinds = [
        moment,
        moonfix.Instant.of(moment),
        np.datetime64("2025-03-08T17:30", "ns"),
        START,
        pd.Timestamp(moment),
    ]
    link = {"frequency": 432e6, "rx": RX, "timezone": "Asia/Tokyo"}
    assert not moonfix.predict(kinds, **link).seconds.any()
    for each in kinds:
        assert (
            moonfix.predict(**link, start=each, duration=0).start
            == moonfix.Measurement(each, 0.0).time
            == kinds[1]
        )
        assert moonfix.Facts(start=each).start == moment
    with pytest.raises(moonfix.InputError, match="not a time"):
        moonfix.Measurement(np.datetime64("NaT"), 0.0)


def test_a_stated_sweep_is_exact_and_a_wav_file_keeps_what_it_knows(tmp_path):
    made = {"shift": 100, "drift": -0.05, "coherent": True, "cn0": "inf", "duration": 60, "rate": 2000}
    source = moonfix.simulate(**made, center=301e6)
    samples, seconds = source.samples(), (np.arange(119_999) + 0.5) / 2000
    assert np.angle(samples[1:] / samples[:-1]) * 2000 / 2 / np.pi == pytest.approx(
        100 - 0.05 * seconds, abs=2e-3
    )
    assert source.doppler_hz(20) == pytest.approx(99)
    words = [f"--{name}={value}" if value is not True else f"--{name}" for name, value in made.items()]
    assert run("simulate", tmp_path / "a.wav", *words, "--datatype=ci16_le")[0] == 0
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert file.getparams()[:4] == (2, 2, 2000, 120_000)
    assert moonfix.track(tmp_path / "a.wav").columns()["doppler_rate_hz_s"] == pytest.approx(
        [-0.05] * 15, abs=1e-5
    )


@pytest.mark.parametrize("name", ["a.wav", "a.sigmf-meta"])
def test_a_simulation_states_its_link_and_hides_its_receiver(name, tmp_path):
    path = moonfix.record(moonfix.simulate(**LINK | {"duration": 200}), tmp_path / name)
    assert b"40.61" not in path.read_bytes()[:2000]
    assert (
        run_json("fix", path, "--hemisphere=north", f"--rx={RX.latitude_deg},{RX.longitude_deg}")["miss_m"]
        < 1e5
    )


def test_a_simulated_q65_station_states_its_link_too():
    source = moonfix.simulate(**folders.Q65, rx=folders.RX, start=folders.START)
    folders.assert_true(moonfix.track(source), folders.TX)


def test_the_report_s_equations_give_its_example_and_invert():
    assert nrl5005.shift_hz(301e6, 30, 25) == pytest.approx(-328.1, abs=0.05)
    assert nrl5005.drift_hz_s(301e6, 30, 25) == pytest.approx(-0.04926, abs=5e-6)
    place = (np.array([0.0, 30, 70]), np.array([300.0, 25, 89]))
    reading = (nrl5005.shift_hz(144e6, *place, 20), nrl5005.drift_hz_s(144e6, *place, 20))
    assert np.array(nrl5005.place_deg(144e6, *reading, 20)) == pytest.approx(np.array(place), abs=1e-5)
    assert np.isnan(nrl5005.place_deg(144e6, 1000, 0)[0])
