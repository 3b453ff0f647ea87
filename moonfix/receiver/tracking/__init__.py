"""Following the echo, causally. The narrow band around it is kept for the refinement."""

from .arc import TrackingArc
from .channel import TrackingChannel

__all__ = ["TrackingArc", "TrackingChannel"]
