"""A station's link budget, from the figures that its owner knows."""

from __future__ import annotations

from moonfix.errors import InputError
from moonfix.formats.config import BUDGET, Options
from moonfix.model.link_budget import LinkBudget, dish_gain_dbi, system_temperature_k

NOISE_FIGURE_DB = 1.0  # an ordinary preamplifier at the antenna


def link_budget(options: Options, carrier_hz: float, own_echo: bool) -> LinkBudget | None:
    """None where too little is known. Half a budget is refused only if it was typed for this job."""
    named, rx_gain_dbi = None if own_echo else options.transmitter, options["rx_gain"]
    if rx_gain_dbi is None and options["dish"]:
        rx_gain_dbi = dish_gain_dbi(options["dish"], carrier_hz)
    power_w = options.get("power", named and named.power_w)
    tx_gain_dbi = options.get("tx_gain", rx_gain_dbi if own_echo else named and named.gain_dbi)
    needed = {
        "--dish or --rx-gain": rx_gain_dbi,
        "--power": power_w,
        "--tx-gain": 0 if own_echo else tx_gain_dbi,
    }
    if missing := [flags for flags, value in needed.items() if value is None]:
        typed = options.given.keys() & set(BUDGET)
        if typed - ({"dish"} if options.peek("rotator") else set()):
            raise InputError(f"The link budget is not complete; give {', and '.join(missing)} too.")
        return None
    noise_k = options["noise_temperature"] or system_temperature_k(
        carrier_hz, options.get("noise_figure", NOISE_FIGURE_DB), rx_gain_dbi
    )
    estimated = bool(named and named.estimated and options["power"] is None)
    return LinkBudget(power_w, tx_gain_dbi, rx_gain_dbi, noise_k, estimated)
