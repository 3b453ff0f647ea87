"""Each report's sentences, against its verdict."""

import re
from dataclasses import replace

import numpy as np
import pytest

import moonfix
from moonfix.display.report import write_report
from moonfix.model import Site
from moonfix.solver import Alternative
from moonfix.solver.advice import CURES
from tests import scenes
from tests.display.report.test_report import outcome_of, text_of, titles_of


def heading_of(path):
    return " ".join(
        re.sub("<[^>]*>", "", re.search("<h1>(.*?)</h1>", path.read_text(encoding="utf-8"))[1]).split()
    )


@pytest.mark.parametrize(
    ("change", "heading", "said"),
    [
        ({"error_budget_m": {"clock": 900.0, "noise": 10.0}}, "40.61", CURES["clock"]),
        (
            {"status": "ambiguous", "alternatives": (Alternative(Site(-40, -3), 0.45),)},
            "Two places",
            "chance of 55 %",
        ),
        (
            {"status": "ambiguous", "doubt": "It is far from the locator."},
            "Not settled",
            "Clear up the first",
        ),
        ({"covariance_east_north_m2": np.diag([1e8, 1e12])}, "No position", "thousands of kilometres"),
    ],
)
def test_only_a_known_place_is_headlined(tmp_path, change, heading, said):
    outcome = outcome_of(scenes.track(count=8, sigma_hz=0.001))
    write_report(replace(outcome, fix=replace(outcome.fix, **change)), path := tmp_path / "fix.html")
    assert heading_of(path).startswith(heading) and said in text_of(path)
    assert ("Nomograph" in titles_of(path)) == (heading == "40.61")


@pytest.mark.parametrize(
    ("cn0", "pictures"), [(30, ["The sound", "Around the echo"]), (-20, ["The sound", "Mean spectrum"])]
)
def test_a_folder_s_report_has_its_own_times_and_pictures(tmp_path, cn0, pictures):
    folder = moonfix.simulate(mode="echo", duration=240, cn0=cn0)
    fix = moonfix.fix(folder, report=(path := tmp_path / "fix.html"))
    text = text_of(path)
    assert (heading_of(path) == "No fix") == (fix.site is None) == (cn0 < 0)
    assert [each for each in titles_of(path) if each in pictures] == pictures
    assert "files from 2025-03-08 19:00:0" in text and "Files used" in text
    assert not re.search(r"never began|00:00:00|Warning\. Files used", text) and "What to do next" in text


@pytest.mark.parametrize("cn0", [35, -30])
def test_check_calls_a_peak_the_echo_only_if_it_found_one(tmp_path, cn0):
    source = scenes.echo(duration=200, cn0=cn0, spur=[(70, 45)])
    found = moonfix.check(source, rx=scenes.RX, report=(path := tmp_path / "check.html"))
    assert heading_of(path) == ("Echo found" if cn0 > 0 else "No echo")
    assert ("The echo is the peak" in text_of(path)) == found["echo_found"] == (cn0 > 0)
    assert ("would show an echo of" in text_of(path)) == (cn0 < 0)


@pytest.mark.slow
def test_a_plan_s_report(tmp_path):
    plan = moonfix.plan(
        tx="GRAVES",
        rx="IN80",
        rx_gain=12,
        start="2025-03-14T00:00Z",
        duration="2d",
        report=(path := tmp_path / "plan.html"),
    )
    assert heading_of(path) == "The echo should be heard" and plan["commands"]["SDR"] in text_of(path)
    assert titles_of(path) == [
        "The windows",
        "The Moon’s path",
        "Error against listening time",
        "Other places",
    ]
