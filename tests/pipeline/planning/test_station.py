"""A plan and a check in a station's own terms."""

import shlex

import numpy as np
import pytest

import moonfix
from moonfix.formats.config import Options
from moonfix.pipeline import planning
from tests import scenes

OWN = {"frequency": "1296M", "rx": "57.4,11.9", "duration": "1d"}
GRAVES = {"tx": "GRAVES", "rx": "IN80", "start": "2025-03-14T00:00Z", "duration": "3d"}


def best(**options):
    plan = moonfix.plan(**options)
    return plan["windows"][plan["best_window"]]


@pytest.mark.parametrize(
    ("station", "measured_db"),
    [
        # Lindgren's thesis (Chalmers, 2015): 55.6 dBW radiated, with the Moon 364,000 km away.
        ({"power": 282, "rx_gain": 31.1, "noise_figure": 0.54, "start": "2025-03-02T00:00Z"}, -8.6),
        # EA6ADW, as df5jj.de reports it, at apogee.
        ({"power": 30, "dish": 5.5, "noise_figure": 0.3, "start": "2025-03-17T12:00Z"}, -10.0),
    ],
)
def test_the_forecast_is_within_3_db_of_measured_echoes(station, measured_db):
    assert best(**OWN, **station)["snr_db"] == pytest.approx(measured_db, abs=3)


def test_a_named_transmitter_brings_its_power_as_an_estimate():
    plan = moonfix.plan(**GRAVES, rx_gain=9)
    assert 20 < plan["windows"][0]["cn0_db_hz"] < 30 and "(an estimate)" in plan["assumed"][1]


def test_the_verdict_falls_with_the_gain_and_is_withheld_without_one():
    verdicts = [moonfix.plan(**GRAVES, rx_gain=gain)["verdict"] for gain in (9, -16, -28, None)]
    assert verdicts == ["yes", "marginal", "no", None]


def test_the_azimuths_are_where_point_says():
    window = best(**GRAVES)
    for time, azimuth_deg in zip((window["start"], window["end"]), window["azimuth_deg"], strict=True):
        assert moonfix.point(rx="IN80", start=time)["azimuth_deg"] == pytest.approx(azimuth_deg, abs=0.1)


@pytest.mark.parametrize("more", [{}, {"reference": True}, {"tx": "DL0SHF", "dish": 1.2}])
def test_the_commands_parse_and_name_the_best_window(more):
    plan = moonfix.plan(**GRAVES | more)
    assert plan["commands"] and any("too far" in each for each in plan["warnings"]) == ("reference" in more)
    for line in plan["commands"].values():
        _, name, *words = shlex.split(line)
        scenes.parse(name, words)
        assert f"--at={plan['windows'][plan['best_window']]['start'][:16]}Z" in line


def test_the_map_agrees_with_the_table():
    options = Options.of(GRAVES | {"rx": "40,-4", "cn0": 25})
    window = planning.plan(options).best
    errors = planning.error_map(options, window=window)
    there = errors.noise_rms_m[np.ix_(errors.latitudes_deg == 40, errors.longitudes_deg == -4)].item()
    assert there == pytest.approx(window.forecast.noise_rms_m, rel=0.2)


def test_check_compares_the_echo_with_the_budget():
    station = {"rx": scenes.RX, "power": 1000, "tx_gain": 25, "rx_gain": 25}
    planned = best(**scenes.LINK | station | {"cn0": None})
    found = moonfix.check(scenes.echo(duration=200, cn0=planned["cn0_db_hz"] - 8), **station)
    assert found["expected_snr_db"] == pytest.approx(planned["snr_db"], abs=0.1)
    assert [each["expected_snr_db"] - each["snr_db"] for each in found["strength_by_time"]] == pytest.approx(
        [8] * len(found["strength_by_time"]), abs=4
    )
    assert found["predicted_delay_s"] == pytest.approx(2.5, abs=0.15)


@pytest.mark.parametrize("cn0", [40, 5])
def test_check_finds_the_echo_when_the_reference_is_missing(cn0):
    found = moonfix.check(
        scenes.echo(duration=240, cn0=cn0, rate=4000, center=432e6), rx=scenes.RX, reference=True
    )
    assert found["echo_found"] and any(
        each.startswith("No reference was found") for each in found["warnings"]
    )
    assert "--reference" not in found["fix_options"]
