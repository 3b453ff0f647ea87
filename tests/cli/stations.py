"""What the tests of live reception and of file formats share."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

from moonfix.formats.text import format_site
from moonfix.model import Site
from tests.scenes import LINK, RX, TX

MOONFIX = (sys.executable, "-m", "moonfix")
KNOWN = ("--frequency", LINK["frequency"], "--tx", format_site(TX), "--reference")
PLACED = (*KNOWN, "--height", RX.height_m, "--hemisphere", "north")
SIMULATED = ("--frequency", "301M", "--tx", "38.545,-77.200,20", "--reference", "--height", "60")
SIMULATED += ("--hemisphere", "north")
SIMULATED_RX = Site(38.825, -76.905, 60)
PATIENCE_S = 240  # only so that a hung test ends


def place(result):
    assert result["status"] != "no_fix", result["reason"]
    return Site(result["latitude_deg"], result["longitude_deg"], result["height_m"])


def sigmas_off(result, truth=RX):
    """How far the truth is, in units of the fix's own ellipse: under 3.72 with a chance of 99.9 %."""
    error = place(result).offset_to_m(truth)
    return float(error @ np.linalg.solve(result["covariance_east_north_m2"], error)) ** 0.5


def samples_of(source):
    return np.concatenate([block.samples for block in source.blocks()])


def start(*words, env=None, **more):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | more
    return subprocess.Popen([*MOONFIX, *map(str, words)], env=env or os.environ, **streams)


def finish(process):
    """Its status, standard output and standard error."""
    try:
        out, err = process.communicate(timeout=PATIENCE_S)
    finally:
        process.kill()
    assert "Traceback" not in (err or ""), err
    return process.returncode, out, err


def result_of(process):
    status, out, err = finish(process)
    assert status == 0, err
    return json.loads(out)


def wait_for(condition, process):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline_s:
            process.kill()
            raise AssertionError(f"it never happened: {process.communicate()}")
        time.sleep(0.02)


def rows_in(path):
    return sum(line[:1].isdigit() for line in path.read_text().splitlines()) if path.exists() else 0


@pytest.fixture
def few_refits(monkeypatch):
    """The running fix's early full fits would take most of a short run's time."""
    monkeypatch.setattr("moonfix.solver.running.GROWTH", 5)
