"""Draws the figures beside this file, and prints the numbers of docs/report-1957.md."""

from pathlib import Path

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure

from docs.figures.report1957 import ideal, real_moon
from docs.figures.report1957 import probable_errors as errors
from docs.figures.report1957.experiments import BUDGET_1956, STARTS, experiment
from moonfix.display.charts.error_map import draw_map
from moonfix.display.charts.nomograph import nomograph_svg
from moonfix.formats.config import Options
from moonfix.model import Instant, predict
from moonfix.model.link_budget import path_loss_db
from moonfix.pipeline.planning import error_map
from moonfix.pipeline.synthetic import EXPERIMENT_1956

HERE = Path(__file__).parent
SEEDS = 10
rcParams.update({"axes.grid": True, "grid.alpha": 0.25, "font.size": 9, "axes.titlesize": 10})


def panels(rows, columns, height):
    figure = Figure(figsize=(10, height), dpi=100, layout="constrained")
    return figure, figure.subplots(rows, columns).ravel()


def velocities():
    figure, (side, top, speed, slope) = panels(2, 2, 8)
    latitude, turn = np.meshgrid(np.linspace(-90, 90, 181), np.linspace(-90, 90, 181))
    cos, sin = np.cos(np.radians(latitude)), np.sin(np.radians(latitude))
    views = (
        (
            side,
            cos * np.sin(np.radians(turn)),
            sin,
            270 + turn,
            "2. Equal velocity (m/s), from over hour angle 270°",
        ),
        (
            top,
            cos * np.cos(np.radians(2 * turn)),
            cos * np.sin(np.radians(2 * turn)),
            2 * turn,
            "3. From over the pole",
        ),
    )
    for axes, x, y, hour_angle, title in views:
        rows = np.s_[:, 90:] if axes is top else np.s_[:]
        levels = np.arange(-400, 401, 100) if axes is top else [200, 300, 400, 440]
        velocity = ideal.velocity_m_s(latitude, hour_angle)
        lines = axes.contour(x[rows], y[rows], velocity[rows], levels, colors="C0")
        places = [(0.15, -v / 446.5) if axes is top else (0, np.sqrt(1 - (v / 446.5) ** 2)) for v in levels]
        axes.clabel(lines, manual=places)
        axes.plot(np.cos(np.radians(np.arange(361))), np.sin(np.radians(np.arange(361))), "k", linewidth=1)
        axes.annotate("Moon →", (1.03, 0), va="center")
        axes.set(title=title, aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.03, 1.03))
        axes.axis("off")
    for k, parallel in enumerate((0, 30, 60, 80)):
        angles, real = real_moon.velocity_curve_m_s(parallel)
        speed.plot(angles, ideal.velocity_m_s(parallel, angles), f"C{k}", label=f"latitude {parallel}°")
        speed.plot(angles[::2], real[::2], f"C{k}.")
        slope.plot(angles, ideal.velocity_slope_m_s_rad(parallel, angles), f"C{k}")
        slope.plot(angles[2:-1:2], np.gradient(real, np.radians(angles))[2:-1:2], f"C{k}.")
        gap = real - ideal.velocity_m_s(parallel, angles)
        print(f"figure 4 at {parallel}°: ephemeris less equation 3, {gap.min():.1f} to {gap.max():.1f} m/s")
    across = {"xlabel": "local hour angle, degrees", "xticks": range(-180, 181, 90)}
    speed.set(title="4. Velocity. Lines: equation 3; dots: DE421", ylabel="m/s towards the Moon", **across)
    slope.set(title="5. Its slope", ylabel="m/s per radian", **across)
    speed.legend()
    top.plot([-1, 0], [0, 0], "C0")  # the zero contour along the mesh's seam
    figure.savefig(HERE / "1957-velocity.png")


