import html
import re
from dataclasses import replace

import numpy as np
import pytest

from moonfix.display.report import write_report
from moonfix.display.report.series import curves, running_fixes
from moonfix.display.terminal import words
from moonfix.errors import DeviceError
from moonfix.formats.config import Options
from moonfix.model import Site, predict
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.results import InputResult, RunResult
from moonfix.receiver import EchoSpectrum, SpectrumLine, SpectrumMonitor
from moonfix.receiver.front_end.spectrum_monitor import COLUMNS, MAX_LINES
from moonfix.solver import Assumptions, locate
from tests import scenes
from tests.browser import MARKUP, MARKUP_SHOWN, chromium_page, fits_a_phone

TOLD = {"frequency": "432M", "tx": scenes.TX}
OF_TRACKS = ["Close view", "Both hemispheres", "Error budget", "Nomograph"]
NORTH = Assumptions(height_m=scenes.RX.height_m, hemisphere="north")


def outcome_of(track, assumptions=NORTH, **heard):
    fix = locate([track], assumptions, diagnose=False)
    return RunResult(fix, (InputResult("night", track, **heard),), assumptions, TOLD)


def text_of(path):
    page = re.sub(r"<style>.*</style>", "", path.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def titles_of(path):
    return re.findall(r"<figure>\s*<h3>(.*?)</h3>", path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def heard():
    outcome = Pipeline([scenes.echo(duration=240)], Options.of(TOLD)).run(scope=True)
    return replace(
        outcome,
        inputs=(replace(outcome.inputs[0], name=f"{MARKUP}\udcff", running=(outcome.fix,)),),
        fix=replace(outcome.fix, warnings=(MARKUP,)),
        options=outcome.options | {"antenna": MARKUP},
    )


@pytest.fixture(scope="module")
def report(heard, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "echo.html"
    write_report(heard, path, command=f"moonfix fix {MARKUP}")
    return path


def test_the_answer_comes_first_and_every_chart_follows(heard, report):
    top = text_of(report).partition("The place")[0]
    assert " ".join(words.place(heard.fix.site, heard.fix.ellipse).split()) in top
    assert heard.fix.site.locator in top and words.axes(heard.fix.ellipse) in top
    assert heard.fix.status == "ambiguous" and "Two places" in top and "Either" in top
    assert "Warning." in top
    signal = ["Waterfall", "Around the echo", "The echo’s spectrum", "Strength", "Doppler shift", "Drift"]
    assert titles_of(report) == OF_TRACKS[:-1] + signal


def test_names_warnings_settings_and_the_command_stay_text(report):
    assert text_of(report).count(MARKUP_SHOWN) == 4
    assert not re.search("<img src=x|\x1b|\u202e", report.read_text(encoding="utf-8"))


def test_with_no_echo_it_shows_where_the_search_looked(tmp_path):
    outcome = Pipeline([scenes.echo(duration=40, cn0=-30)], Options.of(TOLD)).run(scope=True)
    write_report(outcome, path := tmp_path / "silence.html")
    low_hz, high_hz = outcome.inputs[0].searched_hz
    assert f"No fix {outcome.fix.reason}" in text_of(path)
    assert f"searched from {low_hz:+.0f} to {high_hz:+.0f} Hz" in text_of(path)
    assert titles_of(path) == ["Waterfall", "Mean spectrum"]


def test_a_track_too_short_for_a_fix_is_still_drawn(tmp_path):
    outcome = outcome_of(scenes.track(count=1))
    write_report(outcome, path := tmp_path / "one.html")
    assert outcome.fix.site is None and titles_of(path) == ["Doppler shift"]


@pytest.mark.parametrize("sought", ["rx", "tx"])
def test_the_curves_follow_the_fitted_path_and_mark_a_wild_point(sought):
    track = scenes.track(count=30, add=5.0 * (np.arange(30) == 7))
    known, height_m = (scenes.TX, scenes.RX.height_m) if sought == "rx" else (scenes.RX, scenes.TX.height_m)
    outcome = outcome_of(replace(track, far_site=known), replace(NORTH, locate=sought, height_m=height_m))
    shift, drift, _ = curves(outcome)
    truth = predict(track.measurements[0].time, np.linspace(0, 1800, 30), 432e6, scenes.RX, scenes.TX)
    assert shift.model == pytest.approx(truth.doppler_hz, abs=0.02)
    assert drift.model == pytest.approx(truth.doppler_rate_hz_s, abs=2e-5)
    assert np.flatnonzero(~shift.used).tolist() == [7]
    assert shift.times[0] == np.datetime64(scenes.START[:-1])


def test_the_running_fix_of_a_track_is_made_afterwards_and_closes_in():
    outcome = outcome_of(scenes.track(count=7))
    away_m = [outcome.fix.site.distance_to_m(each.site) for each in running_fixes(outcome)]
    assert len(away_m) > 3 and away_m[-1] < 50 < max(away_m)


@pytest.mark.slow
def test_twelve_hours_with_full_scopes_come_to_less_than_3_mb(tmp_path):
    rx, night_s, random = Site(62, 10), 12 * 3600, np.random.default_rng(0)
    track = scenes.track(rx, Site(60, 5), "2025-03-08T13:30:00Z", night_s, count=7200)
    rows = tuple(
        replace(row, doppler_rate_hz_s=random.normal(0, 0.02), cn0_db_hz=random.normal(30, 3))
        for row in track.measurements
    )
    scope, line_s = SpectrumMonitor(), night_s / MAX_LINES
    # Unaveraged noise, which is the hardest to compress.
    scope.overview = [
        SpectrumLine(k * line_s, (k + 1) * line_s, -3e3, 3e3, random.exponential(size=COLUMNS))
        for k in range(MAX_LINES)
    ]
    spectra = [EchoSpectrum(np.linspace(-4, 4, 600), random.normal(size=600), (-3, 3), 3600)] * 12
    outcome = outcome_of(
        replace(track, measurements=rows),
        start=rows[0].time,
        scope=scope,
        spectra=tuple(map(replace, spectra)),
    )
    night = replace(outcome.inputs[0], running=(outcome.fix,) * len(rows))
    silent = replace(night, track=replace(track, measurements=()), spectra=())
    write_report(replace(outcome, inputs=(night, *[silent] * 8)), path := tmp_path / "night.html")
    assert "Around the echo: night" in titles_of(path) and "of the 9 recordings are shown" in text_of(path)
    assert path.stat().st_size < 3e6


def test_a_failed_write_is_one_sentence_and_leaves_no_draft(tmp_path):
    outcome = outcome_of(replace(scenes.track(count=1), measurements=()))
    (tmp_path / "taken.html").mkdir()
    with pytest.raises(DeviceError, match="could not be written"):
        write_report(outcome, tmp_path / "taken.html")
    assert [each.name for each in tmp_path.iterdir()] == ["taken.html"]


@pytest.mark.system
def test_in_chromium_it_needs_nothing_else_and_fits_a_phone(report):
    with chromium_page() as (page, errors, requests):
        page.goto(report.as_uri())
        widths = page.eval_on_selector_all("img", "images => images.map(each => each.naturalWidth)")
        assert len(widths) == 8 and all(widths)
        assert MARKUP_SHOWN in page.inner_text("pre")
        assert fits_a_phone(page)
        assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 3
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
