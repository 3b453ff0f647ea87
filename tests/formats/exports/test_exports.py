"""GeoJSON and NMEA, the second also as a real gpsd reads it."""

import json
import math
import os
import shutil
import socket
import subprocess
import time
from dataclasses import replace
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np
import pytest

from moonfix.display import nmea_server
from moonfix.display.nmea_server import NmeaServer
from moonfix.errors import DeviceError, InputError
from moonfix.formats.exports import export, to_geojson, to_nmea
from moonfix.model import Instant, Site
from moonfix.model.motion import Motion
from moonfix.solver import Alternative, Fix

TIME = Instant.from_datetime(datetime(2026, 3, 8, 21, 30, tzinfo=UTC))
COVARIANCE = np.array([[1e6, 1.2e6], [1.2e6, 4e6]])
FIX = Fix("fix", None, TIME, Site(-33.5125, -70.26, 400), COVARIANCE, COVARIANCE)
OPEN = replace(FIX, status="ambiguous", alternatives=(Alternative(Site(33, -70), 0.4),))


def outline(site):
    geometry = to_geojson(replace(FIX, site=site))["features"][1]["geometry"]
    polygons = geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]
    return [np.array(polygon[0]) for polygon in polygons]


def area_m2(ring):
    """Positive for an anticlockwise ring."""
    x, y = np.radians(ring[:, 0]), np.sin(np.radians(ring[:, 1]))
    return -np.sum(np.diff(x) * (y[1:] + y[:-1]) / 2) * 6.371e6**2


def fields(sentences):
    lines = sentences.split("\r\n")[:-1]
    assert all(len(line) <= 80 and line[-3:] == f"*{reduce(xor, line[1:-3].encode()):02X}" for line in lines)
    return {line[3:6]: line[7:-3].split(",") for line in lines}


def test_the_outline_is_the_95_percent_ellipse():
    (ring,) = outline(FIX.site)
    offsets = np.array([FIX.site.offset_to_m(Site(latitude, longitude, 400)) for longitude, latitude in ring])
    assert np.einsum("ki,ij,kj->k", offsets, np.linalg.inv(COVARIANCE), offsets) == pytest.approx(
        5.991, rel=1e-3
    )


@pytest.mark.parametrize(
    ("site", "pieces"),
    [(Site(10, 20), 1), (Site(-17, 179.99), 2), (Site(52, -180), 2), (Site(89.99, 40), 1), (Site(-90, 0), 1)],
)
def test_the_ellipse_keeps_its_area_across_the_date_line_and_the_poles(site, pieces):
    rings = outline(site)
    assert len(rings) == pieces
    assert all(
        (ring[0] == ring[-1]).all() and np.abs(ring[:, 0]).max() <= 180 and area_m2(ring) > 0
        for ring in rings
    )
    assert sum(map(area_m2, rings)) == pytest.approx(
        math.pi * 5.991 * np.linalg.det(COVARIANCE) ** 0.5, rel=0.015
    )


def test_nmea_is_estimated_and_carries_one_sigma():
    found = fields(to_nmea(FIX))
    assert ",".join(found["RMC"]) == "213000.00,A,3330.7500,S,07015.6000,W,0.0,,080326,,,E"
    assert (found["GGA"][5], found["GGA"][8]) == ("6", "400.0")
    assert found["GST"][2:7] == ["2102.6", "761.0", "19.3", "2000.0", "1000.0"]


def test_rounding_carries_and_a_ship_has_its_course():
    site = Site(9.9999999, 179.9999999, 99_999, motion=Motion(359.99, 5.144, TIME + 8999.999))
    found = fields(
        to_nmea(replace(FIX, site=site, time=site.motion.time, covariance_east_north_m2=5e4 * COVARIANCE))
    )
    assert ",".join(found["RMC"][:9]) == "000000.00,A,1000.0000,N,18000.0000,E,10.0,0.0,090326"


