"""How often a band with no echo gives a fix, and how often noise alone passes the tracker's search.

python -m benchmarks.false_alarms [--runs 200] [--hours 20]
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import moonfix
from benchmarks.stations import draw_link
from benchmarks.tables import heading, row
from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import Facts
from moonfix.hardware.simulator import Scene
from moonfix.hardware.simulator.troubles import Birdie
from moonfix.model import MAX_DRIFT_PER_S
from moonfix.pipeline.synthetic import simulator
from moonfix.receiver import ReceiverOptions
from moonfix.receiver.acquisition.search import FALSE_ALARMS_PER_HOUR, Search
from moonfix.receiver.front_end.rate_plan import RatePlan
from moonfix.receiver.types import Frame


def count(carrier_hz, hours, allowed_per_hour, seed=0):
    """Candidates over the threshold, and those that the further tests then passed to the tracker."""
    plan = RatePlan.of(ReceiverOptions(carrier_hz), Facts(sample_rate_hz=carrier_hz * 1.5e-6), 0.0)
    search, random = Search(plan, 0.0, allowed_per_hour), np.random.default_rng(seed)
    valid, locks = np.ones(plan.narrow_frame_size, bool), 0
    for index in range(round(hours * 3600 / plan.frame_s)):
        noise = random.standard_normal(2 * plan.frame_size, np.float32).view(np.complex64)
        locks += search.process(Frame(index, noise, valid, None, 0.0)) is not None
    return search.alarms, locks


def empty_run(number):
    """Half an hour on a receiver that is on frequency, among birdies, meteors and aircraft, and no echo."""
    random = np.random.default_rng([23, number])
    link = draw_link(random, 1800)[0]
    link |= {"frequency": float(random.choice([143.05e6, 432e6, 1296e6])), "duration": 1800}
    try:
        band = simulator(Options.of(link)).facts
    except InputError:  # the Moon sets in that time
        return empty_run(number + 1_000_000)
    # From too faint to track to far over any echo, and half of them with a drift that the Moon could give.
    fastest_hz_s, low_hz = MAX_DRIFT_PER_S * link["frequency"], band.center_hz - link["frequency"]
    birdies = tuple(
        Birdie(
            low_hz + band.sample_rate_hz * random.uniform(-0.4, 0.4),
            random.uniform(-5, 30),
            fastest_hz_s * random.uniform(-0.5, 0.5),
        )
        for _ in range(random.integers(4))
    )
    passing = {"meteors_per_hour": random.uniform(0, 60), "aircraft_per_hour": random.uniform(0, 6)}
    source = simulator(Options.of(link), Scene(None, birdies=birdies, seed=number, **passing))
    fix = moonfix.fix(source, frequency=link["frequency"], tx=link["tx"], offset_sigma=0)
    return number, fix.site is not None, any("every place's path" in each for each in fix.warnings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=20)
    parser.add_argument("--first", type=int, default=0, help="the seed")
    parser.add_argument("--runs", type=int, default=200)
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(empty_run, range(given.first, given.first + given.runs)))
    heading("Runs with no echo", "Fixes", "Of those, by the search over places", "Cases")
    fixed = [each for each in runs if each[1]]
    row(len(runs), len(fixed), sum(each[2] for each in fixed), " ".join(str(each[0]) for each in fixed))
    heading("Carrier", "Set for, per hour", "Hours", "Over the threshold", "Passed to the tracker")
    for carrier_hz in (432e6, 1296e6):
        # The true setting would take years to show; a far looser one tests the same formula.
        for allowed, span in ((10.0, given.hours / 4), (FALSE_ALARMS_PER_HOUR, given.hours)):
            alarms, locks = count(carrier_hz, span, allowed, given.first)
            row(f"{carrier_hz / 1e6:g} MHz", f"{allowed:g}", f"{span:g}", alarms, locks)


if __name__ == "__main__":
    main()
