"""WSJT-X's folders: a night's time and memory, the ellipse under mistakes, and how faint a Q65 is found."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

import moonfix
from benchmarks.tables import heading, row
from moonfix.formats.config import Options
from moonfix.hardware.simulator import Scene, Surface
from moonfix.hardware.simulator.mistakes import Mistakes
from moonfix.hardware.simulator.saving import save_period
from moonfix.model import Instant, Site, predict
from moonfix.model.dials import METHODS, Dial
from moonfix.model.movements import End, Pair
from moonfix.model.wsjtx_model import locator_site
from moonfix.pipeline.results import FILES_USED
from moonfix.pipeline.wsjtx.synthetic import simulated_station

HOME = Site(47.31, 8.21, 500)
FIRST_NIGHT, LUNAR_DAY = datetime(2025, 3, 3, 10, 40, tzinfo=UTC), timedelta(hours=24, minutes=54)
NIGHT_S = 4800 * 6
TIMED = """
import json, sys, time, moonfix
from benchmarks.memory import peak_mb
print(json.dumps([moonfix.fix(sys.argv[1], height=500).to_dict(), peak_mb(), time.process_time()]))
"""
# The plainest use of the same files: read each, and take one spectrum of it.
PEER = """
import pathlib, sys, numpy, soundfile
for path in pathlib.Path(sys.argv[1]).iterdir():
    numpy.abs(numpy.fft.rfft(soundfile.read(path)[0]))
