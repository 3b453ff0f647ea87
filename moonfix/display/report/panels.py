"""The report's charts, each with a title and a sentence on how to read it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Site, Sky
from moonfix.model.link_budget import WSJT_BANDWIDTH_DB
from moonfix.model.measurement import thinned
from moonfix.pipeline.results import InputResult, RunResult
from moonfix.solver import Fix

from ..charts.curves import against_model
from ..charts.maps import close_map, world_map
from ..charts.nomograph import nomograph_svg
from ..charts.spectra import band_spectrum, echo_spectrum
from ..charts.waterfall import waterfall
from ..terminal import words
from .series import curves, running_fixes

WATERFALL_BYTES = 2_000_000  # for all recordings together, so that the file stays under 3 MB

_ELLIPSES_ALONG_TRACK = 5  # more would hide a ship's track


@dataclass(frozen=True, slots=True)
class Panel:
    title: str
    caption: str
    image: str  # a data: URI


def place_panels(outcome: RunResult, truth: Site | None) -> Iterator[Panel]:
    fix = outcome.fix
    if fix.site is None:
        return
    times = [each.measurement.time for each in fix.residuals]
    known = truth or (outcome.options.get("rx") if fix.miss_m is not None else None)
    running, sailed = (
        [] if words.unsettled(fix) else running_fixes(outcome),
        fix.sailed(max(times) - min(times) if times else 0.0),
    )
    yield Panel(
        "Close view",
        (
            "Around the first of the places above."
            if words.unsettled(fix)
            else "The ellipse should hold the true place 95 times in 100."
        )
        + " The running fix is the position as it stood while the measurements came in." * bool(running)
        + " The track is the log's, ending at the fix." * bool(sailed),
        close_map(
            fix,
            [each.site for each in running if each.site],
            known,
            "true place" if truth else "--rx",
            sailed,
            thinned(running, _ELLIPSES_ALONG_TRACK)[::-1] if sailed else (),
        ),
    )
    far_sites = list({each.track.far_site: None for each in outcome.inputs})
    far_name = "transmitter" if outcome.assumptions.locate == "rx" else "receiver"
    yield Panel(
        "Both hemispheres",
        "The fix, and any mirror solution across the equator that is left. The letters are those of the "
        "locator fields. In the shade, the Moon was down.",
        world_map(fix, [each for each in far_sites if each], far_name),
    )


def nomograph(fix: Fix) -> str | None:
    if fix.site is None or fix.time is None:
        return None
    greenwich_deg = math.degrees(Sky.at(fix.time, np.zeros(1)).greenwich_hour_angle_rad[0])
    return nomograph_svg(fix.site.latitude_deg, (greenwich_deg + fix.site.longitude_deg) % 360)


def signal_panels(outcome: RunResult) -> Iterator[Panel]:
    yield from waterfalls(outcome)
    spectra = [spectrum for each in outcome.inputs for spectrum in each.spectra]
    if spectra:
        chosen = max(spectra, key=lambda each: (each.limbs_hz is not None, each.duration_s))
        reading = (
            f"Its edges, from the Moon’s two limbs, are {chosen.limbs_hz[1] - chosen.limbs_hz[0]:.3g} "
            "Hz apart. The shift is measured midway between them."
            if chosen.limbs_hz
            else "Its edges could not be placed well enough, so the shift is measured at its centre of power."
        )
        yield Panel(
            "The echo’s spectrum",
            f"Over {chosen.duration_s / 60:.0f} min, with the path taken out. {reading}",
            echo_spectrum(chosen, [each for each in spectra if each is not chosen]),
        )


def waterfalls(outcome: RunResult) -> list[Panel]:
    seen = [each for each in outcome.inputs if each.scope and each.scope.overview]
    shown: list[Panel] = []
    for count, heard in enumerate(seen):
        more = [*shown, *_waterfalls(heard, named=len(seen) > 1)]
        if shown and sum(len(each.image) for each in more) > WATERFALL_BYTES:
            remark = f" To keep this file small, only {count} of the {len(seen)} recordings are shown."
            return [replace(shown[0], caption=shown[0].caption + remark), *shown[1:]]
        shown = more
    return shown


def _waterfalls(heard: InputResult, named: bool) -> Iterator[Panel]:
    assert heard.scope is not None and heard.start is not None
    lines, rows = heard.scope.overview, heard.track.measurements
    low_hz, high_hz = min(each.low_hz for each in lines), max(each.high_hz for each in lines)
    suffix = f": {heard.name}" * named
    if (around := heard.scope.around) is not None:
        yield Panel(
            f"The sound{suffix}",
            "The spectrum of each file. Hum and birdies stand still; a faint echo does not show here.",
            waterfall(lines, heard.start, (low_hz, high_hz), (), "Audio frequency, Hz"),
        )
        if around and rows:
            half_hz = float(np.median([each.high_hz for each in around]))
            yield Panel(
                f"Around the echo{suffix}",
                "The same files, with the dials and the measured Doppler shift taken out.",
                waterfall(around, heard.start, (-half_hz, half_hz), (), "Hz from the echo"),
            )
        else:
            yield Panel(
                f"Mean spectrum{suffix}",
                "A sharp peak is a steady tone, such as hum. The slopes are the radio’s filter.",
                band_spectrum(lines, "Audio frequency, Hz"),
            )
        return
    reading = (
        "The track runs between the two blue lines." if rows else "An echo would be a thin slanting line."
    )
    yield Panel(
        f"Waterfall{suffix}",
        f"All that was searched. {reading}",
        waterfall(lines, heard.start, (low_hz, high_hz), rows),
    )
    if not rows:
        yield Panel(
            f"Mean spectrum{suffix}",
            "A sharp peak is a steady line, such as a ground wave or a spur. An echo drifts, and is smeared.",
            band_spectrum(lines),
        )
        return
    least_hz, most_hz = min(each.doppler_hz for each in rows), max(each.doppler_hz for each in rows)
    margin_hz = max(0.2 * (most_hz - least_hz), 0.02 * (high_hz - low_hz))
    if most_hz - least_hz + 2 * margin_hz < 0.5 * (high_hz - low_hz):
        yield Panel(
            f"Around the echo{suffix}",
            "The same, enlarged. The slope is the drift that the Earth’s turning gives.",
            waterfall(lines, heard.start, (least_hz - margin_hz, most_hz + margin_hz), rows),
        )


def track_panels(outcome: RunResult) -> Iterator[Panel]:
    """The strength first, so that it follows the spectrum and the two fits stand side by side."""
    if not (found := curves(outcome)):
        return
    shift, drift, strength = found
    fitted = outcome.fix.site is not None
    if np.isfinite(strength.measured).any():
        yield Panel(
            "Strength",
            "The echo’s power over the noise in 1 Hz. "
            f"The median is {(median := np.nanmedian(strength.measured)):.1f} dB-Hz, or "
            f"{median - WSJT_BANDWIDTH_DB:+.0f} dB as WSJT-X states it.",
            against_model(strength, "C/N0", "dB-Hz", least_span=10.0),
        )
    yield Panel(
        "Doppler shift",
        "Received less transmitted frequency."
        + " Residuals should scatter about zero: a slope or a wave is an error that the model lacks."
        * fitted,
        against_model(shift, "Δf", "Hz"),
    )
    if np.isfinite(drift.measured).any():
        yield Panel(
            "Drift",
            "The rate at which the shift changes."
            + " It comes from a curve through neighbouring shifts, so its residuals are not independent."
            * fitted,
            against_model(drift, "Δḟ", "Hz/s"),
        )
