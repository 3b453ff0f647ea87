"""The live page: the waterfall, the Lissajous figure, the counter and the ellipse, in a browser."""

from .board import Board
from .server import PageServer

__all__ = ["Board", "PageServer"]
