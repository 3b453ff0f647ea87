"""Position error against C/N0 and listening time, beside the Cramér-Rao bound and the highest-bin method.

python -m benchmarks.accuracy [--seeds 12] [--figure docs/figures/accuracy.png]
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import moonfix
from benchmarks.tables import heading, row
from moonfix.hardware.simulator import Surface
from moonfix.model import predict

RX, TX = moonfix.Site(38.825, -76.905, 60), moonfix.Site(38.545, -77.2, 20)
CARRIER_HZ, START = 301e6, "1956-05-13T22:30:00Z"
LINK = {"frequency": CARRIER_HZ, "tx": TX}
STRENGTHS = [(cn0, 1800) for cn0 in (5, 12, 20, 28, 35, 42, 50)]
LENGTHS = [(42, seconds) for seconds in (300, 600, 1800, 5400)]
BIN_S = 4.0  # a quarter of a hertz, as programs for weak signals have it


def highest_bins(source):
    """The usual method, spared the search: it is told where to look, to 5 Hz."""
    facts = source.facts
    length, start = round(BIN_S * facts.sample_rate_hz), moonfix.Instant.from_datetime(facts.start)
    samples = np.concatenate([block.samples for block in source.blocks()]).astype(float).view(complex)[:, 0]
    frames = samples[: len(samples) // length * length].reshape(-1, length)
    power = np.abs(np.fft.fft(frames * np.hanning(length))) ** 2
    shifts_hz = np.fft.fftfreq(length, 1 / facts.sample_rate_hz) + facts.center_hz - CARRIER_HZ
    seconds = (np.arange(len(frames)) + 0.5) * BIN_S
    near = np.abs(shifts_hz - predict(start, seconds, CARRIER_HZ, RX, TX).doppler_hz[:, None]) < 5
    peaks_hz = shifts_hz[(power * near).argmax(axis=1)]
    rows = (
        moonfix.Measurement(start + t, hz) for t, hz in zip(seconds.tolist(), peaks_hz.tolist(), strict=True)
    )
    return moonfix.Track(tuple(rows), CARRIER_HZ, TX)


def errors_m(job):
    cn0, duration_s, seed = job
    source = moonfix.simulate(**LINK, rx=RX, start=START, duration=duration_s, cn0=cn0, seed=seed)
    told = {**LINK, "height": RX.height_m, "hemisphere": "north"}
    fixes = (moonfix.fix(each, **told) for each in (source, highest_bins(source)))
    return [fix.site.distance_to_m(RX) if fix.site else np.nan for fix in fixes]


def bound_m(cn0, duration_s):
    """Whittle's form of the bound, for one who knows the simulated Moon's spectrum exactly."""
    start = moonfix.predict(**LINK, rx=RX, start=START, duration=0).start
    seconds, x = (np.arange(40) + 0.5) * duration_s / 40, np.linspace(-1.1, 1.1, 8801)
    echo, density = predict(start, seconds, CARRIER_HZ, RX, TX), Surface().spectrum(x) / (x[1] - x[0])
    limb_hz = echo.spread_hz[:, None] / 2
    score = np.gradient(np.log(1 + 10 ** (cn0 / 10) * density / limb_hz), x, axis=1)
    information = np.trapezoid(score**2, x) / limb_hz[:, 0] * duration_s / 40
    moved = (predict(start, seconds, CARRIER_HZ, RX.moved(*step), TX).doppler_hz for step in 100 * np.eye(2))
    slopes = np.array([(each - echo.doppler_hz) / 100 for each in moved])
    return np.sqrt(np.trace(np.linalg.inv(slopes * information @ slopes.T)))


def draw(results, path):
    from matplotlib.figure import Figure

    figure = Figure((9.5, 3.8), layout="constrained")
    panels = [
        (STRENGTHS, 0, 1, "C/N0, dB-Hz (30 minutes)"),
        (LENGTHS, 1, 60, "Listening time, minutes (42 dB-Hz)"),
    ]
    for axes, (points, k, unit, label) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        x, (ours, bins, bound) = (
            [point[k] / unit for point in points],
            np.array([results[p] for p in points]).T / 1000,
        )
        axes.plot(x, bins, "s-", color="#c8553d", label="Highest bin")
        axes.plot(x, ours, "o-", color="#1d5fa8", label="moonfix")
        axes.plot(x, bound, "--", color="#444444", label="Cramér-Rao bound")
        axes.set(xlabel=label, yscale="log", xscale="log" if k else "linear")
        axes.set_xticks(x, [f"{each:g}" for each in x])
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("RMS position error, km")
    figure.axes[1].legend()
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--figure", default="docs/figures/accuracy.png")
    arguments, results = parser.parse_args(), {}
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    heading("C/N0, dB-Hz", "Minutes", "moonfix, km", "Highest bin, km", "Bound, km", "Fixes by each")
    with ProcessPoolExecutor(2) as pool:
        for point in dict.fromkeys(STRENGTHS + LENGTHS):
            errors = np.array(list(pool.map(errors_m, [(*point, seed) for seed in seeds])))
            results[point] = [*np.sqrt(np.nanmean(errors**2, axis=0)), bound_m(*point)]
            fixes = ", ".join(map(str, np.isfinite(errors).sum(axis=0)))
            row(point[0], f"{point[1] / 60:g}", *(f"{metres / 1000:.3g}" for metres in results[point]), fixes)
    draw(results, arguments.figure)


if __name__ == "__main__":
    main()
