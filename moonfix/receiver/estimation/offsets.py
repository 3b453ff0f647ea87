"""The tone's frequency offset from its phase model, and the uncertainty of that offset."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from moonfix.model import Array

from .following import Followed, degree_for

CLIP_SIGMAS = 6.0  # an FFT whose slope is further out than this holds interference
PARTS = 4  # into which a period with many FFTs is divided


def parts_of(followed: Followed) -> int:
    return PARTS if followed.ffts.begin_s.shape[1] > PARTS else 1


@dataclass(frozen=True, slots=True)
class Offsets:
    """Likelihood slopes summed over each part of each period. The tone is `slope / gain` above the model."""

    slope: Array
    gain: Array
    variance: Array  # of the slope
    seconds: Array
    moved_hz: Array  # (pairs, parts)

    @classmethod
    def of(
        cls, followed: Followed, slope: Array, gain: float, duty: Array, seconds: Array, moved_hz: Array
    ) -> Offsets:
        """Sum arrays that have an entry for each FFT. The slopes' own scatter gives their variance."""
        intervals = followed.intervals
        duty = duty * intervals.present[:, None]
        expected = followed.shape.slope_variance(intervals.strength)[:, None] * (duty > 0)
        squares = slope[duty > 0] ** 2 / expected[duty > 0]
        spare = max(len(squares) - degree_for(seconds[duty > 0]) - 1, 1)
        scale = float(np.minimum(squares, CLIP_SIGMAS**2 * np.mean(squares)).sum()) / spare * (1 + 2 / spare)
        most = CLIP_SIGMAS * np.sqrt(scale * expected)
        # An FFT counts in proportion to its strength, so a period that fades is dated where it was strong.
        strengths = np.maximum(followed.shape.strength(followed.ffts.power)[0], 0.0) + 1e-3
        share = duty * [
            np.interp(*each) for each in zip(seconds, followed.ffts.seconds, strengths, strict=True)
        ]
        parts, within_s = parts_of(followed), seconds[0] - followed.ffts.begin_s[0, 0]
        part = np.minimum(
            within_s * parts // (np.ptp(followed.ffts.begin_s[0]) + followed.ffts.length_s),
            parts - 1,
        )
        into = (part[:, None] == np.arange(parts)).astype(float)
        shares = np.maximum(share @ into, 1e-9)
        return cls(
            (np.clip(slope, -most, most) @ into).ravel(),
            (gain * intervals.strength[:, None] * duty @ into).ravel(),
            (scale * expected @ into).ravel(),
            (share * seconds @ into / shares).ravel(),
            (share * moved_hz @ into / shares).reshape(len(moved_hz), -1),
        )

    @classmethod
    def of_tone(cls, followed: Followed) -> Offsets:
        ffts = followed.ffts
        return cls.of(followed, *followed.slopes(), ffts.duty, ffts.seconds, followed.moved_hz)

    def mean_hz(self) -> tuple[float, float]:
        """Return the weighted mean offset over all periods, and its sigma."""
        weight = self.gain / np.maximum(self.variance, 1e-300)
        total = max(float(weight @ self.gain), 1e-300)
        return float(weight @ self.slope) / total, total**-0.5
