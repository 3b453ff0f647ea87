"""SigMF's captures as extents: where each lies in the file, and when it began."""

from __future__ import annotations

from datetime import datetime, timedelta

from moonfix.errors import InputError

from .description import MAX_CENTER_HZ, Claim, Description, Extent
from .sigmf_meta import Fields
from .sigmf_rates import RATE

CLOCK_DRIFT = 5e-5  # how far a sample clock and a computer's clock may part without a gap between them
STAMP_JITTER_S = 0.5
MAX_SPAN_S = 10 * 366 * 86_400.0


class CaptureIndexer:
    """Gives each capture its index, from core:global_index where it can and core:datetime where not."""

    def __init__(self, description: Description, rate_hz: float | None) -> None:
        self.start: tuple[datetime, float] | None = None  # of index 0, and the step it was written to
        self._description, self._rate_hz = description, rate_hz
        self._lost = 0
        self._lead: int | None = None  # global_index − sample_start, at the capture before
        self._anchor_index = 0  # where the count last followed a stamp
        self._warned = False

    def index_of(self, capture: Fields, position: int) -> int:
        global_index = capture.count("core:global_index")
        lead = None if global_index is None else global_index - position
        counted = 0 if lead is None or self._lead is None else max(lead - self._lead, 0)
        self._lead = lead if lead is not None else self._lead or 0
        self._lost += counted
        if self._rate_hz and (position + self._lost) / self._rate_hz > MAX_SPAN_S:
            raise InputError(f"The captures of {capture.file_name} span over ten years; check their indices.")
        if stamp := capture.time("core:datetime"):
            self._follow(*stamp, position + self._lost, trust_count=lead is not None)
        return position + self._lost

    def leave_out(self, count: int, rate_hz: float, begun: bool) -> None:
        """Samples at another rate become a gap as long as they lasted, or nothing if they come first."""
        self._lost += (round(count * (self._rate_hz or 0) / rate_hz) if begun else 0) - count

    def _follow(self, time: datetime, step_s: float, index: int, trust_count: bool) -> None:
        if not self._rate_hz:
            self.start = self.start or (None if index else (time, step_s))
            return
        if self.start is None:
            self.start = (time - timedelta(seconds=index / self._rate_hz), step_s)
            return
        late_s = (time - self.start[0]).total_seconds() - index / self._rate_hz
        slack_s = max(step_s, 2e-6) + (0.5 + CLOCK_DRIFT * (index - self._anchor_index)) / self._rate_hz
        if late_s >= slack_s + (STAMP_JITTER_S if trust_count else 0.0):
            self._lost += round(late_s * self._rate_hz)
            self._anchor_index = index + round(late_s * self._rate_hz)
            if trust_count:
                self._warn(time, late_s, "the stamp")
        elif late_s < -slack_s - STAMP_JITTER_S:
            self._warn(time, late_s, "the count")

    def _warn(self, time: datetime, late_s: float, used: str) -> None:
        if not self._warned:
            self._description.warnings.append(
                f"{self._description.name}: a capture is stamped {time:%Y-%m-%dT%H:%M:%S}Z but counting "
                f"samples gives {time - timedelta(seconds=late_s):%Y-%m-%dT%H:%M:%S}Z; {used} is used."
            )
        self._warned = True


def place_captures(
    description: Description,
    captures: list[Fields],
    first_sample: int,
    size_bytes: int,
    indexer: CaptureIndexer,
    rate_hz: float,
) -> None:
    """Fill in the extents and the centre. `first_sample` is core:offset, and `rate_hz` the rate to keep."""
    assert description.packing
    frame_bytes = description.packing.frame_bytes
    placed = _in_order(captures, first_sample, description.name)
    centers_hz = [capture.number("core:frequency", MAX_CENTER_HZ) for _, capture in placed]
    rates_hz = [capture.number(RATE) or rate_hz for _, capture in placed]
    kept_from = next((k for k, hz in enumerate(rates_hz) if hz == rate_hz), 0)
    first_hz = center_hz = next(filter(None, centers_hz[kept_from::-1] + centers_hz), 0.0)
    if first_hz:
        description.centers.append(Claim(first_hz, "SigMF core:frequency"))
    header_bytes, tuning, extents = 0, 0, description.extents
    for k, (position, capture) in enumerate(placed):
        header_bytes += capture.count("core:header_bytes") or 0
        offset_bytes = position * frame_bytes + header_bytes
        count, left_over = divmod(size_bytes - offset_bytes, frame_bytes)
        if k and count <= 0:
            if count < 0 and not description.problem:
                description.warnings.append(
                    f"{description.name} is cut off before its last capture; what it holds is used."
                )
            break
        if k + 1 < len(placed) and placed[k + 1][0] - position <= count:
            count = placed[k + 1][0] - position
        elif left_over and count >= 0:
            description.warn_cut_off()
        if rates_hz[k] != rate_hz:
            indexer.leave_out(count, rates_hz[k], k > kept_from)
            continue
        index = indexer.index_of(capture, position)
        before_hz, center_hz = center_hz, centers_hz[k] or center_hz
        stated_tuning = capture.count("moonfix:tuning")
        tuning = tuning + (center_hz != before_hz) if stated_tuning is None else stated_tuning
        lost = capture.values.get("moonfix:lost_before") is True or bool(
            extents and index > extents[-1].end_index
        )
        sigma_s = capture.number("moonfix:time_sigma_s", MAX_SPAN_S) or 0.0
        if count > 0:
            extents.append(Extent(offset_bytes, count, index, lost, tuning, center_hz - first_hz, sigma_s))


def _in_order(captures: list[Fields], first_sample: int, name: str) -> list[tuple[int, Fields]]:
    """Each capture with its position in this file. Writers differ on whether that counts core:offset."""
    placed = sorted(((each.count("core:sample_start") or 0, each) for each in captures), key=lambda p: p[0])
    if placed and placed[0][0] >= first_sample:
        placed = [(position - first_sample, capture) for position, capture in placed]
    if placed and placed[0][0] == 0:
        return placed
    global_index = placed[0][1].count("core:global_index") if placed else None
    leading = {} if global_index is None else {"core:global_index": max(global_index - placed[0][0], 0)}
    return [(0, Fields(leading, name)), *placed]
