"""The capture thread, its queue and its reconnections, on a scripted clock."""

import os
import signal
import threading
from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

from moonfix.errors import DeviceError
from moonfix.hardware import Block
from moonfix.hardware.devices import Counters, RadioOptions
from moonfix.hardware.devices.block_queue import BlockQueue
from moonfix.hardware.devices.driver import Chunk
from moonfix.hardware.devices.radio import Radio
from tests.hardware.devices.scripted import (
    COUNT,
    RATE_HZ,
    SETUP,
    UNPLUGGED,
    FakeClocks,
    ScriptedDriver,
    errors_s,
    numbered,
    stream,
)

SECOND_BYTES = 8000


def never():
    raise UNPLUGGED


def test_capture_does_not_wait_and_an_overrun_is_one_exact_gap():
    clocks, flooded, drained = FakeClocks(), threading.Event(), threading.Event()

    def script():
        yield from stream(0, 10)
        flooded.set()
        drained.wait(60)
        yield from stream(10, 11)

    driver = ScriptedDriver(clocks, script())
    radio = Radio(driver, never, RadioOptions(), clocks=clocks, queue=BlockQueue(4 * SECOND_BYTES))
    assert flooded.wait(60)
    blocks = []
    for block in radio.blocks():
        blocks.append(block)
        drained.set()
    assert [(b.first_index, b.lost_before) for b in blocks if b.lost_before] == [(10_000, True)]
    assert not errors_s(blocks).any()
    assert radio.counters == Counters(overruns=1, lost_samples=6000, connected=False)
    assert len(radio.warnings) == 1 and "fell behind" in radio.warnings[0]


def test_a_source_faster_than_life_waits_instead_of_overrunning():
    clocks = FakeClocks()
    driver = ScriptedDriver(clocks, ((0, chunk) for _, chunk in stream(0, 60)))
    radio = Radio(driver, never, RadioOptions(), clocks=clocks, queue=BlockQueue(8 * SECOND_BYTES))
    assert sum(len(block.samples) for block in radio.blocks()) == 60 * RATE_HZ
    assert radio.counters.overruns == 0


@pytest.mark.parametrize("failure", [UNPLUGGED, None], ids=["unplugged", "silent"])
def test_it_reconnects_with_back_off_and_dates_the_gap(failure):
    clocks, tries_s = FakeClocks(), []
    first = ScriptedDriver(clocks, chain(stream(0, 3), [(3.01, Chunk(b"odd"))]), then=failure)

    def reconnect():
        tries_s.append(clocks.now_s)
        if len(tries_s) < 9:
            raise UNPLUGGED
        script = stream(round(clocks.now_s + 1), round(clocks.now_s + 5))
        return ScriptedDriver(clocks, script, setup=replace(SETUP, center_hz=143.001e6))

    radio = Radio(first, reconnect, RadioOptions(), clocks=clocks)
    blocks = list(radio.blocks())
    assert np.diff(tries_s) == pytest.approx([1, 2, 4, 8, 16, 30, 30, 30], abs=0.05)
    assert not errors_s(blocks).any()
    (after,) = (block for block in blocks if block.lost_before)
    assert (after.tuning, after.center_hz) == (1, 143.001e6) and after.time_sigma_s > 0
    assert radio.counters.reconnections == 1 and radio.counters.lost_samples == after.first_index - 3000
    assert first.closed.is_set() and len(radio.warnings) == 6


def test_a_radio_that_comes_back_at_another_rate_is_not_used():
    clocks = FakeClocks()
    wrong = ScriptedDriver(clocks, stream(4, 6), setup=replace(SETUP, sample_rate_hz=2000.0))
    drivers = iter([wrong, ScriptedDriver(clocks, stream(8, 12))])
    radio = Radio(
        ScriptedDriver(clocks, stream(0, 3), UNPLUGGED), drivers.__next__, RadioOptions(), clocks=clocks
    )
    assert sum(len(block.samples) for block in radio.blocks()) == 7 * RATE_HZ
    assert wrong.closed.is_set()


def test_a_fast_source_that_reconnects_has_no_negative_gap():
    clocks = FakeClocks()
    first, second = (
        ScriptedDriver(clocks, [(0, Chunk(numbered(0, 9000)))] * 4, end) for end in (UNPLUGGED, EOFError)
    )
    blocks = list(Radio(first, lambda: second, RadioOptions(), clocks=clocks).blocks())
    assert [block.first_index for block in blocks if block.lost_before] == [36_001]


def test_first_read_timeouts_are_waited_out_but_not_for_ever():
    clocks = FakeClocks()
    script = chain(((tenth / 10, Chunk()) for tenth in range(30)), stream(3, 5))
    radio = Radio(ScriptedDriver(clocks, script), never, RadioOptions(), clocks=clocks)
    assert next(radio.blocks()).first_index == 0 and radio.warnings == []
    mute = ScriptedDriver(clocks, [], then=None)
    with pytest.raises(DeviceError, match="sent nothing"):
        Radio(mute, never, RadioOptions(), clocks=clocks)
    assert mute.closed.is_set()


def test_a_signal_handler_can_stop_it_while_a_reconnection_hangs():
    clocks, released = FakeClocks(), threading.Event()

    def hang():
        os.kill(os.getpid(), signal.SIGUSR1)
        released.wait(60)
        raise UNPLUGGED

    opened = threading.Event()
    driver = ScriptedDriver(clocks, stream(0, 3), UNPLUGGED)
    radio = Radio(driver, lambda: opened.wait(60) and hang(), RadioOptions(), clocks=clocks)
    before = signal.signal(signal.SIGUSR1, lambda *_: radio.stop())
    try:
        for _ in radio.blocks():
            opened.set()
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert not radio.counters.connected and not any("Still trying" in line for line in radio.warnings)
    released.set()
    radio.close()
    radio.close()


def test_a_bug_in_a_driver_reaches_the_reader_after_the_samples():
    clocks, blocks = FakeClocks(), []
    radio = Radio(ScriptedDriver(clocks, stream(0, 2), KeyError("bug")), never, RadioOptions(), clocks=clocks)
    with pytest.raises(KeyError):
        blocks.extend(radio.blocks())
    assert blocks[-1].end_index == 2 * RATE_HZ


def test_small_blocks_are_joined_but_never_across_a_gap():
    queue = BlockQueue()
    for first_index in (0, 50, 100, 400, 450):
        queue.put(Block(np.zeros((COUNT, 2), np.uint8), first_index))
    taken = [(block.first_index, block.end_index, block.lost_before) for block in iter(queue.take, None)]
    assert taken == [(0, 150, False), (400, 500, True)]
    assert queue.fill == 0
