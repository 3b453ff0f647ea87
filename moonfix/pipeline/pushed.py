"""A run whose samples a program hands over block by block, where other runs read theirs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import Block, Facts
from moonfix.hardware.files import require_metadata
from moonfix.hardware.files.arrays import stored
from moonfix.hardware.files.description import STATED_SIGMA_S
from moonfix.hardware.files.health import Health
from moonfix.model import Measurement, Track

from .pipeline import Pipeline


class _Unread:
    """A Source with facts and no blocks of its own."""

    def __init__(self, facts: Facts) -> None:
        self.facts, self.warnings = facts, list[str]()

    def blocks(self) -> Iterator[Block]:
        return iter(())

    def close(self) -> None:
        """There is nothing to release."""


class PushedPipeline(Pipeline):
    """Call `feed` and `skip` in the order of the samples, and then `finish`."""

    def __init__(self, options: Options) -> None:
        stated = (options["rate"], options["center"], options["start"])
        facts = Facts(*stated, "cf32_le", sideband=options["sideband"], time_sigma_s=STATED_SIGMA_S)
        require_metadata(facts, "The call")
        source, self._swap_iq = _Unread(facts), bool(options["swap_iq"])
        self._health, self._is_sound, self._index = Health(source.warnings, None), bool(facts.sideband), 0
        self._next_index = 0  # of the block that would just carry on
        super().__init__([source], options, solve=False)
        (self.only,) = self._runs
        self.only.begin(self.only.source.facts)

    def feed(self, array: NDArray[Any]) -> list[Measurement]:
        packing, content = stored(array, self._is_sound)
        if packing.is_complex and self._is_sound:
            raise InputError("--sideband is for sound, and these samples are I and Q; leave it out.")
        samples, measurements = packing.decode(content, 0, self._swap_iq), []
        if np.may_share_memory(samples, array):  # the caller may fill its buffer again
            samples = samples.copy()
        for begin, end in self._health.sound_runs(samples, "the blocks") if len(samples) else ():
            first = self._index + begin
            measurements += self.only.take(Block(samples[begin:end], first, first != self._next_index))
            self._next_index = self._index + end
        self._index += len(samples)
        return measurements

    def skip(self, count: int) -> None:
        self._index += count

    def finish(self) -> Track:
        track = self._conclude([self.only.end()], None).track
        assert track is not None
        return track
