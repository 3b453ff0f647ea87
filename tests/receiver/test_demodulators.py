"""Each demodulator alone, the selection, and the one receiver that joins them."""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import moonfix
from moonfix.hardware.files.save_folder import SaveFolder
from moonfix.hardware.simulator import Birdie
from moonfix.model import MAX_DRIFT_PER_S, Sky, trace
from moonfix.model.fsk import Submode
from moonfix.model.link import LinkGeometry, SignalConfig
from moonfix.pipeline.wsjtx.reception import periods_of
from moonfix.receiver import FskOptions, Receiver, ReceiverOptions
from moonfix.receiver.demodulators.along_path import PathDemodulator
from moonfix.receiver.demodulators.carrier import CarrierDemodulator
from moonfix.receiver.demodulators.echo_mode import EchoDemodulator
from moonfix.receiver.demodulators.fsk import FskDemodulator
from moonfix.receiver.reference.clock import LOST_SAMPLES
from moonfix.receiver.reference.doppler_band import DopplerBand
from moonfix.receiver.selection import select
from moonfix.receiver.selection.fsk import is_fsk
from tests.pipeline.wsjtx import folders
from tests.scenes import RX, START, TX, doppler_errors_hz, echo, instant

MIDNIGHT = datetime(2025, 3, 8, tzinfo=UTC)
NARROW = {"rate": 1000, "center": 432e6 + 50}
Q65_HZ = 432.066e6
Q65_LINK = LinkGeometry(MIDNIGHT, Q65_HZ, Q65_HZ - 1000, far_site=folders.TX)


def band_of(source):
    return DopplerBand(ReceiverOptions(432e6), source.facts, source.facts.center_hz, None, 0)


def fed(demodulator, band, source):
    for frame in [*(frame for block in source.blocks() for frame in band.process(block)), *band.finish()]:
        demodulator.process(frame, select(demodulator.arcs()))
    demodulator.finish(lambda: select(demodulator.arcs()))
    demodulator.close()
    return demodulator.arcs()


def test_the_carrier_s_demodulator_reports_a_birdie_too_and_leaves_the_verdict_to_the_selection():
    source = echo({"birdies": (Birdie(-100, 40, -0.05),)}, cn0=28, duration=300, **NARROW)
    arcs = fed(CarrierDemodulator(band := band_of(source), True), band, source)
    (span,) = select(arcs).carrier.spans
    assert sorted(arc.evidence.fades for arc in arcs) == [False, True]
    assert next(arc for arc in arcs if arc.tracked is span.arc).evidence.fades


def test_the_sum_along_a_path_measures_an_echo_that_is_too_faint_to_track():
    source, start = echo(cn0=4, duration=400, **NARROW), instant(START)
    along = PathDemodulator(lambda at_s: trace(Sky.at(start, at_s), TX, RX), start, 432e6, 5.0, 0.0)
    along.tune((band := band_of(source)).plan, start)
    rows = select(fed(along, band, source)).summed.measurements
    assert np.abs(doppler_errors_hz(rows)).max() < 0.5


def periods_in(folder, link, tone_hz):
    saved = SaveFolder([folder])
    saved.look()
    return periods_of(saved.sorted_out()[0][0].files, link, tone_hz, set())


def test_echo_mode_s_demodulator_reads_the_dial_from_periods_alone(tmp_path):
    link = LinkGeometry(MIDNIGHT, 1296.0665e6, 1296.065e6, saved_locator=folders.RX.locator, version=(2, 7))
    periods = periods_in(folders.saved(tmp_path, folders.ECHO, duration=120), link, 0.0)
    outcome = select([EchoDemodulator(link).demodulate(*periods, [])], "echo").periodic
    assert outcome.dials[0].pair.rx.dial.method == "own-echo"
    assert np.abs(doppler_errors_hz(outcome.measurements, link.carrier_hz, folders.RX, None)).max() < 1.5


@pytest.mark.parametrize(
    ("sent", "periods", "wins"), [(1, 1, True), (3, 3, True), (3, 6, False), (4, 6, True)]
)
def test_q65_wins_if_its_sync_shows_in_four_periods_or_in_all(tmp_path, sent, periods, wins):
    made = {"mode": "q65-15A", "frequency": Q65_HZ, "tracking": "none", "tx_tracking": "none"}
    folders.saved(tmp_path, folders.Q65, **made, duration=30 * periods, cn0=-50)
    folders.saved(tmp_path, folders.Q65, **made, duration=30 * sent)
    demodulator = FskDemodulator(Q65_LINK, Submode(15, "A"), Q65_HZ - 1000, in_folder=True)
    segment = demodulator.demodulate(*periods_in(tmp_path, Q65_LINK, 1000.0), [])
    assert [arc.readings.synced_periods for arc in segment.arcs] == [sent]
    assert is_fsk([segment]) == wins == (select([segment]).periodic is not None)


