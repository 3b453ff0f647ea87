"""`moonfix info`: each fact, and where it came from."""

from datetime import datetime

import pytest

from tests.hardware.files import writers as w
from tests.scenes import run, run_json

KEYS = ("datatype", "sample_rate_hz", "center_frequency_hz")


@pytest.mark.parametrize(
    ("pattern", "datatype", "rate_hz", "center_hz", "start"),
    [
        ("V16*meta", "ci16_le", 640e3, 832_344_126, "2025-11-15T17:34:32.232Z"),
        ("V16*data", "ci16_le", 640e3, 832_344_126, "2025-11-15T17:34:32.232Z"),
        ("camras*meta", "ci16_le", 2e6, 2216.5e6, "2022-11-30T18:07:48.000019Z"),
        ("dwingeloo*meta", "ci16_le", 5e3, 1299.5e6, "2025-03-22T12:05:39Z"),
        ("sigmf_logo*meta", "ri16_le", 48e3, None, "2021-06-18T23:17:51.163959Z"),
        ("sigmf_logo*data", "ri16_le", 48e3, None, "2021-06-18T23:17:51.163959Z"),
        ("sdrangel*", "ri16_le", 12e3, None, "2026-03-04T18:01:00.078Z"),
        ("tech433*", "cu8", 250e3, 433.92e6, None),
        ("210106*", "ri16_le", 12e3, 50.211e6, "2021-01-06T16:21:00Z"),
        ("201212*", "ri16_le", 12e3, 10_368.2e6, "2020-12-12T18:38:00Z"),
        ("DL7UAE*", "ru8", 11_025, None, "2004-03-08T00:24:00Z"),
        ("no-echo*", "cf32_le", None, None, None),
    ],
)
def test_other_peoples_recordings(shared, pattern, datatype, rate_hz, center_hz, start):
    (path,) = (shared / "real").glob(f"*/{pattern}")
    facts = run_json("info", path)
    assert [facts[key] for key in KEYS] == [datatype, rate_hz, center_hz]
    assert (facts["start"] and datetime.fromisoformat(facts["start"])) == (
        start and datetime.fromisoformat(start)
    )


@pytest.mark.parametrize(
    ("station", "rate_hz", "duration_s"), [("HB9RYZ", 12_001.13, 29.5), ("pa0rdt", 12_001.09, 29.7)]
)
def test_other_peoples_kiwisdr_recordings(shared, station, rate_hz, duration_s):
    (path,) = shared.glob(f"real/formats/*{station}*")
    facts = run_json("info", path)
    assert [facts[key] for key in KEYS] == ["ci16_le", pytest.approx(rate_hz, abs=0.006), 77_500]
    assert facts["duration_s"] == pytest.approx(duration_s, abs=0.05)


def test_each_fact_is_shown_with_its_origin_and_a_missing_one_with_its_option(tmp_path):
    path, _ = w.FORMATS["rtl_433"](tmp_path, w.noise(4000))
    status, out, _ = run("info", path, "--datatype", "ci8")
    rows = {line[:14].strip(): line[14:] for line in out.splitlines()}
    assert status == 0 and rows["Start"] == "not stated; give --start"
    assert rows["Sample rate"].startswith("8000 S/s") and rows["Sample rate"].endswith("name")
    assert rows["Sample type"].endswith("from --datatype") and rows["Duration"].startswith("0.5 s")


def test_sources_that_disagree_are_both_shown(tmp_path):
    path, _ = w.FORMATS["SDRuno"](tmp_path, w.noise(100))
    status, out, err = run("info", path, "--center", "144.1M")
    assert status == 0 and "144100000 Hz" in out
    assert "144" in err and "143" in err


def test_local_time_is_not_guessed(tmp_path):
    path, _ = w.FORMATS["SDR++"](tmp_path, w.noise(100))
    facts = run_json("info", path)
    assert facts["start"] is None and "--timezone" in facts["warnings"][0]
    assert run_json("info", path, "--timezone", "America/New_York")["start"] == "2025-03-08T21:30:05Z"


def test_a_folder_of_separate_recordings(tmp_path):
    for center in (143_050_000, 432_000_000):
        w.FORMATS["gqrx"](tmp_path, w.noise(100, center=center))
    assert run("info", tmp_path)[1].count("Format") == 2


def test_a_track(tmp_path):
    rows = "# frequency = 432e6\ntime,doppler_hz\n2025-03-08T17:30:00Z,1\n2025-03-08T17:31:00Z,2\n"
    facts = run_json("info", w.put(tmp_path / "a.csv", rows.encode()))
    assert (facts["measurements"], facts["duration_s"], facts["start"]) == (2, 60, "2025-03-08T17:30:00Z")
    assert facts["settings"] == {"frequency": "432e6"}
