"""Maps of the ionosphere: reading them, and what they do to a fix."""

import gzip
from dataclasses import replace

import ncompress
import numpy as np
import pytest

import moonfix
from moonfix.formats.ionex import MAX_BYTES, read_ionex
from moonfix.model import Measurement, Track, predict
from moonfix.solver import Assumptions, locate
from tests.scenes import INSIDE_95, RX, distance2, instant, run, track

NIGHT = "2025-03-08T17:30:00Z"


def dusk(hour, latitude, longitude):
    """A bulge that follows the Sun, in TECU."""
    return 50 + 45 * np.cos(np.radians(latitude)) * np.cos(np.radians(longitude + 15 * (hour - 14)))


def ionex(content=dusk, day=8, hours=range(0, 25, 4)):
    def record(text, label):
        return f"{text:<60}{label:<20}"

    lines = [
        record("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE"),
        record(f"{len(hours):6}", "# OF MAPS IN FILE"),
        record("  6371.0", "BASE RADIUS"),
        record("   450.0 450.0   0.0", "HGT1 / HGT2 / DHGT"),
        record("    85.0 -85.0 -10.0", "LAT1 / LAT2 / DLAT"),
        record("  -180.0 180.0  10.0", "LON1 / LON2 / DLON"),
        record("    -2", "EXPONENT"),
        record("", "END OF HEADER"),
    ]
    for hour in hours:
        lines += [
            record("", "START OF TEC MAP"),
            record(f"  2025     3{day:6}{hour:6}     0     0", "EPOCH OF CURRENT MAP"),
        ]
        for latitude in range(85, -86, -10):
            values = np.rint(100 * content(hour, latitude, np.arange(-180, 181, 10))).astype(int)
            lines.append(record(f"  {latitude:6.1f}-180.0 180.0  10.0 450.0", "LAT/LON1/LON2/DLON/H"))
            lines += ["".join(f"{each:5}" for each in values[at : at + 16]) for at in range(0, 37, 16)]
        lines.append(record("", "END OF TEC MAP"))
    return "\n".join([*lines, record("", "END OF FILE"), ""]).encode()


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.inx").write_bytes(ionex())
    return tmp_path / "a.inx"


def overhead_tecu(maps, time, latitude, longitude):
    up = np.array(
        [
            [np.cos(np.radians(latitude)) * f(np.radians(longitude)) for f in (np.cos, np.sin)]
            + [np.sin(np.radians(latitude))]
        ]
    )
    return maps.along(instant(time), np.zeros(1), 6371e3 * up, up, 0 * up)[0, 0]


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda b: ncompress.compress(b), lambda b: b.replace(b"\n", b"\r\n")]
)
def test_between_maps_the_pattern_turns_with_the_sun(pack, tmp_path):
    """Without the turning, halfway between maps four hours apart is 6 TECU low."""
    (tmp_path / "a").write_bytes(pack(ionex()))
    assert overhead_tecu(read_ionex([tmp_path / "a"]), "2025-03-08T14:00Z", 5, 0) == pytest.approx(
        dusk(14, 5, 0), abs=0.1
    )


