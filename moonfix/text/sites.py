"""A SITE on the command line: coordinates, a locator or a transmitter's name."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..hardware import InputError
from ..solver import Site
from .coordinates import parse_coordinates
from .terminal import printable, quoted
from .transmitters import Transmitter, find_transmitter, known_transmitters


def parse_site(text: str, extra: Mapping[str, Transmitter] | None = None) -> Site:
    """`extra` holds the user's own transmitters. `sigma_m` tells how coarsely the place was given."""
    if transmitter := find_transmitter(text, extra):
        return transmitter.site
    if site := parse_coordinates(text):
        return site
    names = printable(", ".join([*known_transmitters(), *(extra or {})]))
    raise InputError(
        f"{quoted(text)} is not a site; give LAT,LON[,HEIGHT_M] such as 52.81,6.40, a locator such as "
        f"JO32et, or one of {names}."
    )


def format_site(site: Site) -> str:
    """Text that `parse_site` reads as the same place, with its sigma as a fourth number if it has one."""
    numbers = [_digits(site.latitude_deg, 4), _digits(site.longitude_deg, 4), _digits(site.height_m, 1)]
    return ",".join([*numbers, _digits(site.sigma_m, 1)] if site.sigma_m else numbers)


def _digits(number: float, at_least: int) -> str:
    return np.format_float_positional(float(number), precision=12, min_digits=at_least)