def q65(**options):
    link = {"frequency": Q65_HZ, "tx": folders.TX, "rx": folders.RX, "start": folders.START, "rate": 4000}
    return moonfix.simulate(
        **link | {"mode": "q65-30B", "tracking": "none", "tx_tracking": "none", "cn0": 25} | options
    )


def received(source, options, live=False, size=None):
    """The provisional measurements, and the final outcome."""
    with closing(Receiver(options, replace(source.facts, live=live))) as receiver:
        given = [
            row
            for block in source.blocks()
            for at in range(0, len(block.samples), size or len(block.samples))
            for row in receiver.process(
                replace(block, samples=block.samples[at:][:size], first_index=block.first_index + at)
            )
        ]
        receiver.finish()
        return given, receiver.refine()


@pytest.mark.slow
@pytest.mark.parametrize("signal", ["carrier", "keyed carrier", "Q65", "stated Q65"])
def test_a_live_run_and_its_replay_give_the_same_outcome_however_the_blocks_are_cut(signal):
    if "Q65" in signal:
        stated = signal == "stated Q65"
        link = replace(Q65_LINK, signal=SignalConfig("q65-30B" if stated else "auto"))
        options = ReceiverOptions(Q65_HZ, fsk=FskOptions(link, stated, Submode(30, "B") if stated else None))
    else:
        options = ReceiverOptions(432e6, fsk=FskOptions(LinkGeometry(MIDNIGHT, 432e6, 432e6, far_site=TX)))

    def source():
        keying = "40,20" if signal == "keyed carrier" else None
        return q65(duration=420) if "Q65" in signal else echo(duration=420, keying=keying, **NARROW)

    (given, live), (_, replayed) = received(source(), options, True, 2999), received(source(), options)
    assert len(given) >= 4 and len(live.measurements) >= 4
    assert (live.measurements, live.warnings) == (replayed.measurements, replayed.warnings)


@pytest.mark.slow
def test_q65_against_a_pilot_keeps_the_allowance_for_lost_samples():
    def track(lost):
        source = q65(duration=300)
        samples = np.concatenate([block.samples for block in source.blocks()]).view(np.complex64)[:, 0]
        samples += 0.03 * np.exp(2j * np.pi * -701.3 * np.arange(len(samples)) / 4000)
        kept = (
            np.delete(samples, (np.arange(100_000, 900_000, 100_000)[:, None] + np.arange(lost)).ravel())
            .view(np.float32)
            .reshape(-1, 2)
        )
        source.blocks = lambda: iter([moonfix.Block(kept, 0)])
        pilot_hz = source.facts.center_hz - 701.3
        return moonfix.track(source, frequency=Q65_HZ, tx=folders.TX, mode="q65-30B", pilot=pilot_hz)

    whole, broken = track(0), track(202)
    assert (LOST_SAMPLES in whole.warnings, LOST_SAMPLES in broken.warnings) == (False, True)
    assert broken.measurements[-1].doppler_sigma_hz > 1.5 * whole.measurements[-1].doppler_sigma_hz


@pytest.mark.parametrize("drifts", [-1.9, -1.5, 1.5])
def test_a_test_chirp_is_tracked_up_to_twice_the_moon_s_drift(drifts):
    source, drift_hz_s = (
        echo(duration=200, datatype="cf32_le", rate=1000, center=432e6),
        drifts * MAX_DRIFT_PER_S * 432e6,
    )
    seconds = np.arange(200_000) / 1000
    noise = np.random.default_rng(0).normal(0, 0.01, (200_000, 2))
    chirp = 0.05 * np.exp(2j * np.pi * (200 + drift_hz_s * seconds / 2) * seconds)
    samples = (noise + chirp.view(float).reshape(-1, 2)).astype(np.float32)
    source.blocks = lambda: iter([moonfix.Block(samples, 0)])
    rows = moonfix.track(source, frequency=432e6).measurements
    assert len(rows) > 15
    assert [row.doppler_hz for row in rows] == pytest.approx(
        [200 + drift_hz_s * (row.time - instant(START)) for row in rows], abs=0.05
    )
