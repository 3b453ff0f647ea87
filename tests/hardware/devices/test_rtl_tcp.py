"""The rtl_tcp client against a small server of our own, on loopback."""

import contextlib
import socket
import struct
import threading
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from moonfix.errors import DeviceError, InputError
from moonfix.hardware.devices import RadioOptions, open_radio
from moonfix.hardware.devices.rtl_tcp import SETTLE_BYTES
from tests.hardware.devices.scripted import EPOCH

OPTIONS = RadioOptions(carrier_hz=143.05e6, band_hz=2e3, start=EPOCH)
GREETING = b"RTL0" + struct.pack(">II", 5, 29)
SAMPLES = bytes([10, 200]) * (SETTLE_BYTES // 2 + 20_000)


@contextlib.contextmanager
def server(*sessions):
    """Each session is a greeting and the bytes that follow it. Yields the address and the commands heard."""
    commands = []

    def serve():
        for greeting, data in sessions:
            with contextlib.suppress(OSError), listener.accept()[0] as client:
                client.sendall(greeting[:5])
                client.sendall(greeting[5:])
                if data:
                    commands.append(dict(struct.iter_unpack(">BI", client.recv(50, socket.MSG_WAITALL))))
                for at in range(0, len(data), 9999):
                    client.sendall(data[at : at + 9999])

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"rtl_tcp://127.0.0.1:{listener.getsockname()[1]}", commands


def test_it_sets_the_dongle_up_each_time_and_keeps_i_and_q_apart_across_a_drop():
    options, blocks = replace(OPTIONS, sample_rate_hz=250e3, gain_db=-1, bias_tee=True), []
    with server((GREETING, SAMPLES + b"\x0a"), (GREETING, SAMPLES)) as (address, commands):
        source = open_radio(address, options)
        for block in source.blocks():
            blocks.append(block)
            if block.tuning:
                source.stop()
        source.close()
    assert commands == 2 * [
        {1: 142_998_000, 2: 250_000, 3: 1, 4: 2**32 - 10, 5: 0, 7: 0, 8: 0, 9: 0, 14: 1, 0x46: 10_008}
    ]
    assert next(iter(commands[0])) == 9
    assert source.facts.sample_rate_hz == pytest.approx(250_000.000414, abs=1e-6)
    assert (np.concatenate([block.samples for block in blocks]) == [10, 200]).all()
    last_sample = source.facts.start + timedelta(seconds=blocks[-2].end_index / 250e3)
    assert (last_sample - EPOCH).total_seconds() == pytest.approx(len(SAMPLES) / 2 / 250e3, abs=1e-5)
    assert blocks[-1].lost_before and blocks[-1].first_index > blocks[-2].end_index
    assert "dropped the connection" in source.warnings[0]


@pytest.mark.parametrize(("greeting", "words"), [(b"HTTP/1.1 400 Bad", "other program"), (b"RT", "dropped")])
def test_a_wrong_server_is_one_sentence(greeting, words):
    with server((greeting, b"")) as (address, _), pytest.raises(DeviceError, match=words):
        open_radio(address, OPTIONS)


def heard(greeting, data, options=OPTIONS):
    with server((greeting, data)) as (address, commands):
        source = open_radio(address, options)
        block = next(source.blocks())
        source.close()
    return source, block.samples, commands[0]


def test_below_the_tuner_s_range_it_is_bypassed():
    source, _, commands = heard(GREETING, SAMPLES, replace(OPTIONS, carrier_hz=14e6))
    assert commands[9] == 2 and "Below 24 MHz" in source.warnings[0]


def test_a_centre_beyond_the_tuner_is_refused_as_the_server_would_not_say():
    with pytest.raises(InputError, match="FC0012 cannot tune to 1295"):
        heard(b"RTL0" + struct.pack(">II", 2, 5), b"", replace(OPTIONS, carrier_hz=1296e6))


@pytest.mark.parametrize(("bits", "announced"), [(8, True), (16, True), (16, False)])
def test_rsp_tcp_keeps_a_tone_on_its_own_side(bits, announced):
    turns = np.arange(SETTLE_BYTES // 2 + 50_000) * 50e3 / 240e3
    tone = np.stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], axis=1)
    stored = (127.5 + 100 * tone).astype("u1") if bits == 8 else (5000 * tone).astype("<i2")
    block = struct.pack(">4s16xI21x", b"RSP0", bits // 8) * announced
    source, samples, _ = heard(GREETING + block, stored.tobytes())
    first = round((source.facts.start - EPOCH).total_seconds() * 240e3)
    assert np.array_equal(samples, stored[first : first + len(samples)])
    assert (source.facts.frequency_sigma_ppm, source.facts.center_sigma_hz) == (0.5, 0)
    assert any("-E" in each for each in source.warnings) != announced


def test_no_server_is_one_sentence():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match=r"Cannot reach .* start it"):
            open_radio(f"rtl_tcp://127.0.0.1:{unlistening.getsockname()[1]}", OPTIONS)
