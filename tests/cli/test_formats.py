"""One echo, saved as each program would save it, gives one fix."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from moonfix.formats.text import parse_time
from moonfix.formats.tracks import read_track
from moonfix.hardware.files import FileOptions
from tests.cli.stations import PLACED, place, samples_of, sigmas_off
from tests.hardware.files import writers as w
from tests.scenes import START, doppler_errors_hz, echo, run, run_json

RATE_HZ, CENTER_HZ = 3000, 432_001_000
FLAGS = {"sample_rate_hz": "rate", "center_hz": "center", "datatype": "datatype", "sideband": "sideband"}


def signal_of(**options):
    source = echo(rate=RATE_HZ, center=CENTER_HZ, datatype="cf32_le", coherent=True, **options)
    iq = np.rint(80 * samples_of(source)) / 128 @ [1, 1j]  # so that even 8 bits hold it exactly
    return w.Signal(iq, RATE_HZ, CENTER_HZ, source.facts.start)


@pytest.fixture(scope="module")
def signal():
    return signal_of(duration=120, cn0=45, reference_cn0=50)


@pytest.fixture(scope="module")
def plain(signal, tmp_path_factory):
    return w.sigmf(tmp_path_factory.mktemp("plain"), signal, "cf32_le", "<f4")


@pytest.fixture(scope="module")
def expected(plain):
    result = run_json("fix", plain, *PLACED)
    assert sigmas_off(result) < 3.72
    return result


def typed(options: FileOptions):
    words = [f"--{flag}={value}" for name, flag in FLAGS.items() if (value := getattr(options, name))]
    words += [f"--start={options.start.isoformat()}"] if options.start else []
    return words + ["--timezone=-05:00"] * bool(options.timezone)


def apart_m(result, expected):
    return place(result).distance_to_m(place(expected))


def noise_m(result):
    return np.trace(result["noise_covariance_east_north_m2"]) ** 0.5


@pytest.mark.parametrize("name", w.FORMATS)
def test_every_format_gives_the_same_fix(name, signal, expected, tmp_path):
    path, options = w.FORMATS[name](tmp_path, signal)
    result = run_json("fix", path, *PLACED, *typed(options))
    # Sound has another rate, so its measurements cover other intervals; the rest are the same samples.
    assert apart_m(result, expected) < (1.0 if name in w.SOUND_FORMATS else 0.1) * noise_m(expected)


@pytest.mark.parametrize(
    ("name", "option"),
    [("SDR++", "--timezone"), ("rtl_433", "--start"), ("rtl_sdr", "--datatype"), ("FLAC", "--center")],
)
def test_a_missing_fact_is_asked_for_by_its_option(name, option, signal, tmp_path):
    status, out, err = run("fix", w.FORMATS[name](tmp_path, signal.part(0, 1000))[0], *PLACED)
    assert (status, out, err.count("\n")) == (2, "", 1) and option in err


def test_a_coarse_time_stamp_widens_the_budget(signal, expected, tmp_path):
    coarse = run_json("fix", w.FORMATS["gqrx"](tmp_path, signal)[0], *PLACED)
    assert coarse["error_budget_m"]["clock"] == pytest.approx(
        10 * expected["error_budget_m"]["clock"], rel=0.05
    )


def test_parts_in_any_order_or_their_folder(signal, expected, tmp_path):
    cuts = [(250_700, None), (0, 100_300), (100_300, 250_700)]  # the names' times are rounded down
    paths = [w.FORMATS["SDRuno"](tmp_path, signal.part(*cut))[0] for cut in cuts]
    for named in (paths, [tmp_path]):
        assert apart_m(run_json("fix", *named, *PLACED), expected) < 0.1 * noise_m(expected)


def test_swapped_i_and_q(signal, expected, tmp_path):
    path = w.sigmf(tmp_path, replace(signal, iq=1j * signal.iq.conj()))
    assert apart_m(run_json("fix", path, *PLACED, "--swap-iq"), expected) < 0.1 * noise_m(expected)


def test_a_second_channel(signal, expected, tmp_path):
    both = replace(signal, iq=np.stack([w.noise(len(signal.iq)).iq, signal.iq], axis=1).ravel())
    path = w.sigmf(tmp_path, both, num_channels=2)
    assert apart_m(run_json("fix", path, *PLACED, "--channel", 1), expected) < 0.1 * noise_m(expected)


def test_skip_keeps_the_time(signal, expected, tmp_path):
    padded = np.concatenate([w.noise(7 * RATE_HZ).iq, signal.iq])
    path = w.sigmf(tmp_path, replace(signal, iq=padded, start=signal.start - timedelta(seconds=7)))
    assert apart_m(run_json("fix", path, *PLACED, "--skip", 7), expected) < 0.1 * noise_m(expected)


def test_a_stations_file_supplies_what_a_recording_lacks(signal, expected, tmp_path):
    lines = ['frequency = "432 MHz"', 'tx = "51.251N 5.203E 30m"', "reference = true", "height = 700"]
    lines += ['hemisphere = "north"', 'datatype = "ci16_le"', f"rate = {RATE_HZ}", f"center = {CENTER_HZ}"]
    (config := tmp_path / "station.toml").write_text("\n".join(lines))
    raw = w.put(tmp_path / "a.bin", signal.stored("<i2"))
    assert apart_m(run_json("fix", raw, "--config", config, "--start", START), expected) < 0.1 * noise_m(
        expected
    )
    other = w.FORMATS["SDR#"](tmp_path, w.noise(100))[0]
    facts = run_json("info", other, "--config", config)
    assert (facts["sample_rate_hz"], facts["center_frequency_hz"], facts["datatype"]) == (
        8000,
        143.05e6,
        "cu8",
    )


def test_damage_is_reported_and_the_rest_gives_the_fix(signal, tmp_path):
    iq = signal.iq.copy()
    iq[330_000:333_000] = np.nan
    path = w.sigmf(tmp_path, signal, "cf32_le", "<f4", data=replace(signal, iq=iq).stored("<f4")[:-3])
    result = run_json("fix", path, *PLACED)
    assert sigmas_off(result) < 3.72
    assert all(any(word in each for each in result["warnings"]) for word in ("cut off", "NaN"))


@pytest.mark.parametrize("name", ["a.csv", "a.tdm", None])
def test_a_track_gives_its_recordings_fix_with_no_options(name, plain, expected, tmp_path):
    path = tmp_path / (name or "piped")
    status, out, _ = run("track", plain, *PLACED, *(("-o", path) if name else ()))
    assert status == 0 and bool(out) != bool(name)
    if not name:
        path.write_text(out)
    result = run_json("fix", path)
    assert apart_m(result, expected) < 0.1 * noise_m(expected)
    assert result["error_budget_m"] == pytest.approx(expected["error_budget_m"], rel=0.01, abs=0.1)


def test_several_recordings_their_one_track_and_their_two_tracks(plain, tmp_path):
    later = w.sigmf(tmp_path, signal_of(duration=120, reference_cn0=50, start="2025-03-08T20:30:00Z"))
    together = run_json("fix", later, plain, *PLACED)
    assert sigmas_off(together) < 3.72
    for name, named in {"both.csv": (later, plain), "both.tdm": (plain, later), "a.csv": (plain,)}.items():
        assert run("track", *named, *PLACED, "-o", tmp_path / name)[0] == 0
    for named in (["both.csv"], ["both.tdm"], ["a.csv", later]):
        result = run_json("fix", *(tmp_path / each for each in named), *PLACED)
        assert result["measurements"] == together["measurements"]
        assert apart_m(result, together) < 1.0
    first_alone = run_json("fix", tmp_path / "both.csv", "--duration", "1h")
    second_alone = run_json("fix", tmp_path / "both.csv", "--skip", "1h")
    assert first_alone["time"] < "2025-03-08T18" < second_alone["time"]
    assert first_alone["measurements"] + second_alone["measurements"] == together["measurements"]


@pytest.mark.parametrize("how", ["skip", "gap"])
def test_times_are_right_past_sample_2_to_the_31(how, signal, expected, tmp_path):
    """A sparse file, whose echo also lies past byte 2³²."""
    before = 2**31 // RATE_HZ * RATE_HZ + (RATE_HZ if how == "skip" else -60 * RATE_HZ)
    early = replace(signal, start=parse_time(START) - timedelta(seconds=before // RATE_HZ))
    if how == "skip":
        path = w.sigmf(tmp_path, early, data=b"")
        with path.with_suffix(".sigmf-data").open("r+b") as file:
            file.seek(4 * before)
            file.write(signal.stored("<i2"))
    else:  # here the receiver's own indices cross 2³¹ while it is locked
        captures = [{"global_index": 0}, {"sample_start": 100, "global_index": before}]
        path = w.sigmf(tmp_path, early, captures=captures, data=bytes(400) + signal.stored("<i2"))
    skipping = ("--skip", before // RATE_HZ) if how == "skip" else ()
    result = run_json("fix", path, *PLACED, *skipping, "-o", tmp_path / "a.csv")
    assert apart_m(result, expected) < 3 * noise_m(expected)
    assert np.abs(doppler_errors_hz(read_track(tmp_path / "a.csv").measurements)).max() < 0.003  # 70 ms
