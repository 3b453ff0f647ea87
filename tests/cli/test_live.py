"""Live reception at the command line, with standard input, the simulated radio and a loopback server."""

import io
import json
import os
import signal
import socket
import sys
import threading

import pytest

from moonfix.display.terminal.display import Display
from moonfix.formats.config import Options
from moonfix.pipeline.pipeline import Pipeline
from tests.cli.stations import (
    PLACED,
    SIMULATED,
    SIMULATED_RX,
    few_refits,  # noqa: F401
    finish,
    place,
    rows_in,
    samples_of,
    sigmas_off,
    start,
    wait_for,
)
from tests.scenes import START, echo, run, run_json

FAST = "sim://100000"
pytestmark = pytest.mark.usefixtures("few_refits")


def test_the_simulated_radio_gives_plain_lines_and_the_right_fix():
    status, out, err = run("fix", FAST, "--duration", 400, "--json")
    assert status == 0 and sigmas_off(json.loads(out), SIMULATED_RX) < 3.72
    assert "This signal is synthetic" in err and "\x1b" not in err
    lines = [line for line in err.splitlines() if line.startswith("Time")]
    assert "Echo no reference" in lines[0]
    assert all(word in lines[-1] for word in ("Echo locked", "Moon", "C/N0", "Δf", "Δḟ", "95 % ellipse"))


