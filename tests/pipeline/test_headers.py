"""Several inputs, each with its own header, and options that have no effect."""

import itertools

import pytest

import moonfix
from moonfix.pipeline.saving import save_track
from tests.scenes import INSIDE_95, TX, distance2, instant, run, run_json, track

TOLD = {"frequency": "432M", "tx": TX, "clock_sigma": 0}
WORDS = ("--frequency", "432M", "--tx", "51.251,5.203,30", "--hemisphere", "north")


@pytest.fixture
def saved(tmp_path):
    def save(name, after_s=0, add=0.0, **header):
        made = track(start=instant("2025-03-08T17:30Z") + after_s, count=20, seed=after_s, add=add)
        save_track(tmp_path / name, made, header)
        return tmp_path / name

    return save


def test_one_track_s_offset_is_not_another_s(saved):
    good, mistuned = saved("a.csv", reference="true"), saved("b.csv", 1900, add=90.0, fit_offset="true")
    alone, both = (
        moonfix.fix(*paths, height=700, hemisphere="north", **TOLD) for paths in ([good], [mistuned, good])
    )
    assert both.offsets_hz == pytest.approx([90], abs=0.1)
    assert distance2(both) < INSIDE_95
    assert both.ellipse.semi_major_m < 1.2 * alone.ellipse.semi_major_m


def test_one_track_s_stability_and_vacuum_are_not_another_s(saved):
    good = saved("a.csv")
    alone = moonfix.fix(good, **TOLD).error_budget_m
    assert moonfix.fix(saved("b.csv", 1900, vacuum="true"), good, **TOLD).error_budget_m["ionosphere"] > 0
    assert moonfix.fix(good, saved("c.csv", 1900, stability="1e-11"), **TOLD).error_budget_m["oscillator"] > 0
    assert alone["oscillator"] == 0


def test_the_order_of_inputs_changes_neither_the_fix_nor_the_track(saved):
    paths = [saved("a.csv", height="690"), saved("b.csv", 1900, height="710", hemisphere="north")]
    fixes = [moonfix.fix(*each, **TOLD).to_dict() for each in itertools.permutations(paths)]
    tracks = [run("track", *each, *WORDS)[1] for each in itertools.permutations(paths)]
    assert fixes[0] == fixes[1] and tracks[0] == tracks[1]
    assert fixes[0]["height_m"] == 700 and "northern hemisphere" in fixes[0]["assumed"]


def test_headers_that_contradict_each_other_ask_for_the_option(saved):
    paths = saved("a.csv", course="10", speed="5"), saved("b.csv", 1900, course="200", speed="5")
    with pytest.raises(moonfix.InputError, match="give `course`"):
        moonfix.fix(*paths, **TOLD)


@pytest.mark.parametrize(
    "idle",
    ["--gain=20", "--swap-iq", "--ppm=1", "--rate=2M", "--start=2025-01-01", "--search=1,2", "--bind=::1"],
)
def test_an_option_that_had_no_effect_on_a_track_is_named(idle, saved):
    status, _, err = run("fix", saved("a.csv"), *WORDS, idle)
    assert status == 0 and f"{idle.split('=')[0]} had no effect" in err


@pytest.mark.parametrize(
    ("words", "idle"),
    [
        ("track sim://100000 --duration 5", "--antenna=A"),
        ("predict --tx GRAVES --rx IN80 --duration 0", "--timezone=UTC"),
        ("nomograph --frequency 301M --shift 1 --drift -0.03", "--force"),
        ("record sim://100000 a --duration 1 --force", "--search=1,2"),
    ],
)
def test_every_command_names_an_idle_option_and_no_other(words, idle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no effect" not in run(*words.split())[2]
    assert f"warning: {idle.split('=')[0]} had no effect" in run(*words.split(), idle)[2]


def test_a_config_file_s_keys_get_no_warning_and_its_flags_can_be_turned_off(saved, tmp_path):
    (config := tmp_path / "a.toml").write_text("gain = 20\nfit-offset = true\n")
    fitted, plain = (
        run_json("fix", saved("a.csv"), *WORDS, "--config", config, *off) for off in ([], ["--no-fit-offset"])
    )
    assert (len(fitted["offsets_hz"]), plain["offsets_hz"]) == (1, [])
    assert not any("no effect" in each for each in plain["warnings"])


def test_a_pilot_of_zero_is_no_reference(saved):
    assert "frequency from the reference" not in moonfix.fix(saved("a.csv"), pilot=0, **TOLD).assumed