"""
SUBMODES = {
    50.2e6: "60A",
    144.1e6: "60A",
    432.1e6: "60B",
    1296.1e6: "60C",
    2320.1e6: "30C",
    10_368.1e6: "60D",
}
USUAL_METHODS = ("none", "full", "cfom", "own-echo")
_OF_BOTH = ("method", "RIT", "RIT in mid-run", "clock", "date", "late sound", "tracking stops")
MISTAKES = {  # of Echo mode, and of Q65
    False: (*_OF_BOTH, "lower sideband", "radio's steps", "sending dial stuck", "saved again"),
    True: (*_OF_BOTH, "second station", "split band"),
}
# An account, and two cautions that follow from the place and the sender's method. They allege no mistake.
STANDING = (FILES_USED, "Near the equator", "The sender's dial followed its idea")
Case = namedtuple("Case", "number q65 kind status sigmas noise_sigmas near warnings reason")
DECODED_DB = {"15A": -22.2, "30A": -24.8, "60A": -27.6, "120A": -30.8, "300A": -33.8}  # WSJT-X's user guide


def write(folder, scene=None, operating=None, **options):
    station = simulated_station(Options.of(options), scene, **operating or {})
    for slot_s in station.slots_s.tolist():
        save_period(station, slot_s, Path(folder))


def nights(counts, first):
    def python(code, folder):
        began = time.perf_counter()
        done = subprocess.run([sys.executable, "-c", code, folder], capture_output=True, check=True)
        return time.perf_counter() - began, done.stdout

    heading("Files", "Seconds", "CPU s", "÷ reading each and one FFT", "Peak MB", "Error, m")
    with tempfile.TemporaryDirectory() as folder:
        for night in range(max(counts)):
            told = {"mode": "echo", "tracking": "own-echo", "rx": HOME, "cn0": 24, "seed": first + night}
            write(folder, **told, start=FIRST_NIGHT + night * LUNAR_DAY, duration=NIGHT_S)
            if night + 1 in counts:
                (ours_s, printed), (peer_s, _) = python(TIMED, folder), python(PEER, folder)
                fix, peak_mb, cpu_s = json.loads(printed)
                error_m = HOME.distance_to_m(Site(fix["latitude_deg"], fix["longitude_deg"], HOME.height_m))
                files = len(list(Path(folder).iterdir()))
                row(
                    files,
                    f"{ours_s:.1f}",
                    f"{cpu_s:.1f}",
                    f"{ours_s / peer_s:.1f} ×",
                    f"{peak_mb:.0f}",
                    f"{error_m:.0f}",
                )


def steady_tones(random, cn0_db_hz):
    """In a third of the cases there are birdies, and in a third the harmonics of the mains."""
    birdies = [(random.uniform(300, 2700), cn0_db_hz + random.uniform(-5, 15)) for _ in range(3)]
    mains_hz, hum_db_hz = random.choice([50.0, 60.0]) + random.normal(0, 0.02), random.uniform(25, 50)
    hum = [(k * mains_hz, hum_db_hz - 20 * np.log10(k)) for k in range(1, 36, 2)]
    return tuple(birdies * (random.random() < 1 / 3) + hum * (random.random() < 1 / 3))


def station(number, random, q65):
    """What the simulator is told of a station drawn at random, and what its operator would tell moonfix."""
    dial_hz = float(random.choice(list(SUBMODES)))
    while True:
        start = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=2 * int(random.integers(260_000)))
        rx, tx = (Site(random.uniform(-60, 65), random.uniform(-180, 180), 100) for _ in range(2))
        seen = predict(
            Instant.from_datetime(start), np.array([0.0, 1800.0]), dial_hz, rx, tx if q65 else None
        )
        if min(seen.rx_elevation_deg.min(), seen.tx_elevation_deg.min()) > 10:
            break
    steps_hz = random.choice([1, 1, 1, 10, 20, 100], 2).tolist()
    told = {"tracking": str(random.choice(USUAL_METHODS)), "dial_step": steps_hz[0]}
    if q65:
        told |= {"frequency": dial_hz + 1000, "tx": tx, "tx_dial": dial_hz, "tx_dial_step": steps_hz[1]}
        told |= {"tx_tracking": str(random.choice(METHODS)), "tx_follows": bool(random.random() < 0.25)}
    # Every fourth Echo station has its locator one square out, which is allowed.
    east, north = random.choice([(2, 0), (-2, 0), (0, 1), (0, -1)]) * (number % 4 == 0 and not q65)
    grid = Site(rx.latitude_deg + north, rx.longitude_deg + east).locator
    mode = f"q65-{SUBMODES[dial_hz]}" if q65 else "echo"
    return {"frequency": dial_hz, **told, "mode": mode, "grid": grid, "rx": rx, "start": start}, told


def mistaken(kind, random, made, told):
    """Make the mistake: it changes what is `made` or `told`, or returns the simulator's part of it."""
    sign, middle_s, dial_hz = random.choice([-1, 1]), 6 * int(random.integers(60, 240)), made["frequency"]
    offset_hz = sign * 10 ** random.uniform(1, 2.7)

    def listener(**radio):
        made.update(tracking=told["tracking"], dial_step=1)
        told["dial_step"] = 1
        return End(Dial(told["tracking"], **radio), made["grid"])

    if kind == "method":
        name = "tx_tracking" if "tx" in told and sign > 0 else "tracking"
        told[name] = str(random.choice([each for each in USUAL_METHODS if each != told[name]]))
    elif kind == "split band":
        made["tx_dial"] = dial_hz * 2304 / 2320 if told.pop("tx_dial") == 2320.1e6 else dial_hz
    elif kind == "radio's steps":
        told["tracking"] = "own-echo"
        end = listener(step_hz=int(random.choice([10, 25, 50, 100])), rounds=bool(sign > 0), by_radio=True)
        return {"pair": Pair(end, end)}
    elif kind == "sending dial stuck":
        told["tracking"] = "cfom"
        return {"pair": Pair(listener(), End())}
    mistakes = {
        "RIT": Mistakes(rit_hz=offset_hz),
        "RIT in mid-run": Mistakes(rit_hz=offset_hz, rit_from_s=middle_s),
        "clock": Mistakes(clock_s=sign * 120 * round(10 ** random.uniform(0, 1.5))),
        "date": Mistakes(clock_s=sign * 86_400),
        "lower sideband": Mistakes(lower_sideband=True),
        "late sound": Mistakes(latency_s=random.uniform(0.1, 0.6), latency_growth=(sign > 0) * 2e-4),
        "tracking stops": Mistakes(tracking_stops_s=middle_s),
        "saved again": Mistakes(resaved=True),
        "second station": Mistakes(neighbour_hz=sign * random.uniform(5e-9, 1.5e-8) * max(dial_hz, 4e8)),
    }
    return {"mistakes": mistakes.get(kind, Mistakes())}


