"""The save folder as users meet it: choosing, listing, following, simulating and planning."""

import shutil
import threading

import pytest

import moonfix
from tests.pipeline.wsjtx.folders import ECHO, KNOWN, Q65, RX, START, TX, assert_true, said, saved
from tests.scenes import INSIDE_95, distance2, run, run_json


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = saved(tmp_path_factory.mktemp("save"), ECHO, duration=120)
    saved(folder, ECHO, duration=120, frequency=432.065e6, start="2025-03-09T20:00:00Z")
    saved(folder, Q65, duration=60, start="2025-03-08T21:00:00Z")
    damaged = min(folder.iterdir())
    damaged.write_bytes(damaged.read_bytes()[:5000])
    (folder / "ALL.TXT").write_text("decodes")
    return folder


def test_the_usable_runs_are_taken_together_and_the_rest_named(mixed):
    fix = moonfix.fix(mixed, **KNOWN)
    assert distance2(fix, RX) < INSIDE_95
    assert said(
        fix, "Files used: 19 of Echo mode on 1296.065 MHz from 2025-03-08 20:30 UTC; 20 of Echo mode on 432"
    )
    assert said(
        fix, "Files not used: 1 damaged or unfinished; 1 of other stations (give --tx and --frequency)."
    )


@pytest.mark.parametrize(
    ("options", "used"),
    [
        ({"frequency": "432M"}, "20 of Echo mode on 432"),
        ({"start": "2025-03-09T20:01:00Z"}, "10 of Echo mode on 432"),
        ({"duration": 60}, "10 of Echo mode on 1296"),
        ({"mode": "q65-30B", "frequency": "1296.066M", "tracking": "cfom"}, "1 of Q65-30B"),
        ({"tx": TX, "frequency": "1296.066M", "tracking": "cfom"}, "1 of Q65-30B"),
    ],
)
def test_options_choose_among_the_runs(mixed, options, used):
    track = moonfix.track(mixed, **options)
    assert track.measurements
    assert track.warnings[0].startswith(f"Files used: {used}")
    assert ";" not in track.warnings[0]


def test_a_choice_of_nothing_and_a_track_of_two_bands_are_refused(mixed):
    with pytest.raises(moonfix.InputError, match="on another dial than `frequency`"):
        moonfix.fix(mixed, frequency="10368M")
    with pytest.raises(moonfix.InputError, match="several bands"):
        moonfix.track(mixed)


def test_a_stations_file_for_another_link_leaves_echo_mode_alone(mixed):
    track = moonfix.track(mixed, duration=120, config={"tx": "GRAVES", "reference": True})
    assert (track.far_site, track.referenced) == (None, False)
    assert_true(track)


def test_info_lists_the_runs(mixed):
    status, out, err = run("info", mixed)
    lines = out.splitlines()
    assert (status, len(lines), "1 damaged" in err) == (0, 3, True)
    assert "1296.065000 MHz" in lines[0] and "tracking cfom or own-echo" in lines[0]
    assert run_json("info", mixed)["further_recordings"][0]["sync_tones_hz"] == pytest.approx([1000], abs=4)


def test_following_takes_files_as_they_are_written_and_ends_as_a_replay_does(tmp_path):
    source, folder = saved(tmp_path / "source", ECHO, duration=120), tmp_path / "save"
    folder.mkdir()
    waiting, stop, updates = sorted(source.iterdir(), reverse=True), threading.Event(), []

    def write_more(update):
        updates.append(update)
        if not waiting:
            stop.set()
        for path in [waiting.pop() for _ in range(min(5, len(waiting)))]:
            shutil.copy(path, folder)
        if waiting:
            (folder / waiting[-1].name).write_bytes(waiting[-1].read_bytes()[:9000])

    fix = moonfix.fix(folder, follow=True, **KNOWN, on_update=write_more, stop=stop)
    assert "Waiting for WSJT-X" in updates[0].warnings[0]
    assert sum(bool(each.measurements) for each in updates) >= 3
    assert updates[-1].fix.site is not None and updates[-1].facts.live
    assert fix.site == moonfix.fix(source, **KNOWN).site
    assert {path.name for path in folder.iterdir()} == {path.name for path in source.iterdir()}


