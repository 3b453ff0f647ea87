"""A transceiver's sound with its dial taken out: I and Q about one fixed centre, however the dial moves."""

from __future__ import annotations

import math
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.model import Array, Mask

from ..source import Block
from .address import host_and_port
from .clocks import Clocks
from .flat_band import FlatBand
from .live import Counters
from .options import RadioOptions, corrected_for_ppm
from .radio import Radio
from .rig import POLL_S, RIGCTLD_PORT, Reading, Rig

# A step is dated to within the polling, rigctld's cache of 0.5 s and the sound's delay. To a dial that
# follows the Doppler shift, that is the same as a clock that is so far out.
DIAL_SIGMA_S = 0.3
UNSURE_S = 0.6  # left out on each side of a turn of the knob, a change of mode, or sending
LONGEST_POLL_S = 1.5  # with readings further apart, the dial between them is not known
LARGEST_STEP_HZ = 25.0  # more than a second's Doppler at 24 GHz, or a radio's usual step
_REACH = 0.3  # of the rate: a dial that goes further from the centre begins a new tuning
_OTHER_MODE = "The rig's mode has changed, and the sound is left out until it is changed back."


def open_dialled(open_radio: Callable[[RadioOptions], Radio], options: RadioOptions) -> Dialled:
    assert options.rig is not None
    is_iq = (options.datatype or "r").lower().startswith("c")
    rig = Rig(host_and_port(options.rig, RIGCTLD_PORT, "--rig "), reads_mode=not (is_iq or options.sideband))
    try:
        first = rig.readings[0]
        told = {
            "center_hz": first.dial_hz + options.transverter_hz,
            "sideband": options.sideband or first.sideband,
        }
        return Dialled(open_radio(replace(options, **told)), rig, options.ppm)  # type: ignore[arg-type]
    except BaseException:
        rig.close()
        raise


class Dialled:
    """A live source. Time spent sending, and time in which the dial is not known, are gaps."""

    def __init__(self, radio: Radio, rig: Rig, ppm: float) -> None:
        self.radio, self._rig, self._ppm, facts = radio, rig, ppm, radio.facts
        assert facts.sample_rate_hz is not None
        self._rate_hz, self._flat = facts.sample_rate_hz, FlatBand(facts.sample_rate_hz, facts.sideband)
        self.facts = replace(
            facts,
            datatype="cf32_le",
            sideband=None,
            time_sigma_s=math.hypot(facts.time_sigma_s, DIAL_SIGMA_S),
            origins={**facts.origins, "center_hz": "the rig"},
            sound_card=True,
            dial_taken_out=True,
        )
        self._first = rig.readings[0]
        self._center_dial_hz, self._retunes, self._cycles, self._next_index = self._first.dial_hz, 0, 0.0, 0

    @property
    def warnings(self) -> list[str]:
        return [*self.radio.warnings, *self._rig.event_log.sentences]

    @property
    def counters(self) -> Counters:
        return self.radio.counters

    def blocks(self) -> Iterator[Block]:
        # A replay counts its frames from a recording's first sample, so there must be one at index 0.
        yield Block(np.zeros((1, 2), np.float32), 0)
        for block in self.radio.blocks():
            samples = as_complex(block.samples)
            times_s = self.radio.steady_s(block.first_index) + np.arange(len(samples)) / self._rate_hz
            readings = self._readings(float(times_s[0]), float(times_s[-1]))
            edges = np.flatnonzero(np.diff(self._usable(readings, times_s), prepend=False, append=False))
            for begin, end in edges.reshape(-1, 2).tolist():
                flat, first = self._flat.process(samples[begin:end], block.first_index + begin)
                if len(flat):
                    yield self._undialled(flat, first, readings, block)
            if not len(edges):
                self.radio.when_idle()

    def stop(self) -> None:
        self.radio.stop()

    def close(self) -> None:
        self._rig.close()
        self.radio.close()

    def _readings(self, begin_s: float, end_s: float) -> list[Reading]:
        """Those around a stretch, once the rig has had time to show what happened at its end."""
        deadline_s = end_s + UNSURE_S + LONGEST_POLL_S
        while self._rig.readings[-1].time_s < end_s + UNSURE_S and Clocks().steady_s() < deadline_s:
            time.sleep(POLL_S / 2)
        readings = list(self._rig.readings.copy())
        first = bisect_left(readings, begin_s - UNSURE_S - LONGEST_POLL_S, key=lambda each: each.time_s)
        last = bisect_left(readings, deadline_s, key=lambda each: each.time_s)
        return readings[first:last]

    def _usable(self, readings: list[Reading], times_s: Array) -> Mask:
        if not readings:
            return np.zeros(len(times_s), bool)
        usable = (times_s >= readings[0].time_s) & (times_s <= readings[-1].time_s)
        for before, after in pairwise(readings):
            if other_mode := after.sideband != self._first.sideband:
                self._rig.event_log.tell_once("mode", _OTHER_MODE)
            turned = abs(after.dial_hz - before.dial_hz) > LARGEST_STEP_HZ
            if other_mode or turned or after.sending or after.time_s - before.time_s > LONGEST_POLL_S:
                usable &= (times_s < before.time_s - UNSURE_S) | (times_s > after.time_s + UNSURE_S)
        return np.asarray(usable)

    def _undialled(
        self, samples: NDArray[np.complex64], first: int, readings: list[Reading], heard: Block
    ) -> Block:
        times_s = self.radio.steady_s(first) + np.arange(len(samples)) / self._rate_hz
        read_s, dials_hz = np.array([each[:2] for each in readings]).T
        dial_hz = dials_hz[np.searchsorted((read_s[1:] + read_s[:-1]) / 2, times_s)]
        if abs(dial_hz[0] - self._center_dial_hz) > _REACH * self._rate_hz:
            self._center_dial_hz, self._retunes = float(dial_hz[0]), self._retunes + 1
        # The card's error is taken out of the whole band later, so it is put into the dial's part here.
        true_rate_hz = self._rate_hz * (1 + (heard.card_rate.error if heard.card_rate else 0.0))
        cycles = (
            self._cycles
            + np.cumsum(corrected_for_ppm(1.0, self._ppm) * (dial_hz - self._center_dial_hz)) / true_rate_hz
        )
        self._cycles, lost = float(cycles[-1] % 1), first != self._next_index
        self._next_index = first + len(samples)
        angle = (cycles % 1 * math.tau).astype(np.float32)
        pairs = (samples * (np.cos(angle) + np.complex64(1j) * np.sin(angle))).view(np.float32).reshape(-1, 2)
        moved_hz = corrected_for_ppm(self._center_dial_hz - self._first.dial_hz, self._ppm)
        center_hz = (self.facts.center_hz or 0.0) + moved_hz if moved_hz else None
        return replace(
            heard,
            samples=pairs,
            first_index=first,
            lost_before=lost,
            tuning=heard.tuning + self._retunes,
            center_hz=center_hz,
        )


def as_complex(samples: NDArray[Any]) -> NDArray[np.complex64]:
    """The scale does not matter, since the noise is levelled afterwards."""
    numbers = samples.astype(np.float32)
    if samples.dtype.kind == "u":
        numbers -= np.iinfo(samples.dtype).max / 2
    return numbers.view(np.complex64)[:, 0] if samples.ndim == 2 else numbers.astype(np.complex64)
