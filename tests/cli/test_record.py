"""`record` and `--record`: what is written, what is refused, and what survives."""

import errno
import json
import resource
import signal

import numpy as np
import pytest
import sigmf

from moonfix.hardware.files import SigmfWriter, open_recording
from tests.cli.stations import (
    KNOWN,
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
from tests.scenes import RX, echo, run, run_json

FAST = "sim://100000"
pytestmark = pytest.mark.usefixtures("few_refits")
WIDE = {"rate": 24_000, "center": 431_995_000, "coherent": True}


def saved(path, **options):
    source = echo(**options)
    with SigmfWriter(path, source.facts) as writer:
        for block in source.blocks():
            writer.write(block)
    return writer.meta_path


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("wide") / "a", duration=150, reference_cn0=50, ppm=3, **WIDE)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_full_recording_holds_the_very_samples(wide, tmp_path):
    status, out, _ = run("record", wide, tmp_path / "b", "--duration", 10)
    assert status == 0 and "10.0 s at 24000 S/s, 1.0 MB" in out
    sigmf.fromfile(tmp_path / "b.sigmf-meta").validate()
    copy = samples_of(open_recording(tmp_path / "b.sigmf-meta"))
    assert np.array_equal(copy, samples_of(open_recording(wide))[:240_000])


def test_a_narrow_recording_is_small_and_loses_no_accuracy(wide, tmp_path):
    assert run("record", wide, tmp_path / "b", "--narrow", *KNOWN)[0] == 0
    sigmf.fromfile(tmp_path / "b.sigmf-meta").validate()
    assert (tmp_path / "b.sigmf-data").stat().st_size < 150 * 12_000
    whole, narrow = (run_json("fix", each, *PLACED) for each in (wide, tmp_path / "b.sigmf-meta"))
    assert sigmas_off(narrow) < 3.72
    noise_m = [np.trace(each["noise_covariance_east_north_m2"]) ** 0.5 for each in (whole, narrow)]
    assert place(narrow).distance_to_m(place(whole)) < 3 * noise_m[0]
    assert noise_m[1] < 1.5 * noise_m[0]


@pytest.mark.parametrize("more", [(), ("--narrow",), ("--narrow", "--ppm", 2.5)], ids=str)
def test_a_replay_with_the_same_options_gives_the_same_fix(more, wide, tmp_path):
    first = run_json("fix", wide, *PLACED, "--record", tmp_path / "b", *more)
    again = run_json("fix", tmp_path / "b.sigmf-meta", *PLACED, *more[1:])
    assert first["status"] == "fix" and first | {"warnings": []} == again | {"warnings": []}


def test_a_crystal_is_corrected_once(tmp_path):
    """With no reference, a second correction would put the fix hundreds of kilometres out."""
    link = [word for word in PLACED if word != "--reference"]
    original = saved(tmp_path / "a", duration=200, coherent=True, ppm=0.5)
    assert run("record", original, tmp_path / "b", "--ppm", 0.5)[0] == 0
    for told in ((), ("--ppm", 0.5)):
        assert place(run_json("fix", tmp_path / "b.sigmf-meta", *link, *told)).distance_to_m(RX) < 2000


