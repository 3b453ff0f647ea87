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
WSJT_BANDWIDTH_DB = 34.0  # WSJT-X states signal over the noise in 2500 Hz
# The rest are the round figures of amateur practice.
BEAM_FACTOR_DEG = 70  # a dish's beam width times its diameter in wavelengths, for a usual feed
DISH_EFFICIENCY = 0.6
SKY_AT_144_MHZ_K, SKY_SLOPE, COSMIC_K = 330.0, -2.6, 2.7  # WSJT-X's sky map runs from 196 to 3038 K there
GROUND_K = ((144e6, 1e9), (80.0, 40.0))  # a Yagi sees more of the ground than a dish does
MOON_K, MOON_RADIUS_DEG = 220.0, 0.26
BRIGHT_CENTRE = 0.6  # of the decibels that a narrow beam would lose on an evenly bright disc


@dataclass(frozen=True, slots=True)
class LinkBudget:
    """A link's power, gains and noise. It assumes matched polarisation."""

    power_w: float
    tx_gain_dbi: float
    rx_gain_dbi: float
    noise_temperature_k: float
    estimated: bool = False  # whether the transmitter's power and gain are only estimates

    def received_dbw(self, carrier_hz: float, delay_s: Array) -> Array:
        sent_dbw = 10 * math.log10(self.power_w)
        filled = _beam_filled(self.tx_gain_dbi) + _beam_filled(self.rx_gain_dbi)
        missed_db = -10 * BRIGHT_CENTRE * math.log10(-math.expm1(-filled) / filled)
        return sent_dbw + self.tx_gain_dbi + self.rx_gain_dbi - missed_db - path_loss_db(carrier_hz, delay_s)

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
    return BEAM_FACTOR_DEG * LIGHT_M_S / carrier_hz / dish_m


def dish_gain_dbi(dish_m: float, carrier_hz: float) -> float:
    return 10 * math.log10(DISH_EFFICIENCY * (math.pi * dish_m * carrier_hz / LIGHT_M_S) ** 2)


def system_temperature_k(carrier_hz: float, noise_figure_db: float, gain_dbi: float) -> float:
    """A usual sky, the ground, the Moon's own warmth and the receiver."""
    sky_k = COSMIC_K + SKY_AT_144_MHZ_K * (carrier_hz / 144e6) ** SKY_SLOPE
    moon_k = -MOON_K * math.expm1(-_beam_filled(gain_dbi))
    return float(sky_k + np.interp(carrier_hz, *GROUND_K) + moon_k + 290 * (10 ** (noise_figure_db / 10) - 1))


def _beam_filled(gain_dbi: float) -> float:
    """By how many nepers a Gaussian beam of this gain has fallen at the Moon's limb."""
    width_deg = BEAM_FACTOR_DEG * math.pi * math.sqrt(DISH_EFFICIENCY / 10 ** (gain_dbi / 10))
    return 4 * math.log(2) * (MOON_RADIUS_DEG / width_deg) ** 2
