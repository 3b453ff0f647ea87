"""Δf and Δḟ against their Cramér-Rao bounds, for a clean sweep and for a fading echo.

python -m benchmarks.bounds [--seeds 8]

A row's bound on Δf is for its own interval. The bound on Δḟ is for the slope of a cubic through ten minutes
of such rows, since a receiver cannot know how the curve bends.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import moonfix
from benchmarks.accuracy import CARRIER_HZ, LINK, RX, START
from benchmarks.tables import heading, row
from moonfix.hardware.simulator import Surface

LENGTH_S = 600


def fading_information(cn0_db_hz):
    """Whittle's information about the shift in each second, for one who knows the spectrum exactly."""
    limb_hz = moonfix.predict(**LINK, rx=RX, start=START, duration=LENGTH_S).spread_hz.mean() / 2
    x = np.linspace(-1.1, 1.1, 8801)
    density = 10 ** (cn0_db_hz / 10) * Surface().spectrum(x) / (x[1] - x[0]) / limb_hz
    return np.trapezoid(np.gradient(np.log(1 + density), x) ** 2, x) / limb_hz


def squares(job):
    """Mean squares: of each error over its bound, and over its stated sigma."""
    fading, cn0_db_hz, seed = job
    kind = (
        LINK | {"rx": RX}
        if fading
        else {"frequency": CARRIER_HZ, "shift": 100, "drift": -0.05, "coherent": True}
    )
    source = moonfix.simulate(
        **kind, start=START, duration=LENGTH_S, cn0=cn0_db_hz, seed=seed, datatype="cf32_le"
    )
    rows = moonfix.track(source, hemisphere="north").columns()
    if len(rows["time"]) < 4:
        return [np.nan] * 4
    seconds, interval_s = (
        (rows["time"] - np.datetime64(START[:-1])) / np.timedelta64(1, "s"),
        rows["interval_s"],
    )
    clean = 2 * np.pi**2 / 3 * 10 ** (cn0_db_hz / 10) * interval_s**3
    information = fading_information(cn0_db_hz) * interval_s if fading else clean
    x, powers = seconds[:, None] / LENGTH_S, np.arange(4)
    slopes = powers * x ** np.maximum(powers - 1, 0) / LENGTH_S
    bound2 = np.sum(slopes @ np.linalg.inv((x**powers).T * information @ x**powers) * slopes, axis=1)
    shift = rows["doppler_hz"] - source.doppler_hz(seconds)
    drift = rows["doppler_rate_hz_s"] - (source.doppler_hz(seconds + 5) - source.doppler_hz(seconds - 5)) / 10
    ratios = (shift**2 * information, (shift / rows["doppler_sigma_hz"]) ** 2, drift**2 / bound2)
    return [each.mean() for each in (*ratios, (drift / rows["doppler_rate_sigma_hz_s"]) ** 2)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given = parser.parse_args()
    heading("Signal", "C/N0, dB-Hz", "Found", "Δf ÷ bound", "Δf ÷ its sigma", "Δḟ ÷ bound", "Δḟ ÷ its sigma")
    with ProcessPoolExecutor(2) as pool:
        for fading in (False, True):
            for cn0_db_hz in range(0, 71, 10):
                jobs = [(fading, cn0_db_hz, given.first + k) for k in range(given.seeds)]
                found = [each for each in pool.map(squares, jobs) if np.isfinite(each[0])]
                cells = [f"{each:.2f}" for each in np.sqrt(np.mean(found, axis=0))] if found else [""] * 4
                row("Fading" if fading else "Clean", cn0_db_hz, f"{len(found)} of {given.seeds}", *cells)


if __name__ == "__main__":
    main()