def test_a_terminal_gets_a_panel(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr("moonfix.display.terminal.display._REDRAW_S", -1.0)
    display = Display()
    Pipeline([FAST], Options.of({"duration": 200}), solve=False).run(display, running_fix=True)
    display.close()
    assert sys.stderr is screen
    last = screen.getvalue().rpartition("Time  ")[2]
    assert all(f"\n{label}  " in last for label in ("Echo", "Moon", "C/N0", "Δf", "Δḟ", "95 % ellipse"))
    assert "200 s of 200 s" in last and "\x1b[?25h" in last  # and the cursor is back


def test_track_streams_a_radios_rows_once(tmp_path):
    status, out, _ = run("track", FAST, "--duration", 300)
    assert status == 0 and out.count("time,doppler_hz") == 1
    (path := tmp_path / "a.csv").write_text(out)
    assert sigmas_off(run_json("fix", path), SIMULATED_RX) < 3.72


def test_standard_input_cut_anywhere_gives_the_files_fix(tmp_path, monkeypatch):
    source = echo(duration=200, coherent=True, reference_cn0=55, datatype="ci16_le")
    (path := tmp_path / "a.cs16").write_bytes(content := samples_of(source).tobytes())
    facts = ("--rate", source.facts.sample_rate_hz, "--center", source.facts.center_hz, "--start", START)
    reading, writing = os.pipe()

    def feed():
        with os.fdopen(writing, "wb", buffering=0) as pipe:
            for at in range(0, len(content), 4001):
                pipe.write(content[at : at + 4001])
            pipe.write(b"\0")

    threading.Thread(target=feed, daemon=True).start()
    with os.fdopen(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        piped = run_json("fix", "-", "--datatype", "ci16_le", *facts, *PLACED)
    assert sigmas_off(piped) < 3.72
    assert place(piped).distance_to_m(place(run_json("fix", path, *facts, *PLACED))) < 0.01
    assert any("1 byte(s) into a sample" in each for each in piped["warnings"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_a_signal_prints_the_fix_so_far_and_closes_the_files(number, tmp_path, monkeypatch):
    def watch(self, update, usual=Display.__call__):
        usual(self, update)
        if update.heard_s > 200:
            signal.raise_signal(number)
            monkeypatch.setattr(Display, "__call__", usual)

    monkeypatch.setattr(Display, "__call__", watch)
    track, recording, before = tmp_path / "a.tdm", tmp_path / "a.sigmf-meta", signal.getsignal(number)
    live = run_json(
        "fix", FAST, "--record", recording, "-o", track, *["--narrow"] * (number == signal.SIGINT)
    )
    assert signal.getsignal(number) == before and track.read_text().startswith("CCSDS_TDM_VERS")
    assert 195 < run_json("info", recording)["duration_s"] < 250
    assert sigmas_off(live, SIMULATED_RX) < 3.72
    assert place(run_json("fix", recording, *SIMULATED)) == place(live)
    assert run_json("info", track)["measurements"] >= live["measurements"]


@pytest.mark.slow
def test_after_a_kill_the_recording_and_the_track_give_the_fix(tmp_path):
    track, recording = tmp_path / "a.tdm", tmp_path / "a.sigmf-meta"
    process = start("fix", "sim://500", "--duration", "3h", "--record", recording, "-o", track)
    wait_for(lambda: rows_in(track) >= 25, process)
    process.kill()
    assert finish(process)[0] == -signal.SIGKILL
    assert sigmas_off(run_json("fix", track), SIMULATED_RX) < 3.72
    assert sigmas_off(run_json("fix", recording, *SIMULATED), SIMULATED_RX) < 3.72


@pytest.mark.slow
def test_a_dropped_connection_is_reported_while_the_radio_is_still_away(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server, (log := tmp_path / "log").open("w") as err:
        address = f"rtl_tcp://127.0.0.1:{server.getsockname()[1]}"
        process = start("fix", address, "--tx", "GRAVES", "--start", START, stderr=err)
        server.settimeout(120)
        with server.accept()[0] as client:
            client.sendall(b"RTL0" + bytes(8) + os.urandom(3 << 20))
            wait_for(lambda: "Echo searching" in log.read_text(), process)
    wait_for(lambda: "Echo reconnecting" in log.read_text(), process)
    process.terminate()
    status, out, _ = finish(process)
    assert status == 3 and out.startswith("No fix") and "warning: Reconnecting" in log.read_text()


@pytest.mark.parametrize("command", ["fix", "track", "record"])
def test_a_radio_that_never_opens_is_status_1_and_touches_no_file(command, tmp_path):
    (old := tmp_path / "a.sigmf-meta").write_text("last night")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"rtl_tcp://127.0.0.1:{unheard.getsockname()[1]}"
        saving = [old] if command == "record" else ["--record", old, "-o", tmp_path / "a.csv"]
        status, out, err = run(command, address, *saving, "--tx", "GRAVES", "--force")
    assert (status, out, err.count("\n")) == (1, "", 1) and "Cannot reach" in err
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "last night"


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (("sim://fast",), "the speed after sim://"),
        (("sim://0",), "above zero"),
        ((FAST, "a.csv"), "cannot be combined"),
        ((FAST, "--skip", 5), "--skip is for files"),
        ((FAST, "--narrow"), "give --record"),
        (("rtl://", "--tx", "GRAVES"), "rtlsdr://"),
        (("-", "--tx", "GRAVES"), "give --rate"),
    ],
)
def test_a_wrong_command_gets_its_cure(words, cure):
    status, out, err = run("fix", *words)
    assert (status, out, err.count("\n")) == (2, "", 1) and cure in err


def test_broken_drivers_harm_only_their_own_radios(tmp_path):
    for module in ("rtlsdr", "SoapySDR"):
        (tmp_path / f"{module}.py").write_text("raise OSError('undefined symbol')\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert run("record", FAST, tmp_path / "a", "--duration", 200)[0] == 0
    commands = [("--help",), ("fix", tmp_path / "a.sigmf-meta", *SIMULATED), ("devices", "--json")]
    ends = [finish(each) for each in [start(*words, env=environment) for words in commands]]
    assert [status for status, _, _ in ends] == [0, 0, 0]
    assert "Position" in ends[1][1] and "undefined symbol" not in ends[1][2]
    cures = {each["driver"]: each["description"] for each in json.loads(ends[2][1])["radios"]}
    assert "pip install" in cures["rtlsdr"] and "install" in cures["soapy"]
