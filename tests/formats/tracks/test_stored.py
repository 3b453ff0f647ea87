"""Tracks that `moonfix track` wrote from recordings/nrl-1956. Users keep such files, so never remake them."""

from pathlib import Path

import pytest

import moonfix


@pytest.mark.parametrize("name", ["format-1.csv", "format-1.tdm"])
def test_a_stored_track_opens_whole_and_needs_no_options(name):
    fix = moonfix.fix(Path(__file__).with_name("stored") / name)
    assert (fix.status, fix.measurements, fix.warnings, fix.site.height_m) == ("fix", 23, (), 60)
    assert fix.site.distance_to_m(moonfix.Site(38.8301, -76.90208, 60)) < 10
