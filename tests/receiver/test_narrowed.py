"""The narrow band keeps each tone's frequency, phase and time."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from moonfix.hardware import Block, Facts
from moonfix.receiver import Narrowed, ReceiverOptions
from moonfix.receiver.reference.narrowed import CLIPPING, Quantiser

START = datetime(2025, 3, 8, tzinfo=UTC)
RATE_HZ, CENTER_HZ, CARRIER_HZ = 48_000.0, 143_040_000.0, 143_050_000.0
OPTIONS = ReceiverOptions(CARRIER_HZ, CARRIER_HZ)


class Played:
    def __init__(self, blocks):
        self.facts, self.warnings, self._blocks = Facts(RATE_HZ, CENTER_HZ, START, "cf32_le"), [], blocks

    def blocks(self):
        return iter(self._blocks)


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64) * 0.01


def block(tone_hz, begin_s, end_s, amplitude=0.1, center_hz=None, **more):
    index = np.arange(round(begin_s * RATE_HZ), round(end_s * RATE_HZ))
    tone = amplitude * np.exp(2j * np.pi * (tone_hz - (center_hz or CENTER_HZ)) * index / RATE_HZ)
    pairs = (tone + noise(len(index))).astype(np.complex64).view(np.float32).reshape(-1, 2)
    return Block(pairs, int(index[0]), center_hz=center_hz, **more)


def against(narrowed, each, tone_hz):
    """A block's mean, with the tone taken out as a replay would place it."""
    facts = narrowed.facts
    seconds = (each.first_index + np.arange(len(each.samples))) / facts.sample_rate_hz
    values = each.samples.astype(float) @ [1, 1j]
    return np.mean(values * np.exp(-2j * np.pi * (tone_hz - facts.center_hz) * seconds))


@pytest.mark.parametrize("ppm", [-60, 0.3, 60])
def test_the_band_is_put_around_the_reference_wherever_the_crystal_has_it(ppm):
    tone_hz = CARRIER_HZ * (1 + ppm * 1e-6)
    narrowed = Narrowed(Played([block(tone_hz, 0, 6)]), OPTIONS)
    (only,) = narrowed.blocks()
    # ±724 Hz needs 1738 S/s, and this is the next rate that the filters make of 48 000.
    assert narrowed.facts.sample_rate_hz == 48_000 / 27 and only.first_index == 0
    assert 10 < abs(narrowed.facts.center_hz - tone_hz) < 60
    assert abs(against(narrowed, only, tone_hz)) > 0.99 * np.abs(only.samples.astype(float) @ [1, 1j]).mean()


def test_gaps_and_retunes_keep_their_times():
    tone_hz, later = CARRIER_HZ + 17.3, {"tuning": 1, "center_hz": CENTER_HZ + 1000, "time_sigma_s": 0.1}
    played = [block(tone_hz, 0, 6), block(tone_hz, 7.5, 9), block(tone_hz, 20, 22, **later)]
    narrowed = Narrowed(Played(played), OPTIONS)
    blocks, late_s = list(narrowed.blocks()), (narrowed.facts.start - START).total_seconds()
    begins_s = [late_s + each.first_index / narrowed.facts.sample_rate_hz for each in blocks[1:]]
    assert begins_s == pytest.approx([7.5, 20], abs=0.02)
    marks = [(each.lost_before, each.tuning, each.time_sigma_s) for each in blocks]
    assert marks == [(False, 0, 0), (True, 0, 0), (True, 1, 0.1)]
    first, second, third = (against(narrowed, each, tone_hz) for each in blocks)
    assert second == pytest.approx(first, rel=0.01) and abs(third) == pytest.approx(abs(first), rel=0.01)


def test_output_does_not_depend_on_block_size():
    whole = block(CARRIER_HZ, 0, 6)
    cut = [
        replace(whole, samples=whole.samples[at : at + 1013], first_index=at)
        for at in range(0, len(whole.samples), 1013)
    ]
    one, many = (
        np.concatenate([each.samples for each in Narrowed(Played(blocks), OPTIONS).blocks()])
        for blocks in ([whole], cut)
    )
    assert np.abs(one - many).max() <= 1


@pytest.mark.parametrize(("amplitude", "datatype"), [(0, "ci8"), (0.06, "ci8"), (1, "ci16_le")])
def test_rounding_costs_under_a_tenth_of_a_decibel(amplitude, datatype):
    samples = (noise(8000) + amplitude * np.exp(0.7j * np.arange(8000))).astype(np.complex64)
    quantiser = Quantiser(samples, warnings := [])
    stored = quantiser.process(samples).astype(float) @ [1, 1j]
    error = stored * np.vdot(samples, samples) / np.vdot(samples, stored) - samples
    assert quantiser.datatype == datatype and not warnings
    assert np.var(error) < 0.023 * np.var(noise(8000))


def test_clipping_is_reported():
    quantiser = Quantiser(noise(4000), warnings := [])
    assert np.abs(quantiser.process(100 * noise(4000))).max() == 127
    assert warnings == [CLIPPING]


def test_a_pilot_and_every_doppler_shift_are_kept():
    pilot_hz = CARRIER_HZ + 2000
    narrowed = Narrowed(Played([block(pilot_hz, 0, 6)]), ReceiverOptions(CARRIER_HZ, pilot_hz))
    (only,), facts = narrowed.blocks(), narrowed.facts
    assert abs(against(narrowed, only, pilot_hz)) > 0.99 * np.abs(only.samples.astype(float) @ [1, 1j]).mean()
    assert facts.sample_rate_hz < 5000
    assert facts.center_hz - facts.sample_rate_hz / 2.4 < CARRIER_HZ - 520
