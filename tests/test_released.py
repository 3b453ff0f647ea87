"""The interface of each release, as stored in released/. It may grow, and nothing in it may go."""

import dataclasses
import json
import re
import urllib.request
from pathlib import Path

import pytest

import moonfix
from moonfix.display.live_page import PageServer, PageState
from tests.scenes import run, run_json

STORED = Path(__file__).with_name("released")
RELEASED = json.loads((STORED / "0.1.0.json").read_text())
GRAVES = Path(__file__).parents[1] / "recordings/graves.sigmf-meta"
COMMAND_LINE_ONLY = {"--json", "--serve", "--nmea-port", "--bind", "--map", "--chart"}


def keys(value, prefix=""):
    if isinstance(value, dict):
        return {key for k, v in value.items() for key in {prefix + k} | keys(v, f"{prefix}{k}.")}
    return {key for each in value for key in keys(each, prefix)} if isinstance(value, list) else set()


def test_the_public_names_remain():
    for name in RELEASED["all"].split():
        assert name in moonfix.__all__
        assert getattr(moonfix, name)
    assert issubclass(moonfix.InputError, ValueError)
    assert issubclass(moonfix.OutOfRangeError, ValueError)
    assert issubclass(moonfix.DeviceError, OSError)


@pytest.mark.parametrize("name", RELEASED["members"])
def test_a_record_keeps_its_fields_in_their_order(name):
    released = RELEASED["members"][name].split()
    assert [each.name for each in dataclasses.fields(getattr(moonfix, name))][: len(released)] == released


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_options(command):
    status, out, _ = run(command, "-h")
    listed = set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", out, re.M))
    assert status == 0
    assert set(RELEASED["commands"][command].split()) <= listed


@pytest.mark.parametrize("function", sorted(RELEASED["commands"].keys() - {"demo", "devices"}))
def test_a_function_keeps_its_keywords(function, tmp_path):
    flags = set(RELEASED["commands"][function].split()) - COMMAND_LINE_ONLY
    options = dict.fromkeys(flag[2:].replace("-", "_") for flag in flags) | {"config": tmp_path / "no.toml"}
    arguments = {"fix": ["a"], "track": ["a"], "info": ["a"], "record": ["a", "b"]}.get(function, [])
    with pytest.raises(moonfix.InputError, match=r"no\.toml"):
        getattr(moonfix, function)(*arguments, **options)


def test_the_demo_keeps_its_keys_and_its_place():
    stored, result = json.loads((STORED / "0.1.0-demo.json").read_text()), run_json("demo")
    assert keys(stored) <= keys(result)
    then, now = (moonfix.Site(each["latitude_deg"], each["longitude_deg"]) for each in (stored, result))
    assert then.distance_to_m(now) < stored["error_budget_m"]["noise"]


@pytest.mark.parametrize(
    "words",
    [
        "plan --tx GRAVES --rx IN80 --cn0 20 --start 2025-03-08T00:00Z --duration 1d",
        "nomograph --frequency 301M --shift 100 --drift -0.03 --time 2025-03-08T21:00Z",
        "info RECORDING",
    ],
)
def test_json_keeps_its_keys(words):
    result = run_json(*(GRAVES if word == "RECORDING" else word for word in words.split()))
    assert set(RELEASED["json"][words.split()[0]].split()) <= keys(result)


def test_csv_keeps_its_columns():
    outputs = {
        "track": run("track", GRAVES, "--config", STORED / "0.1.0-station.toml")[1],
        "predict": run("predict", "--tx", "GRAVES", "--rx", "IN80", "--duration", "0")[1],
    }
    for command, columns in RELEASED["columns"].items():
        assert any(line.startswith(columns) for line in outputs[command].splitlines())


def test_a_stored_config_file_opens_whole():
    fix = moonfix.fix(GRAVES, config=STORED / "0.1.0-station.toml")
    assert fix.site.locator.startswith("IN80")
    assert fix.site.height_m == 700
    assert "clock right to 0.5 s" in fix.assumed


def test_the_page_keeps_its_routes():
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with PageServer(PageState(), 0) as server:
        for name in ["", *RELEASED["static"].split()]:
            with opener.open(f"http://127.0.0.1:{server.port}/{name}") as answer:
                assert answer.read()
        with opener.open(f"http://127.0.0.1:{server.port}/state?after=0&run=") as answer:
            assert set(RELEASED["state"].split()) <= keys(json.load(answer))
