"""The report, the servers and the exports, through the command line."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import urllib.request

import pytest

from moonfix.cli import servers
from moonfix.formats.text import format_site
from moonfix.pipeline.saving import write_track
from tests import scenes
from tests.browser import MARKUP, MARKUP_SHOWN
from tests.scenes import run, run_json

TX = format_site(scenes.TX)
TOLD = ("--frequency", "432M", "--tx", TX, "--height", "700", "--hemisphere", "north")
MOONFIX = (sys.executable, "-m", "moonfix")


@pytest.fixture
def track(tmp_path):
    with (path := tmp_path / "night.csv").open("w", newline="") as stream:
        write_track(stream, scenes.track(count=5).measurements, {})
    return path


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    base = tmp_path_factory.mktemp("echo") / "echo"
    scene = ("--rx", format_site(scenes.RX), "--start", scenes.START, "--duration", 120, "--coherent")
    assert run("simulate", base, *TOLD[:4], *scene)[0] == 0
    return base.with_suffix(".sigmf-meta")


def test_a_track_gives_a_report_without_what_needs_samples_and_both_exports(track):
    report, geojson, nmea = (track.with_suffix(each) for each in (".html", ".geojson", ".nmea"))
    fix = run_json("fix", track, *TOLD, "--report", report, "--export", geojson, "--export", nmea)
    page = report.read_text(encoding="utf-8")
    assert fix["locator"] in page and "Doppler shift" in page and "Waterfall" not in page
    assert f"moonfix fix {track} --frequency 432M" in page
    place = json.loads(geojson.read_text())["features"][0]["geometry"]["coordinates"]
    assert place[:2] == pytest.approx([fix["longitude_deg"], fix["latitude_deg"]], abs=1e-7)
    latitude = nmea.read_text().split(",")[3]
    assert int(latitude[:2]) + float(latitude[2:]) / 60 == pytest.approx(fix["latitude_deg"], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "cure"), [("old.html", "--force"), ("old.wav", ".html"), ("no/r.html", "folder")]
)
def test_a_report_that_cannot_be_written_is_refused_before_the_input_is_opened(tmp_path, name, cure):
    for each in ("old.html", "old.wav"):
        (tmp_path / each).write_text("kept")
    status, out, err = run("fix", tmp_path / "missing.csv", "--report", tmp_path / name)
    assert (status, out) == (2, "") and cure in err and err.count("\n") == 1
    assert [each.read_text() for each in tmp_path.iterdir()] == ["kept"] * 2


@pytest.mark.slow
def test_a_tracking_data_message_gives_the_fix_of_the_recording(recording, tmp_path):
    assert run("track", recording, *TOLD, "-o", tmp_path / "echo.tdm")[0] == 0
    assert (tmp_path / "echo.tdm").read_text().startswith("CCSDS_TDM_VERS")
    direct, again = run_json("fix", recording, *TOLD), run_json("fix", tmp_path / "echo.tdm")
    for key in ("latitude_deg", "longitude_deg", "measurements"):
        assert again[key] == pytest.approx(direct[key], abs=1e-4)


def test_names_and_metadata_reach_neither_a_track_s_cells_nor_the_terminal_raw(recording, tmp_path):
    meta = json.loads(recording.read_text())
    meta["global"] |= dict.fromkeys(("core:description", "core:author", "core:hw"), f"=1+1{MARKUP}")
    named = tmp_path / f"={MARKUP}.sigmf-meta"
    named.write_text(json.dumps(meta))
    named.with_suffix(".sigmf-data").write_bytes(recording.with_suffix(".sigmf-data").read_bytes()[:-1])
    (config := tmp_path / "station.toml").write_text(
        f'[transmitters."=1+1"]\nsite = "{TX}"\nfrequency = "432M"\n'
    )
    status, out, err = run("track", named, "--config", config, "--tx", "=1+1")
    assert status == 0, err
    cells = [cell for row in out.splitlines() for cell in row.split(",")]
    assert len(cells) > 50 and not any(cell.lstrip(' "').startswith(("=", "@")) for cell in cells)
    assert MARKUP_SHOWN in err  # the warning that the file is cut off
    assert not re.search("[\x1b\u202e]", out + err + "".join(run("info", named)[1:]))


@pytest.mark.parametrize("option", ["--serve", "--nmea-port"])
def test_a_port_in_use_is_one_sentence(track, option):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, out, err = run("fix", track, *TOLD, option, taken.getsockname()[1])
    assert (status, out) == (1, "") and option in err and err.count("\n") == 1


def test_a_paced_replay_gives_the_same_fix_and_serves_it_to_the_end(recording, monkeypatch):
    said, clients, states = [], [], []

    def say(line):
        said.append(line)
        if line.startswith("NMEA"):
            clients.append(socket.create_connection(("127.0.0.1", int(line.rpartition(":")[2])), 30))

    def linger(_):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            said[1].split()[-1] + "state"
        ) as reply:
            states.append(json.load(reply))

    plain = run_json("fix", recording, *TOLD)
    monkeypatch.setattr(servers, "say", say)
    monkeypatch.setattr(servers, "REPLAY_SPEEDS", (300.0, 300.0))
    monkeypatch.setattr(servers.Servers, "linger", linger)
    paced = run_json("fix", recording, *TOLD, "--serve", 0, "--nmea-port", 0)
    assert paced["latitude_deg"] == pytest.approx(plain["latitude_deg"], abs=1e-6)
    assert "300 times real time" in states[0]["text"]["note"] and states[0]["lines"]
    assert (states[0]["echo"], states[0]["text"]["locator"]) == ("finished", plain["locator"])
    with clients[0] as client, client.makefile() as stream:
        last = [line.split(",") for line in stream if "RMC" in line][-1]
    assert last[2] == "A" and float(last[3][2:]) / 60 == pytest.approx(plain["latitude_deg"] % 1, abs=1e-5)


def test_a_script_is_not_kept_waiting(track, monkeypatch):
    monkeypatch.setattr(servers, "LINGER_S", 0.1)
    status, out, err = run("fix", track, *TOLD, "--serve", 0)
    assert status == 0 and "Position" in out and re.search(r"Live page: http://127\.0\.0\.1:\d+/\n", err)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_at_a_terminal_the_page_stays_until_ctrl_c(track):
    ours, theirs = os.openpty()
    command = [*MOONFIX, "fix", track, *TOLD, "--serve", "0"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs) as process,
        os.fdopen(ours) as terminal,
    ):
        os.close(theirs)
        try:
            port = int(re.search(r":(\d+)/", next(terminal))[1])
            assert any("Ctrl-C" in line for line in terminal)
            socket.create_connection(("127.0.0.1", port), 30).close()
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
