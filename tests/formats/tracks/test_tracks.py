"""A track gives the same measurements whatever it has been through."""

import csv
import io
import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from moonfix.errors import InputError
from moonfix.formats.text import parse_timezone
from moonfix.formats.tracks import TrackWriter, is_track, read_track, write_tdm
from moonfix.model import Instant, Measurement
from tests.hardware.files import writers

START = Instant.from_datetime(datetime(2025, 3, 18, 21, 30, 5, 500_000, tzinfo=UTC))
ROWS = tuple(
    Measurement(
        START + 10 * k, 1200.125 - 400.25 * k, 0.125, -0.03, 0.001, 21.5, 4.0, "limbs", 0.02, 10.0, k, 9 + k
    )
    for k in range(6)
)
SETTINGS = {"frequency": "301e6", "tx": "38.545,-76.97,30", "search": "-500,500", "reference": "true"}
ISO = r"(\d{4})-(\d\d)-(\d\d)T([\d:.]+)Z"


def as_csv(rows=ROWS, settings=SETTINGS):
    writer = TrackWriter(stream := io.StringIO(), settings)
    for row in rows:
        writer.write(row)
    return stream.getvalue()


def as_tdm(rows=ROWS, settings=SETTINGS):
    write_tdm(stream := io.StringIO(), rows, settings)
    return stream.getvalue()


