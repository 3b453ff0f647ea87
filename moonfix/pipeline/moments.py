"""The moments that a prediction is for."""

from __future__ import annotations

from datetime import UTC, datetime

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.settings import Settings
from moonfix.solver import Array, Instant

MAX_ROWS = 10_000_000


def moments(settings: Settings) -> tuple[Instant, Array]:
    """From --start, or now, to the end of --duration inclusive."""
    start = Instant.from_datetime(settings.start or datetime.now(UTC).replace(microsecond=0))
    duration_s, step_s = 3600.0 if settings.duration is None else settings.duration, settings.step or 60.0
    if duration_s / step_s > MAX_ROWS:
        raise InputError(f"That is over {MAX_ROWS} rows; give a longer --step or a shorter --duration.")
    return start, np.arange(int(duration_s / step_s + 1e-9) + 1) * step_s
