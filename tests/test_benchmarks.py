"""A small seeded part of the statistical benchmarks."""

import pytest

from benchmarks import ellipses, false_alarms


@pytest.mark.slow
def test_the_ellipse_holds_the_truth_on_random_echoes():
    results = [ellipses.case(number, longest_s=600, clean=True) for number in range(1000, 1012)]
    summary = ellipses.summary(results)
    # Limits that chance breaks about once in a hundred sets of twelve.
    assert summary["fixes"] >= 10
    assert summary["held by the 95 % ellipse"] > 0.74
    assert 0.5 < summary["of those, RMS error over the noise ellipse"] < 1.55


@pytest.mark.slow
@pytest.mark.parametrize(
    "number",
    [
        pytest.param(1328, id="a birdie within the echo's spread"),
        pytest.param(1332, id="a birdie's image in the reference loop"),
        pytest.param(1383, id="a faint, steady birdie among others"),
        pytest.param(1392, id="the alias of a scattered reference"),
        pytest.param(1806, id="a stronger birdie beside the echo throughout"),
        pytest.param(2014, id="a detection that its tracker leaves behind"),
        pytest.param(2089, id="a scattered reference whose wander looks like an offset"),
        pytest.param(2438, id="a birdie that outlasts the echo in a Faraday null"),
        pytest.param(2912, id="a faint line of hum under a meteor"),
        pytest.param(3029, id="a weaker birdie that moves with the echo"),
    ],
)
def test_harder_stations_get_a_true_fix_or_none(number):
    assert ellipses.case(number).get("total", 0) < 9.2


@pytest.mark.slow
def test_a_few_meteors_in_a_line_give_no_rows():
    assert ellipses.case(4848)["rows"] == 0


def test_noise_passes_the_threshold_no_more_often_than_it_was_set_for():
    alarms, locks = false_alarms.count(432e6, hours=0.5, allowed_per_hour=400)
    assert 0 < alarms < 200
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
        pytest.param(2255, id="two birdies that beat slowly"),
        pytest.param(2553, id="one segment with limbs and one without"),
        pytest.param(2676, id="a tracker that strays to an aircraft for a while"),
        pytest.param(2721, id="birdies and a scattered reference"),
        pytest.param(3044, id="a radar that is weaker than birdies on the whole"),
    ],
)
def test_hard_stations_are_inside_their_ellipses(number):
    assert ellipses.case(number)["total"] < 9.2
