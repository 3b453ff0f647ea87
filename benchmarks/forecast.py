"""`moonfix plan` against what `fix` achieves: python -m benchmarks.forecast [SEEDS [FIRST]]"""

import sys

import numpy as np

import moonfix
from moonfix.formats.text import parse_site

LINK = {"tx": "51.251,5.203,30", "rx": "40.612,-3.704,700", "start": "2025-03-08T17:30:00Z", "duration": 600}
GRAVES = {"tx": "GRAVES", "start": "2025-03-15T01:00:00Z", "keying": "0.8,4", "duration": 1800}
CASES = {
    "432 MHz, 10 min, 6 dB-Hz": {"frequency": "432M", "cn0": 6},
    "432 MHz, 10 min, 15 dB-Hz": {"frequency": "432M", "cn0": 15},
    "432 MHz, 10 min, 25 dB-Hz": {"frequency": "432M", "cn0": 25},
    "432 MHz, 10 min, 40 dB-Hz": {"frequency": "432M", "cn0": 40},
    "432 MHz, 10 min, 55 dB-Hz": {"frequency": "432M", "cn0": 55},
    "301 MHz, 30 min, 42 dB-Hz": {"frequency": "301M", "cn0": 42, "duration": 1800},
    "1296 MHz, 10 min, 35 dB-Hz, own echo": {"frequency": "1296M", "cn0": 35, "tx": None},
    "GRAVES, keyed, 30 min, 30 dB-Hz": GRAVES | {"cn0": 30},
}


def compare(options, seeds, first=0):
    """The forecast, the RMS that the fixes state for their noise, their true RMS error, and their number."""
    link = LINK | options
    told = {"frequency": link.get("frequency"), "tx": link["tx"], "height": 700, "hemisphere": "north"}
    sources = (moonfix.simulate(**link, seed=seed) for seed in range(first, first + seeds))
    fixes = [fix for source in sources if (fix := moonfix.fix(source, **told)).site]
    stated_m2 = np.mean([np.trace(fix.noise_covariance_east_north_m2) for fix in fixes])
    true_m2 = np.mean([fix.site.distance_to_m(parse_site(link["rx"])) ** 2 for fix in fixes])
    planned = moonfix.plan(**{name: value for name, value in link.items() if name != "keying"})
    return planned["noise_rms_m"], np.sqrt(stated_m2), np.sqrt(true_m2), len(fixes)


if __name__ == "__main__":
    print("| case | forecast | stated by `fix` | true error | fixes |\n|---|---|---|---|---|")
    for name, options in CASES.items():
        forecast_m, stated_m, true_m, count = compare(options, *map(int, sys.argv[1:] or [20]))
        ratios = f"× {stated_m / forecast_m:.2f} | × {true_m / forecast_m:.2f}"
        print(f"| {name} | {forecast_m / 1000:.2f} km | {ratios} | {count} |", flush=True)
