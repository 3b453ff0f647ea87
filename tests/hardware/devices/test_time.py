"""Indices and dates from arrival times, with no thread and no real clock."""

import time
from dataclasses import replace
from datetime import timedelta
from itertools import chain, pairwise

import numpy as np
import pytest

from moonfix.errors import InputError
from moonfix.hardware.devices import RadioOptions
from moonfix.hardware.devices.assembler import BlockAssembler
from moonfix.hardware.devices.block_queue import BlockQueue
from moonfix.hardware.devices.clocks import Clocks
from moonfix.hardware.devices.driver import Chunk
from tests.hardware.devices.scripted import EPOCH, RATE_HZ, SETUP, FakeClocks, errors_s, numbered, stream


def play(*scripts, setup=SETUP, options=None, step_at_s=np.inf):
    clocks, queue, blocks = FakeClocks(), BlockQueue(), []
    assembler = BlockAssembler(setup, options or RadioOptions(), clocks, replay=False)
    for clocks.now_s, chunk in chain(*scripts):
        clocks.step_s = 3600.0 * (clocks.now_s > step_at_s)
        blocks += assembler.add(chunk, clocks.steady_s())
        assembler.date(queue)
    blocks += assembler.flush()
    assert all(later.first_index >= earlier.end_index for earlier, later in pairwise(blocks))
    return blocks, assembler.facts, assembler.event_log.sentences


def gaps(blocks):
    return [b.first_index - a.end_index for a, b in pairwise(blocks) if b.first_index > a.end_index]


def overflow(at_s):
    return [(at_s, Chunk(lost_before=True))]


def test_the_start_is_dated_by_the_promptest_delivery_not_by_an_opening_backlog():
    _, facts, warnings = play(stream(0, 8, not_before_s=4))
    assert (facts.start - EPOCH).total_seconds() == pytest.approx(0.002, abs=1e-5)
    assert facts.time_sigma_s == pytest.approx(np.hypot(0.02, 0.005))
    assert warnings == []


def test_a_given_start_overrides_the_clock_and_allows_for_what_was_discarded():
    start = EPOCH - timedelta(days=9)
    _, facts, _ = play(stream(0, 1), setup=replace(SETUP, discarded=1500), options=RadioOptions(start=start))
    assert facts.start == start + timedelta(seconds=1.5)


def test_a_stepped_system_clock_changes_nothing():
    blocks, facts, warnings = play(stream(0, 10), step_at_s=3)
    assert abs(facts.start - EPOCH) < timedelta(seconds=0.01)
    assert not errors_s(blocks).any() and not warnings


@pytest.mark.parametrize("stall_s", [0.1, 3, 60])
def test_a_stall_that_catches_up_is_no_gap(stall_s):
    blocks, _, warnings = play(stream(0, 3), stream(3, 5 + stall_s, not_before_s=3 + stall_s))
    assert not errors_s(blocks).any() and not warnings
    assert all(block.time_sigma_s == 0 for block in blocks)


def test_a_backlog_that_takes_a_minute_to_clear_is_no_gap():
    slowly = ((max(at_s, 9 + 0.9 * (at_s - 3)), chunk) for at_s, chunk in stream(3, 70))
    blocks, _, _ = play(stream(0, 3), slowly)
    assert not errors_s(blocks).any() and blocks[-1].end_index == 70 * RATE_HZ


def test_jitter_is_no_gap():
    delays_s = np.random.default_rng(1).exponential(0.03, 2400)
    script = list(stream(0, 120))
    arrivals_s = np.maximum.accumulate([at_s for at_s, _ in script] + delays_s)
    blocks, _, _ = play(zip(arrivals_s, (chunk for _, chunk in script), strict=True))
    assert not errors_s(blocks).any()


@pytest.mark.parametrize("lost_s", [0.05, 0.7, 90])
def test_a_silent_loss_becomes_a_gap_of_its_length_in_its_place(lost_s):
    blocks, _, warnings = play(stream(0, 3), stream(3 + lost_s, 9 + lost_s))
    assert gaps(blocks) == [round(lost_s * RATE_HZ)]
    assert not errors_s(blocks).any()
    assert blocks[0].time_sigma_s == 0 < blocks[-1].time_sigma_s < 0.03
    assert warnings == [f"About {lost_s:.3f} s of signal was lost 3.0 s into the run."]


def test_old_samples_that_come_with_a_loss_are_not_misdated():
    blocks, _, _ = play(stream(0, 3), stream(3, 4, not_before_s=6), stream(6, 12))
    assert len(gaps(blocks)) == 1
    assert not errors_s(blocks).any()


def test_two_losses_close_together_are_two_gaps():
    blocks, _, _ = play(stream(0, 3), stream(3.5, 4), stream(4.2, 12))
    assert gaps(blocks) == [500, 200]


def test_unceasing_losses_keep_the_time_and_do_not_flood_the_warnings():
    blocks, _, warnings = play(stream(0, 3), *(stream(s + 0.1, s + 0.5) for s in np.arange(3, 200, 0.5)))
    assert np.abs(errors_s(b for b in blocks if b.samples[0, 0] < 170 * RATE_HZ)).max() < 0.35
    assert len(warnings) == 6 and "more slowly" in warnings[0] and "100 times so far" in warnings[-1]


def test_a_gap_that_proves_too_long_raises_the_doubt():
    late = ((at_s + 1, chunk) for at_s, chunk in stream(3, 9))
    blocks, _, _ = play(stream(0, 3), late, stream(9, 14, not_before_s=10.01))
    assert blocks[-1].time_sigma_s == pytest.approx(errors_s(blocks)[-1, 0], abs=0.01)


