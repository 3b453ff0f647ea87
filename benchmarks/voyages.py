"""Voyages drawn at random, each with turns, a current, and errors of the compass and the log.

python -m benchmarks.voyages [--first N] [--count N]
python -m benchmarks.voyages --watch    # memory and CPU through 12 hours with a running fix; Linux only
"""

import argparse
import os
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta

import numpy as np

import moonfix
from benchmarks.live import resident_mb
from benchmarks.tables import heading, row
from moonfix.model import Instant, Site, predict
from moonfix.model.motion import KNOT_M_S, Motion, ShipLog, course_and_speed, velocity
from moonfix.solver import CHI2_95


def ship(random, site, start, duration_s):
    """Its log turns and changes speed every 10 to 30 minutes. The truth has errors of the assumed size."""
    at_s, heading_deg, entries = -60.0, random.uniform(0, 360), []
    while at_s < duration_s + 60:
        speed_m_s, turn_deg = random.uniform(4, 20) * KNOT_M_S, random.uniform(-120, 120)
        entries += [
            (at_s, heading_deg, speed_m_s),
            (at_s := at_s + random.uniform(600, 1800), heading_deg, speed_m_s),
        ]
        for _ in range(20):
            at_s, heading_deg = at_s + 3, heading_deg + turn_deg / 20
            entries.append((at_s, heading_deg, speed_m_s))
        at_s += 30
    moving = [(start.tt_ns / 1e9 + at_s, velocity(deg, m_s)) for at_s, deg, m_s in entries]
    log = ShipLog((at_s, each.real, each.imag, 1, 0) for at_s, each in moving)
    current = course_and_speed(complex(*random.normal(0, 0.4 * KNOT_M_S, 2)))
    gain = velocity(random.normal(0, 1.5), random.normal(1, 0.02))
    return Site(
        site.latitude_deg, site.longitude_deg, 20, motion=Motion(*current, start + duration_s, log, gain=gain)
    )


def voyage(number, duration_s=3600):
    """The status, the squared error in sigmas, the error and the ellipse's half length."""
    random = np.random.default_rng([number, 26])
    carrier_hz = float(random.choice([432e6, 1296e6, 2320e6]))
    while True:
        start = Instant.of(
            datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=int(random.integers(500_000)))
        )
        rx, tx = (Site(random.uniform(-60, 65), random.uniform(-180, 180)) for _ in range(2))
        seen = predict(start, np.array([0.0, duration_s]), carrier_hz, rx, tx)
        if min(seen.rx_elevation_deg.min(), seen.tx_elevation_deg.min()) > 10:
            break
    rx = ship(random, rx, start, duration_s)
    source = moonfix.simulate(
        frequency=carrier_hz,
        tx=tx,
        rx=rx,
        start=start,
        duration=duration_s,
        cn0=random.uniform(20, 40),
        seed=number,
    )
    fix = moonfix.fix(
        source, height=20, offset_sigma=0, hemisphere="north" if rx.latitude_deg > 0 else "south"
    )
    if fix.site is None:
        return fix.status, np.nan, np.nan, np.nan
    error_m = fix.site.arcs_to_m(rx.at(fix.time).ecef_m)
    sigmas2 = float(error_m @ np.linalg.solve(fix.covariance_east_north_m2, error_m))
    return fix.status, sigmas2, float(np.hypot(*error_m)), fix.ellipse.semi_major_m


def table(numbers):
    with ProcessPoolExecutor() as pool:
        _, *columns = zip(*pool.map(voyage, numbers), strict=True)
    sigmas2, error_m, axis_m = np.array(columns)
    heading(
        "Voyages",
        "With a position",
        "Truth in the 95 % ellipse",
        "Worst, sigmas",
        "Median error, km",
        "Median half length, km",
    )
    medians = (f"{np.nanmedian(each) / 1000:.1f}" for each in (error_m, axis_m))
    row(
        len(numbers),
        np.isfinite(sigmas2).sum(),
        (sigmas2 < CHI2_95).sum(),
        f"{np.nanmax(sigmas2) ** 0.5:.1f}",
        *medians,
    )


def watch(hours=12):
    start = Instant.of(datetime(2025, 3, 8, 13, 30, tzinfo=UTC))
    rx = ship(np.random.default_rng(0), Site(62, 0), start, 3600 * hours)
    source = moonfix.simulate(frequency="432M", tx="60,5", rx=rx, start=start, duration=3600 * hours, cn0=30)
    marks = [(0.0, time.process_time())]
    heading("Hours", "% of a core, with the simulator", "MB", "Error, km", "Half length, km")

    def note(update):
        if update.heard_s >= marks[-1][0] + 7100 and update.fix and update.fix.site:
            marks.append((update.heard_s, time.process_time()))
            (heard_s, cpu_s), fix = np.subtract(marks[-1], marks[-2]), update.fix
            lengths = (
                f"{each / 1000:.1f}"
                for each in (fix.site.distance_to_m(rx.at(fix.time)), fix.ellipse.semi_major_m)
            )
            row(
                round(update.heard_s / 3600),
                f"{100 * cpu_s / heard_s:.2f}",
                f"{resident_mb(os.getpid()):.0f}",
                *lengths,
            )

    moonfix.fix(source, height=20, offset_sigma=0, hemisphere="north", on_update=note)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--watch", action="store_true")
    arguments = parser.parse_args()
    watch() if arguments.watch else table(range(arguments.first, arguments.first + arguments.count))
