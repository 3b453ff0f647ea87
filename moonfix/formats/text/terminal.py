"""Users' text on its way to a terminal, and into messages."""

from __future__ import annotations

QUOTED_LENGTH = 50


def printable(text: str) -> str:
    """Spell out control, direction and undecodable characters, so that text cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode("ascii") for c in text)


def quoted(text: str) -> str:
    """A typed value as a message shows it."""
    return f"'{printable(text[:QUOTED_LENGTH])}{'…' if len(text) > QUOTED_LENGTH else ''}'"
