"""The live page: the waterfall, the Lissajous figure, the counter and the ellipse, in a browser."""

from .server import PageServer
from .state import PageState

__all__ = ["PageServer", "PageState"]