def probable_errors():
    figure, (north, east, chart) = panels(1, 3, 3.6)
    latitudes, angles = np.linspace(0, 90, 901), np.linspace(0, 90, 91)
    for angle in (0, 90):
        north.semilogy(latitudes, errors.latitude_error_m(latitudes, angle), label=f"hour angle {angle}°")
    for quadrature, label in ((False, "F10 as printed"), (True, "in quadrature")):
        worst = errors.longitude_error_m(latitudes[:, None], angles, in_quadrature=quadrature).max(axis=1)
        east.semilogy(latitudes, worst, label=label)
        print(f"longitude error, {label}: {worst[0]:.0f} m at the equator, {worst[-1]:.1f} m at the pole")
    for axes, printed_m, title in (
        (north, 100e3, "7. Latitude error"),
        (east, 2e3, "8. Longitude error, at worst"),
    ):
        axes.plot(0, printed_m, "kx", label="the report's figure")
        axes.set(title=title, xlabel="latitude, degrees", ylabel="metres", xticks=range(0, 91, 30))
        axes.set_ylim(1, 3e5)
        axes.legend(loc="upper right")
    angle, latitude = np.meshgrid(np.linspace(-90, 90, 181), np.linspace(-90, 90, 361))
    km = errors.latitude_error_m(np.abs(latitude), np.abs(angle)) / 1000
    chart.contourf(angle, latitude, km, [10, 1e3], colors="C3", alpha=0.2)
    lines = chart.contour(angle, latitude, km, [0.5, 1, 2, 5, 10], colors="k", linewidths=0.8)
    places = [(-50 if y == 22 else 0, side * y) for y in (75, 61, 42, 22, 10) for side in (1, -1)]
    chart.clabel(lines, fmt="%g", manual=places, fontsize=8)
    ticks = range(-90, 91, 45)
    chart.set(
        title="9. Latitude error, km",
        xlabel="hour angle, degrees",
        ylabel="latitude, degrees",
        xticks=ticks,
        yticks=ticks,
    )
    figure.savefig(HERE / "1957-errors.png")
    print(f"within 10 km: {errors.share_within():.1%}")
    for parallel in (0, 90):
        latitude_m, speed = (
            errors.latitude_error_m(parallel, angles).max(),
            errors.velocity_error_m_s(parallel, angles).max(),
        )
        print(f"at {parallel}°: {latitude_m:.0f} m, {speed:.2g} m/s, {errors.stability_needed(speed):.0e}")
    print(f"shift's probable error in May: {errors.shift_error_hz(301e6, 38.545, np.degrees(0.557)):.3f} Hz")


def experiments():
    figure, axes = panels(2, 2, 6)
    for k, (month, start) in enumerate(STARTS.items()):
        made = Options.of({**EXPERIMENT_1956, "start": start})
        time = Instant.from_datetime(made["start"])
        path = predict(time, np.linspace(0, 1800, 61), 301e6, made["rx"], made["tx"])
        delay_s = path.delay_s[0]
        print(
            month, real_moon.Almanac.at(time, made["tx"].longitude_deg), f"spread {path.spread_hz[0]:.1f} Hz"
        )
        print(
            f"  {path_loss_db(301e6, delay_s):.1f} dB, {BUDGET_1956.received_dbw(301e6, delay_s):.1f} dBW, "
            f"{BUDGET_1956.cn0_db_hz(301e6, delay_s) - 30:+.1f} dB in 1 kHz"
        )
        runs = [experiment(month, seed) for seed in range(SEEDS)]
        shift, error = axes[k], axes[k + 2]
        shift.plot(path.seconds / 60, path.doppler_hz, "k", linewidth=0.8, label="computed")
        for name, style in (("counter", "C1x"), ("receiver", "C0.")):
            every = [getattr(run, name) for run in runs]
            shift.plot(every[0].seconds / 60, every[0].doppler_hz, style, markersize=5, label=name)
            error.plot(every[0].seconds / 60, every[0].error_hz, style, markersize=5)
            reading_hz = np.mean([each.mean_error_hz for each in every])
            line_hz = np.sqrt(np.mean([each.line_error_hz**2 for each in every]))
            print(f"  {name}: {reading_hz:.2g} Hz a reading, {line_hz:.2g} Hz for the line")
        print(f"  position: {np.sqrt(np.mean([run.position_error_m**2 for run in runs])):.0f} m RMS")
        shift.set(title=f"{13 + k}. {start[:10]} {start[11:16]} UT, simulated", ylabel="Doppler shift, Hz")
        shift.legend()
        error.set(xlabel="minutes", ylabel="reading less computed, Hz")
    figure.savefig(HERE / "1957-experiments.png")


if __name__ == "__main__":
    velocities()
    year = real_moon.sky_of_1956()
    print("appendix D's terms: {:.0f}, {:.0f} and {:.1f} m/s".format(*real_moon.peak_terms_m_s(year)))
    print("libration: {:.1f}° a day, {:.1f} m/s".format(*real_moon.peak_libration(year, 38.545)))
    on_paper = nomograph_svg(30, 25).replace("><", '><rect width="360" height="400" fill="white"/><', 1)
    (HERE / "1957-nomograph.svg").write_text(on_paper.replace('width="100%"', 'width="400"'), "utf-8")
    probable_errors()
    experiments()
    link = {"tx": "ON0EME", "cn0": 25, "start": "2025-03-08T20:00:00Z", "duration": "1h"}
    draw_map(error_map(Options.of(link)), HERE / "plan-map.png", force=True)
