"""A small seeded part of the statistical benchmarks."""

import pytest

from benchmarks import ellipses, false_alarms
from tests.scenes import INSIDE_95


@pytest.mark.slow
def test_the_ellipse_holds_the_truth_on_random_echoes():
    results = [ellipses.case(number, longest_s=600, clean=True) for number in range(1000, 1024)]
    summary = ellipses.summary(results)
    # An honest 95 % ellipse misses more than three of 24 in one set of 30.
    assert summary["fixes"] >= 22
    assert summary["held by the 95 % ellipse"] >= 0.875
    assert 0.6 < summary["of those, RMS error over the noise ellipse"] < 1.4


def test_noise_passes_the_threshold_about_as_often_as_it_was_set_for():
    # The setting is an upper bound, since neighbouring paths share their cells.
    alarms, locks = false_alarms.count(432e6, hours=0.5, allowed_per_hour=400)
    assert 200 / 20 < alarms < 200 / 2
    assert locks <= alarms


@pytest.mark.slow
@pytest.mark.parametrize(
    "number",
    [
        pytest.param(402, id="key clicks beside a faint own echo"),
        pytest.param(501, id="an echo that outshines a keyed reference in its pauses"),
        pytest.param(518, id="a keyed reference that looks like Q65"),
        pytest.param(588, id="a polar echo's products with hum"),
        pytest.param(699, id="a warming crystal that mimics a setting Moon"),
        pytest.param(1392, id="the alias of a scattered reference"),
        pytest.param(2014, id="a detection that its tracker leaves behind"),
        pytest.param(2089, id="a scattered reference whose wander looks like an offset"),
        pytest.param(2553, id="one segment with limbs and one without"),
        pytest.param(2676, id="a tracker that strays to an aircraft for a while"),
        pytest.param(2721, id="birdies and a scattered reference"),
        pytest.param(3044, id="a radar that is weaker than birdies on the whole"),
    ],
)
def test_these_hard_stations_get_a_fix_inside_its_ellipse(number):
    result = ellipses.case(number, strong_reference=True)
    assert result["reason"] is None
    assert result["total"] < INSIDE_95


@pytest.mark.slow
@pytest.mark.parametrize(
    "number",
    [
        pytest.param(1328, id="a birdie within the echo's spread"),
        pytest.param(1332, id="a birdie's image in the reference loop"),
        pytest.param(1383, id="a faint, steady birdie among others"),
        pytest.param(1806, id="a stronger birdie beside the echo throughout"),
        pytest.param(2255, id="two birdies that beat slowly"),
        pytest.param(2438, id="a birdie that outlasts the echo in a Faraday null"),
        pytest.param(3029, id="a weaker birdie that moves with the echo"),
    ],
)
def test_these_harder_stations_get_no_fix(number):
    """Each has an echo that moonfix cannot separate. One that comes to give a true fix belongs above."""
    assert "total" not in ellipses.case(number, strong_reference=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "number",
    [
        pytest.param(2912, id="a faint line of hum under a meteor"),
        pytest.param(4848, id="a few meteors in a line"),
    ],
)
def test_these_stations_with_no_echo_get_no_rows(number):
    assert ellipses.case(number, strong_reference=True)["rows"] == 0
