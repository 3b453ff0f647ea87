"""Joins the parts of split recordings by counting samples, since restamping each would add its jitter."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import UTC, datetime

from .description import Description, Extent, Stamp
from .part import Part
from .stamps import apart_s

MAX_GAP_S = 3600.0  # after a longer pause it is another recording
MAX_JITTER_S = 0.3  # between a file's first sample and the reading of the clock
CLOCK_DRIFT = 1e-4  # between the sample clock and the computer's


class Series:
    """Parts that make one recording, and their extents on one count of samples."""

    def __init__(self, first: Part) -> None:
        self.parts = [first]
        self.pieces: list[tuple[Description, Extent]] = [(first.file, each) for each in first.file.extents]
        self.warnings = list(first.warnings)
        self._anchor: tuple[Stamp | None, int] = (first.stamp, 0)  # the last stamp that the count followed

    @property
    def end_index(self) -> int:
        return self.pieces[-1][1].end_index if self.pieces else 0

    def take(self, part: Part) -> bool:
        """Add the part if it continues this recording."""
        gap = self._gap_before(part) if _settings(part) == _settings(self.parts[0]) else None
        if gap is None:
            return False
        last, base = self.pieces[-1][1], self.end_index + gap
        sigma_s = last.time_sigma_s
        if gap and part.stamp:
            self._anchor, sigma_s = (part.stamp, base), part.stamp.sigma_s
        for k, extent in enumerate(part.file.extents):
            moved = replace(
                extent,
                first_index=base + extent.first_index,
                lost_before=extent.lost_before or (k == 0 and (gap > 0 or part.file.restarts)),
                tuning=extent.tuning + last.tuning + (last.retune_hz != 0),
                time_sigma_s=max(extent.time_sigma_s, sigma_s),
            )
            self.pieces.append((part.file, moved))
        self.parts.append(part)
        self.warnings += part.warnings
        if not part.stamp:
            self.warnings.append(
                "The files carry no times, so they are joined in order of name, with no gaps."
            )
        return True

    def _gap_before(self, part: Part) -> int | None:
        """The samples missing between this recording's end and the part; None if it does not follow."""
        (anchor, anchor_index), before, rate_hz = self._anchor, self.parts[-1], part.facts.sample_rate_hz
        if not (self.pieces and part.file.extents):
            return None
        if anchor is None or part.stamp is None or before.stamp is None:
            return 0 if anchor is part.stamp else None
        since_s = apart_s(part.stamp.time, anchor.time)
        if since_s is None or rate_hz is None:
            return None
        counted_s = (self.end_index - anchor_index) / rate_hz
        gap_s = since_s - counted_s
        slack_s = max(anchor.step_s, part.stamp.step_s) + 1 / rate_hz
        if not part.file.restarts:
            slack_s += min(3 * part.stamp.sigma_s, MAX_JITTER_S) + CLOCK_DRIFT * counted_s
        linked = part.file.name == before.file.next_name or part.file.previous_name == before.file.name
        if abs(gap_s) <= slack_s or (linked and gap_s < 0):
            return 0
        if gap_s < 0:
            part.warnings.append(
                f"{part.file.name} begins {-gap_s:.1f} s before {before.file.name} ends, so they are "
                "read as separate recordings."
            )
        return round(gap_s * rate_hz) if 0 < gap_s <= MAX_GAP_S else None


def join(parts: list[Part]) -> list[Series]:
    """The recordings that the parts make, in order of time."""
    all_series: list[Series] = []
    latest: dict[object, Series] = {}
    for part in sorted(parts, key=_order):
        series = latest.get(_settings(part))
        if series is None or not series.take(part):
            all_series.append(Series(part))
            latest[_settings(part)] = all_series[-1]
    return all_series


def _settings(part: Part) -> object:
    facts = part.facts
    return part.file.packing, facts.sample_rate_hz, facts.center_hz, facts.sideband, facts.frequency_basis


def _order(part: Part) -> tuple[datetime, bool, list[str]]:
    """By time; a first part before those that name one before them; then by name, part2 before part10."""
    time = part.stamp.time if part.stamp else datetime.max
    words = [word.zfill(24) if word.isdigit() else word for word in re.split(r"(\d+)", part.file.name)]
    return time.replace(tzinfo=UTC), bool(part.file.previous_name), words
