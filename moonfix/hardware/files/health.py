"""Looks at samples for damage, cheaply enough not to slow the receiver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

LOOKED_AT = 512  # numbers in each block
CLIPPED_SHARE = 0.01
LARGEST = 1e15  # a float beyond this is damage, and its square would overflow later stages
MAX_RUNS = 256  # in one block; a sieve of NaNs would otherwise drown the receiver in tiny blocks
_MONO_SAMPLES = 1024


def sound_runs(samples: NDArray[Any]) -> list[tuple[int, int]]:
    """Where the usable samples begin and end."""
    numbers = samples.reshape(-1)
    with np.errstate(all="ignore"):
        if samples.dtype.kind != "f" or np.dot(numbers, numbers) < LARGEST**2:
            return [(0, len(samples))]
        sound = (np.abs(samples) < LARGEST).reshape(len(samples), -1).all(axis=1)
    runs = np.flatnonzero(np.diff(sound, prepend=False, append=False)).reshape(-1, 2)
    longest = np.sort(np.argsort(runs[:, 0] - runs[:, 1], kind="stable")[:MAX_RUNS])
    return [(int(begin), int(end)) for begin, end in runs[longest]]


@dataclass(frozen=True, slots=True)
class Sight:
    """What Health needs of a block, kept so that the block itself can go."""

    some: NDArray[Any]  # numbers from all over it
    opening: NDArray[Any]
    damaged: bool

    @classmethod
    def of(cls, samples: NDArray[Any], runs: list[tuple[int, int]]) -> Sight:
        some = samples.reshape(-1)[:: samples.size // LOOKED_AT | 1].copy()
        return cls(some, samples[:_MONO_SAMPLES].copy(), runs != [(0, len(samples))])


class Health:
    """Adds a warning, once, for each kind of damage that it sees."""

    def __init__(self, warnings: list[str], full_scale: int | None) -> None:
        self._warnings, self._full_scale = warnings, full_scale
        self._rails: tuple[float, float] | None = None
        self._seen = self._clipped = 0
        self._said: set[str] = set()

    def sound_runs(self, samples: NDArray[Any], name: str) -> list[tuple[int, int]]:
        runs = sound_runs(samples)
        self.note(Sight.of(samples, runs), name)
        return runs

    def note(self, sight: Sight, name: str) -> None:
        if not len(some := sight.some):
            return
        if self._rails is None:
            self._rails = _rails(some.dtype, self._full_scale)
            self._look_for_mono(sight.opening, name)
        (low, high), least, most = self._rails, some.min(), some.max()
        self._seen += len(some)
        # Floats have no rail, unless a converter's was scaled to one.
        if (least <= low or most >= high) and (some.dtype.kind != "f" or low <= least <= most <= high):
            self._clipped += int(np.count_nonzero((some <= low) | (some >= high)))
        if self._clipped > max(CLIPPED_SHARE * self._seen, 8):
            share = self._clipped / self._seen
            self.say("clip", f"About {share:.0%} of the samples in {name} are clipped; use less gain.")
        if sight.damaged:
            self.say(
                "damage",
                f"{name} holds samples that are NaN or absurdly large, which are left out as gaps; "
                "if there are many, check --datatype.",
            )

    def say(self, kind: str, warning: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            self._warnings.append(warning)

    def _look_for_mono(self, opening: NDArray[Any], name: str) -> None:
        if opening.ndim == 2 and len(opening) == _MONO_SAMPLES:
            i, q = opening.T
            if np.array_equal(i, q) and i.min() < i.max():
                self.say("mono", f"I and Q are the same in {name}; if it is sound, give --sideband.")


def _rails(dtype: np.dtype[Any], full_scale: int | None) -> tuple[float, float]:
    if dtype.kind == "f":
        return -1.0, 1.0
    if full_scale:
        return -full_scale * 0.996, full_scale * 0.996
    limits = np.iinfo(dtype)  # a narrower converter's rail, shifted up, lies just short of the type's
    margin = max((limits.max - limits.min) >> 12, 1 if limits.min else 0)
    return limits.min + margin, limits.max - margin
