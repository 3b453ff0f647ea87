"""Telling the Moon's echo from the other signals that were tracked."""
