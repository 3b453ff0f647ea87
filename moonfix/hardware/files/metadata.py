"""The facts that a fix needs of any source, and the options that supply them."""

from __future__ import annotations

from moonfix.errors import InputError

from ..source import Facts
from .description import Stamp
from .stamps import shown


def require_metadata(facts: Facts, name: str = "The source", local_stamp: Stamp | None = None) -> None:
    """Refuse a source that lacks any. `local_stamp` is a start that lacks only its zone."""
    center = "dial frequency" if facts.sideband else "centre frequency"
    needs = [
        (facts.datatype, "sample type", "--datatype (such as cu8, ci16_le or cf32_le)"),
        (facts.sample_rate_hz, "sample rate", "--rate"),
        (facts.center_hz, center, "--center"),
        (facts.start, "start time", "--start"),
    ]
    if local_stamp:
        needs[-1] = (None, "time zone (its writer keeps local time)", "--timezone")
        if all(value is not None for value, _, _ in needs[:-1]):
            raise InputError(needs_zone(name, local_stamp))
    if missing := [(what, option) for value, what, option in needs if value is None]:
        whats, options = zip(*missing, strict=True)
        raise InputError(f"{name} does not say its {_listed(whats, 'or')}; give {_listed(options, 'and')}.")


def needs_zone(name: str, stamp: Stamp) -> str:
    return (
        f"{name} began at {shown(stamp.time)} by {stamp.origin}, whose zone is not recorded; "
        "give --timezone, such as Europe/Amsterdam, +01:00 or UTC."
    )


def _listed(words: tuple[str, ...], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]
