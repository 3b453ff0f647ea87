"""An axis of UTC that stays legible from seconds to months."""

from __future__ import annotations

from matplotlib import dates
from matplotlib.axis import Axis


def label_times(axis: Axis, narrow: bool = False) -> None:
    """Call it once the limits are set."""
    first, last = sorted(axis.get_view_interval())
    hours = (last - first) * 24
    form = "%H:%M:%S" if hours < 0.1 else "%H:%M" if hours < 48 else "%b %d" if hours < 4000 else "%Y-%m"
    most = 5 if hours < 0.1 else 7
    axis.set_major_locator(dates.AutoDateLocator(minticks=2, maxticks=most))  # type: ignore[no-untyped-call]
    axis.set_major_formatter(dates.DateFormatter(form))  # type: ignore[no-untyped-call]
    day = dates.num2date((first + last) / 2 if hours < 2 else first)  # type: ignore[no-untyped-call]
    axis.set_label_text(f"UTC, {'from ' * bool(hours >= 2)}{day:%Y-%m-%d}")
    if narrow:
        ticks = [each for each in axis.get_majorticklocs() if first <= each <= last]
        axis.set_ticks(ticks[len(ticks) // 4 :: max(len(ticks) // 2, 2)])
        axis.set_label_text(f"{day:%b %d}, UTC")
