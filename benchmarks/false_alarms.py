"""How often noise alone passes the search's threshold, against the rate that the threshold was set for.

python -m benchmarks.false_alarms [--hours 20]
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.tables import heading, row
from moonfix.hardware import Facts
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=20)
    parser.add_argument("--first", type=int, default=0, help="the seed")
    given = parser.parse_args()
    heading("Carrier", "Set for, per hour", "Hours", "Over the threshold", "Passed to the tracker")
    for carrier_hz in (432e6, 1296e6):
        # The true setting would take years to show; a far looser one tests the same formula.
        for allowed, span in ((10.0, given.hours / 4), (FALSE_ALARMS_PER_HOUR, given.hours)):
            alarms, locks = count(carrier_hz, span, allowed, given.first)
            row(f"{carrier_hz / 1e6:g} MHz", f"{allowed:g}", f"{span:g}", alarms, locks)


if __name__ == "__main__":
    main()