@pytest.mark.parametrize(
    "fix", [OPEN, replace(FIX, covariance_east_north_m2=1e6 * COVARIANCE), Fix("no_fix", "No echo."), None]
)
def test_nmea_is_void_without_a_single_solution(fix):
    found = fields(to_nmea(fix))
    assert (found["RMC"][1:3], found["RMC"][11], found["GGA"][5]) == (["V", ""], "N", "0")
    assert (len(found["RMC"]), len(found["GGA"])) == (12, 14)


def test_files(tmp_path):
    export(OPEN, path := tmp_path / "a.GeoJSON")
    features = json.loads(path.read_text())["features"]
    assert [each["properties"]["kind"] for each in features] == ["fix", "ellipse", "alternative"]
    assert features[0]["geometry"]["coordinates"] == [-70.26, -33.5125, 400]
    for refused, cause in [
        (path, "--force"),
        (tmp_path / "a.kml", ".geojson"),
        (tmp_path / "no/a.nmea", "folder"),
    ]:
        with pytest.raises(InputError, match=cause):
            export(FIX, refused)
    export(Fix("no_fix", "No echo."), path, force=True)
    assert json.loads(path.read_text())["features"][0]["geometry"] is None
    export(FIX, tmp_path / "a.nmea")
    assert (tmp_path / "a.nmea").read_bytes() == to_nmea(FIX).encode()


def test_the_server_repeats_with_a_running_time_and_ends_with_the_last_fix(monkeypatch):
    monkeypatch.setattr(nmea_server, "REPEAT_S", 0.1)
    with NmeaServer(0) as server, socket.create_connection(("127.0.0.1", server.port), 5) as client:
        with pytest.raises(DeviceError, match="--nmea-port"):
            NmeaServer(server.port)
        lines = client.makefile()
        assert ",V," in next(lines)
        server.publish(FIX)
        valid = (line.split(",")[1] for line in lines if ",A," in line)
        assert next(valid) < next(valid) < next(valid)
        server.publish(replace(FIX, site=Site(1, 2)))
        server.close()
        assert "0100.0000,N" in lines.readlines()[-3]


def test_a_client_that_never_reads_is_dropped_and_holds_nobody_up(monkeypatch):
    monkeypatch.setattr(nmea_server, "POLL_S", 0.0002)
    monkeypatch.setattr(nmea_server, "REPEAT_S", 0)
    with NmeaServer(0) as server, socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.settimeout(5)
        stalled.connect(("127.0.0.1", server.port))
        server.publish(FIX)
        with socket.create_connection(("127.0.0.1", server.port), 5) as client:
            assert len(client.makefile("rb").read(150_000)) == 150_000
        assert len(stalled.makefile("rb").read(150_000)) < 100_000


@pytest.mark.system
def test_gpsd_reports_the_fix_and_its_errors():
    gpsd = shutil.which("gpsd", path=f"{os.environ['PATH']}:/usr/sbin")
    if not gpsd:
        pytest.skip("gpsd is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with NmeaServer(0) as server:
        server.publish(FIX)
        command = [gpsd, "-N", "-n", "-b", "-S", str(port), f"tcp://127.0.0.1:{server.port}"]
        daemon = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        try:
            with connect(port) as client:
                client.sendall(b'?WATCH={"enable":true,"json":true}\n')
                reports = map(json.loads, client.makefile())
                errors = next(report for report in reports if report["class"] == "GST")
                positions = (report for report in reports if report["class"] == "TPV")
                repeats = [next(positions) for _ in range(2)]
                server.publish(OPEN)
                modes = [report["mode"] for _, report in zip(range(3), positions, strict=False)]
        finally:
            daemon.kill()
            daemon.wait()
    for report in repeats:
        assert report["mode"] >= 2 and report["time"].startswith("2026-03-08T21:30")
        assert (report["lat"], report["lon"]) == pytest.approx((-33.5125, -70.26), abs=1e-6)
    assert repeats[-1]["status"] == 5  # dead reckoning: gpsd's word for estimated
    assert (errors["major"], errors["lat"], errors["lon"]) == (2102.6, 2000, 1000)
    assert modes[-1] == 1


def connect(port):
    for _ in range(100):
        try:
            return socket.create_connection(("127.0.0.1", port), 10)
        except ConnectionRefusedError:
            time.sleep(0.05)
    raise AssertionError("gpsd did not start")
