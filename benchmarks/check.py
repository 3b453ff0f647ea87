"""How often `moonfix check` finds a faint echo, and how often it finds one that is not there.

python -m benchmarks.check [--echoes 20] [--empty 200]
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import moonfix
from benchmarks.tables import heading, row
from moonfix.formats.config import Options
from moonfix.hardware.simulator import Birdie, Scene
from moonfix.model import MAX_DRIFT_PER_S
from moonfix.pipeline.synthetic import simulator

SITES = {"tx": "51.251,5.203,30", "rx": "40.612,-3.704,700"}
KNOWN_TO_HZ = 50.0


def checked(seed, carrier_hz, duration_s, cn0_db_hz, birdies):
    """Birdies lie near the echo, and drift as fast as any echo, so that some run along its path."""
    random = np.random.default_rng([seed, 15])
    link = SITES | {
        "frequency": carrier_hz,
        "start": f"2025-03-08T{random.integers(16, 23)}:00Z",
        "duration": duration_s,
    }
    path_hz = moonfix.predict(**link).doppler_hz
    lines = tuple(
        Birdie(
            path_hz[0] + random.uniform(-100, 100),
            random.uniform(0, 40),
            random.uniform(-1, 1) * MAX_DRIFT_PER_S * carrier_hz,
        )
        for _ in range(birdies)
    )
    ppm = random.uniform(-1, 1) * KNOWN_TO_HZ / carrier_hz * 1e6
    band = {
        "center": carrier_hz + round(path_hz.mean()),
        "rate": 500 * np.ceil((np.ptp(path_hz) + 300) / 500),
    }
    source = simulator(Options.of(link | band), Scene(cn0_db_hz, ppm=ppm, birdies=lines, seed=seed))
    return moonfix.check(source, **SITES, frequency=carrier_hz, offset_sigma=KNOWN_TO_HZ), ppm


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--echoes", type=int, default=20)
    parser.add_argument("--empty", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given = parser.parse_args()
    heading("Carrier", "Minutes", "Echo, dB-Hz", "Birdies", "Checks", "Echo found")
    cases = [(1296e6, 3600, -4.0, birdies, given.echoes) for birdies in (0, 3)]
    cases += [(432e6, 900, None, birdies, given.empty) for birdies in (0, 3)]
    for carrier_hz, duration_s, cn0_db_hz, birdies, count in cases:
        found = 0
        for seed in range(given.first, given.first + count):
            result, ppm = checked(seed, carrier_hz, duration_s, cn0_db_hz, birdies)
            right = result["echo_found"] and abs(result["offset_ppm"] - ppm) < 5 * result["offset_sigma_ppm"]
            found += result["echo_found"] if cn0_db_hz is None else right
        row(f"{carrier_hz / 1e6:g} MHz", duration_s // 60, cn0_db_hz or "none", birdies, count, found)


if __name__ == "__main__":
    main()
