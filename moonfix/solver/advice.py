"""What to do about the largest error of a fix."""

from __future__ import annotations

from .fix import Fix

CURES = {
    "noise": "Listen for longer: the error falls faster than the time grows.",
    "curvature": "Listen for longer, or on a day when the Moon is far from the equator.",
    "clock": "Set the computer's clock by GPS or NTP, and say how good it is with --clock-sigma.",
    "height": "Give --height, above the ellipsoid, from a GPS receiver, and its --height-sigma.",
    "transmitter_position": "Give --tx the sender's place to the metre, in place of a locator.",
    "oscillator": "Lock the receiver to GPS, or record with --reference or --pilot.",
    "troposphere": "Listen while the Moon is higher.",
    "ionosphere": "Correct the ionosphere with --ionex, listen at night, or use a higher band.",
    "lunar_terrain": "Listen for longer or on another night; a stronger echo, whose edges show, helps too.",
    "earth_orientation": "Upgrade the astropy-iers-data package.",
    "log": "Listen at rest, or measure the course and speed better.",
    "current": "Listen for longer, or state the current with --current and --current-sigma.",
    "doppler_tracking": "State each station's Doppler tracking and locator, or turn the tracking off.",
}


def next_step(fix: Fix) -> str | None:
    """None with no fix, whose reason has its own cure."""
    if not fix.error_budget_m:
        return None
    if fix.doubt:
        return "Clear up the first warning before you use this position."
    if fix.status == "ambiguous":
        return "Give --hemisphere or --near, or listen for longer, to rule the other place out."
    largest = max(fix.error_budget_m, key=fix.error_budget_m.__getitem__)
    return CURES.get(largest, CURES["noise"])
