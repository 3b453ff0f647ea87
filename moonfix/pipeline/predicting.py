"""The `predict` job, in parts, so that the command can print millions of rows as they come."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from moonfix.formats.config import Options
from moonfix.model import Prediction, predict

from .configs import LinkConfig, TimeSpan, receiver_site
from .maps import ionosphere

_PART_ROWS = 8192  # worked out at once, which keeps the arrays in the CPU's cache


def predictions(options: Options) -> Iterator[Prediction]:
    """Each part has the warnings of the whole."""
    span = TimeSpan.of(options)
    seconds, link = span.seconds(), LinkConfig.of(options)
    ends = (link.carrier_hz, receiver_site(options), link.tx, link.vacuum, ionosphere(options))
    # This also refuses a date before any row is out.
    warnings = (
        predict(span.start, np.append(seconds[:: _PART_ROWS // 64], seconds[-1]), *ends).warnings
        + options.idle()
    )
    for first in range(0, len(seconds), _PART_ROWS):
        yield replace(predict(span.start, seconds[first : first + _PART_ROWS], *ends), warnings=warnings)


def joined(parts: Iterable[Prediction]) -> Prediction:
    first, *_ = parts = list(parts)
    names = [each.name for each in fields(first) if isinstance(getattr(first, each.name), np.ndarray)]
    whole: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(first, **whole)
