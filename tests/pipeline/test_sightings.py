"""The radio sextant. The directions come from Skyfield's own altitude and azimuth, not from our path."""

from importlib.resources import files

import numpy as np
import pytest
from skyfield.api import load, load_file, wgs84

from moonfix.errors import InputError
from moonfix.formats.text import parse_timezone
from moonfix.model import Site
from moonfix.pipeline.sightings import MAX_SIGHTINGS, sightings_of
from moonfix.solver import Assumptions, Sighting, locate
from moonfix.solver.sextant import sighting_misfit
from tests.scenes import INSIDE_99_9, START, distance2, instant, run, run_json, track

HEADER = "time,azimuth_deg,elevation_deg,sigma_deg\n"


def sighted(site, sigma_deg, seconds=(0,), seed=0, pressure_mbar=1010 * 315 / 283):
    """Skyfield's optical refraction, at the pressure that gives air its radio refractivity."""
    kernel = load_file(str(files("skyfield_data") / "data" / "de421.bsp"))
    place = kernel["earth"] + wgs84.latlon(site.latitude_deg, site.longitude_deg)
    times = [instant(START) + each for each in seconds]
    at = place.at(load.timescale().from_datetimes([each.to_datetime() for each in times]))
    up, around, _ = at.observe(kernel["moon"]).apparent().altaz(10, pressure_mbar)
    kernel.close()
    across, high = (
        sigma_deg * np.random.default_rng(seed).standard_normal((2, len(times))) * (seed is not None)
    )
    angles = zip(times, around.degrees + across / np.cos(up.radians), up.degrees + high, strict=True)
    return tuple(Sighting(time, float(a), float(e), sigma_deg) for time, a, e in angles)


def own_echo(site, seed=0):
    return track(rx=site, tx=None, duration_s=600, sigma_hz=0.05, count=30, seed=seed)


@pytest.mark.parametrize("site", [Site(40, -4), Site(-52, 10), Site(28, 34)], ids=["high", "low", "zenith"])
def test_the_expected_direction_is_skyfields(site):
    assert np.abs(sighting_misfit(sighted(site, 0.002, seed=None), site, vacuum=False)).max() < 1


def test_refraction_counts_low_down_and_vacuum_leaves_it_out():
    site = Site(-52, 10)
    assert sighting_misfit(sighted(site, 0.01, seed=None), site, vacuum=True)[1] > 10
    assert np.abs(sighting_misfit(sighted(site, 0.001, seed=None, pressure_mbar=0), site, True)).max() < 1


@pytest.mark.parametrize("latitude", [20, -20])
def test_one_rough_sighting_settles_the_hemisphere(latitude):
    site = Site(latitude, 10)
    assert locate([own_echo(site)], Assumptions(0)).status == "ambiguous"
    fix = locate([own_echo(site)], Assumptions(0, sightings=sighted(site, 2.0)))
    assert fix.status == "fix"
    assert distance2(fix, site) < INSIDE_99_9


@pytest.mark.parametrize("seed", range(3))
def test_sightings_mend_a_fix_at_1_degree(seed):
    site = Site(1, 10)
    alone = locate([own_echo(site, seed)], Assumptions(0))
    sightings = sighted(site, 0.02, range(0, 601, 150), seed)
    mended = locate([own_echo(site, seed)], Assumptions(0, sightings=sightings))
    assert alone.ellipse.semi_major_m > 100e3
    assert mended.ellipse.semi_major_m < 3e3
    assert distance2(mended, site) < INSIDE_99_9


def test_typed_and_tabled_sightings_give_the_same_fix(tmp_path):
    site, heard, table = Site(-20, 10), tmp_path / "track.csv", tmp_path / "sightings.csv"
    rows = (f"{each.time},{each.doppler_hz},0.05\n" for each in own_echo(site).measurements)
    heard.write_text("time,doppler_hz,doppler_sigma_hz\n" + "".join(rows))
    lines = [f"{s.time},{s.azimuth_deg:.3f},{s.elevation_deg:.3f},0.1" for s in sighted(site, 0.1, (0, 600))]
    table.write_text(HEADER + "\n".join(lines) + "\n")
    fix = ("fix", heard, "--frequency", "432M")
    typed = run_json(*fix, "--sighting", lines[0], "--sighting", lines[1])
    assert (typed["status"], round(typed["latitude_deg"])) == ("fix", -20)
    assert typed == run_json(*fix, "--sighting", table)
    status, _, err = run(*fix, "--sighting", table, "--locate", "tx", "--rx", "0,0")
    assert status == 2
    assert "--locate tx" in err


def test_a_european_spreadsheet_in_local_time_and_a_repeat(tmp_path):
    table = tmp_path / "s.csv"
    table.write_text("Time;Az;El;Sigma\r\n2025-03-08 18:30:00;101,5;52,25;0,05\r\n", "utf-16")
    read = sightings_of([str(table), f"{START},101.5,52.25,0.05"], parse_timezone("Europe/Berlin"))
    assert read == (Sighting(instant(START), 101.5, 52.25, 0.05),)


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("missing.csv", "neither a file"),
        ("x" * 5000, "neither a file"),
        (f"{START},10,95,1", "elevation is 95"),
        (f"{START},10,45,0", "sigma is 0"),
        ("noon,10,45,1", "not a date"),
        (HEADER, "no sightings"),
        (f"{HEADER}{START},10,,1\n", "line 2.*missing"),
        (f"{HEADER}{START},10,45,0.25\n{START},10", "cut off"),
        (HEADER + f"{START},10,45,1\n" * (MAX_SIGHTINGS + 1), "limit"),
    ],
    ids=lambda each: each[:24],
)
def test_bad_sightings_are_refused(value, said, tmp_path):
    if value.startswith(HEADER):
        (tmp_path / "s.csv").write_text(value)
        value = str(tmp_path / "s.csv")
    with pytest.raises(InputError, match=said):
        sightings_of([value], None)
