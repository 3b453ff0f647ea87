"""One look for every chart, and its way into a page."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import NDArray

from moonfix.model import Array, Instant

INK, GREY, RULE, BLUE, ORANGE, GREEN = "#1c2530", "#66717e", "#e2e6ea", "#1c6bb0", "#d9480f", "#237a3b"
WIDTH_IN = 4.6  # so that the lettering is still legible when the chart is as narrow as a phone
DOTS_PER_IN = 200
Times = NDArray[np.datetime64]
_Arguments = ParamSpec("_Arguments")

_LOOK: dict[Any, Any] = {
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": 9.5,
    "ytick.labelsize": 9.5,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "date.converter": "concise",
    "timezone": "UTC",
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "svg.hashsalt": "moonfix",
}


def chart(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, str]:
    """Draw in the house style, whatever the user's matplotlibrc says, and return a data: URI."""

    @wraps(draw)
    def drawn(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> str:
        with matplotlib.rc_context():
            matplotlib.rcdefaults()
            matplotlib.rcParams.update(_LOOK)
            kind, content = _encoded(draw(*args, **kwargs))
        return f"data:image/{kind};base64,{base64.b64encode(content).decode('ascii')}"

    return drawn


def _encoded(figure: Figure) -> tuple[str, bytes]:
    buffer = io.BytesIO()
    if any(axes.images for axes in figure.axes):  # a picture of noise is five times the size without loss
        figure.savefig(buffer, format="jpeg", dpi=DOTS_PER_IN, pil_kwargs={"quality": 80, "subsampling": 0})
        return "jpeg", buffer.getvalue()
    figure.savefig(buffer, format="svg", dpi=DOTS_PER_IN, metadata={"Date": None, "Creator": None})
    return "svg+xml", re.sub(rb"'DejaVu Sans'[^;\"]*", b"system-ui, sans-serif", buffer.getvalue())


def blank(height_in: float) -> Figure:
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained")


def legend(figure: Figure, axes: Axes, columns: int = 3) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def utc(start: Instant, seconds: Array) -> Times:
    """For an axis: a leap second on the way is not seen at this scale."""
    origin = np.datetime64(start.to_datetime().replace(tzinfo=None), "ms")
    times: Times = origin + (seconds * 1000).astype("timedelta64[ms]")
    return times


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
