"""Synthetic echoes and tracks for the tests."""

import contextlib
import io
import json
from dataclasses import replace

import numpy as np

from moonfix import cli
from moonfix.cli import commands
from moonfix.formats.config import Options
from moonfix.formats.text import parse_time
from moonfix.model import Instant, Measurement, Site, Track, predict
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.synthetic import scene_of, simulator

TX, RX = Site(51.251, 5.203, 30), Site(40.612, -3.704, 700)
START = "2025-03-08T17:30:00Z"
LINK = {"frequency": "432M", "tx": TX, "rx": RX, "start": START, "duration": 600, "cn0": 40}
# The limits of `distance2`. The second is for the ellipse of noise alone, and for checks that many share.
INSIDE_95, INSIDE_99_9 = 5.99, 13.8


def echo(scene=None, **options):
    """A simulator on LINK. `scene` holds the fields of a Scene that have no option."""
    made = Options.of(LINK | options)
    return simulator(made, replace(scene_of(made), **(scene or {})))


def hear(source, **options):
    """The result of a whole run on a source."""
    told = {"frequency": LINK["frequency"], "tx": TX, "height": RX.height_m, "hemisphere": "north"}
    return Pipeline([source], Options.of(told | options)).run()


def instant(text):
    return Instant.from_datetime(parse_time(text))


def doppler_errors_hz(measurements, carrier_hz=432e6, rx=RX, tx=TX):
    start = measurements[0].time
    truth = predict(start, np.array([each.time - start for each in measurements]), carrier_hz, rx, tx)
    return np.array([each.doppler_hz for each in measurements]) - truth.doppler_hz


def track(
    rx=RX, tx=TX, start=START, duration_s=1800, count=60, sigma_hz=0.01, carrier_hz=432e6, seed=0, add=0.0
):
    """Measurements made from the model, with white noise and `add` on top."""
    begin, seconds = instant(start) if isinstance(start, str) else start, np.linspace(0, duration_s, count)
    shifts = predict(begin, seconds, carrier_hz, rx, tx).doppler_hz + add
    shifts = shifts + sigma_hz * np.random.default_rng(seed).standard_normal(count)
    rows = (
        Measurement(begin + t, hz, sigma_hz) for t, hz in zip(seconds.tolist(), shifts.tolist(), strict=True)
    )
    return Track(tuple(rows), carrier_hz, tx, clock_sigma_s=0.0)


def distance2(fix, truth=RX, noise=False):
    """The squared error in units of the fix's covariance."""
    assert fix.site is not None, fix.reason
    if fix.site.distance_to_m(truth) > 3e6:
        return np.inf
    error = fix.site.offset_to_m(truth)
    covariance = fix.noise_covariance_east_north_m2 if noise else fix.covariance_east_north_m2
    return float(error @ np.linalg.solve(covariance, error))


def run(*words):
    """The command line, in this process: its status, standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = cli.main([str(word) for word in words])
    return status, out.getvalue(), err.getvalue()


def run_json(*words):
    status, out, err = run(*words, "--json")
    assert status in (0, 3), err
    return json.loads(out)


def parse(command, words):
    """Raises if the command does not take these words. Nothing is run."""
    commands.moonfix.commands[command].make_context(command, words, **commands.moonfix.context_settings)
