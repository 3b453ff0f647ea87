"""References that fade, that have rivals, and whose phase jumps."""

import numpy as np
import pytest

import moonfix
from moonfix.formats.config import Options
from moonfix.hardware.simulator import Birdie, Crystal, Radar
from moonfix.pipeline.headers import header
from moonfix.pipeline.saving import save_track
from moonfix.receiver.receiver import SCATTERED
from moonfix.receiver.reference.acquisition import ReferenceAcquisition
from tests.receiver.test_chain import rows_of
from tests.scenes import INSIDE_95, INSIDE_99_9, RX, distance2, doppler_errors_hz, echo, hear

VHF = {"frequency": 144e6, "rate": 600, "center": 144e6 - 20}
WARMING = Crystal(0.2, 500.0, 0.01, 600.0)


def lost_samples(outcome):
    return any("lost" in each for each in outcome.fix.warnings)


@pytest.mark.parametrize("radar", [pytest.param(None, marks=pytest.mark.slow), Radar()])
def test_a_reference_by_troposcatter_cancels_a_warming_crystal(radar, tmp_path):
    scene = {"crystal": WARMING, "radar": radar, "reference_spread_hz": 0.3}
    source = echo(scene, cn0=22, reference_cn0=32, ppm=0.3, duration=1500, **VHF)
    outcome = hear(source, frequency=144e6, reference=True)
    rows = rows_of(outcome)
    errors_hz, weights = doppler_errors_hz(rows, 144e6), np.array([r.doppler_sigma_hz**-2 for r in rows])
    assert sum(each.interval_s for each in rows) > 1200
    assert (
        abs(errors_hz @ weights) < 3.5 * weights.sum() ** 0.5 < 0.1 * weights.sum()
    )  # the crystal moves 27 Hz
    assert distance2(outcome.fix, noise=True) < INSIDE_99_9
    assert SCATTERED in outcome.fix.warnings and outcome.fix.error_budget_m["oscillator"] > 100
    assert not lost_samples(outcome)
    # The stored track keeps that.
    track = outcome.inputs[0].track
    save_track(tmp_path / "track.csv", track, header(Options.of(outcome.options), track))
    stored = moonfix.fix(tmp_path / "track.csv").error_budget_m["oscillator"]
    assert stored == pytest.approx(outcome.fix.error_budget_m["oscillator"], rel=0.05)


def test_a_stronger_line_that_sweeps_past_is_not_taken_for_the_reference():
    scene = {"reference_spread_hz": 0.3, "birdies": (Birdie(60, 40, -0.5),), "meteors_per_hour": 300}
    source = echo(scene, cn0=-99, reference_cn0=28, duration=100, **VHF)
    acquisition = ReferenceAcquisition(source.facts, VHF["center"], 144e6)
    tone = next(tone for block in source.blocks() if (tone := acquisition.process(block)[0]))
    assert tone.frequency_hz == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("reference_cn0", [40, 60])
def test_jumps_in_its_phase_warn_of_lost_samples_and_widen_the_ellipse(reference_cn0):
    losses = tuple((at_s, 0.375) for at_s in range(60, 400, 60))
    options = {"reference_cn0": reference_cn0, "duration": 420, "rate": 1000, "center": 432e6 + 97}
    whole, broken = (hear(echo({"lost_unmarked": each}, **options), reference=True) for each in ((), losses))
    assert (lost_samples(whole), lost_samples(broken)) == (False, True)
    assert distance2(broken.fix) < INSIDE_95
    assert broken.fix.error_budget_m["noise"] > 3 * whole.fix.error_budget_m["noise"]


@pytest.mark.parametrize("lost", [False, True])
def test_a_jump_shows_through_a_wide_loop_while_the_crystal_warms(lost):
    scene = {"crystal": Crystal(0.1, 400.0), "lost_unmarked": ((35, 0.113), (45, 0.271), (55, 0.333)) * lost}
    band = {"frequency": 10_368e6, "rate": 24_000, "center": 10_368e6 - 500}
    source = echo(scene, cn0=-99, reference_cn0=50, duration=65, **band)
    assert lost_samples(hear(source, frequency=10_368e6, reference=True)) == lost


@pytest.mark.parametrize(
    "options", [{"lose": ["70,0.375"]}, {"keying": "0.8,4"}, {"wander": 0.3}, {"reference_cn0": 22}]
)
def test_marked_gaps_keying_wander_and_noise_are_no_jumps(options):
    source = echo(**{"reference_cn0": 55, "duration": 200, "rate": 1000, "center": 432e6 + 97} | options)
    assert not lost_samples(hear(source, reference=True))


def test_while_a_keyed_reference_is_off_a_strong_birdie_is_not_taken_for_it():
    scene = {"reference_spread_hz": 0.3, "birdies": (Birdie(60, 48, 0.0),), "reference_fades": ((10, 8),)}
    source = echo(scene, cn0=-99, reference_cn0=60, duration=100, **VHF)
    acquisition = ReferenceAcquisition(source.facts, VHF["center"], 144e6)
    tone = next(tone for block in source.blocks() if (tone := acquisition.process(block)[0]))
    assert tone.frequency_hz == pytest.approx(20, abs=0.5)


def test_a_spur_that_outshines_the_reference_leaves_the_fix_unsettled():
    source = echo(duration=300, reference_cn0=50, center=432e6 - 100, rate=2000, spur=["140,55"])
    fix = hear(source, reference=True).fix
    assert fix.status == "ambiguous" and "could be the reference" in fix.doubt
    assert fix.alternatives[0].site.distance_to_m(RX) < 50e3 < fix.site.distance_to_m(RX)
