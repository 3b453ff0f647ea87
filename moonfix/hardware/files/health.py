"""Looks at samples for damage, cheaply enough not to slow the receiver."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

LOOKED_AT = 1024  # numbers in the first block, and a quarter as many in each after it
CLIPPED_SHARE = 0.01
LARGEST = 1e15  # a float beyond this is damage, and its square would overflow later stages
MAX_RUNS = 256  # in one block; a sieve of NaNs would otherwise drown the receiver in tiny blocks


class Health:
    """Adds a warning, once, for each kind of damage that it sees."""

    def __init__(self, warnings: list[str], full_scale: int | None) -> None:
        self._warnings, self._full_scale = warnings, full_scale
        self._seen = self._clipped = 0
        self._said: set[str] = set()

    def sound_runs(self, samples: NDArray[Any], name: str) -> list[tuple[int, int]]:
        """Where the usable samples begin and end."""
        numbers = samples.reshape(-1)
        with np.errstate(all="ignore"):
            self._look(
                samples, numbers[:: len(numbers) // (LOOKED_AT // 4 if self._seen else LOOKED_AT) | 1], name
            )
            if samples.dtype.kind != "f" or np.dot(numbers, numbers) < LARGEST**2:
                return [(0, len(samples))]
            sound = (np.abs(samples) < LARGEST).reshape(len(samples), -1).all(axis=1)
        if not sound.all():
            self._say(
                "damage",
                f"{name} holds samples that are NaN or absurdly large, which are left out as gaps; "
                "if there are many, check --datatype.",
            )
        runs = np.flatnonzero(np.diff(sound, prepend=False, append=False)).reshape(-1, 2)
        longest = np.sort(np.argsort(runs[:, 0] - runs[:, 1], kind="stable")[:MAX_RUNS])
        return [(int(begin), int(end)) for begin, end in runs[longest]]

    def _look(self, samples: NDArray[Any], some: NDArray[Any], name: str) -> None:
        if some.dtype.kind == "f":  # floats have no rail, unless a converter's was scaled to one
            low, high = (-1.0, 1.0) if np.abs(some).max() <= 1 else (-math.inf, math.inf)
        elif self._full_scale:
            low, high = -self._full_scale * 0.996, self._full_scale * 0.996
        else:  # a narrower converter's rail, shifted up, lies just short of the type's
            limits = np.iinfo(some.dtype)
            margin = max((limits.max - limits.min) >> 12, 1 if limits.min else 0)
            low, high = limits.min + margin, limits.max - margin
        self._seen += len(some)
        self._clipped += int(np.count_nonzero((some <= low) | (some >= high)))
        if self._clipped > max(CLIPPED_SHARE * self._seen, 8):
            share = self._clipped / self._seen
            self._say("clip", f"About {share:.0%} of the samples in {name} are clipped; use less gain.")
        if samples.ndim == 2 and len(samples) >= LOOKED_AT and self._seen == len(some):
            i, q = samples[:LOOKED_AT].T
            if np.array_equal(i, q) and i.min() < i.max():
                self._say("mono", f"I and Q are the same in {name}; if it is sound, give --sideband.")

    def _say(self, kind: str, warning: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            self._warnings.append(warning)
