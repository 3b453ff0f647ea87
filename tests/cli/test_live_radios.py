"""`moonfix fix ADDRESS` through each real radio library, on a simulated echo."""

import json
from contextlib import ExitStack

import numpy as np
import pytest

from tests.cli.stations import (
    PLACED,
    finish,
    place,
    result_of,
    samples_of,
    sigmas_off,
    start,
)
from tests.hardware.devices import standins
from tests.hardware.devices.standins import ADAPTERS, Tape
from tests.scenes import RX, START, echo, run_json

pytestmark = pytest.mark.system

RATE_HZ, CENTER_HZ = 240_000, 431_950_000
TUNED = ("--rate", RATE_HZ, "--center", CENTER_HZ, "--start", START)

# Only a clock can measure these gaps, so they are played in real time, and all at once.
STALLS = (("timeouts", 0, 0.5), ("stall", 2.5, 0.6))
FAULTS = {
    "rtlsdr": (*STALLS, ("loss", 6, 0.7), ("unplug", 13, 1)),
    "rtl_tcp": (*STALLS, ("loss", 6, 0.7), ("drop", 13, 0)),
    "soapy": (*STALLS, ("overflow", 6, 0.7), ("unplug", 13, 1)),
}


@pytest.fixture(scope="module")
def tape(tmp_path_factory):
    path = tmp_path_factory.mktemp("tape") / "echo.cu8"
    radio = {"rate": RATE_HZ, "center": CENTER_HZ, "datatype": "cu8", "ppm": 12}
    with path.open("wb") as file:
        for block in echo(duration=130, coherent=True, cn0=45, reference_cn0=60, **radio).blocks():
            file.write(block.samples.tobytes())
    return path


@pytest.fixture(scope="module", autouse=True)
def nights(tape, tmp_path_factory):
    """They play while the other tests run."""
    with ExitStack() as stack:
        runs = {}
        for adapter, faults in FAULTS.items():
            folder = tmp_path_factory.mktemp(adapter)
            radio = stack.enter_context(standins.radio(adapter, folder, Tape(tape, faults=faults)))
            words = ("fix", radio.address, *TUNED, *PLACED, "--duration", 88, "--record", folder / "night")
            process = stack.enter_context(start(*words, "--json", env=radio.environment))
            stack.callback(process.kill)
            runs[adapter] = process, folder / "night.sigmf-meta"
        yield runs


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_an_echo_gives_the_right_fix_and_its_recording_the_same_one(adapter, tape, tmp_path):
    with standins.radio(adapter, tmp_path, Tape(tape, speed=50)) as radio:
        saving = ("--record", tmp_path / "night", *["--narrow"] * (adapter != "rtlsdr"))
        words = ("fix", radio.address, *TUNED, *PLACED, "--duration", 120, *saving, "--json")
        live = result_of(start(*words, env=radio.environment))
    assert sigmas_off(live) < 3.72
    assert place(live).distance_to_m(RX) < 2000
    replay = run_json("fix", tmp_path / "night.sigmf-meta", *PLACED)
    assert place(replay) == place(live)
    assert replay["covariance_east_north_m2"] == live["covariance_east_north_m2"]


def test_a_radio_s_own_crystal_is_not_trusted(tmp_path):
    tuned = {"rate": 16_000, "center": 431_994_000}
    samples_of(echo(duration=610, datatype="cu8", ppm=0.5, **tuned)).tofile(tape := tmp_path / "echo.cu8")
    with standins.radio("soapy", tmp_path, Tape(tape, speed=500)) as radio:
        words = ("fix", radio.address, "--rate", 16_000, "--center", tuned["center"], "--start", START)
        told = [word for word in PLACED if word != "--reference"]
        status, out, err = finish(start(*words, *told, "--duration", 600, "--json", env=radio.environment))
    result = json.loads(out)
    assert "offset is fitted" in err and result["measurements"] > 5
    assert (status, result["status"]) == (3, "no_fix")  # ten minutes cannot tell an offset from a place


def test_a_transmitters_name_is_a_complete_command(tmp_path):
    (noise := tmp_path / "noise.cu8").write_bytes(np.random.default_rng(0).bytes(4_000_000))
    with standins.radio("rtlsdr", tmp_path, Tape(noise)) as radio:
        words = (
            "fix",
            "rtlsdr://",
            "--tx",
            "GRAVES",
            "--duration",
            2,
            "--record",
            tmp_path / "a",
            "--narrow",
        )
        status, out, err = finish(start(*words, env=radio.environment))
    assert status == 3 and "No echo was found between -148" in out  # as far as 100 ppm of crystal error
    assert "the frequency offset is fitted" in err
    assert 29_600 < run_json("info", tmp_path / "a.sigmf-meta")["sample_rate_hz"] < 45_000


@pytest.mark.parametrize("adapter", ["rtlsdr", "soapy"])
def test_an_absent_radio_is_status_1_and_one_sentence(adapter, tmp_path):
    with standins.radio(adapter, tmp_path, Tape(tmp_path, traits=("absent",))) as radio:
        status, out, err = finish(start("fix", radio.address, "--tx", "GRAVES", env=radio.environment))
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert "plug" in err


def test_faults_are_reported_and_the_fix_is_still_right(nights):
    for process, recording in nights.values():
        status, out, err = finish(process)
        assert status == 0, err + out
        live = json.loads(out)
        assert sigmas_off(live) < 3.72
        assert place(live).distance_to_m(RX) < 50e3
        assert err.index("Reconnecting") < err.index("The radio is back")
        assert err.count("of signal was lost") >= 2 and "1 reconnections" in err
        captures = json.loads(recording.read_text())["captures"]
        assert len(captures) >= 3 and captures[-1]["moonfix:tuning"] == 1
        assert place(run_json("fix", recording, *PLACED)) == place(live)
