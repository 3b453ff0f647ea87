"""Is the ellipse honest? Fixes of simulated echoes at random sites, dates, bands and strengths, with the
troubles of real stations drawn at random. moonfix is told of none of them.

python -m benchmarks.ellipses [--cases 300] [--clean]
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import timedelta
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.stations import draw_link, troubled
from benchmarks.tables import heading, row
from moonfix.formats.config import Options
from moonfix.hardware.simulator import Scene, Surface
from moonfix.model.line_shape import TERRAIN_SIGMA
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.synthetic import simulator
from moonfix.solver import CHI2_95

CLOCK_SIGMA_S = 0.3


def case(number, longest_s=2400, clean=False, strong_reference=False):
    """One fix. In odd cases terrain, clock and height are as wrong as the budget allows for."""
    random = np.random.default_rng([2025, number])
    (link, shifts_hz), spoilt = draw_link(random, longest_s), number % 2
    surface = Surface(
        peak_width=random.uniform(0.07, 0.3),
        diffuse_share=random.uniform(0.05, 0.6),
        limb_darkening=random.uniform(0.3, 2.5),
        peak_offset=spoilt * random.normal(0, TERRAIN_SIGMA),
        limb_relief=random.uniform(0.0015, 0.004),
    )
    keying_s = [None, None, None, (40.0, 20.0), (2.5, 2.5)][random.integers(5)]
    cn0 = random.uniform(10, 50) + 5 * np.log10(link["frequency"] / 432e6)
    scene = Scene(cn0, surface, keying_s=keying_s, seed=number)
    source, troubles = (
        (simulator(Options.of(link), scene), ["locked"])
        if clean
        else troubled(random, link, shifts_hz, scene, strong_reference)
    )
    source.facts = replace(
        source.facts,
        start=source.facts.start + timedelta(seconds=spoilt * random.normal(0, CLOCK_SIGMA_S)),
        time_sigma_s=CLOCK_SIGMA_S,
        frequency_basis="locked" if troubles[0] == "locked" else "unknown",
    )
    truth = link["rx"]
    told = {
        "frequency": link["frequency"],
        "tx": link["tx"],
        "height": truth.height_m + spoilt * random.normal(0, 20),
        "hemisphere": "north" if truth.latitude_deg > 0 else "south",
        "reference": troubles[0] in ("ground wave", "troposcatter"),
    }
    outcome = Pipeline([source], Options.of(told)).run()

    fix = outcome.fix
    result = {"number": number, "spoilt": spoilt, "troubles": troubles, "mhz": link["frequency"] / 1e6}
    result |= {"cn0": round(float(cn0)), "seconds": link["duration"], "keying": keying_s}
    result |= {"rows": len(outcome.inputs[0].track.measurements), "reason": fix.reason}
    result["unsettled"] = bool(fix.doubt)
    if fix.site:
        error_m = fix.site.arcs_to_m(replace(truth, height_m=fix.site.height_m).ecef_m)
        result["miss_m"] = round(float(np.hypot(*error_m)))
        for name, covariance in (
            ("total", fix.covariance_east_north_m2),
            ("noise", fix.noise_covariance_east_north_m2),
        ):
            result[name] = round(float(error_m @ np.linalg.solve(covariance, error_m)), 2)
    return result


def summary(results):
    """Squared errors are in units of the covariance, so an honest one has a mean of 2."""
    fixed = [each for each in results if "total" in each]
    silent = [each for each in results if "no echo" in each["troubles"]]
    usable = [each for each in results if not {"no echo", "crystal"} & set(each["troubles"])]
    # Only where the oscillator and the times are right is noise the whole error.
    noise = np.array(
        [
            each["noise"]
            for each in fixed
            if not each["spoilt"] and not {"crystal", "transceiver"} & set(each["troubles"])
        ]
    )
    return {
        "cases with an echo": len(results) - len(silent),
        "fixes": len(fixed),
        # A free crystal that warms up for half an hour leaves no position to find.
        "cases with an echo, and a locked receiver or a reference": len(usable),
        "of those, fixes": sum("total" in each for each in usable),
        "fixes that are called not settled": sum(each["unsettled"] for each in fixed),
        "worst of the others, in sigmas": np.sqrt(
            max(each["total"] for each in fixed if not each["unsettled"])
        ),
        "held by the 95 % ellipse": np.mean([each["total"] < CHI2_95 for each in fixed]),
        "worst, in sigmas": np.sqrt(max(each["total"] for each in fixed)),
        "cases with no echo": len(silent),
        "of those, with any row": sum(each["rows"] > 0 for each in silent),
        "cases with noise alone": len(noise),
        "of those, held by the noise ellipse": np.mean(noise < CHI2_95),
        "of those, RMS error over the noise ellipse": np.sqrt(noise.mean() / 2),
    }


def by_trouble(results):
    heading("Receiver or trouble", "Cases with an echo", "Fixes", "Held", "Worst, sigmas")
    for name in sorted({name for each in results for name in each["troubles"]} - {"no echo"}):
        cases = [each for each in results if name in each["troubles"] and "no echo" not in each["troubles"]]
        errors = np.array([each["total"] for each in cases if "total" in each])
        row(
            name,
            len(cases),
            len(errors),
            int((errors < CHI2_95).sum()),
            f"{errors.max(initial=0) ** 0.5:.1f}",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--clean", action="store_true", help="a locked receiver and an empty band")
    parser.add_argument("--list", action="store_true", help="print every case")
    arguments, results = parser.parse_args(), []
    numbers = range(arguments.first, arguments.first + arguments.cases)
    with ProcessPoolExecutor(arguments.workers) as pool:
        for result in pool.map(partial(case, clean=arguments.clean), numbers):
            results.append(result)
            if arguments.list:
                print(result, flush=True)
    for name, value in summary(results).items():
        print(f"{name:<60}{value:.3g}")
    by_trouble(results)


if __name__ == "__main__":
    main()
