"""WSJT-X's Doppler model and tracking, against figures from its own routines and its documented table."""

from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moonfix.model import Site
from moonfix.model.dials import Dial, radios
from moonfix.model.movements import End, Movements, Pair, Timing
from moonfix.model.wsjtx_model import as_locator, locator_site, one_way_hz

MARCH, DECEMBER = datetime(2025, 3, 8, 21, 30, tzinfo=UTC), datetime(2020, 12, 12, 18, 38, tzinfo=UTC)


@pytest.mark.parametrize(
    ("time", "locator", "dial_hz", "theirs_hz"),
    [
        (MARCH, "FM18it", 1296.065e6, 916.893),
        (MARCH, "FM18", 1296.065e6, 917.167),
        (MARCH, "JO54cg", 1296.065e6, -735.195),
        (DECEMBER, "QE37pc", 10_368.2e6, 11_021.151),
        (DECEMBER, "DM12ms", 10_368.2e6, -2548.573),
    ],
)
def test_the_model_gives_what_wsjtx_computes(time, locator, dial_hz, theirs_hz):
    assert one_way_hz(locator, dial_hz, time, np.zeros(1))[0] == pytest.approx(theirs_hz, abs=0.002)


@given(st.floats(-89, 89), st.floats(-179.9, 179.9))
def test_a_locator_stands_for_the_middle_of_its_cell(latitude_deg, longitude_deg):
    locator = Site(latitude_deg, longitude_deg).locator
    middle = locator_site(as_locator(f" {locator.swapcase()}12"))
    assert middle.locator == locator
    assert abs(middle.latitude_deg - latitude_deg) <= 1.25 / 60 + 1e-9


@pytest.mark.parametrize("text", ["", "FM1", "FM18i", "ZZ18it", "FM18yy", "ＦM18"])
def test_other_text_is_no_locator(text):
    assert as_locator(text) is None


@pytest.mark.parametrize(
    ("method", "receiving_hz", "sending_hz"),
    [
        ("none", 0, 0),
        ("full", -223, 223),
        ("cfom", -322, 322),
        ("own-echo", -645, 0),
        ("on-dx-echo", -223, 421),
        ("call-dx", 0, 645),
    ],
)
def test_each_method_adds_what_wsjtx_adds(method, receiving_hz, sending_hz):
    mine, theirs = np.array([-322.7]), np.array([100.0])
    dial = Dial(method)
    assert (dial.receiving_hz(mine, theirs)[0], dial.sending_hz(mine, theirs)[0]) == (
        receiving_hz,
        sending_hz,
    )


def test_full_doppler_in_echo_mode_moves_only_the_sending_dial():
    mine, dial = np.array([-322.7]), Dial("full")
    assert (dial.receiving_hz(mine, mine, True)[0], dial.sending_hz(mine, None, True)[0]) == (0, 645)


def test_a_coarse_radio_steps_towards_zero_even_when_it_rounds():
    mine = np.array([-323.5, 323.5])
    stepped = [dial.receiving_hz(mine, None).tolist() for dial in radios("own-echo") if dial.step_hz == 10]
    assert stepped == [[-640, 640], [-640, 650]]


def test_a_held_sender_keeps_the_middle_of_its_period_and_a_listener_climbs_each_second():
    held, follows = (End(Dial("call-dx", follows=each), "here") for each in (False, True))
    chances = {Pair(tx=held): 1, Pair(tx=follows): 1, Pair(rx=End(Dial("own-echo"), "here")): 1}
    movements = Movements(chances, lambda _, seconds: 5 * np.floor(seconds), Timing((0, 60), 30, 2.0, 0.0))
    begin_s = np.array([10.2, 10.6, 40.2])
    assert movements.mean_hz(np.zeros(3), begin_s, begin_s + 0.3) == pytest.approx(
        -np.array([[300, 300, 300], [80, 80, 380], [100, 100, 400]])
    )
