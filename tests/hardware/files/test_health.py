import numpy as np
import pytest

from moonfix.hardware.files.health import Health


@pytest.mark.parametrize("clipped_block", range(20))
def test_a_burst_of_clipping_is_reported_whichever_block_it_falls_in(clipped_block):
    warnings, quiet = [], np.random.default_rng(0).integers(100, 156, (4096, 2), np.uint8)
    health = Health(warnings, None)
    for block in range(20):
        health.sound_runs(255 * (quiet % 2) if block == clipped_block else quiet, "night.cu8")
    assert len(warnings) == 1 and "clipped" in warnings[0]
