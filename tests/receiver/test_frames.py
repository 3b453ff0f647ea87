"""Frames are the same whoever reads the samples, and on however many threads."""

import os

import numpy as np
import pytest

import moonfix
from moonfix.errors import DeviceError
from moonfix.hardware import Block, UnreadBlock, unread_blocks
from moonfix.hardware.files import FileOptions, open_recording
from moonfix.receiver import ReceiverOptions
from moonfix.receiver.front_end.blanker import blank_impulses
from moonfix.receiver.front_end.channel import Channel
from moonfix.receiver.reference.doppler_band import DopplerBand
from tests.hardware.files import writers as w
from tests.scenes import TX, echo

RATE_HZ, OPTIONS = 120_000, ReceiverOptions(143.06e6)
SIGNAL = w.noise(9 * RATE_HZ, rate=RATE_HZ)


@pytest.fixture(autouse=True)
def many_parts(monkeypatch):
    monkeypatch.setattr("moonfix.receiver.front_end.frames.READ_BYTES", 1 << 18)


def frames_of(recording, blocks):
    band = DopplerBand(OPTIONS, recording.facts, recording.facts.center_hz, None, 0)
    frames = [frame for block in blocks for frame in band.process(block)]
    recording.close()
    frames += band.finish()
    return np.concatenate([frame.samples for frame in frames]), np.concatenate(
        [frame.valid for frame in frames]
    )


def damaged(folder, _):
    iq = SIGNAL.iq.copy()
    iq[[5, 200_000, 200_001, 700_000]] = np.nan, np.inf, 1e30, 1e16
    return w.FORMATS["gqrx"](folder, w.Signal(iq, RATE_HZ))


def with_a_gap(folder, signal):
    captures = [{}, {"sample_start": 300_001, "global_index": 500_000}]
    return w.sigmf(folder, signal, "cu8", "u1", captures), FileOptions(skip_s=0.7, swap_iq=True)


def clipped(folder, signal):
    iq = (2 * signal.iq).view(float).clip(-1, 0.9999).view(complex)
    return w.sigmf(folder, w.Signal(iq, RATE_HZ)), FileOptions()


@pytest.mark.parametrize("save", [w.FORMATS["HDSDR"], w.FORMATS["GNU Radio"], damaged, with_a_gap, clipped])
def test_samples_read_by_the_filtering_threads_give_the_same_frames(save, tmp_path, monkeypatch):
    saved = save(tmp_path, SIGNAL)
    plain = open_recording(*saved)
    samples, valid = frames_of(plain, plain.blocks())
    assert valid.mean() > 0.5 and bool(plain.warnings) == (save in (damaged, clipped))
    told = []
    for spare in (0, 1, 3):
        monkeypatch.setattr("moonfix.receiver.front_end.frames.spare_cores", lambda spare=spare: spare)
        if spare == 3:
            monkeypatch.delattr("os.preadv", raising=False)  # as on Windows
        recording = open_recording(*saved)
        blocks = list(unread_blocks(recording))
        assert all(isinstance(block, UnreadBlock) for block in blocks)
        made = frames_of(recording, blocks)
        assert np.array_equal(made[0], samples) and np.array_equal(made[1], valid)
        told.append(recording.warnings)
    assert told[0] == told[1] == told[2] and len(told[0]) == len(plain.warnings)
    loaded = [each for block in blocks for each in block.read()]
    assert np.array_equal(w.scaled(loaded), w.scaled(open_recording(*saved).blocks()))


def test_frames_made_in_parts_equal_one_stream_through_the_filters(tmp_path):
    recording = open_recording(w.sigmf(tmp_path, SIGNAL))
    band = DopplerBand(OPTIONS, recording.facts, OPTIONS.carrier_hz, None, 0)  # so that nothing is mixed
    pairs = np.concatenate([block.samples for block in recording.blocks()])
    frames = [*band.process(Block(pairs, 0)), *band.finish()]
    stream, first = Channel(RATE_HZ, 0.0, band.plan.band_hz[1]).process(pairs, 0)
    expected = stream[band.plan.frame_size - first :][: band.plan.frame_size]
    blank_impulses(expected)
    assert frames[1].samples == pytest.approx(expected, abs=1e-6)


def test_a_file_that_is_cut_short_while_it_is_read_gives_what_it_holds(tmp_path):
    path = w.sigmf(tmp_path, SIGNAL)
    recording = open_recording(path)
    os.truncate(path.with_suffix(".sigmf-data"), 4 * 3 * RATE_HZ + 1)
    samples, _ = frames_of(recording, unread_blocks(recording))
    assert np.count_nonzero(samples) / DopplerBand(
        OPTIONS, recording.facts, 143.05e6, None, 0
    ).plan.rate_hz == pytest.approx(3, abs=0.1)
    assert recording.warnings == ["echo.sigmf-meta is damaged or cut off; what it holds is used."]


def test_a_disk_that_fails_while_it_is_read_is_one_sentence(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(5, "Input/output error")

    recording = open_recording(w.sigmf(tmp_path, SIGNAL))
    monkeypatch.setattr("os.preadv", fail, raising=False)
    monkeypatch.setattr("moonfix.receiver.front_end.frames.spare_cores", lambda: 0)
    with pytest.raises(DeviceError, match=r"Input/output error.*check the disk"):
        frames_of(recording, unread_blocks(recording))


def test_a_slow_source_may_fill_one_array_again_and_again(tmp_path):
    recording = open_recording(w.sigmf(tmp_path, w.noise(40_000, rate=4000, center=143_060_000)))
    (block,), reused = recording.blocks(), np.empty((1000, 2), np.int16)

    def refilled():
        for at in range(0, 40_000, 1000):
            reused[:] = block.samples[at : at + 1000]
            yield Block(reused, at)

    assert np.array_equal(frames_of(recording, refilled())[0], frames_of(recording, [block])[0])


@pytest.mark.slow
def test_a_fast_recording_gives_the_track_of_its_source_and_can_be_recorded_again(tmp_path):
    def source():
        return echo(duration=80, rate=RATE_HZ, datatype="cu8", cn0=45, reference_cn0=55)

    told = {"frequency": "432M", "tx": TX, "reference": True}
    path = moonfix.record(source(), tmp_path / "a")
    updates = []
    moonfix.track(path, frequency="432M", tx=TX, on_update=updates.append)
    assert updates[-1].state == "locked"  # though the filters ran ahead of the tracker to the end
    frames = moonfix.track(path, **told).measurements
    assert frames and frames == moonfix.track(source(), **told).measurements
    moonfix.track(path, **told, record=tmp_path / "b", duration=40)
    assert (tmp_path / "b.sigmf-data").read_bytes() == (tmp_path / "a.sigmf-data").read_bytes()[
        : 80 * RATE_HZ
    ]
