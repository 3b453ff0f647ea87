"""Find where on Earth a receiver is from the Doppler shift of a Moon echo.

The names in `__all__` and in `moonfix.nrl5005.__all__` are the whole public API. All else may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from .api import Receiver, check, fix, info, nomograph, plan, point, predict, record, simulate, track
    from .errors import DeviceError, InputError, OutOfRangeError
    from .hardware import Block, Facts, Source
    from .hardware.simulator.simulation import Simulation
    from .model import Instant, Measurement, Prediction, Site, Track
    from .pipeline.results import Update
    from .solver import Alternative, Ellipse, Fix

__all__ = [
    "Alternative",
    "Block",
    "DeviceError",
    "Ellipse",
    "Facts",
    "Fix",
    "InputError",
    "Instant",
    "Measurement",
    "OutOfRangeError",
    "Prediction",
    "Receiver",
    "Simulation",
    "Site",
    "Source",
    "Track",
    "Update",
    "__version__",
    "check",
    "fix",
    "info",
    "nomograph",
    "plan",
    "point",
    "predict",
    "record",
    "simulate",
    "track",
]


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so that `moonfix --help` does not wait for numpy."""
    if name == "nrl5005":
        return importlib.import_module("moonfix.nrl5005")
    if name not in __all__:
        raise AttributeError(f"module 'moonfix' has no attribute {name!r}")
    homes = (
        importlib.import_module(f"moonfix.{home}")
        for home in (
            ["api"]
            if name.islower()
            else ["errors", "model", "hardware", "solver", "pipeline.results", "api"]
        )
    )
    return next(getattr(home, name) for home in homes if hasattr(home, name))


def __dir__() -> list[str]:
    return list(__all__)