def test_days_join_in_any_order_and_a_missing_one_is_named(path):
    (later := path.with_name("b")).write_bytes(ionex(lambda *at: dusk(*at) + 4, day=9))
    (last := path.with_name("c")).write_bytes(ionex(day=11))
    maps = read_ionex([last, later, path, path])
    assert overhead_tecu(maps, "2025-03-09T00:00Z", 5, 0) == pytest.approx(dusk(0, 5, 0) + 2, abs=0.2)
    with pytest.raises(moonfix.OutOfRangeError, match=r"2025-03-10.*OPSRAP_20250690000.*OPSFIN_20250690000"):
        overhead_tecu(maps, "2025-03-10T12:00Z", 5, 0)
    with pytest.raises(moonfix.OutOfRangeError, match=r"such as igsg0090\.20i\.Z\.$"):
        overhead_tecu(maps, "2020-01-09T12:00Z", 5, 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: ionex()[:9000], "cut short"),
        (lambda: gzip.compress(ionex())[:-200], "cut short"),
        (lambda: ncompress.compress(ionex())[:2000], "cut short"),
        (lambda: ionex().replace(b" 5000", b" 5x00"), "damaged"),
        (lambda: ionex().replace(b"85.0 -85.0", b"85.0  25.0"), "region"),
        (lambda: b"<html>Log in</html>", "no IONEX map"),
        (lambda: gzip.compress(bytes(MAX_BYTES + 9), 1), "limit"),
        (lambda: ncompress.compress(bytes(2 * MAX_BYTES)), "limit"),
        (lambda: ionex(day=1), "do not cover 2025-03-08"),
    ],
)
def test_a_bad_map_gets_one_sentence(content, cause, path):
    path.write_bytes(content())
    status, out, err = run("predict", "--tx", "GRAVES", "--rx", "IN80", "--start", NIGHT, "--ionex", path)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_the_shift_is_the_rate_of_the_phase_advance(path):
    link = {"frequency": "50M", "rx": RX, "start": NIGHT, "duration": "2h", "step": 300}
    plain, mapped = (moonfix.predict(**link, ionex=each) for each in (None, path))
    cycles = 50e6 * (mapped.delay_s - plain.delay_s)  # the phase gains what the group loses
    assert 2 * 40 < cycles[0] * 50e6 * 299_792_458 / 40.3e16 < 2 * 150
    assert np.trapezoid(mapped.doppler_hz - plain.doppler_hz, plain.seconds) == pytest.approx(
        cycles[-1] - cycles[0], rel=0.01
    )


def test_a_map_corrects_the_fix_and_narrows_the_term_without_removing_it(path):
    echo = predict(instant(NIGHT), np.linspace(0, 3600, 30), 50e6, RX, ionosphere=read_ionex([path]))
    rows = tuple(
        Measurement(echo.start + t, hz, 0.003) for t, hz in zip(echo.seconds, echo.doppler_hz, strict=True)
    )
    plain, mapped = (
        moonfix.fix(Track(rows, 50e6), height=700, hemisphere="north", ionex=m) for m in (None, path)
    )
    assert mapped.site.distance_to_m(RX) < 5 and plain.site.distance_to_m(RX) > 5000
    assert 0.2 < mapped.error_budget_m["ionosphere"] / plain.error_budget_m["ionosphere"] < 1.5
    planned = moonfix.plan(frequency="50M", rx=RX, start=NIGHT, duration="1h", cn0=30, ionex=path)
    assert planned["largest_term"] == "ionosphere"


def test_with_no_map_strong_waves_widen_the_ellipse_and_are_named():
    seconds = np.linspace(0, 7200, 60)
    waves_hz = 0.05 * (np.sin(seconds / 200) + np.sin(seconds / 330 + 1) + np.sin(seconds / 520 + 2))
    heard = replace(track(duration_s=7200, carrier_hz=144e6, add=waves_hz), frequency_basis="stated")
    fix = locate([heard], Assumptions(700, "north"))
    assert [each for each in fix.warnings if "--ionex" in each] and "oscillator" not in " ".join(fix.warnings)
    assert max(fix.error_budget_m, key=fix.error_budget_m.get) == "ionosphere" and distance2(fix) < INSIDE_95


@pytest.mark.parametrize(
    ("name", "time", "tecu"),
    [
        ("IGS0OPSFIN_20243490000_01D_02H_GIM.INX.gz", "2024-12-14T00:00Z", 12.0),
        ("codg0090.20i.Z", "2020-01-09T00:00Z", 3.9),
        ("esag0090.20i.Z", "2020-01-09T00:00Z", 2.6),
        ("jplg3190.15i.gz", "2015-11-15T00:00Z", 9.7),
    ],
)
def test_the_centres_files_are_read_as_published(name, time, tecu, shared):
    """The second number of each file's first map."""
    maps = read_ionex([shared / "real/ionosphere" / name])
    assert overhead_tecu(maps, time, 87.5, -175) == pytest.approx(tecu, abs=0.06)
    assert 0 < overhead_tecu(maps, time.replace("T00:00", "T23:59"), 0, 0) < 150
