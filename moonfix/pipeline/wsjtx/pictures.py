"""What the displays show of a save folder: each file's sound, and the echo's surroundings."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError
from moonfix.hardware.files.save_file import RATE_HZ, SavedFile
from moonfix.receiver import SpectrumLine, SpectrumMonitor

SHOWN_HZ = (200.0, 3000.0)
TRANSFORM = 4096  # 2.9 Hz a column
MOST_FILES = 600  # of those that come at once; the rest are passed over


class Pictures:
    """`monitor` is for the displays. Seconds count from `epoch_s`."""

    def __init__(self, epoch_s: float) -> None:
        self.monitor, self._epoch_s, self._last_s = SpectrumMonitor(), epoch_s, 0
        self.monitor.around = ()

    def add_sound(self, files: Sequence[SavedFile]) -> None:
        """Files that are shown already are left alone."""
        new = [file for file in files if file.slot_s > self._last_s]
        step = 1 + len(new) // MOST_FILES
        for file in new[::step]:
            self._last_s, begin_s = file.slot_s, file.slot_s - self._epoch_s
            with suppress(InputError):
                if len(sound := file.sound()) >= TRANSFORM:
                    length_s = step * file.length_s
                    self.monitor.add(SpectrumLine(begin_s, begin_s + length_s, *SHOWN_HZ, _spectrum(sound)))

    def show_echo(self, lines: Sequence[SpectrumLine]) -> None:
        """Each line is centred, since the echo moves by many times its own width."""
        halves_hz = [(line.high_hz - line.low_hz) / 2 for line in lines]
        centred = [replace(line, low_hz=-hz, high_hz=hz) for line, hz in zip(lines, halves_hz, strict=True)]
        self.monitor.around = tuple(sorted(centred, key=lambda line: line.begin_s))


def _spectrum(sound: NDArray[np.float32]) -> NDArray[np.float32]:
    parts = np.lib.stride_tricks.sliding_window_view(sound, TRANSFORM)[:: TRANSFORM // 2]
    power = (np.abs(np.fft.rfft(parts * np.hanning(TRANSFORM))) ** 2).mean(axis=0)
    shown = power[slice(*(round(hz * TRANSFORM / RATE_HZ) for hz in SHOWN_HZ))]
    return np.asarray(shown / max(np.median(shown), 1e-9), np.float32)
