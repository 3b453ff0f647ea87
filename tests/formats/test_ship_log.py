"""A ship's log, as NMEA 0183 and as legs."""

from functools import reduce
from operator import xor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moonfix.errors import InputError
from moonfix.formats.ship_log import read_log
from moonfix.formats.ship_log.nmea import NmeaReader
from moonfix.model.motion import KNOT_M_S, ShipLog, course_and_speed


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def stream(bodies, seconds=range(20), hour=17):
    return "".join(
        sentence(each)
        for s in seconds
        for each in (f"GPZDA,{hour + s // 3600}{s // 60 % 60:02d}{s % 60:02d}.00,08,03,2025,00,00", *bodies)
    )


def read(tmp_path, text):
    (path := tmp_path / "log.txt").write_text(text, newline="")
    return read_log(path, None)


def way(entry):
    course_deg, speed_m_s = course_and_speed(complex(*entry[1:3]))
    return pytest.approx((course_deg, speed_m_s / KNOT_M_S, entry[3]), abs=0.02)


WATER = "IIVHW,,T,,M,12.0,N,22.2,K"


@pytest.mark.parametrize(
    ("bodies", "wanted"),
    [
        (["HEHDT,210.0,T", WATER], (210, 12, 1)),
        (["HCHDG,100.0,2.0,E,7.0,W", WATER], (95, 12, 1)),
        (["HCHDM,100.0,M", "GPRMC,,V,,,,,,,,3.0,E,N", WATER], (103, 12, 1)),
        (["HEHDT,90.0,T", "VDVBW,10.0,0.0,A,3.0,4.0,A"], (143.13, 5, 0)),
        (["GPVTG,45.0,T,,M,8.0,N,14.8,K,A", "HEHDT,50.0,T", WATER], (45, 8, 0)),
        (["GPVTG,45.0,T,,M,8.0,N,14.8,K,E", "HEHDT,50.0,T", WATER], (50, 12, 1)),
    ],
)
def test_each_kind_of_heading_and_speed(tmp_path, bodies, wanted):
    log, warnings = read(tmp_path, stream(bodies))
    assert wanted == way(log.entries[-1]) and warnings == []


def test_a_magnetic_heading_needs_its_variation(tmp_path):
    with pytest.raises(InputError, match="no variation"):
        read(tmp_path, stream(["HCHDM,100.0,M", WATER]))


def test_positions_and_bad_lines_change_nothing(tmp_path):
    clean = read(tmp_path, stream(["HEHDT,210.0,T", WATER]))[0]
    text = stream(["HEHDT,210.0,T", WATER, "GPGGA,170000,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,"])
    log, warnings = read(tmp_path, text + "$HEHDT,10.0,T*00\r\n")
    assert np.array_equal(log.entries, clean.entries) and warnings[0].startswith("1 of the lines")


def test_a_gap_is_in_doubt(tmp_path):
    log = read(tmp_path, stream(["HEHDT,210.0,T", WATER], [*range(10), *range(610, 620)]))[0]
    ((begin_s, end_s, doubt_m_s),) = log.gaps(*log.entries[[0, -1], 0])
    assert end_s - begin_s == pytest.approx(602, abs=2) and doubt_m_s == pytest.approx(
        0.3 * 12 * KNOT_M_S, rel=0.01
    )


@pytest.mark.parametrize(
    ("text", "afloat"),
    [
        ("time,heading,speed_kn\n2025-03-08 17:29,210,12\n", 1),
        ("Time;Course;Speed\r\n2025-03-08T17:29:00Z;210,0;12 kn\r\n", 0),
        ("time,heading,speed_m_s\n2025-03-08 17:29:00,210,6.173\n", 1),
    ],
)
def test_legs_as_people_type_them(tmp_path, text, afloat):
    assert way(read(tmp_path, text)[0].entries[0]) == (210, 12, afloat)


def test_a_leg_s_speed_needs_a_unit(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*12kn"):
        read(tmp_path, "time,heading,speed\n2025-03-08 17:29,210,12\n")


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["HEHDT", "IIVHW", "GPRMC", "GPZDA", "VDVBW", "GPVTG", "HCHDG"]),
            st.text("0123456789.,-eEWAnaif", max_size=60),
        )
    )
)
def test_any_fields_give_finite_entries_in_order(lines):
    reader = NmeaReader()
    for line in [
        *stream(["HEHDT,1,T", WATER], range(3)).split(),
        *(sentence(",".join(each)) for each in lines),
    ]:
        reader.take(line)
    reader.publish(ended=True)
    assert np.isfinite(reader.log.entries).all() and (np.diff(reader.log.entries[:, 0]) > 0).all()


@given(st.lists(st.tuples(st.floats(0.5, 1e4), st.floats(-20, 20), st.floats(-20, 20)), min_size=1))
def test_a_stored_log_comes_back(steps):
    times_s = 7.9e8 + np.cumsum([each[0] for each in steps])
    log = ShipLog((at_s, north, east, 1, 0) for at_s, (_, north, east) in zip(times_s, steps, strict=True))
    assert ShipLog.from_text(log.to_text()).entries == pytest.approx(log.entries, abs=0.03, rel=0)