def case(number):
    """A station drawn at random. Half of them make a mistake, which moonfix is not told of."""
    random = np.random.default_rng([number, 22])
    q65 = bool(random.random() < 0.5)
    kind = str(random.choice(MISTAKES[q65])) if random.random() < 0.5 else "none"
    while True:
        made, told = station(number, random, q65)
        if kind == "split band" and told["tx_dial"] != 2320.1e6:
            continue
        operating = {"version": ((2, 6, 1), (3, 0, 1))[number % 2], "dither": not q65 and number % 3 == 0}
        operating |= mistaken(kind, random, made, told)
        cn0_db_hz = random.uniform(9, 30) + 5 * np.log10(max(made["frequency"] / 1e9, 1))
        surface = Surface(peak_width=random.uniform(0.06, 0.3), diffuse_share=random.uniform(0.05, 0.4))
        scene = Scene(cn0_db_hz, surface, spurs=steady_tones(random, cn0_db_hz), seed=number)
        with tempfile.TemporaryDirectory() as folder:
            try:
                write(folder, scene, operating, **made, duration=1800)
            except moonfix.InputError:  # those dials leave the signal outside the passband
                continue
            try:
                fix = moonfix.fix(folder, **told, offset_sigma=0, height=100)
            except moonfix.InputError as error:
                fix = moonfix.Fix("no_fix", str(error))
        break
    sigmas, rx, near = [np.nan, np.nan], made["rx"], False
    if fix.site is not None:
        error_m = fix.site.arcs_to_m(rx.ecef_m)
        both = (fix.covariance_east_north_m2, fix.noise_covariance_east_north_m2)
        sigmas = [float(error_m @ np.linalg.solve(each, error_m)) ** 0.5 for each in both]
        locator = locator_site(made["grid"])
        apart = (
            fix.site.latitude_deg - locator.latitude_deg,
            (fix.site.longitude_deg - locator.longitude_deg + 180) % 360 - 180,
        )
        squares = np.abs(apart) / (1, 2) - 3 * np.sqrt(np.diag(both[0]))[::-1] / (
            111e3,
            222e3 * np.cos(np.radians(rx.latitude_deg)),
        )
        near = bool(squares.max() < 1.03)
    warnings = [each for each in fix.warnings if not each.startswith(STANDING)]
    return Case(number, q65, kind, fix.status, *sigmas, near, warnings, fix.reason)


def ellipses(numbers):
    with ProcessPoolExecutor() as pool:
        cases = list(pool.map(case, numbers))
    heading(
        "Mistake",
        "Cases",
        "Fix",
        "and no warning",
        "Ambiguous",
        "No fix",
        "Fix in its 95 % ellipse",
        "Beyond 5 σ, near the locator",
        "Beyond 5 σ, elsewhere",
    )
    groups = {f"none, {name}": ("none", (q65,)) for name, q65 in (("Echo", False), ("Q65", True))}
    groups |= {kind: (kind, (False, True)) for kind in dict.fromkeys(MISTAKES[False] + MISTAKES[True])}
    for name, (kind, signals) in groups.items():
        alike = [each for each in cases if each.kind == kind and each.q65 in signals]
        fixes = [each for each in alike if each.status == "fix"]
        row(
            name,
            len(alike),
            len(fixes),
            sum(not each.warnings for each in fixes),
            *(sum(each.status == status for each in alike) for status in ("ambiguous", "no_fix")),
            sum(each.sigmas**2 < 5.991 for each in fixes),
            *(sum(each.sigmas > 5 and each.near == near for each in fixes) for near in (True, False)),
        )
    for each in cases:
        if each.kind == "none" and (each.warnings or each.status != "fix"):
            print(f"\nCase {each.number}, {each.status} with no mistake: {each.reason or each.warnings}")
    noise = [each.noise_sigmas for each in cases if each.kind == "none" and each.status == "fix"]
    print(f"\nWith no mistake, the median error is {np.median(noise) / 1.177:.2f} of the noise ellipse's.")


def faintest(seeds):
    """A steady signal in one period, as WSJT-X's own figures are for; it decodes half of those."""
    heading("Submode", "dB in 2500 Hz", "Periods", "Found blind", "2 dB stronger")
    for name, snr_db in DECODED_DB.items():
        period_s = int(name[:-1])

        def found(cn0_db_hz, seed, name=name, period_s=period_s):
            with tempfile.TemporaryDirectory() as folder:
                link = {"mode": f"q65-{name}", "frequency": 144.121e6, "rx": HOME, "tx": "57.12,12.34"}
                write(folder, Scene(cn0_db_hz, None, seed=seed), **link, duration=2 * period_s)
                return len(moonfix.info(folder)["sync_tones_hz"]) == 1

        shares = [sum(found(snr_db + 34 + more_db, seed) for seed in seeds) for more_db in (0, 2)]
        row(name, snr_db, len(seeds), *shares)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["nights", "ellipses", "faintest"])
    parser.add_argument("--nights", type=int, nargs="+", default=[1, 10], help="each takes 350 MB of disk")
    parser.add_argument("--cases", type=int, help="300 for the ellipses, and 40 for the faintest")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    if arguments.part == "nights":
        nights(arguments.nights, arguments.first)
    else:
        {"ellipses": ellipses, "faintest": faintest}[arguments.part](
            range(
                arguments.first,
                arguments.first + (arguments.cases or (300 if arguments.part == "ellipses" else 40)),
            )
        )


if __name__ == "__main__":
    main()