def test_the_stations_radio_settings_do_not_spoil_its_own_recording(wide, tmp_path):
    (config := tmp_path / "station.toml").write_text(
        'rate = "2.4M"\ncenter = "431M"\nswap-iq = true\nchannel = 1'
    )
    assert sigmas_off(run_json("fix", wide, *PLACED, "--config", config)) < 3.72


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("record", FAST, "a"), "--force"),
        (("simulate", "a.sigmf-data"), "--force"),
        (("fix", FAST, "--record", "a", "-o", "new.csv"), "--force"),
        (("fix", FAST, "--record", "new", "-o", "a.csv"), "--force"),
        (("track", FAST, "-o", "a.csv"), "--force"),
        (("fix", FAST, "--record", "nowhere/a", "-o", "a.csv", "--force"), "a folder that exists"),
        (("record", "a.sigmf-meta", "a", "--force"), "also an input"),
        (("record", ".", "a", "--force"), "also an input"),
        (("track", "a.sigmf-meta", "-o", "a.sigmf-data", *KNOWN, "--force"), "also an input"),
        (("fix", FAST, "--record", "new", "-o", "new.sigmf-meta"), "two outputs"),
    ],
)
def test_an_output_is_refused_before_anything_is_touched(words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "a", duration=1)
    (tmp_path / "a.csv").write_text("last night")
    before = contents(tmp_path)
    status, out, err = run(*words)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert contents(tmp_path) == before


def test_force_overwrites(tmp_path):
    saved(tmp_path / "a", duration=5)
    assert run("record", FAST, tmp_path / "a", "--duration", 2, "--force")[0] == 0
    assert run_json("info", tmp_path / "a.sigmf-meta")["duration_s"] == 2


@pytest.mark.parametrize("command", ["record", "fix"])
def test_duration_ends_the_wait_for_a_reference(command, tmp_path):
    silent = saved(tmp_path / "a", duration=40, scene={"cn0_db_hz": None}, **WIDE)
    before, saving = contents(tmp_path), ["--record"] * (command == "fix") + [tmp_path / "b"]
    status, out, err = run(command, silent, *saving, "--narrow", "--duration", 15, *KNOWN)
    assert status == 3 and "reference was found" in out + err and "begins only when" in err
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", ["record", "fix"])
def test_ctrl_c_ends_the_wait_for_a_reference(command, tmp_path):
    noise = ("-", "--rate", 24_000, "--center", WIDE["center"], "--start", "2025-03-08T17:30:00Z")
    saving = ["--record"] * (command == "fix") + [tmp_path / "b"]
    with open("/dev/urandom", "rb") as endless, (log := tmp_path / "log").open("w") as err:  # noqa: PTH123
        process = start(command, *noise, *saving, "--narrow", *KNOWN, stdin=endless, stderr=err)
    wait_for(lambda: "begins only when" in log.read_text(), process)
    process.send_signal(signal.SIGINT)
    status, out, _ = finish(process)
    assert status == 3 and "reference was found" in out + log.read_text()


def test_a_full_disk_ends_the_recording_but_not_the_fix(tmp_path):
    words = ("fix", FAST, "--duration", 300, "--record", tmp_path / "a", "-o", tmp_path / "a.csv", "--json")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_200_001, usual[1]))
    try:
        status, out, err = run(*words)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert status == 1 and "Recording stopped, and listening goes on" in err
    assert "free some space" in err.splitlines()[-1]
    assert sigmas_off(json.loads(out), SIMULATED_RX) < 3.72 and rows_in(tmp_path / "a.csv") > 5
    assert run_json("info", tmp_path / "a.sigmf-meta")["duration_s"] == 200
    assert sigmas_off(run_json("fix", tmp_path / "a.sigmf-meta", *SIMULATED), SIMULATED_RX) < 3.72


def test_a_track_on_a_full_disk_keeps_its_rows(tmp_path, monkeypatch):
    left = {"writes": 25}

    def put(self, *lines):
        text = "".join(f"{line}\n" for line in lines)
        left["writes"] -= 1
        self._stream.write(text if left["writes"] > 0 else text[:33])
        self._stream.flush()
        if left["writes"] <= 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("moonfix.formats.tracks.TrackWriter._put", put)
    status, out, err = run("fix", FAST, "--duration", 300, "-o", tmp_path / "a.csv")
    assert status == 1 and out.startswith("Position") and "stopped growing" in err
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
    kept = run_json("fix", tmp_path / "a.csv")
    assert kept["measurements"] == 23 and sigmas_off(kept, SIMULATED_RX) < 3.72
