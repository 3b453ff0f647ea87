import inspect
import re
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

import moonfix
from moonfix.cli.commands import COMMANDS
from moonfix.formats.options import COMMAND_LINE_ONLY, OPTIONS, flag_of
from tests.scenes import INSIDE_99_9, LINK, RX, TX, distance2, doppler_errors_hz, run, run_json, track

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/api.md").read_text()


@pytest.mark.parametrize("example", re.findall(r"```python\n(.*?)```", PAGE, re.S), ids=lambda _: "example")
def test_the_documented_examples_hold(example, monkeypatch):
    assert "assert " in example
    monkeypatch.chdir(ROOT)
    exec(example, {})


def test_every_public_name_exists_and_is_documented():
    for name in set(moonfix.__all__) - {"__version__"}:
        assert getattr(moonfix, name).__name__ == name
        assert re.search(rf"`{name}\b", PAGE)
    with pytest.raises(AttributeError):
        _ = moonfix.locate


def test_every_option_has_a_command_and_a_mention_in_the_docs():
    docs = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    assert set(OPTIONS) <= {each.name for command in COMMANDS for each in command.params}
    assert [name for name in OPTIONS if not re.search(flag_of(name) + r"(?![\w-])", docs)] == []


@pytest.mark.parametrize("command", [c for c in COMMANDS if c.name in moonfix.__all__], ids=lambda c: c.name)
def test_a_function_has_a_typed_keyword_for_each_option_of_its_command(command):
    parameters = inspect.signature(getattr(moonfix, command.name)).parameters.values()
    keywords = {each.name for each in parameters if each.kind == each.KEYWORD_ONLY} - {"on_update", "stop"}
    assert keywords == {each.name for each in command.params} & OPTIONS.keys() - {*COMMAND_LINE_ONLY}
    assert all(each.annotation is not each.empty for each in parameters)


def test_a_callback_follows_the_run_and_an_event_ends_it():
    stop, updates = threading.Event(), []

    def on_update(update):
        updates.append(update)
        if update.fix and update.fix.site:
            stop.set()

    source = moonfix.simulate(**LINK | {"duration": 3600})
    fix = moonfix.fix(source, frequency="432M", tx=TX, hemisphere="north", on_update=on_update, stop=stop)
    assert updates[-1].heard_s < 600 < updates[-1].total_s
    assert distance2(fix) < INSIDE_99_9


def test_a_source_s_crystal_is_corrected_as_a_file_s_is(tmp_path):
    link, told = LINK | {"duration": 100, "ppm": 1, "coherent": True}, {"frequency": "432M", "tx": TX}
    path = moonfix.record(moonfix.simulate(**link), tmp_path / "a", ppm=1)
    for track_ in (moonfix.track(moonfix.simulate(**link), ppm=1, **told), moonfix.track(path, **told)):
        assert abs(doppler_errors_hz(track_.measurements)).max() < 0.5


def test_a_source_with_no_samples_leaves_the_old_recording(tmp_path):
    source = moonfix.simulate(duration=1)
    before = moonfix.record(source, tmp_path / "a").with_suffix(".sigmf-data").read_bytes()
    dead = SimpleNamespace(facts=source.facts, warnings=[], blocks=lambda: iter(()), close=lambda: None)
    with pytest.raises(moonfix.InputError, match="no samples arrived"):
        moonfix.record(dead, tmp_path / "a", force=True)
    assert (tmp_path / "a.sigmf-data").read_bytes() == before


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from moonfix.cli import main; main(['fix', '--help']); sys.exit('numpy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, "--fit-offset" in done.stdout) == (0, True)


def test_a_source_its_recording_and_the_command_give_one_fix(tmp_path, capsys):
    link, told = LINK | {"duration": 200}, {"frequency": "432M", "tx": TX, "hemisphere": "north"}
    path = moonfix.record(moonfix.simulate(**link), tmp_path / "echo")
    direct = moonfix.fix(moonfix.simulate(**link), **told)
    replayed = moonfix.fix(path, **told, export=[tmp_path / "a.geojson"], report=tmp_path / "a.html")
    assert capsys.readouterr() == ("", "")
    assert moonfix.info(path)["duration_s"] == 200
    assert replayed.site.distance_to_m(direct.site) < 0.01
    assert replayed.site.locator in (tmp_path / "a.html").read_text()
    assert "Polygon" in (tmp_path / "a.geojson").read_text()
    command = run_json("fix", path, "--frequency", "432M", "--tx", "51.251,5.203,30", "--hemisphere", "north")
    assert command == replayed.to_dict()


def test_a_track_made_by_a_program_needs_no_options_repeated():
    assert distance2(moonfix.fix(track(), height=RX.height_m, hemisphere="north"), noise=True) < INSIDE_99_9


def test_plan_and_nomograph_answer_as_the_commands_do():
    reading = {"frequency": "301M", "shift": -300, "drift": -0.04}
    words = [f"{flag_of(name)}={value}" for name, value in reading.items()]
    assert moonfix.nomograph(**reading) == run_json("nomograph", *words)
    assert 100 < moonfix.plan(**LINK)["noise_rms_m"] < 10_000


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: moonfix.fix(track(), hight=3), "did you mean height"),
        (lambda: moonfix.fix(track(), serve=0), "takes no option serve"),
        (lambda: moonfix.fix(track(add=float("nan"))), "not a usable number"),
        (lambda: moonfix.predict(frequency="1296M"), "`rx`"),
        (lambda: moonfix.fix(), "nothing to listen to"),
    ],
)
def test_wrong_input_is_an_input_error(call, said):
    with pytest.raises(moonfix.InputError, match=said):
        call()


def test_a_station_s_report_and_exports_are_for_a_fix_and_not_for_a_track(tmp_path):
    report, export, station = (tmp_path / name for name in ("a.html", "a.geojson", "station.toml"))
    station.write_text(f"report = '{report}'\nexport = '{export}'\n")
    graves = ROOT / "recordings/graves.sigmf-meta"
    assert moonfix.track(graves, tx="GRAVES", config=station).measurements
    assert run("track", graves, "--tx", "GRAVES", "--config", station)[0] == 0
    assert list(tmp_path.iterdir()) == [station]
