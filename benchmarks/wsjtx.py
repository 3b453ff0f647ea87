"""WSJT-X's folders: a night's time and memory, the honesty of the ellipse, and how faint a Q65 is found."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

import moonfix
from benchmarks.tables import heading, row
from moonfix.formats.config import Options
from moonfix.hardware.simulator import Scene, Surface
from moonfix.hardware.simulator.saving import save_period
from moonfix.model import Instant, Site, predict
from moonfix.model.dials import METHODS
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


def case(number, q65, misstated=False):
    """A station drawn at random. It returns the squared error over the noise ellipse and the whole one."""
    random = np.random.default_rng([number, q65])
    dial_hz = float(random.choice(list(SUBMODES)))
    while True:
        start = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=2 * int(random.integers(260_000)))
        rx, tx = (Site(random.uniform(-60, 65), random.uniform(-180, 180), 100) for _ in range(2))
        seen = predict(
            Instant.from_datetime(start), np.array([0.0, 1800.0]), dial_hz, rx, tx if q65 else None
        )
        if min(seen.rx_elevation_deg.min(), seen.tx_elevation_deg.min()) > 10:
            break
    usual = ("none", "full", "cfom", "own-echo")
    dials = {"tracking": random.choice(usual), "tx_tracking": random.choice(METHODS) if q65 else None}
    radios = {name: int(random.choice([1, 1, 1, 10, 20, 100])) for name in ("dial_step", "tx_dial_step")}
    link = {"frequency": dial_hz + 1000, "tx": tx} if q65 else {}
    cn0_db_hz = random.uniform(9, 30) + 5 * np.log10(max(dial_hz / 1e9, 1))
    surface = Surface(peak_width=random.uniform(0.06, 0.3), diffuse_share=random.uniform(0.05, 0.4))
    with tempfile.TemporaryDirectory() as folder:
        try:
            write(
                folder,
                Scene(cn0_db_hz, surface, spurs=steady_tones(random, cn0_db_hz), seed=number),
                {"version": ((2, 6, 1), (3, 0, 1))[number % 2], "dither": not q65 and number % 3 == 0},
                **{"frequency": dial_hz} | link | dials | radios,
                mode=f"q65-{SUBMODES[dial_hz]}" if q65 else "echo",
                grid=rx.moved(0, 150e3).locator if number % 4 == 0 and not q65 else None,
                tx_follows=bool(q65 and random.random() < 0.25),
                rx=rx,
                start=start,
                duration=1800,
            )
        except moonfix.InputError:  # those dials leave the signal outside the passband
            return case(number + 1_000_000, q65, misstated)
        if misstated:
            name = "tx_tracking" if q65 and number % 2 else "tracking"
            dials[name] = random.choice([each for each in usual if each != dials[name]])
        hemisphere = "north" if rx.latitude_deg > 0 else "south"
        fix = moonfix.fix(folder, **link, **dials, offset_sigma=0, height=100, hemisphere=hemisphere)
    if fix.site is None:
        return None
    error_m = fix.site.offset_to_m(rx) if fix.site.distance_to_m(rx) < 3e6 else np.full(2, 1e9)
    both = (fix.noise_covariance_east_north_m2, fix.covariance_east_north_m2)
    return [float(error_m @ np.linalg.solve(each, error_m)) for each in both]


def ellipses(numbers):
    heading(
        "Signal", "Methods", "Cases", "Fixes", "In the 95 % ellipse", "Error ÷ noise ellipse", "Worst, sigmas"
    )
    for q65 in (False, True):
        for misstated in (False, True):
            results = [case(number, q65, misstated) for number in numbers]
            noise, whole = np.array([each for each in results if each] or [(np.nan, np.nan)]).T
            figures = (
                np.sum(whole < 5.991),
                f"{np.sqrt(np.median(noise) / 1.386):.2f}",
                f"{whole.max() ** 0.5:.1f}",
            )
            fixes = sum(each is not None for each in results)
            row(
                "Q65" if q65 else "Echo", "one wrong" if misstated else "right", len(numbers), fixes, *figures
            )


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
    parser.add_argument("--cases", type=int, default=40)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    if arguments.part == "nights":
        nights(arguments.nights, arguments.first)
    else:
        {"ellipses": ellipses, "faintest": faintest}[arguments.part](
            range(arguments.first, arguments.first + arguments.cases)
        )


if __name__ == "__main__":
    main()
