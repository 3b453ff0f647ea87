"""A receiver on a ship."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

import moonfix
from benchmarks.voyages import voyage
from moonfix.formats.exports import to_nmea
from moonfix.model.motion import KNOT_M_S, Motion
from moonfix.solver import Assumptions, locate
from tests import scenes
from tests.formats.exports.test_exports import connect
from tests.formats.test_ship_log import WATER, stream

LINK = {"frequency": "1296M", "tx": "51.25,5.2,30", "rx": "46,-8,20", "start": scenes.START, "cn0": 35}
TOLD = {"height": 20, "hemisphere": "north", "offset_sigma": 0}
END = moonfix.Site(46, -8, 20)


@pytest.fixture
def legs(tmp_path):
    (path := tmp_path / "legs.csv").write_text(
        "time,heading,speed_kn\n2025-03-08 17:29,210,12\n2025-03-08 17:36,300,9\n"
    )
    return path


def test_a_turn_keeps_the_lock_and_the_track_keeps_the_log(legs, tmp_path):
    source = moonfix.simulate(**LINK, duration=900, log=legs, current="90,0.4kn")
    fix = moonfix.fix(source, **TOLD, output=tmp_path / "track.csv")
    assert fix.status == "fix" and scenes.distance2(fix, END) < scenes.INSIDE_99_9
    assert {each.measurement.lock for each in fix.residuals} == {0} and fix.error_budget_m["current"] > 1000
    again = moonfix.fix(tmp_path / "track.csv", **TOLD)
    assert again.site.distance_to_m(fix.site) < 100


def test_predict_and_plan_take_the_motion(legs):
    link = {name: LINK[name] for name in ("frequency", "tx", "rx", "start")}
    still, sailing = (
        moonfix.predict(**link, duration=60, **more) for more in ({}, {"course": 110, "speed": "10kn"})
    )
    towards = np.cos(np.radians(still.rx_elevation_deg[0])) * np.cos(
        np.radians(moonfix.point(rx=LINK["rx"], start=scenes.START)["azimuth_deg"] - 110)
    )
    assert sailing.doppler_hz[0] - still.doppler_hz[0] == pytest.approx(
        10 * KNOT_M_S * towards * 1296e6 / 3e8, rel=0.02
    )
    assert moonfix.plan(**link, duration="1h", cn0=35, log=legs)["largest_term"] == "current"


def sailing_track(duration_s):
    ship = replace(scenes.RX, motion=Motion(60.0, 12 * KNOT_M_S, scenes.instant(scenes.START) + duration_s))
    return replace(
        scenes.track(ship, duration_s=duration_s, count=120, carrier_hz=1296e6), frequency_basis="locked"
    )


@pytest.mark.parametrize("hours", [1, 2, 4])
@pytest.mark.slow
def test_a_forgotten_speed_is_named_before_the_oscillator(hours):
    fix = locate([sailing_track(hours * 3600)], Assumptions(700.0, "north"))
    assert fix.status == "no_fix" and "--speed" in fix.reason and "GPS" not in fix.reason


def test_a_fix_is_carried_forward_until_its_ellipse_passes_the_limit():
    fix = locate([sailing_track(3600)], Assumptions(700.0, "north", course_deg=60.0, speed_m_s=12 * KNOT_M_S))
    later, limit_m = fix.at(fix.time + 600), fix.ellipse.semi_major_m + 100
    assert fix.site.distance_to_m(later.site) == pytest.approx(2 * 1852, rel=0.01)
    assert [to_nmea(fix, time, limit_m).split(",")[2] for time in (fix.time, later.time)] == ["A", "V"]


@pytest.mark.slow
def test_random_voyages_hold_the_truth():
    results = [voyage(number, 1800) for number in range(6)]
    assert all(sigmas2 < scenes.INSIDE_99_9 for _, sigmas2, *_ in results)


@pytest.mark.slow
def test_the_demo_sails_and_its_report_is_in_a_navigator_s_units(tmp_path):
    status, out, _ = scenes.run("demo", "--mode", "voyage", "--report", tmp_path / "voyage.html")
    assert status == 0 and "′ N" in out and "nmi away" in out
    assert "The track is the log" in (tmp_path / "voyage.html").read_text(encoding="utf-8")


@pytest.mark.system
def test_gpsd_has_no_fix_then_one_and_none_after_the_echo_ends(tmp_path):
    if not (gpsd := shutil.which("gpsd", path=f"{os.environ['PATH']}:/usr/sbin")):
        pytest.skip("gpsd is not installed")
    sent = stream(["HEHDT,210.0,T", WATER], range(1790, 2300, 2)) + stream(
        ["HEHDT,230.0,T", WATER], range(2300, 4000, 2)
    )
    (tmp_path / "log.nmea").write_text(sent)
    source = moonfix.simulate(**LINK, duration=2100, keying=(1200, 2000), log=tmp_path / "log.nmea")
    source.facts = replace(source.facts, log=None)  # so that the log comes only through the socket
    recording = moonfix.record(source, tmp_path / "voyage")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with socket.create_server(("127.0.0.1", 0)) as instruments, ExitStack() as ending:
        instruments.settimeout(60)
        command = [
            sys.executable,
            "-m",
            "moonfix",
            "fix",
            recording,
            "--nmea-port=0",
            "--nmea-limit=20nmi",
            "--height=20",
            "--hemisphere=north",
            "--offset-sigma=0",
        ]
        program = ending.enter_context(
            subprocess.Popen(
                [*command, f"--log=tcp://127.0.0.1:{instruments.getsockname()[1]}"],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
        )
        ending.callback(program.kill)
        ending.enter_context(instruments.accept()[0]).sendall(sent.encode())
        address = next(line.split()[1] for line in program.stderr if line.startswith("NMEA: "))
        daemon = ending.enter_context(
            subprocess.Popen([gpsd, "-N", "-n", "-b", "-S", str(port), address], stderr=subprocess.DEVNULL)
        )
        ending.callback(daemon.kill)
        client = ending.enter_context(connect(port))
        client.sendall(b'?WATCH={"enable":true,"json":true}\n')
        positions = (each for each in map(json.loads, client.makefile()) if each["class"] == "TPV")
        runs = groupby(positions, lambda each: each["mode"] >= 2)
        (first, _), (second, valid) = next(runs), next(runs)
        last, third = list(valid)[-1], next(runs)[0]
        assert program.poll() is None
    assert (first, second, third) == (False, True, False)
    assert "2025-03-08T17:55" < last["time"] < "2025-03-08T18:02"
    assert END.distance_to_m(moonfix.Site(last["lat"], last["lon"])) < 20 * 1852
