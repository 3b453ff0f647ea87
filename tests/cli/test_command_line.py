"""The contract of the command line: outputs, exit statuses, and one sentence for each mistake."""

import csv
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import moonfix
from tests.scenes import INSIDE_95, RX, START, run, run_json

PREDICT = ("predict", "--frequency", "1296M", "--rx", "52.81214958,6.39631907,70.26")


def test_the_demo_says_that_it_is_synthetic_and_lands_inside_its_ellipse():
    result = run_json("demo")
    fix = moonfix.Site(result["latitude_deg"], result["longitude_deg"])
    error_m = fix.offset_to_m(moonfix.Site(result["true_latitude_deg"], result["true_longitude_deg"]))
    assert (result["synthetic"], result["status"]) == (True, "fix")
    assert np.hypot(*error_m) < 1500
    assert error_m @ np.linalg.solve(result["covariance_east_north_m2"], error_m) < INSIDE_95
    keys = "time height_m noise_covariance_east_north_m2 error_budget_m alternatives measurements"
    assert {*keys.split(), "residual_rms_hz", "warnings"} <= set(result)


def test_predict_writes_its_columns_and_fix_reads_them_back(tmp_path):
    status, out, _ = run(*PREDICT, "--start", "2025-03-08T18:30:00+01:00", "--duration", "3h", "--step", 120)
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (status, len(rows), rows[0]["time"]) == (0, 91, "2025-03-08T17:30:00Z")
    assert list(rows[0])[:5] == ["time", "doppler_hz", "doppler_rate_hz_s", "spread_hz", "delay_s"]
    (tmp_path / "a.csv").write_text(out)
    result = run_json("fix", tmp_path / "a.csv", "--frequency", "1296M", "--height", 70.26)
    assert (result["latitude_deg"], result["longitude_deg"]) == pytest.approx(
        (52.81214958, 6.39631907), abs=1e-6
    )


def test_predict_counts_a_leap_second():
    out = run(*PREDICT, "--start", "2016-12-31T23:59:59Z", "--duration", 2, "--step", 1)[1]
    assert [line[11:19] for line in out.splitlines()[1:]] == ["23:59:59", "23:59:60", "00:00:00"]


def test_past_the_orientation_table_it_goes_on_and_says_so_once():
    status, out, err = run(*PREDICT, "--start", "2050-01-01", "--duration", "3h", "--step", 1)
    assert (status, len(out.splitlines()), err.count("warning")) == (0, 10_802, 1)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("fix",), "Missing argument"),
        (("fix", "nowhere.wav", "--frequency", "1296M"), "nowhere.wav"),
        (("fix", "x", "--frequncy", "1296M"), "--frequency"),
        (("fix", "x", "--frequency", "1296"), "MHz"),
        (("fix", "x", "--hemisphere", "up"), "north or south"),
        (("fix", "x", "--speed", "5"), "--course"),
        (("fix", "sim://", "--pilot", "301.001M"), "only one"),
        (("predict", "--frequency", "1296M"), "--rx"),
        (("predict", "--frequency", "1296M", "--rx", "95,0"), "latitude"),
        ((*PREDICT, "--start", "1850-01-01"), "ephemeris"),
        ((*PREDICT, "--step", "0"), "--step"),
        ((*PREDICT, "--duration", "900d", "--step", "1"), "rows"),
        (("simulate", "x", "--start", "1956-05-13T10:00Z"), "horizon"),
        (("simulate", "x", "--keying", "5"), "ON,OFF"),
        (("moon",), "No such command"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(words, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = run(*words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert said.lower() in err.lower()
    assert list(tmp_path.iterdir()) == []


def test_a_reader_that_leaves_early_is_no_failure():
    command = [sys.executable, "-m", "moonfix", *PREDICT, "--duration", "3h", "--step", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def spoiled(descriptor, how, *words):
    """The command's status and what its other stream says, with this one closed, broken or read-only."""
    reading, writing = os.pipe()
    os.close(reading)
    redirection = {"closed": ">&-", "broken": ">&0", "unwritable": "</dev/null"}[how]
    command = ["sh", "-c", f'"$@" {descriptor}{redirection}', "sh", sys.executable, "-m", "moonfix", *words]
    done = subprocess.run(command, stdin=writing, capture_output=True, text=True)
    os.close(writing)
    return done.returncode, done.stdout + done.stderr


@pytest.fixture
def warned_of(tmp_path):
    """A track whose last row gets a warning."""
    (tmp_path / "a.csv").write_text("time,doppler_hz\n2025-03-18T21:30:05Z,1\n2025-03-18T21:30:15Z,\n")
    return tmp_path / "a.csv"


@pytest.mark.parametrize("how", ["closed", "broken", "unwritable"])
def test_the_result_and_the_status_do_not_need_standard_error(how, warned_of):
    assert spoiled(2, how, "info", warned_of) == (0, run("info", warned_of)[1])
    assert spoiled(2, how, "info", warned_of.with_name("missing")) == (2, "")


@pytest.mark.parametrize(
    ("how", "status", "last"),
    [
        ("closed", 0, ""),
        ("broken", 0, ""),
        ("unwritable", 1, "moonfix: Bad file descriptor; check the disk or device.\n"),
    ],
)
def test_warnings_do_not_need_standard_output(how, status, last, warned_of):
    assert spoiled(1, how, "info", warned_of) == (status, run("info", warned_of)[2] + last)


@pytest.mark.system
def test_an_installation_with_nowhere_to_write_works_on_a_plain_cpu(tmp_path):
    """Files stand where the cache folders would go, which stops even root."""
    package = shutil.copytree(
        Path(moonfix.__file__).parent, tmp_path / "moonfix", ignore=shutil.ignore_patterns("__pycache__")
    )
    for init in package.rglob("__init__.py"):
        init.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    environment = os.environ | homeless | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    recording = Path(__file__).parents[2] / "recordings/graves.sigmf-meta"
    words = ["fix", str(recording), "--tx", "GRAVES", "--hemisphere", "north"]
    done = subprocess.run(
        [sys.executable, "-m", "moonfix", *words],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert run_json(*words)["locator"][:4] in done.stdout
    assert not list(tmp_path.rglob("*.nbi"))


def test_help_has_examples_first_and_then_groups():
    out = run("fix", "--help")[1]
    assert out.startswith("Usage: moonfix fix [OPTIONS] INPUT...")
    assert out.index("Examples:") < out.index("Link:") < out.index("--frequency FREQ") < out.index("Output:")


@pytest.mark.parametrize(
    ("typed", "offered"), [("fix --hemi", "--hemisphere"), ("fix --hemisphere n", "north")]
)
def test_the_shell_completes_options_and_choices(typed, offered):
    asked = {"COMP_WORDS": f"moonfix {typed}", "COMP_CWORD": str(len(typed.split()))}
    environment = os.environ | asked | {"_MOONFIX_COMPLETE": "bash_complete"}
    done = subprocess.run([sys.executable, "-m", "moonfix"], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [f"plain,{offered}"]


def test_with_no_transmitter_and_no_echo_it_says_that_an_own_echo_was_assumed():
    source = moonfix.simulate(frequency="301M", rx=RX, start=START, duration=30, cn0=-50)
    assert "an own echo was assumed" in moonfix.fix(source, frequency="301M").reason
