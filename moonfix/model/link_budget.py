"""The echo's strength, by the radar equation."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .path import LIGHT_M_S, MOON_RADIUS_M
from .site import Array

BOLTZMANN_J_K = 1.380649e-23
RADAR_ALBEDO = 0.065  # the cross section over the disc's area: the usual figure for moonbounce
NARROW_BEAM_DBI = 50.0  # such a beam is about as wide as the Moon


@dataclass(frozen=True, slots=True)
class LinkBudget:
    """A link's power, gains and noise. It assumes matched polarisation and beams that cover the Moon."""

    power_w: float
    tx_gain_dbi: float
    rx_gain_dbi: float
    noise_temperature_k: float

    def received_dbw(self, carrier_hz: float, delay_s: Array) -> Array:
        sent_dbw = 10 * math.log10(self.power_w)
        return sent_dbw + self.tx_gain_dbi + self.rx_gain_dbi - path_loss_db(carrier_hz, delay_s)

    def cn0_db_hz(self, carrier_hz: float, delay_s: Array) -> Array:
        return self.received_dbw(carrier_hz, delay_s) - 10 * math.log10(
            BOLTZMANN_J_K * self.noise_temperature_k
        )


def path_loss_db(carrier_hz: float, delay_s: Array) -> Array:
    """Return the loss between isotropic antennas. The legs differ by under 2 %, so their mean is used."""
    cross_section_m2 = RADAR_ALBEDO * math.pi * MOON_RADIUS_M**2
    range_m, wavelength_m = delay_s * LIGHT_M_S / 2, LIGHT_M_S / carrier_hz
    return np.asarray(10 * np.log10((4 * math.pi) ** 3 * range_m**4 / (wavelength_m**2 * cross_section_m2)))


def beam_width_deg(dish_m: float, carrier_hz: float) -> float:
    """Between the half-power points, for a usual feed."""
    return 70 * LIGHT_M_S / carrier_hz / dish_m
