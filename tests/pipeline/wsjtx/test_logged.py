"""ALL.TXT and WSJT-X.ini, beside the save folder."""

from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import moonfix
from moonfix.formats.wsjtx_log import decodes_in, read_decodes, read_settings
from tests.pipeline.wsjtx.folders import Q65, RX, TX, assert_true, saved
from tests.scenes import run

LOG = """\
250308_203000  1296.065 Rx Q65-30B -9  2.6 1004 CQ DX SM0XYZ JO67
250308_203030  1296.065 Tx Q65-30B  0  0.0 1000 SM0XYZ HB9XYZ JN47
250308_203100  1296.065 Rx Q65-30B -11  2.6 1003 HB9XYZ SM0XYZ RR73 q3
250308_203100  1296.065 Rx Q65-30B -25  2.6 1650 CQ <F/G0XYZ/P> IN95
250308_203115    14.074 Rx FT8      -3  0.1  800 CQ K1XYZ FN42
"""
DIALS = {"tracking": "cfom", "tx_tracking": "cfom"}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("WSJT-X")
    saved(folder / "save", Q65, tx=TX.locator)
    (folder / "ALL.TXT").write_text(LOG)
    return folder


def test_info_lists_the_stations_from_the_log_directory_or_its_save_folder(home):
    for folder in (home, home / "save"):
        assert moonfix.info(folder)["stations"] == [
            {"call": "SM0XYZ", "locator": "JO67", "audio_hz": [1003, 1004], "snr_db": -10, "decodes": 2},
            {"call": "F/G0XYZ/P", "locator": "IN95", "audio_hz": [1650, 1650], "snr_db": -25, "decodes": 1},
        ]
    assert "decoded SM0XYZ (JO67, 1003 Hz), F/G0XYZ/P" in run("info", home)[1]


def test_a_call_sign_chooses_the_sender(home):
    track = moonfix.track(home, tx="sm0xyz", frequency=Q65["frequency"], offset_sigma=0, **DIALS)
    assert track.far_site.locator.startswith("JO67")
    assert_true(track, moonfix.formats.text.parse_site(TX.locator), within_hz=0.5)
    assert moonfix.track(home / "save", tx="SM0XYZ", **DIALS).fit_offset
    status, _, error = run("fix", home, "--tx", "K1XYZ")
    assert status == 2 and "K1XYZ was not decoded in these files" in error and "SM0XYZ (JO67" in error
    assert "no ALL.TXT" in run("fix", "a.csv", "--tx", "K1XYZ")[2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_log_and_settings_as_an_editor_saves_them_say_the_same(tmp_path, encoding, newline):
    folder = tmp_path / ".local/share/WSJT-X - b"
    folder.mkdir(parents=True)
    (tmp_path / ".config").mkdir()
    settings = f"[Common]\nMyGrid=AA00\n[Configuration]\nMyCall=é\nMyGrid={RX.locator}\n[Astro]\n"
    (tmp_path / ".config/WSJT-X - b.ini").write_text(settings, encoding, newline=newline)
    (folder / "2025-03-ALL.TXT").write_text(LOG + "é\n\n", encoding, newline=newline)
    assert read_decodes(folder) == list(decodes_in(LOG))
    assert read_decodes(folder)[0].slot_s == datetime(2025, 3, 8, 20, 30, tzinfo=UTC).timestamp()
    assert read_settings(folder)["mygrid"] == RX.locator


@given(st.text(), st.integers(0, 66))
def test_any_damage_costs_only_its_own_line_and_leaves_calls_plain(junk, at):
    first, rest = LOG.split("\n", 1)
    decodes = list(decodes_in(f"{first[:at]}{junk}{first[at:]}\n{rest}"))
    assert decodes[-2:] == list(decodes_in(rest))
    assert all(each.call.replace("/", "").isalnum() and each.call.isascii() for each in decodes)
