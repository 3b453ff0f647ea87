"""Echo mode, from a folder to the Doppler shift."""

import json
import struct

import numpy as np
import pytest

import moonfix
from tests.pipeline.wsjtx.folders import ECHO, KNOWN, RX, assert_true, begun_late, errors, said, saved
from tests.scenes import INSIDE_95, distance2


@pytest.mark.parametrize(
    ("options", "version", "shown"),
    [
        ({"tracking": "own-echo", "ppm": 2}, (2, 6, 1), "own-echo;"),
        ({"tracking": "cfom"}, (3, 0, 1), "cfom;"),  # its headers are those of own-echo
        ({"tracking": "full"}, (2, 7, 0), "full;"),  # and these are those of none
        ({"tracking": "cfom", "dial_step": 10}, (2, 7, 0), "cfom in steps of 10 Hz;"),
        (
            {"tracking": "own-echo", "dial_step": 100, "frequency": 5760.2e6, "cn0": 40},
            (2, 6, 1),
            "own-echo in",
        ),
        ({"tracking": "none", "frequency": 144.12e6}, (3, 0, 1), None),
    ],
)
def test_the_method_is_worked_out_and_undone(tmp_path, options, version, shown):
    track = moonfix.track(saved(tmp_path, ECHO, {"version": version, "dither": True}, **options))
    assert_true(track, within_hz=0.2 * max(track.carrier_hz / 1.3e9, 0.5))
    assert said(track, f"The files show --tracking {shown}") if shown else not said(track, "show")
    assert track.frequency_basis == "shared"


def test_a_wrong_method_is_overruled(tmp_path):
    track = moonfix.track(saved(tmp_path, ECHO, tracking="full"), tracking="none")
    assert_true(track)
    assert said(track, "--tracking full, not none")


def test_a_wrong_locator_changes_nothing(tmp_path):
    right, wrong = (
        moonfix.track(saved(tmp_path / grid, ECHO, grid=grid, cn0=45), tracking="own-echo")
        for grid in (RX.locator, "JO50aa")
    )
    assert_true(wrong, within_hz=0.2)
    assert errors(wrong)[0].mean() == pytest.approx(errors(right)[0].mean(), abs=0.05)


def test_a_late_start_is_seen_from_the_time_of_saving(tmp_path):
    folder = begun_late(saved(tmp_path, ECHO, frequency=10_368.1e6, coherent=True, duration=120), 3, 20)
    assert_true(moonfix.track(folder), within_hz=0.05)  # the dial moves 1.2 Hz in the time that is lost


def edited(folder, old, new):
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes().replace(old, new))
    return folder


def test_with_no_locator_the_dial_is_rebuilt_from_the_headers_or_from_grid(tmp_path):
    folder = edited(saved(tmp_path, ECHO), RX.locator.encode(), b"      ")
    bare, told = moonfix.track(folder), moonfix.track(folder, grid=RX.locator.upper())
    assert_true(bare)
    assert_true(told)
    assert (said(bare, "rebuilt from the headers"), said(told, "rebuilt")) == (True, False)


def test_a_stale_dial_in_the_files_is_caught_by_their_headers(tmp_path):
    folder = edited(saved(tmp_path, ECHO), b"1,296.065000", b"1,268.065000")
    assert "near 1296" in moonfix.fix(folder).reason
    assert_true(moonfix.track(folder, center="1296.065M"))


def test_rit_is_taken_out(tmp_path):
    folder = saved(tmp_path, ECHO, tracking="none", frequency=432.065e6)
    plain = moonfix.track(folder)
    for path in folder.iterdir():
        content = path.read_bytes()
        path.write_bytes(content[:52] + struct.pack("<i", 7) + content[56:])
    assert errors(moonfix.track(folder))[0].mean() - errors(plain)[0].mean() == pytest.approx(7, abs=0.05)


@pytest.mark.parametrize(
    ("spurs", "words"), [((), "No echo was found"), ([(1500, 25)], "steady tone at 1500")]
)
def test_noise_and_hum_are_no_echo(tmp_path, spurs, words):
    fix = moonfix.fix(saved(tmp_path, ECHO, cn0=-50, spur=spurs), tracking="own-echo")
    assert (fix.status, words in fix.reason) == ("no_fix", True)


def test_a_stronger_tone_beside_the_echo_is_passed_over(tmp_path):
    assert_true(moonfix.track(saved(tmp_path, ECHO, spur=[(1450, 45), (1800, 40)])))


@pytest.mark.slow
def test_a_faint_echo_gives_a_true_fix_and_its_track_the_same(tmp_path):
    folder = saved(tmp_path / "save", ECHO, cn0=8, duration=1500, ppm=3)
    fix = moonfix.fix(folder, **KNOWN, output=tmp_path / "night.csv")
    assert distance2(fix, RX) < INSIDE_95
    assert fix.ellipse.semi_major_m < 40e3
    again = moonfix.fix(tmp_path / "night.csv")
    assert again.site.distance_to_m(fix.site) < 1
    assert np.allclose(again.covariance_east_north_m2, fix.covariance_east_north_m2, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "headers_hz"),
    [("cfom-1296", [-645, -644, -643, -642]), ("own-echo-10368", [-5039, -5031, -5022, -5014, -5006])],
)
def test_real_files_give_their_own_dial_and_no_place(shared, name, headers_hz):
    folder = shared / "real/wsjtx" / f"echo-loopback-{name}"
    track = moonfix.track(folder)
    assert [row.doppler_hz for row in track.measurements] == pytest.approx(headers_hz, abs=2.6)
    assert said(track, f"--tracking {name.rpartition('-')[0]};")
    assert not said(track, "rebuilt from the headers")  # so the model gave every header's figure
    assert "not off the Moon" in moonfix.fix(folder).reason


@pytest.mark.parametrize("cn0", [24, 45])
def test_an_untracked_echo_does_not_raise_its_own_noise_floor(tmp_path, cn0):
    """It sweeps 95 Hz in ten minutes. A floor that rose along the sweep would pull its two ends apart."""
    track = moonfix.track(saved(tmp_path, ECHO, tracking="none", duration=600, cn0=cn0))
    error_hz, sigmas = errors(track)
    assert abs(np.polyfit(np.linspace(0, 1, len(error_hz)), error_hz, 1)[0]) < 0.35
    assert np.sqrt(np.mean(sigmas**2)) < 1.4


@pytest.mark.parametrize(
    ("name", "method", "most_m"),
    [("own-echo", "own-echo", 10e3), ("busy-computer", "cfom", 60e3), ("untracked", None, 30e3)],
)
def test_the_folders_that_wsjtx_itself_wrote_give_a_fix_inside_its_ellipse(shared, name, method, most_m):
    folder = shared / "real/wsjtx" / f"moon-{name}"
    site = moonfix.Site(*json.loads((folder / "truth.json").read_text())["site"])
    fix = moonfix.fix(
        folder / "save", height=site.height_m, hemisphere="north" if site.latitude_deg > 0 else "south"
    )
    assert (fix.status, distance2(fix, site) < INSIDE_95, fix.ellipse.semi_major_m < most_m) == (
        "fix",
        True,
        True,
    )
    assert said(fix, f"--tracking {method}") if method else not said(fix, "--tracking")
