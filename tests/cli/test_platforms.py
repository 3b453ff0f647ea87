"""Windows's shells, code pages and file locks, by imitation; and what ends a run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import moonfix
from moonfix.errors import DeviceError
from moonfix.formats.writing import write_text
from moonfix.hardware.devices import Listed
from tests.scenes import doppler_errors_hz, echo, run, run_json


def test_wildcards_are_expanded_on_windows(tmp_path, monkeypatch):
    (folder := tmp_path / "night [1]").mkdir()
    (folder / "take.cu8").write_bytes(bytes(range(200)))
    assert run("info", folder / "t*.cu8")[0] == 2
    monkeypatch.setattr("sys.platform", "win32")
    assert run_json("info", folder / "t*.cu8")["datatype"] == "cu8"
    assert "x*.cu8 does not exist" in run("info", folder / "x*.cu8")[2]


def test_redirected_output_is_utf_8_whatever_the_code_page():
    command = [sys.executable, "-m", "moonfix", "info", "Δ10⁹°.wav"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert "Δ10⁹°.wav does not exist" in done.stderr.decode("utf-8")


@pytest.mark.parametrize("refusals", [1, 1000])
def test_a_file_that_another_program_holds_open_costs_no_result(refusals, tmp_path, monkeypatch):
    path, replace, left = tmp_path / "night.csv", Path.replace, iter(range(refusals))

    def held(draft, target):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    path.write_text("old")
    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("time.sleep", lambda _: None)
    if refusals == 1:
        write_text(path, "new")
    else:
        with pytest.raises(DeviceError, match=r"open in another program.*night \(2\)\.csv"):
            write_text(path, "new")
    kept = {"night.csv": "new"} if refusals == 1 else {"night.csv": "old", "night (2).csv": "new"}
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == kept


def test_the_first_word_of_each_radio_s_row_is_its_address(monkeypatch):
    address = "soapy://driver=airspy,serial=1234abcd"
    radios = [Listed("rtlsdr", None, "No dongle is plugged in."), Listed("soapy", address, "AirSpy One")]
    monkeypatch.setattr("moonfix.cli.devices.list_radios", lambda: radios)
    table, notes = run("devices")[1].split("\n\n")
    assert [row.split()[0] for row in table.splitlines()] == [address, "sim://"]
    assert notes == "No dongle is plugged in.\n"


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (EOFError, 1)])
def test_only_ctrl_c_ends_a_run_as_ctrl_c(error, status, monkeypatch):
    def fail():
        raise error

    monkeypatch.setattr("moonfix.cli.devices.list_radios", fail)
    ended, _, err = run("devices")
    assert (ended, "ended too soon" in err) == (status, error is EOFError)


def test_an_echo_is_found_as_far_off_as_a_cheap_dongle_puts_it():
    source = echo(center="432M", rate="96k", ppm=80, duration=60)
    track = moonfix.track(source, frequency="432M", tx="51.251,5.203,30", fit_offset=True)
    assert doppler_errors_hz(track.measurements) == pytest.approx(-80 * 432, abs=10)