def resaved(text, separator=",", decimal=".", quoting=csv.QUOTE_MINIMAL, extra=()):
    """As a spreadsheet saves it: every line cut into cells, and padded to one width."""
    rows = [[*row, *[""] * (12 - len(row)), *extra] for row in csv.reader(text.splitlines())]
    rows = [[c.replace(".", decimal) if re.fullmatch(r"-?[\d.]+", c) else c for c in row] for row in rows]
    csv.writer(stream := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = writers.put(tmp_path / "track", text.encode(encoding))
        assert is_track(path)
        return read_track(path, **options)

    return read


HEAD, BODY = as_csv().splitlines(True)[:6], as_csv().splitlines(True)[6:]
SAVED = {
    "clean": as_csv(),
    "tdm": as_tdm(),
    "padded": resaved(as_csv()),
    "quoted": resaved(as_csv(), quoting=csv.QUOTE_ALL),
    "semicolons": resaved(as_csv(), ";", ","),
    "quoted decimal commas": resaved(as_csv(), ",", ",").replace('"-76,97"', "-76.97"),
    "tabs": resaved(as_csv(), "\t"),
    "comments as one cell": re.sub(r"(?m)^(#.*)$", r'"\1",,,', as_csv()),
    "title": "Échos du 18 mars, time and doppler\n\n" + as_csv(),
    "capitals": "".join(HEAD[:5]) + "".join(HEAD[5:] + BODY).upper(),
    "worded header": as_csv().replace("time,doppler_hz", " Time (UTC) , Doppler [Hz]"),
    "empty rows and units": "".join([*HEAD, "UTC,Hz,Hz\n", *BODY[:2], ",,,\n\n", *BODY[2:]]),
    "extra column": "".join(HEAD[:5])
    + resaved("".join(HEAD[5:] + BODY), extra=["two\nlines, é"]).replace('"two\nlines, é"', "note", 1),
    "shuffled and repeated": "".join(HEAD + BODY[::-1] + HEAD + BODY[:2]),
    "old Mac line ends": as_csv().replace("\n", "\r"),
    "no last line feed": as_csv().rstrip(),
    "American dates": re.sub(ISO, r"\2/\3/\1 \4", as_csv()),
    "German dates": re.sub(ISO, r"\3.\2.\1 \4", as_csv()),
    "offsets": as_csv().replace("T21", "T23").replace("Z,", "+02:00,"),
    "thousands": resaved(as_csv(), ";", ",").replace("1200,", "1.200,"),
}


@pytest.mark.parametrize("name", SAVED)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_the_same_track(name, encoding, read):
    track = read(SAVED[name], encoding)
    assert (track.measurements, track.settings, track.warnings) == (ROWS, SETTINGS, ())


@pytest.mark.parametrize(
    "text",
    [
        "time doppler_hz\n2025-03-18T21:30:05.5Z   12.5\n",
        "Date;Time;Doppler\n18.03.2025;21:30:05,5;12,5\n",
        "doppler_hz,time\n12.5 Hz,1742333405.5\n",
        "time,doppler_hz\n45734.8958969907,12.5\n",
        "# time,doppler_hz\n2025-03-18 21:30:05.500,12.5\n",
    ],
)
def test_two_columns_are_enough(text, read):
    assert read(text).measurements == (Measurement(START, 12.5),)


def test_local_times_and_the_leap_second(read):
    assert (
        read("time,doppler_hz\n2025-03-18 22:30:05.5,1\n", timezone=parse_timezone("+1")).measurements[0].time
        == START
    )
    before = Instant.from_datetime(datetime(2016, 12, 31, 23, 59, 59, tzinfo=UTC))
    rows = tuple(replace(ROWS[0], time=before + k) for k in range(3))
    assert read(as_csv(rows)).measurements == read(as_tdm(rows)).measurements == rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (re.sub(ISO, r"03/08/\1 \4", as_csv()), "line 7.*day and the month"),
        (re.sub(ISO, r"\2/\3/\1 21:30", as_csv()), "line 7.*cut the seconds"),
        (re.sub(ISO, "30:05.5", as_csv()), "cut the date"),
        (as_csv().replace("799.875000", "799.8x"), "line 8.*not a number"),
        (as_csv().replace("799.875000", "7.998.750"), "line 8.*not a number"),
        (as_csv().replace("799.875000", "799,875"), "line 8.*more cells"),
        (as_csv().replace("799.875000", "301000799"), "line 8.*minus transmitted"),
        (as_csv().replace(",0.125,", ",0,", 1), "line 7.*doppler_sigma_hz"),
        (as_csv() + BODY[0].replace("1200", "1201"), "lines 7 and 13"),
        (as_csv() + "# frequency = 1296e6\n", "both"),
        ('time,doppler_hz\n2025-03-18T21:30:05Z,"1,234"\n', "1.234 or 1234"),
        (as_csv().replace("format 1", "format 2"), "newer moonfix"),
        (as_csv().replace("doppler_hz", "hz"), "names the columns"),
        (as_tdm().replace("= UTC", "= MET"), "TIME_SYSTEM"),
        (as_tdm().replace("RECEIVE_FREQ_3", "DOPPLER_INTEGRATED").replace("moonfix", "x"), "no RECEIVE_FREQ"),
    ],
    ids=range(15),
)
def test_faults_are_named(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("whole", [as_csv(), as_tdm()], ids=["csv", "tdm"])
def test_a_track_cut_at_any_byte_never_misreads(whole, read):
    for end in range(whole.index("2025-03-18T21:30:25"), len(whole)):
        found = read(whole[:end]).measurements
        assert found == ROWS[: len(found)]
    assert len(found) == len(ROWS)


def test_a_cut_number_is_left_out_and_a_header_alone_is_an_empty_track(read):
    track = read("time,doppler_hz\n2025-03-18T21:30:05Z,12.500\n2025-03-18T21:30:06Z,12.5")
    assert len(track.measurements) == 1 and "line 3" in track.warnings[0]
    assert read(as_csv(())).measurements == read(as_tdm(())).measurements == ()


def test_settings_stay_text(read):
    settings = {"frequency": "301 MHz", "tx": 'Zürich,=1+1;@A1\n"x"\t,5,-6%41'}
    assert read(as_csv(ROWS, settings)).settings == read(as_tdm(ROWS, settings)).settings == settings
    cells = re.split(r"[,;\t\n]", as_csv((), settings))
    assert not any(cell.startswith(("=", "@", "+", "-", '"')) for cell in cells)
    assert as_tdm(ROWS, settings).isascii()


def test_damage_gives_a_track_or_one_sentence(tmp_path):
    rng = np.random.default_rng(2)
    for whole in [as_csv(), as_tdm(), SAVED["semicolons"]] * 100:
        damaged = bytearray(whole.encode())
        for place in rng.integers(len(damaged), size=3):
            damaged[place] = rng.choice(list(b'\0\n",;#=e9 -\xff'))
        try:
            assert len(read_track(writers.put(tmp_path / "a.csv", damaged)).measurements) <= len(ROWS)
        except InputError as error:
            assert str(error).isprintable() and str(error).endswith(".")


@pytest.mark.parametrize(
    ("row", "sigma_hz"),
    [
        ("17423334{s}.5 {hz}.125", None),
        ("  17423334{s}500   {hz}.125  ", None),
        ("17423334{s},5 {hz},125 0,25", 0.25),
        ("17423334{s}.5, {hz}.125, 0.25,", 0.25),
        ("2025-03-18T21:30:{s}.5Z,{hz}.125", None),
        ("2025-03-18 21:30:{s}.5\t{hz}.125\t2", 2),
        ("2025-03-18 21:30:{s}.5 {hz}.125", None),
        ("18.03.2025;21:30:{s},5;{hz},125;0,25", 0.25),
    ],
)
@pytest.mark.parametrize("above", ["", "# frequency = 301e6\n\n"])
def test_a_time_and_hertz_need_no_names(read, row, sigma_hz, above):
    track = read(above + row.format(s="05", hz=1200) + "\n" + row.format(s=15, hz=-1200) + "\n")
    rows = [(each.time, each.doppler_hz, each.doppler_sigma_hz) for each in track.measurements]
    assert rows == [(START, 1200.125, sigma_hz), (START + 10, -1200.125, sigma_hz)]
    assert track.settings == ({"frequency": "301e6"} if above else {})
    assert "taken as" in track.warnings[0] and ("sigma" in track.warnings[0]) == bool(sigma_hz)


@pytest.mark.parametrize(
    "text",
    [
        "0 412.1\n30 411.2\n",
        "45734.5 412.1\n45764.5 411.2\n",
        "412.1 1742333405\n411.2 1742333435\n",
        "1742333405,412,125\n1742333435,411,25\n",
        "1742333405 412.1 -21\n1742333435 411.2 -19\n",
        "1742333405 35.1 170.2 412.1\n1742333435 35.2 170.3 411.2\n",
        "t khz\n2025-03-18T21:30:05Z 0.4121\n2025-03-18T21:30:35Z 0.4112\n",
    ],
)
def test_columns_that_could_be_others_must_be_named(read, text):
    with pytest.raises(InputError, match="names the columns time and doppler_hz; add one"):
        read(text)


@pytest.mark.parametrize("first", ["1742333395;nan", "1742333395;", "sep=;"])
def test_unnamed_columns_may_begin_with_no_shift(read, first):
    track = read(f"{first}\n1742333405.5;412.1\n1742333415.5;411.2\n")
    assert [(row.time, row.doppler_hz) for row in track.measurements] == [(START, 412.1), (START + 10, 411.2)]


def test_a_fault_among_unnamed_columns_has_its_own_line(read):
    with pytest.raises(InputError, match="line 3: 'lost' under doppler_hz"):
        read("1742333405 412.1\n\n1742333435 lost\n1742333465 410.3\n")


def test_recordings_are_not_tracks(tmp_path):
    paths = [writers.FORMATS[name](tmp_path, writers.noise(3000))[0] for name in writers.FORMATS]
    paths += [tmp_path, tmp_path / "missing.csv", writers.put(tmp_path / "quiet.cu8", b"~|}{" * 999)]
    assert not any(map(is_track, paths))


FOREIGN = """CCSDS_TDM_VERS = 2.0
META_START
TIME_SYSTEM = TAI
PATH = 1,2,1
INTEGRATION_INTERVAL = 2
INTEGRATION_REF = END
FREQ_OFFSET = 1296000100
META_STOP
DATA_START
RECEIVE_FREQ_1 = 2025-077T21:30:43.5 +900
RECEIVE_FREQ_1 = 2025-077T21:30:45.5 0.000
PC_N0 = 2025-077T21:30:43.5 20
DATA_STOP"""


def test_another_programs_tdm(read):
    track = read(FOREIGN, carrier_hz=1296e6)
    assert track.measurements == (Measurement(START, 1000, cn0_db_hz=20, interval_s=2),)
    assert float(track.settings["frequency"]) == 1296e6
    assert "--frequency" in read(FOREIGN).warnings[0]


def test_real_tracks(shared):
    folder = shared / "real/formats"
    first = read_track(folder / "CAMRAS_20221130_180748_SP5LOT.tdm").measurements[0]
    assert (str(first.time), first.doppler_hz) == ("2022-11-30T18:07:48.5Z", 519.844)
    first = read_track(folder / "CAMRAS_Orion_20221130_quad_v2.tdm", carrier_hz=2216.5e6).measurements[0]
    assert (str(first.time), first.doppler_hz) == ("2022-11-30T15:39:37.500019Z", 1657.5)
    assert "one-way" in read_track(folder / "TDMExample2.txt").warnings[0]
    assert read_track(shared / "real/predictions/horizons-track.csv").measurements[0].doppler_hz == 3035.1525
