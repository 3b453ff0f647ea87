import math
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from docs.figures.report1957 import ideal
from moonfix.model import Site, predict
from tests.scenes import instant, run, run_json

EXAMPLE = ("nomograph", "--frequency", "301M", "--shift", -328.1, "--drift", -0.04926)


def test_the_reports_example():
    reading = run_json(*EXAMPLE)
    assert (reading["latitude_deg"], reading["local_hour_angle_deg"]) == approx((30, 25), abs=0.01)
    assert reading["longitude_deg"] is None
    assert run_json(*EXAMPLE, "--hemisphere", "south")["latitude_deg"] == approx(-30, abs=0.01)
    assert "30.00° N or S" in run(*EXAMPLE)[1]


@pytest.mark.parametrize("place", [(10, 0), (45, 90), (70, 160), (60, 200), (20, 300), (0, 350)])
def test_every_quadrant(place):
    shift, drift = (float(each(1296e6, *place)) for each in (ideal.shift_hz, ideal.drift_hz_s))
    reading = run_json("nomograph", "--frequency", "1296M", "--shift", shift, "--drift", drift)
    assert (reading["latitude_deg"], reading["local_hour_angle_deg"]) == approx(place, abs=1e-4)


def test_a_time_gives_the_longitude_and_the_real_moon_mends_it():
    time, site = "1956-05-13T22:30:00Z", Site(38.545, -77.2)
    echo = predict(instant(time), np.zeros(1), 301e6, site)
    heard = ("--shift", echo.doppler_hz[0], "--drift", echo.doppler_rate_hz_s[0], "--time", time)
    reading = run_json("nomograph", "--frequency", "301M", *heard)
    assert reading["longitude_deg"] == approx(reading["local_hour_angle_deg"] - 109.31, abs=0.01)
    assert Site(reading["latitude_deg"], reading["longitude_deg"]).distance_to_m(site) > 100e3
    assert Site(**reading["corrected"]).distance_to_m(site) < 40e3


def test_the_chart_has_the_point_in_place_and_is_not_overwritten(tmp_path):
    chart = tmp_path / "chart.svg"
    assert run(*EXAMPLE, "--chart", chart)[0] == 0
    equator, *_, point = ElementTree.parse(chart).iterfind(".//{*}circle")
    x, y = ((float(point.get(k)) - float(equator.get(k))) / float(equator.get("r")) for k in ("cx", "cy"))
    assert math.degrees(math.acos(math.hypot(x, y))) == approx(30, abs=0.2)
    assert math.degrees(math.atan2(-y, x)) == approx(25, abs=0.2)
    assert run(*EXAMPLE, "--chart", chart)[0] == 2
    assert run(*EXAMPLE, "--chart", chart, "--force")[0] == 0


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--shift", 5000, "--drift", 0), "off the chart"),
        (("--shift", 5), "--drift"),
        (("--shift", "nan", "--drift", 0), "not a frequency"),
        (("--shift", 5, "--drift", 0, "--chart", "a.png"), ".svg"),
        (("--shift", 5, "--drift", 0, "--time", "2090-01-01"), "ephemeris"),
    ],
)
def test_bad_input_gets_one_sentence(words, said):
    status, out, err = run("nomograph", "--frequency", "301M", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert said in err
