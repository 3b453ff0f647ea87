"""The `predict` job, in parts, so that the command can print millions of rows as they come."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from itertools import islice
from typing import Any

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.text import parse_time
from moonfix.model import Array, Instant, Prediction, predict
from moonfix.model.instant import AnyTime

from .configs import MAX_ROWS, LinkConfig, TimeSpan, motion, receiver_site
from .maps import ionosphere

_PART_ROWS = 8192  # worked out at once, which keeps the arrays in the CPU's cache


def predictions(options: Options, times: Iterable[AnyTime] | None = None) -> Iterator[Prediction]:
    """Each part has the warnings of the whole. `times` replace the options' even steps."""
    (start, seconds), link = _moments(options, times), LinkConfig.of(options)
    rx = receiver_site(options)
    rx = replace(rx, motion=motion(options, start + float(seconds.max())) or rx.motion)
    ends = (link.carrier_hz, rx, link.tx, link.vacuum, ionosphere(options))
    # This also refuses a date before any row is out.
    warnings = (
        predict(start, np.append(seconds[:: _PART_ROWS // 64], seconds[-1]), *ends).warnings + options.idle()
    )
    for first in range(0, len(seconds), _PART_ROWS):
        yield replace(predict(start, seconds[first : first + _PART_ROWS], *ends), warnings=warnings)


def _moments(options: Options, times: Iterable[AnyTime] | None) -> tuple[Instant, Array]:
    if times is None:
        span = TimeSpan.of(options)
        return span.start, span.seconds()
    single = isinstance(times, str) or not isinstance(times, Iterable)
    listed: list[Any] = [*islice([times] if single else times, MAX_ROWS + 1)]
    if not 0 < len(listed) <= MAX_ROWS:
        raise InputError(f"A prediction takes from 1 to {MAX_ROWS} times; give a list of them.")
    # Text is read as an option is, so --timezone holds for it.
    zone = options["timezone"]
    instants = [Instant.of(parse_time(each, zone) if isinstance(each, str) else each) for each in listed]
    return instants[0], np.array([each - instants[0] for each in instants])


def joined(parts: Iterable[Prediction]) -> Prediction:
    first, *_ = parts = list(parts)
    names = [each.name for each in fields(first) if isinstance(getattr(first, each.name), np.ndarray)]
    whole: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(first, **whole)
