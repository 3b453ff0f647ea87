import numpy as np
import pytest

from moonfix.receiver.acquisition.dedoppler import WIDTHS, best_candidate, drift_sums
from moonfix.receiver.dsp.noise import sort_columns
from moonfix.receiver.tracking.spurs import _average_in
from tests.scenes import INSIDE_95, RX, TX, distance2, doppler_errors_hz, echo, hear, instant, run

from moonfix.model import Site  # isort: skip


def test_the_tree_equals_the_plain_sums_where_a_path_is_exact():
    cells = np.random.default_rng(0).standard_normal((16, 80)).astype(np.float32)
    sums = drift_sums(cells)
    for slope in (-1, 0, 1):
        plain = sum(np.roll(row, -slope * k) for k, row in enumerate(cells))
        assert sums[16 + 16 * slope, 20:60] == pytest.approx(plain[20:60], abs=1e-4)


@pytest.mark.parametrize("drift", range(-32, 33, 7))
def test_every_path_of_the_tree_stays_near_its_straight_line(drift):
    cells = np.zeros((32, 120), np.float32)
    for row in range(32):
        cells[row, round(60 + drift * row / 32) - 2 : round(60 + drift * row / 32) + 3] = 1
    assert drift_sums(cells)[32 + drift, 60] == 32


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("share", [0.999, 1.001])
def test_a_candidate_is_found_just_when_the_plain_sums_pass_the_threshold(width, share):
    cells = np.random.default_rng(width).standard_normal((8, 90)).astype(np.float32)
    highest = max(np.convolve(each, np.ones(width), "valid").max() for each in drift_sums(cells))
    found = best_candidate(
        cells, [share * highest if each == width else 1e9 for each in WIDTHS], moving=False
    )
    assert (found and (found[0].width, round(found[1], 3))) == ((width, 1.001) if share < 1 else None)


def test_a_spectrum_is_averaged_into_the_spur_map_as_by_the_plain_version():
    new, level = 4 * np.random.default_rng(0).standard_normal((2, 170), np.float32)
    counts = np.arange(170, dtype=np.float32) % 17
    rise, more_counts = new - 1 - level, np.minimum(counts + 1, 16)
    expected = level + np.where(counts > 0, np.minimum(rise, 3), rise) / more_counts
    _average_in(new, np.float32(1), level, counts)
    assert level == pytest.approx(expected, abs=1e-5) and np.array_equal(counts, more_counts)


@pytest.mark.parametrize("rows", [1, 2, 5, 16])
def test_columns_are_sorted_as_numpy_sorts_them(rows):
    cells = np.random.default_rng(rows).standard_normal((rows, 300)).astype(np.float32)
    expected = np.sort(cells, axis=0)
    sort_columns(cells)
    assert np.array_equal(cells, expected)


@pytest.mark.parametrize(
    ("carrier", "duration"), [(50.2e6, 400), (144.1e6, 200), (2320e6, 60), (24_048e6, 40)]
)
def test_any_band_is_found_blind(carrier, duration):
    rows = hear(echo(frequency=carrier, duration=duration), frequency=carrier).inputs[0].track.measurements
    assert sum(each.interval_s for each in rows) > 0.85 * duration
    assert np.abs(doppler_errors_hz(rows, carrier)).max() < 1.5e-9 * carrier


def test_the_greatest_shift_is_found():
    site = Site(0.5, -60)  # moonrise on the equator
    start = (instant("2025-03-08T18:20:00Z")).to_datetime()
    rows = hear(echo(rx=site, tx=site, start=start, duration=900), tx=site).inputs[0].track.measurements
    assert rows[0].doppler_hz > 2.3e-6 * 432e6
    assert np.abs(doppler_errors_hz(rows, rx=site, tx=site)).max() < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("cn0", [3, 0])
def test_a_faint_echo_is_found_in_an_hour(cn0):
    outcome = hear(echo(frequency=1296e6, duration=3600, cn0=cn0), frequency=1296e6)
    assert sum(each.interval_s for each in outcome.inputs[0].track.measurements) > 3000
    assert distance2(outcome.fix, noise=True) < INSIDE_95


@pytest.mark.slow
def test_noise_and_steady_lines_give_no_echo():
    spurs = ["0,50", "130,25", "-77.3,8", "200,3"]
    outcome = hear(echo(cn0=-99, duration=1200, spur=spurs, center=432e6, rate=2000))
    assert outcome.inputs[0].track.measurements == ()
    assert "No echo was found" in outcome.fix.reason


def track_of(shared, name, *options):
    status, out, _ = run("track", shared / "real/echoes" / name, *options)
    return status, [float(line.split(",")[1]) for line in out.splitlines() if line[:2] == "20"]


@pytest.mark.parametrize(
    ("search", "tone_hz"), [("1400,1440", 1420.2), ("1600,1640", 1620.5), ("1410,1430", 1420.2)]
)
def test_the_sync_tones_of_real_moonbounce_are_found(shared, search, tone_hz):
    status, shifts_hz = track_of(shared, "210106_1621.wav", "--frequency", "50.211M", "--search", search)
    assert (status, len(shifts_hz) >= 4) == (0, True)
    assert np.median(shifts_hz) == pytest.approx(tone_hz, abs=0.5)


@pytest.mark.parametrize(
    "options", [(), ("--search", "800,1200"), ("--fit-offset",), ("--tx", f"{TX.latitude_deg},140")]
)
def test_a_real_radio_that_followed_the_doppler_gives_no_fix(shared, options):
    assert run("fix", shared / "real/echoes/201212_1838.wav", "--frequency", "10368.2M", *options)[0] == 3


@pytest.mark.parametrize("command", ["fix", "track"])
def test_a_real_attempt_with_only_leakage_gives_status_3(shared, command):
    facts = ("--frequency", "1296M", "--center", "1296M", "--rate", "20k", "--start", "2025-12-13T08:51:42Z")
    assert run(command, shared / "real/echoes/no-echo-1296.cf32", *facts, "--height", RX.height_m)[0] == 3
