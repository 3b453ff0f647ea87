"""Long recordings, and input past the stated limits."""

import gzip
import json
import struct
import subprocess
import sys
import tarfile
import tracemalloc
import zipfile
from datetime import timedelta

import numpy as np
import pytest

from moonfix.hardware.files import FileOptions, open_recording
from tests.hardware.files import writers as w

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and a cap on memory")
RATE, COUNT = 2_000_000, 2_200_000_000  # past sample 2³¹, and past byte 2³³


def sparse(path, header, size_bytes, tail=b""):
    with path.open("wb") as file:
        file.write(header)
        file.truncate(len(header) + size_bytes - len(tail))
        file.seek(0, 2)
        file.write(tail)
    return path


@pytest.mark.parametrize("kind", ["wrapped", "rf64", "sigmf"])
def test_times_are_right_past_32_bits(kind, tmp_path):
    path, header = tmp_path / "SDRSharp_20250308_213005Z_143050000Hz_IQ.wav", w.rf64_header(RATE, 4 * COUNT)
    if kind == "wrapped":
        header = w.riff(w.fmt(RATE)) + b"data" + struct.pack("<I", 4 * COUNT % 2**32)
    if kind == "sigmf":
        path, header = w.sigmf(tmp_path, w.noise(1, rate=RATE)).with_suffix(".sigmf-data"), b""
    sparse(path, header, 4 * COUNT, struct.pack("<2h", 12, 34))
    assert open_recording(path).facts.duration_s == 1100
    recording = open_recording(path, FileOptions(skip_s=1099.5))
    *_, last = recording.blocks()
    assert recording.facts.start + timedelta(seconds=last.end_index / RATE) == w.START + timedelta(
        seconds=1100
    )
    assert last.samples[-1].tolist() == [12, 34]


def test_memory_is_the_same_at_ten_times_the_length(tmp_path):
    peaks = []
    for size_bytes in (16 << 20, 160 << 20):
        recording = open_recording(sparse(tmp_path / "a.cf32", b"", size_bytes), FileOptions(RATE))
        tracemalloc.start()
        assert sum(block.samples.nbytes for block in recording.blocks()) == size_bytes
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0] < 10e6


def test_a_sieve_of_nans_does_not_become_a_flood_of_blocks(tmp_path):
    values = np.tile(np.array([0, 0, np.nan, 0], "f4"), 100_000)
    assert len(list(open_recording(w.put(tmp_path / "a.cf32", values.tobytes())).blocks())) <= 256


def test_input_past_each_limit_is_refused_within_a_cap_on_memory_and_time(tmp_path):
    def tar_header(size_bytes, kind=tarfile.REGTYPE, name="a.sigmf-data"):
        entry = tarfile.TarInfo(name)
        entry.size, entry.type = size_bytes, kind
        return entry.tobuf(tarfile.GNU_FORMAT)

    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        packed.writestr("a.sigmf-meta", bytes(33 << 20))
    laughs = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "bb">]><a>&b;</a>'.encode("utf-16-le")
    rows = b"time,doppler_hz\n"
    refused = {
        sparse(tmp_path / "big.sigmf-meta", b"{", 1 << 33): "32 MB",
        w.put(tmp_path / "deep.sigmf-meta", b"[" * 100_000): "nested",
        w.put(tmp_path / "deeper.sigmf-meta", b"[" * 70 + b"]" * 70): "nested",
        w.put(tmp_path / "wide.sigmf-meta", b"[" + b"[]," * 5_000_000): "values",
        w.put(tmp_path / "many.sigmf-meta", json.dumps({"captures": [{}] * 100_001}).encode()): "captures",
        w.sigmf(tmp_path, w.noise(9), captures=[{}, {"sample_start": 1, "global_index": 2**62}]): "ten years",
        w.put(tmp_path / "chunks.wav", w.riff(w.chunk(b"JUNK", b"") * 1_000_000)): "chunks",
        w.put(tmp_path / "bomb.sigmf.gz", gzip.compress(tar_header(1 << 40))): "expands",
        w.put(tmp_path / "pax.sigmf", tar_header(1 << 33, tarfile.XHDTYPE)): "metadata",
        w.put(tmp_path / "members.sigmf", tar_header(0) * 10_002): "members",
        tmp_path / "a.zip": "metadata",
        w.put(tmp_path / "xml.wav", w.wav(w.noise(9), before=w.chunk(b"auxi", laughs))): "damaged",
        w.put(tmp_path / "rows.csv", rows + b"1,2\n" * 600_000): "rows",
        w.put(tmp_path / "cells.csv", rows + b"," * 9_000_000): "cells",
        sparse(tmp_path / "big.csv", rows, 1 << 33): "64 MB",
        w.put(tmp_path / "keys.toml", b"a." * 100_000 + b"a = 1"): "lines",
        w.put(tmp_path / "deep.toml", b"a = " + b"[\n" * 1500): "nested",
    }
    script = """if True:
        import pathlib, resource, sys
        from moonfix.errors import InputError
        from moonfix.hardware.files import open_recording
        from moonfix.formats.config import read_config
        from moonfix.formats.tracks import read_track
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (300 << 20),) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
        for path in map(pathlib.Path, sys.argv[1:]):
            try:
                read = {".csv": read_track, ".toml": read_config}.get(path.suffix, open_recording)
                print(read(path).warnings)
            except InputError as error:
                print(error)"""
    run = subprocess.run([sys.executable, "-c", script, *refused], capture_output=True, text=True, timeout=60)
    assert run.returncode == 0, run.stderr
    for (path, cause), line in zip(refused.items(), run.stdout.splitlines(), strict=True):
        assert cause in line.replace(path.name, ""), path.name
