"""The interface of each release, as stored in released/. It may grow, and nothing in it may go."""

import dataclasses
import inspect
import json
import re
import urllib.request
from pathlib import Path

import pytest

import moonfix
from moonfix.display.live_page import PageServer, PageState
from tests.scenes import INSIDE_95, distance2, run, run_json

STORED = Path(__file__).with_name("released")
# Commit 19e25c1 is stored under its version number, and later releases under their commits.
RELEASES = [json.loads((STORED / f"{name}.json").read_text()) for name in ("0.1.0", "8057a9a")]
GRAVES = Path(__file__).parents[1] / "recordings/graves.sigmf-meta"
COMMAND_LINE_ONLY = {"--json", "--serve", "--nmea-port", "--bind", "--map", "--chart", "--no-FLAG"}


def keys(value, prefix=""):
    if isinstance(value, dict):
        return {key for k, v in value.items() for key in {prefix + k} | keys(v, f"{prefix}{k}.")}
    return {key for each in value for key in keys(each, prefix)} if isinstance(value, list) else set()


def promised(part):
    """Each release's entries under this heading, as pairs of a name and its words."""
    return [(name, words.split()) for each in RELEASES for name, words in each.get(part, {}).items()]


def promised_words(part):
    return {word for each in RELEASES for word in each[part].split()}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for mode in ("echo", "q65-30B"):
        assert run("simulate", folder / mode, "--mode", mode, "--duration", 300)[0] == 0
    return {"ECHO": folder / "echo", "Q65": folder / "q65-30B", "RECORDING": GRAVES}


def test_the_public_names_remain():
    for name in promised_words("all"):
        assert name in moonfix.__all__
        assert getattr(moonfix, name)
    assert issubclass(moonfix.InputError, ValueError)
    assert issubclass(moonfix.OutOfRangeError, ValueError)
    assert issubclass(moonfix.DeviceError, OSError)


@pytest.mark.parametrize(("name", "released"), promised("members"))
def test_a_record_keeps_its_fields_in_their_order(name, released):
    assert [each.name for each in dataclasses.fields(getattr(moonfix, name))][: len(released)] == released


@pytest.mark.parametrize(("command", "flags"), promised("commands"))
def test_a_command_keeps_its_options(command, flags):
    status, out, _ = run(command, "-h")
    listed = set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", out, re.M))
    assert status == 0
    assert set(flags) <= listed


@pytest.mark.parametrize(("function", "names"), promised("keywords"))
def test_a_function_keeps_its_arguments(function, names):
    assert set(names) <= set(inspect.signature(getattr(moonfix, function)).parameters)


@pytest.mark.parametrize(
    ("function", "flags"), [each for each in promised("commands") if each[0] in moonfix.__all__]
)
def test_a_function_takes_its_command_s_options(function, flags, tmp_path):
    names = (flag[2:].replace("-", "_") for flag in set(flags) - COMMAND_LINE_ONLY)
    options = dict.fromkeys(names) | {"config": tmp_path / "no.toml"}
    arguments = {"fix": ["a"], "track": ["a"], "info": ["a"], "record": ["a", "b"]}.get(function, [])
    with pytest.raises(moonfix.InputError, match=r"no\.toml"):
        getattr(moonfix, function)(*arguments, **options)


def test_the_demo_keeps_its_keys_and_its_place():
    stored, result = json.loads((STORED / "0.1.0-demo.json").read_text()), run_json("demo")
    assert keys(stored) | set(RELEASES[-1]["json"]["demo"].split()) <= keys(result)
    then, now = (moonfix.Site(each["latitude_deg"], each["longitude_deg"]) for each in (stored, result))
    assert then.distance_to_m(now) < stored["error_budget_m"]["noise"]


@pytest.mark.parametrize(("command", "released"), [each for each in promised("json") if each[0] != "demo"])
def test_json_keeps_its_keys(command, released, inputs):
    words = {
        "plan": "plan --tx GRAVES --rx IN80 --cn0 20 --start 2025-03-08T00:00Z --duration 1d",
        "nomograph": "nomograph --frequency 301M --shift 100 --drift -0.03 --time 2025-03-08T21:00Z",
        "info": "info RECORDING",
        # The files' locator settles the hemisphere, and only without it is there an alternative to show.
        "fix ECHO --rx 47.31,8.21,500": "fix ECHO --rx 47.31,8.21,500 --near 47,8",
    }.get(command, command)
    assert set(released) <= keys(run_json(*(inputs.get(word, word) for word in words.split())))


def test_csv_keeps_its_columns():
    outputs = {
        "track": run("track", GRAVES, "--config", STORED / "0.1.0-station.toml")[1],
        "predict": run("predict", "--tx", "GRAVES", "--rx", "IN80", "--duration", "0")[1],
    }
    for command, (columns,) in promised("columns"):
        assert any(line.startswith(columns) for line in outputs[command].splitlines())


def test_a_stored_config_file_opens_whole():
    fix = moonfix.fix(GRAVES, config=STORED / "0.1.0-station.toml")
    assert fix.site.locator.startswith("IN80")
    assert fix.site.height_m == 700
    assert "clock right to 0.5 s" in fix.assumed


def test_a_stored_config_file_for_wsjtx_opens_whole(inputs):
    fix = moonfix.fix(inputs["Q65"], tx="Beacon", config=STORED / "8057a9a-station.toml")
    assert (fix.status, fix.site.height_m) == ("fix", 500)
    assert distance2(fix, moonfix.Site(47.31, 8.21, 500)) < INSIDE_95


@pytest.mark.parametrize(
    ("name", "rows", "place", "semi_major_m"),
    [
        ("echo.csv", 30, (47.27543, 8.21424), 11_083),
        ("echo.tdm", 30, (47.27543, 8.21424), 11_083),
        ("q65.csv", 5, (47.45047, 8.19673), 127_337),
    ],
)
def test_a_stored_track_of_wsjtx_gives_the_fix_that_it_gave(name, rows, place, semi_major_m):
    fix = moonfix.fix(STORED / f"8057a9a-{name}")
    assert (fix.status, fix.measurements, fix.warnings) == ("fix", rows, ())
    assert fix.site.distance_to_m(moonfix.Site(*place, 500)) < semi_major_m / 100
    assert fix.ellipse.semi_major_m == pytest.approx(semi_major_m, rel=0.05)


def test_a_stored_recording_opens_whole():
    facts = moonfix.info(STORED / "8057a9a.sigmf-meta")
    assert (facts["start"], facts["start_sigma_s"], facts["warnings"]) == ("2025-03-08T17:00:00Z", 0, [])
    assert (facts["sample_rate_hz"], facts["center_frequency_hz"]) == (500.00005, 144_100_034.410002)
    assert facts["duration_s"] == pytest.approx(4)  # with its gap


def test_the_page_keeps_its_routes():
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with PageServer(PageState(), 0) as server:
        for name in ["", *promised_words("static")]:
            with opener.open(f"http://127.0.0.1:{server.port}/{name}") as answer:
                assert answer.read()
        with opener.open(f"http://127.0.0.1:{server.port}/state?after=0&run=") as answer:
            assert promised_words("state") <= keys(json.load(answer))
