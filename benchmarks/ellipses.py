"""Is the ellipse honest? Fixes of simulated echoes at random sites, dates, bands, strengths and surfaces.

python -m benchmarks.ellipses [--cases 240]
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import timedelta

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from moonfix.formats.config import Options
from moonfix.formats.text import parse_time
from moonfix.hardware.simulator import Scene, Surface
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.synthetic import simulator
from moonfix.solver import TERRAIN_SIGMA, Instant, Site, predict
from moonfix.solver.fix import CHI2_95

BANDS_HZ = [50.2e6, 144.1e6, 301e6, 432.1e6, 1296e6, 2320e6, 5760e6, 10_368e6]
CLOCK_SIGMA_S = 0.3


def anywhere(random):
    return Site(
        float(np.degrees(np.arcsin(random.uniform(-1, 1)))),
        random.uniform(-180, 180),
        random.uniform(0, 2000),
    )


def draw(random, longest_s):
    """Options for an echo with the Moon at least 5° up at both ends."""
    carrier_hz = float(random.choice(BANDS_HZ))
    duration_s = round(
        min(np.exp(random.uniform(np.log(400), np.log(3600))), longest_s, 900 * 10e9 / carrier_hz)
    )
    while True:
        rx = anywhere(random)
        tx = anywhere(random) if random.random() < 0.6 else None
        start = parse_time("2001-01-01") + timedelta(seconds=int(random.uniform(0, 25 * 3.15e7)))
        sky = predict(Instant.from_datetime(start), np.linspace(0, duration_s, 4), 1.0, rx, tx)
        if min(sky.tx_elevation_deg.min(), sky.rx_elevation_deg.min()) > 5:
            return {"frequency": carrier_hz, "tx": tx, "rx": rx, "start": start, "duration": duration_s}


def case(number, longest_s=3600):
    """One fix. In odd cases terrain, clock and height are as wrong as the budget allows for."""
    random = np.random.default_rng([2025, number])
    options, spoilt = draw(random, longest_s), number % 2
    surface = Surface(
        peak_width=random.uniform(0.07, 0.3),
        diffuse_share=random.uniform(0.05, 0.6),
        limb_darkening=random.uniform(0.3, 2.5),
        peak_offset=spoilt * random.normal(0, TERRAIN_SIGMA),
        limb_relief=random.uniform(0.0015, 0.004),
    )
    keying_s = [None, None, None, (40.0, 20.0), (2.5, 2.5)][random.integers(5)]
    cn0 = random.uniform(10, 55) + 5 * np.log10(options["frequency"] / 432e6)
    source = simulator(Options.of(options), Scene(cn0, surface, keying_s=keying_s, seed=number))
    late = timedelta(seconds=spoilt * random.normal(0, CLOCK_SIGMA_S))
    source.facts = replace(source.facts, start=source.facts.start + late, time_sigma_s=CLOCK_SIGMA_S)
    truth = options["rx"]
    told = {
        "frequency": options["frequency"],
        "tx": options["tx"],
        "height": truth.height_m + spoilt * random.normal(0, 20),
    }
    outcome = Pipeline(
        [source], Options.of(told | {"hemisphere": "north" if truth.latitude_deg > 0 else "south"})
    ).run()

    fix, rows = outcome.fix, outcome.heard[0].track.measurements
    result = {
        "number": number,
        "spoilt": spoilt,
        "status": fix.status,
        "reason": fix.reason,
        "warnings": fix.warnings,
    }
    result |= {
        "mhz": options["frequency"] / 1e6,
        "cn0": cn0,
        "seconds": options["duration"],
        "keying": keying_s,
    }
    result |= {"latitude": truth.latitude_deg, "methods": sorted({each.method for each in rows})}
    if fix.site:
        far = fix.site.distance_to_m(truth) > 3e6
        error_m = fix.site.offset_to_m(truth)
        for name, covariance in (
            ("total", fix.covariance_east_north_m2),
            ("noise", fix.noise_covariance_east_north_m2),
        ):
            result[name] = np.inf if far else float(error_m @ np.linalg.solve(covariance, error_m))
    return result


def summary(results):
    """Squared errors are in units of the covariance, so an honest one has a mean of 2."""
    fixed = [each for each in results if "total" in each]
    noise = np.array([each["noise"] for each in fixed if not each["spoilt"]])
    return {
        "cases": len(results),
        "fixes": len(fixed),
        "held by the 95 % ellipse": np.mean([each["total"] < CHI2_95 for each in fixed]),
        "cases with noise alone": len(noise),
        "of those, held by the noise ellipse": np.mean(noise < CHI2_95),
        "of those, RMS error over the noise ellipse": np.sqrt(noise.mean() / 2),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=240)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--list", action="store_true", help="print every case")
    arguments, results = parser.parse_args(), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for result in pool.map(case, range(arguments.first, arguments.first + arguments.cases)):
            results.append(result)
            if arguments.list:
                print(result, flush=True)
    for name, value in summary(results).items():
        print(f"{name:<45}{value:.3g}")


if __name__ == "__main__":
    main()