@pytest.mark.parametrize("lost_s", [0.01, 0.6])
def test_an_announced_overflow_is_measured_even_if_tiny(lost_s):
    blocks, _, warnings = play(stream(0, 3), overflow(3.01), stream(3 + lost_s, 9))
    assert gaps(blocks) == [round(lost_s * RATE_HZ)]
    assert "overflowed" in warnings[0]


@pytest.mark.parametrize("ppm", [-100, 100])
def test_a_poor_crystal_makes_no_gap_all_night_and_hides_none(ppm):
    second = numbered(0, 1000)
    night = (((s + 1) / (1 + ppm * 1e-6), Chunk(second)) for s in range(12 * 3600) if s != 40_000)
    blocks, _, warnings = play(night, setup=replace(SETUP, burst_s=1.0))
    assert gaps(blocks) == [pytest.approx(1000, abs=1)]
    assert len(warnings) == 2 and f"--ppm {ppm}." in warnings[0]


def test_real_stamps_give_a_gap_exactly():
    blocks, _, _ = play(stream(0, 3, stamped=True), overflow(3.003), stream(3.007, 6, stamped=True))
    assert gaps(blocks) == [7] and blocks[-1].time_sigma_s == 0


def test_stamps_that_only_count_deliveries_do_not_hide_a_loss():
    script = chain(stream(0, 3), stream(3.5, 9))
    blocks, _, _ = play((at_s, replace(c, stamp_ns=n * 50_000_000)) for n, (at_s, c) in enumerate(script))
    assert gaps(blocks) == [500]


@pytest.mark.parametrize(
    "stamp", [lambda n: 0, lambda n: n * 50e6 + n % 2 * 9e6, lambda n: n * 50e6 + (n > 40) * 1e15]
)
def test_stamps_that_are_stuck_or_jittery_or_set_anew_make_no_gap(stamp):
    blocks, _, _ = play(
        (at_s, replace(c, stamp_ns=int(stamp(n)))) for n, (at_s, c) in enumerate(stream(0, 5))
    )
    assert not errors_s(blocks).any()


@pytest.mark.parametrize(("ahead_s", "start_s", "sigma_s"), [(0.25, 0.25, 0.001), (18, 0.002, 17.998)])
def test_a_radio_on_gps_dates_the_start_unless_the_clocks_disagree(ahead_s, start_s, sigma_s):
    epoch_ns = round(EPOCH.timestamp()) * 10**9 + round(ahead_s * 1e9)
    script = ((at_s, replace(c, stamp_ns=c.stamp_ns + epoch_ns)) for at_s, c in stream(0, 2, stamped=True))
    _, facts, warnings = play(script, setup=replace(SETUP, timed_externally=True))
    assert (facts.start - EPOCH).total_seconds() == pytest.approx(start_s, abs=1e-5)
    assert facts.time_sigma_s == pytest.approx(sigma_s, abs=1e-5)
    assert len(warnings) == (ahead_s > 1)


def test_a_source_faster_than_life_may_pause_without_a_gap_and_is_reported_once():
    script = ((at_s / 20 + 30 * (at_s > 40), chunk) for at_s, chunk in stream(0, 100))
    blocks, _, warnings = play(script)
    assert not errors_s(blocks).any()
    assert len(warnings) == 1 and "--start" in warnings[0]


def test_the_real_clock_states_a_doubt():
    assert 0.02 <= Clocks().utc_sigma_s() <= 1


def at_rate(true_hz, seconds):
    jitter_s = np.random.default_rng(0).exponential(0.01, 10_000)
    arrivals_s = [arrival_s * RATE_HZ / true_hz for arrival_s, _ in stream(0, seconds)]
    late_s = np.maximum.accumulate(arrivals_s + jitter_s[: len(arrivals_s)])
    return zip(late_s, (chunk for _, chunk in stream(0, seconds)), strict=True)


UNCONFIRMED = replace(SETUP, rate_confirmed=False)


@pytest.mark.parametrize("true_hz", [800, 1040, 8530])
def test_a_rate_that_the_radio_refused_ends_the_run_within_seconds(true_hz):
    with pytest.raises(InputError, match="S/s, not 1000") as caught:
        play(at_rate(true_hz, 8 * true_hz / RATE_HZ), setup=UNCONFIRMED)
    assert float(str(caught.value).split()[4]) == pytest.approx(true_hz, rel=0.01)


def test_with_a_given_start_a_fast_stream_may_be_a_recording_and_gets_a_warning():
    _, _, warnings = play(at_rate(1040, 9), setup=UNCONFIRMED, options=RadioOptions(start=EPOCH))
    assert len(warnings) == 1 and "about 1040 S/s" in warnings[0]


def test_stalls_losses_and_a_poor_crystal_are_no_wrong_rate():
    assert play(at_rate(1000.1, 70), setup=UNCONFIRMED)[2] == []
    blocks, _, _ = play(stream(0, 2), stream(2, 6, not_before_s=4), stream(7, 20), setup=UNCONFIRMED)
    assert gaps(blocks) == [pytest.approx(1000, abs=5)]


def test_a_mac_s_sleep_is_counted(monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    monkeypatch.setattr("time.monotonic", lambda: 2.0)
    monkeypatch.setattr("time.perf_counter", lambda: 2.0)
    monkeypatch.setattr("time.clock_gettime", {time.CLOCK_MONOTONIC: 602.0}.get)
    assert Clocks().steady_s() == 602
