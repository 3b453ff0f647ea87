from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from moonfix.model import Site, Sky, predict
from moonfix.model.motion import Motion
from moonfix.solver import Assumptions, RunningFix, locate, running
from moonfix.solver.closed_form import closed_form
from tests.scenes import INSIDE_95, INSIDE_99_9, RX, START, TX, distance2, instant, run_json, track

KNOWN = Assumptions(height_m=RX.height_m, hemisphere="north")
NIGHT = {"duration_s": 4 * 3600, "count": 120}


def moon_up(site, day, duration_s=1800, lowest_deg=5):
    """The first hour from `day` on at which the site has the Moon up throughout."""
    start = instant("2024-01-01") + day * 86_400
    up = predict(start, np.arange(24 * 30) * 3600.0, 1.0, site).rx_elevation_deg > lowest_deg
    hours = int(duration_s // 3600) + 2
    return start + 3600.0 * int(np.convolve(up, np.ones(hours), "valid").argmax())


def shifted(heard, hz=0.0, s=0.0, times=1.0, **changes):
    rows = (
        replace(m, doppler_hz=m.doppler_hz * times + hz, time=m.time + s, **changes)
        for m in heard.measurements
    )
    return replace(heard, measurements=tuple(rows))


def test_jpl_s_track_lands_within_2_m(shared):
    path = shared / "real/predictions/horizons-track.csv"
    fix = run_json("fix", path, "--frequency", "1296M", "--vacuum", "--height", 1000)
    assert fix["status"] == "fix"
    assert Site(fix["latitude_deg"], fix["longitude_deg"], 1000).distance_to_m(Site(30, -80, 1000)) < 2


@pytest.mark.parametrize("tx", [TX, None])
def test_the_closed_form_alone_comes_within_its_spherical_earth_s_error(tx):
    echo = predict(instant(START), np.zeros(1), 1.0, RX, tx)
    north, south = (
        closed_form(Sky.at(instant(START), np.zeros(1)), echo.doppler_hz, echo.doppler_rate_hz_s, tx, side)[0]
        for side in (1, -1)
    )
    assert north.distance_to_m(RX) < 40e3
    assert south.latitude_deg < -30


@pytest.mark.slow
@settings(max_examples=25)
@given(st.floats(-90, 90), st.floats(-180, 180), st.integers(0, 365))
@example(0.0, 0.0, 11)  # two minima 30 km apart
@example(0.3, 0.0, 38)
def test_no_guess_is_needed_anywhere(latitude, longitude, day):
    site = Site(latitude, longitude)
    heard = track(site, None, moon_up(site, day, 7200), 7200, 40, sigma_hz=1e-5)
    fix = locate([heard], Assumptions(height_m=0.0))
    assert fix.site is not None, fix.reason
    assert min(each.distance_to_m(site) for each in [fix.site, *(a.site for a in fix.alternatives)]) < 300
    assert fix.status == "ambiguous" or distance2(fix, site) < INSIDE_99_9


@pytest.mark.parametrize("site", [Site(90, 0), Site(-90, 0), Site(20, 180), Site(-45, -179.99999)])
def test_the_poles_and_the_date_line(site):
    heard = track(site, None, moon_up(site, 0, 14_400), sigma_hz=1e-4, **NIGHT)
    assert locate([heard], Assumptions(height_m=0.0)).site.distance_to_m(site) < 5


@pytest.mark.slow
def test_the_noise_ellipse_is_neither_small_nor_padded():
    fixes = [locate([track(seed=seed, count=30)], KNOWN) for seed in range(40)]
    assert 0.75 < np.sqrt(np.mean([distance2(fix, noise=True) for fix in fixes]) / 2) < 1.25


@pytest.mark.slow
@pytest.mark.parametrize("latitude", [0.0, 1.0, -2.5])
def test_near_the_equator_the_widened_ellipse_holds_the_truth(latitude):
    site, held = Site(latitude, 20), 0
    for seed in range(14):
        heard = track(site, None, moon_up(site, 2 * seed, lowest_deg=30), count=30, sigma_hz=0.05, seed=seed)
        fix = locate([heard], Assumptions(height_m=0.0))
        other = fix.status == "ambiguous" and fix.alternatives[0].site.distance_to_m(
            site
        ) < fix.site.distance_to_m(site)
        held += other or distance2(fix, site) < INSIDE_95
    assert held >= 12


def test_ten_minutes_leave_the_hemisphere_open_and_a_night_settles_it():
    site = Site(-33.0, 148.26, 400)
    short, long = (
        locate([track(site, None, "2025-06-03T05:00:00Z", duration_s)], Assumptions(height_m=400))
        for duration_s in (600, 18_000)
    )
    assert short.status == "ambiguous"
    assert 0.05 < short.alternatives[0].probability < 0.5
    assert short.alternatives[0].site.latitude_deg * short.site.latitude_deg < 0
    assert long.status == "fix"
    assert distance2(long, site) < INSIDE_95


@pytest.mark.parametrize("hint", [{"hemisphere": "south"}, {"near": Site(-30, 145)}])
def test_a_hint_settles_it(hint):
    site = Site(-33.0, 148.26, 400)
    fix = locate([track(site, None, "2025-06-03T05:00:00Z", 600)], Assumptions(height_m=400, **hint))
    assert fix.status == "fix"
    assert distance2(fix, site) < INSIDE_95


def test_a_hint_that_the_data_refute_gives_no_fix():
    fix = locate([track(**NIGHT, carrier_hz=1296e6)], replace(KNOWN, hemisphere="south"))
    assert "leave --hemisphere out" in fix.reason


@pytest.mark.parametrize("size_hz", [0.1, 3.0, 500.0])
@pytest.mark.parametrize("rows", [slice(10, 30), slice(40, 60), np.r_[:9, 45:47, 91:100], slice(0, 100, 5)])
def test_a_fifth_may_be_wrong(rows, size_hz):
    wrong = np.zeros(100)
    wrong[rows] = size_hz
    fix = locate([track(count=100, add=wrong)], KNOWN)
    assert fix.outliers == 20
    assert distance2(fix, noise=True) < INSIDE_99_9


def test_each_recording_has_its_own_offset():
    nights = [track(**NIGHT, add=90.0), track(**NIGHT, start="2025-03-09T18:30:00Z", add=-2500.0, seed=1)]
    fix = locate([replace(each, fit_offset=True) for each in nights], KNOWN)
    assert fix.offsets_hz == pytest.approx([90, -2500], abs=0.1)
    assert distance2(fix, noise=True) < INSIDE_95


@pytest.mark.slow
@pytest.mark.parametrize("offset_hz", [20.0, -400.0, 30_000.0])
def test_an_offset_that_shows_is_fitted_with_a_warning(offset_hz):
    fix = locate([track(**NIGHT, add=offset_hz)], KNOWN)
    assert any("show a frequency offset" in each for each in fix.warnings)
    assert distance2(fix) < INSIDE_95


def test_only_a_fix_without_a_reference_says_that_it_trusts_the_receiver():
    said = [" ".join(locate([replace(track(), referenced=r)], KNOWN).warnings) for r in (False, True)]
    assert ["trusts the receiver's frequency" in each for each in said] == [True, False]


def test_a_short_arc_cannot_carry_an_offset():
    fix = locate([replace(track(duration_s=300, sigma_hz=0.05), fit_offset=True)], KNOWN)
    assert "too short" in fix.reason


def wandering(step_hz, seed):
    walk = step_hz * np.random.default_rng([seed, 9]).standard_normal(100).cumsum()
    return locate([track(count=100, add=walk, seed=seed, carrier_hz=1296e6)], KNOWN, diagnose=False)


@pytest.mark.slow
def test_a_little_wander_widens_the_ellipse():
    assert sum(distance2(wandering(0.01, seed)) < INSIDE_95 for seed in range(15)) >= 13


@pytest.mark.slow
def test_much_wander_stops_the_fix():
    for seed in range(15):
        assert "wanders too much" in wandering(0.3, seed).reason


def test_a_stated_stability_enters_the_budget():
    budgets = [
        locate([replace(track(), stability=s)], KNOWN).error_budget_m["oscillator"]
        for s in (None, 1e-11, 1e-10)
    ]
    assert budgets[0] == 0
    assert budgets[2] == pytest.approx(10 * budgets[1], rel=1e-3)
    assert budgets[1] > 100


@pytest.mark.parametrize(
    ("term", "spoilt", "told"),
    [
        ("clock", shifted(replace(track(), clock_sigma_s=2.0), s=2.0), KNOWN),
        ("height", track(), replace(KNOWN, height_m=RX.height_m + 20)),
    ],
)
def test_a_term_is_as_large_as_the_move_that_one_sigma_causes(term, spoilt, told):
    fix = locate([spoilt], told)
    moved_m = np.hypot(*fix.site.offset_to_m(locate([track()], KNOWN).site))
    assert fix.error_budget_m[term] == pytest.approx(moved_m, rel=0.02)


def test_the_budget_names_each_term_and_moves_nothing():
    plain = track()
    doubted = shifted(
        replace(plain, far_site=replace(TX, sigma_m=3000), clock_sigma_s=5.0), method="centroid"
    )
    before, after = (locate([each], KNOWN) for each in (plain, doubted))
    assert after.site.distance_to_m(before.site) < 0.1
    terms = {
        "noise",
        "clock",
        "height",
        "transmitter_position",
        "troposphere",
        "ionosphere",
        "lunar_terrain",
        "earth_orientation",
    }
    assert {name for name, metres in after.error_budget_m.items() if metres > 0} == terms
    assert before.error_budget_m["lunar_terrain"] == 0
    assert np.trace(after.covariance_east_north_m2) == pytest.approx(
        sum(m**2 for m in after.error_budget_m.values())
    )


def test_the_ionosphere_goes_as_the_inverse_square_and_leads_at_vhf():
    low, high = (
        locate([track(carrier_hz=f, sigma_hz=f * 1e-11)], KNOWN).error_budget_m for f in (144e6, 1296e6)
    )
    assert low["ionosphere"] / high["ionosphere"] == pytest.approx(81, rel=0.02)
    assert max(low, key=low.get) == "ionosphere"


@pytest.mark.parametrize("seed", range(3))
def test_ionospheric_waves_do_not_favour_the_hemisphere_where_the_moon_is_lower(seed):
    random, seconds = np.random.default_rng(seed), np.linspace(0, 7200, 80)[:, None]
    phases = seconds / random.uniform(900, 3000, 8) + random.uniform(size=8)
    waves_hz = 0.012 * np.sin(2 * np.pi * phases).sum(axis=1)
    heard = track(Site(21.3, -157.9), None, "2024-12-14T05:30:00Z", 7200, 80, 0.005, 144e6, seed, waves_hz)
    fix = locate([heard], Assumptions(height_m=0.0))
    assert fix.site.latitude_deg > 0 or fix.alternatives[0].probability > 0.02


def test_a_ship_is_fixed_where_it_ends():
    ship = replace(RX, motion=Motion(235, 8, instant(START) + 7200))
    fix = locate([track(ship, duration_s=7200, sigma_hz=1e-3)], replace(KNOWN, course_deg=235, speed_m_s=8))
    assert distance2(fix, noise=True) < INSIDE_99_9
    assert fix.error_budget_m["log"] > 1000


def test_the_transmitter_can_be_found_instead():
    heard = replace(track(sigma_hz=1e-4), far_site=RX)
    assert locate([heard], replace(KNOWN, height_m=TX.height_m, locate="tx")).site.distance_to_m(TX) < 20


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (shifted(track(), times=-1, hz=300), "I and Q"),
        (shifted(track(tx=None), times=-1), "I and Q"),
        (shifted(track(**NIGHT), times=-1, hz=-4000), "I and Q"),
        (replace(track(carrier_hz=1296e6), carrier_hz=144e6), "--frequency"),
        (shifted(track(), s=-12 * 3600), "time zone"),
        (shifted(track(**NIGHT, carrier_hz=1296e6), s=3600), "1 h earlier"),
        (shifted(track(**NIGHT, carrier_hz=1296e6, tx=None), s=-7200), "2 h later"),
        (shifted(track(), times=0, hz=1000), "following the Doppler"),
        (track(count=3), "at least 4"),
    ],
)
@pytest.mark.slow
def test_a_mistake_that_shows_is_named(spoilt, cause):
    fix = locate([spoilt], KNOWN)
    assert fix.status == "no_fix"
    assert cause in fix.reason
    assert "latitude_deg" not in fix.to_dict()


