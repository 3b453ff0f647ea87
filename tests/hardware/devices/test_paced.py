from types import SimpleNamespace

import numpy as np
import pytest

from moonfix.errors import InputError
from moonfix.hardware import Block, Facts
from moonfix.hardware.devices import paced
from moonfix.hardware.devices.paced import Paced
from tests.hardware.devices.scripted import FakeClocks, errors_s, numbered


def recording():
    runs = [(0, 3000, False), (5000, 1000, True)]
    blocks = [Block(np.frombuffer(numbered(at, n), "<u4").reshape(-1, 2), at, lost) for at, n, lost in runs]
    return SimpleNamespace(facts=Facts(sample_rate_hz=1000.0), warnings=[], blocks=lambda: iter(blocks))


@pytest.mark.parametrize("speed", [1, 4])
def test_each_block_comes_when_its_last_sample_is_due(speed):
    clocks = FakeClocks()
    source, blocks = Paced(recording(), speed, clocks), []
    for block in source.blocks():
        assert clocks.now_s == pytest.approx(block.end_index / 1000 / speed)
        assert len(block.samples) <= 100 * speed
        blocks.append(block)
    assert source.facts.live and not errors_s(blocks).any()
    assert sum(len(block.samples) for block in blocks) == 4000
    assert [block.first_index for block in blocks if block.lost_before] == [5000]
    assert source.counters.lost_samples == 2000


def test_stop_ends_it():
    source = paced(recording(), speed=10)
    assert [source.stop() or block.first_index for block in source.blocks()] == [0]
    assert not source.counters.connected


def test_a_wrong_speed_is_refused():
    with pytest.raises(InputError, match="above zero"):
        paced(recording(), speed=0)
