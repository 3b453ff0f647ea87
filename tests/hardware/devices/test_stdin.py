import os
import threading
from dataclasses import replace

import numpy as np
import pytest

from moonfix.errors import InputError
from moonfix.hardware.devices import RadioOptions, open_radio
from moonfix.hardware.devices.assembler import Framer
from tests.hardware.devices.scripted import EPOCH
from tests.hardware.files import writers as w

REPLAY = RadioOptions(sample_rate_hz=48e3, center_hz=143e6, datatype="cu8", start=EPOCH)


@pytest.fixture
def pipe(monkeypatch):
    """The writing end of standard input."""
    read_end, write_end = os.pipe()
    with os.fdopen(read_end) as reader, os.fdopen(write_end, "wb", buffering=0) as writer:
        monkeypatch.setattr("sys.stdin", reader)
        yield writer


@pytest.fixture(params=["posix", "windows"])
def platform(request, monkeypatch):
    def only_sockets(*_):
        raise OSError(10038, "An operation was attempted on something that is not a socket")

    if request.param == "windows":
        monkeypatch.setattr("select.select", only_sockets)


def heard(pipe, data, options):
    def write():
        with pipe:
            pipe.write(data)

    threading.Thread(target=write, daemon=True).start()
    source = open_radio("-", options)
    return source, list(source.blocks())


@pytest.mark.parametrize(("datatype", "stored"), [("cu8", "u1"), ("ci16_be", ">i2"), ("cf32", "<f4")])
def test_a_replay_arrives_whole_in_its_own_type(datatype, stored, pipe, platform):
    sent = np.random.default_rng(0).integers(0, 200, (200_000, 2)).astype(stored)
    source, blocks = heard(pipe, sent.tobytes(), replace(REPLAY, datatype=datatype))
    assert np.array_equal(np.concatenate([block.samples for block in blocks]), sent)
    assert blocks[0].samples.dtype == np.dtype(stored).newbyteorder("=")
    assert (source.facts.start, source.facts.live, source.warnings) == (EPOCH, True, [])


@pytest.mark.parametrize("size", [1, 3, 7])
def test_reads_may_end_anywhere_in_a_sample(size):
    sent, framer = np.arange(42, dtype="<i2").tobytes(), Framer("ci16_le", swap_iq=False)
    pieces = [framer.samples(sent[at : at + size]) for at in range(0, len(sent), size)]
    assert np.concatenate(pieces).tobytes() == sent


def test_swapping_and_ppm_and_a_broken_last_sample(pipe):
    source, (block,) = heard(pipe, bytes([1, 2, 3, 4, 5]), replace(REPLAY, swap_iq=True, ppm=10))
    assert block.samples.tolist() == [[2, 1], [4, 3]]
    assert (source.facts.sample_rate_hz, source.facts.center_hz) == pytest.approx(
        (48000.48, 143001430), abs=1e-6
    )
    assert "1 byte(s) into a sample" in source.warnings[0]


def test_real_samples_are_audio_and_the_clock_dates_them(pipe):
    source, (block,) = heard(pipe, bytes(20), replace(REPLAY, datatype="ri16_le", start=None))
    assert (block.samples.shape, source.facts.sideband) == ((10,), "usb")
    assert source.facts.origins["start"] == "the system clock" and source.facts.time_sigma_s > 0.1


def test_stop_ends_a_pipe_that_has_paused(pipe, platform):
    pipe.write(bytes(100))
    source = open_radio("-", REPLAY)
    assert [source.stop() or block.end_index for block in source.blocks()] == [50]
    source.close()
    assert not source.counters.connected


@pytest.mark.parametrize(
    ("changes", "words"),
    [({}, "before any sample"), ({"sample_rate_hz": None}, "--rate"), ({"datatype": "x"}, "--datatype")],
)
def test_what_is_missing_is_named(changes, words, pipe):
    pipe.close()
    with pytest.raises(InputError, match=words):
        open_radio("-", replace(REPLAY, **changes))


@pytest.mark.parametrize(("locked", "basis"), [(False, "unknown"), (True, "locked")])
def test_a_pipe_is_of_unknown_make_unless_the_user_says_that_it_is_locked(locked, basis, pipe):
    facts = heard(pipe, bytes(20), replace(REPLAY, locked=locked))[0].facts
    assert (facts.frequency_basis, facts.frequency_sigma_ppm) == (basis, None)


def test_a_wav_header_on_a_pipe_is_not_taken_for_samples(pipe):
    signal = w.noise(100)
    _, blocks = heard(pipe, w.wav(signal, "<f4"), replace(REPLAY, datatype="cf32"))
    assert np.allclose(w.scaled(blocks), signal.iq)


def test_any_other_header_on_a_pipe_is_refused(pipe):
    with pytest.raises(InputError, match="name that file"):
        heard(pipe, w.linrad(w.noise(100)), replace(REPLAY, datatype="ci16"))
