"""The `check` job: with the place known, how good is the station?"""

from .job import CheckPipeline
from .results import Check

__all__ = ["Check", "CheckPipeline"]