@pytest.mark.parametrize("returns", [False, True])
@pytest.mark.slow
def test_a_followed_folder_that_goes_is_named_once_and_costs_no_measurement(returns, tmp_path, monkeypatch):
    monkeypatch.setattr("moonfix.pipeline.wsjtx.folder_run.POLL_S", 0.01)
    source, folder = saved(tmp_path / "source", ECHO), tmp_path / "save"
    early, later = (saved(tmp_path / "early", ECHO), tmp_path / "later")
    later.mkdir()
    for path in sorted(early.iterdir())[20:]:
        path.rename(later / path.name)
    shutil.copytree(early, folder)
    stop, warnings, steps = threading.Event(), [], []

    def meddle(update):
        warnings.extend(update.warnings)
        steps.append(update.state)
        if len(steps) == 1:
            shutil.rmtree(folder)
        elif (
            len(steps) == 2 and returns
        ):  # after some polls, and long enough for a second warning's time to differ
            threading.Timer(1.2, later.rename, [folder]).start()
        else:
            stop.set()

    fix = moonfix.fix(folder, follow=True, **KNOWN, on_update=meddle, stop=stop)
    assert sum(f"Cannot read {folder} (" in each for each in warnings) == 1
    assert steps == ["locked", "searching", "locked"][: 2 + returns]
    assert fix.site is not None and fix.site == moonfix.fix(source if returns else early, **KNOWN).site
    assert said(fix, f"Files used: {40 if returns else 20} of") and not said(fix, "not used")


def test_files_a_level_down_are_counted_until_their_folder_is_named(tmp_path):
    top = saved(tmp_path / "save", ECHO, duration=120)
    (older := top / "older").mkdir()
    for path in sorted(top.glob("*.wav"))[:5]:
        path.rename(older / path.name)
    assert said(moonfix.track(top), "Files not used: 5 in the subfolder older (name it too).")
    both = moonfix.track(top, older)
    assert said(both, "Files used: 20 of") and not said(both, "not used")


@pytest.mark.parametrize(
    ("command", "below"), [("fix", "night"), ("fix", "save"), ("info", "save"), ("fix --follow", "save")]
)
def test_the_folder_above_the_files_points_to_them(command, below, tmp_path):
    (tmp_path / "azel.dat").write_text("21:30:00,170.2,35.1,Moon\n")
    saved(tmp_path / "night", ECHO, duration=12)
    (tmp_path / below).mkdir(exist_ok=True)
    status, _, err = run(*command.split(), tmp_path)
    assert status == 2 and err.endswith(f"; name {tmp_path / below}.\n")


def test_a_file_with_too_little_sound_is_not_also_counted_as_used(tmp_path):
    path = max(saved(tmp_path, ECHO, duration=120).iterdir())
    content = path.read_bytes()
    path.write_bytes(content[:4044] + bytes(68_000) + content[72_044:])
    used, not_used = moonfix.track(tmp_path).warnings[:2]
    assert used.startswith("Files used: 19 of")
    assert not_used == "Files not used: 1 with too little sound, or none."


def test_files_after_a_stop_are_not_counted_as_used(tmp_path):
    saved(tmp_path, ECHO, duration=120)
    saved(tmp_path, ECHO, duration=60, start="2025-03-08T22:00:00Z")
    stop = threading.Event()
    track = moonfix.track(tmp_path, on_update=lambda _: stop.set(), stop=stop)
    assert track.warnings[0].startswith("Files used: 20 of") and ";" not in track.warnings[0]
    assert track.warnings[1] == "Files not used: 10 not reached before the stop."


def test_follow_wants_a_folder(mixed):
    with pytest.raises(moonfix.InputError, match="takes one folder"):
        moonfix.fix(max(mixed.iterdir()), follow=True)


def test_simulate_writes_a_folder_and_keeps_what_is_there(tmp_path):
    words = ("simulate", tmp_path / "save", "--mode", "echo", "--duration", 60)
    assert run(*words)[:2] == (0, f"{tmp_path / 'save'}: 10 files, as WSJT-X saves them\n")
    assert run(*words)[0] == 2
    assert run_json("info", tmp_path / "save")["mode"] == "echo"


@pytest.mark.slow
def test_the_demo_and_the_plan_agree():
    fix = run_json("demo", "--mode", "echo")
    assert (fix["status"], fix["synthetic"], fix["locator"]) == ("fix", True, RX.locator)
    link = {"frequency": "1296.065M", "rx": RX, "start": "2025-03-08T19:00:00Z", "duration": 3600, "cn0": 28}
    noise_m = sum(fix["noise_covariance_east_north_m2"][k][k] for k in (0, 1)) ** 0.5
    assert 0.6 < moonfix.plan(**link, mode="echo", hemisphere="north")["noise_rms_m"] / noise_m < 1.6


def test_a_plan_pays_for_the_silences_and_knows_the_beacons_mode():
    link = {"tx": "DL0SHF", "rx": RX, "start": START, "duration": 3600, "cn0": 20, "hemisphere": "north"}
    auto, q65, carrier = (
        moonfix.plan(**link, mode=each)["noise_rms_m"] for each in (None, "q65-60D", "carrier")
    )
    assert auto == q65 < 0.7 * carrier  # its plain carrier is on for a twentieth of the time
    with pytest.raises(moonfix.InputError, match="hears itself"):
        moonfix.plan(**link, mode="echo")