def test_the_running_fix_is_the_fix_on_what_came_before():
    heard = track(**NIGHT)
    fixes = list(RunningFix(heard, KNOWN).extend(heard.measurements))
    assert len(fixes) == 120
    assert fixes[2].site is None
    for count in (30, 77, 120):
        whole = locate([replace(heard, measurements=heard.measurements[:count])], KNOWN)
        assert fixes[count - 1].time == whole.time
        assert fixes[count - 1].site.distance_to_m(whole.site) < 0.05 * whole.error_budget_m["noise"]
        assert 0.9 < fixes[count - 1].ellipse.semi_major_m / whole.ellipse.semi_major_m < 1.5


@pytest.mark.slow
def test_the_running_fix_refits_a_bounded_multiple_of_the_rows(monkeypatch):
    rows = []

    def counting(tracks, *arguments, **options):
        rows.append(len(tracks[0].measurements))
        return locate(tracks, *arguments, **options)

    monkeypatch.setattr(running, "locate", counting)
    heard = track(duration_s=25_000, count=600)
    assert list(RunningFix(heard, KNOWN).extend(heard.measurements))[-1].measurements > 590
    assert sum(rows) < 7 * 600


@pytest.mark.slow
def test_a_curve_that_bends_away_is_wander_and_is_not_trimmed_to_its_straight_part():
    pull_hz = 0.6 * np.maximum(np.linspace(-2, 1, 100), 0) ** 2
    fix = locate([replace(track(count=100, add=pull_hz), referenced=True)], KNOWN)
    assert fix.outliers == 0 and fix.error_budget_m["oscillator"] > 0
    assert distance2(fix) < INSIDE_95


@pytest.mark.slow
def test_a_signal_that_does_not_fade_gives_a_fix_only_if_it_does_not_wander():
    walk_hz = np.cumsum(np.random.default_rng(1).normal(0, 0.03, 60))
    mirror, birdie = (replace(track(add=each), unfading=True) for each in (0.0, walk_hz))
    assert distance2(locate([mirror], KNOWN)) < INSIDE_95
    assert "local line" in locate([birdie], KNOWN).reason
    assert locate([replace(birdie, unfading=False)], KNOWN).site
