"""SigMF's corners, and the writer."""

import io
import json
import subprocess
import sys
import tarfile
from datetime import timedelta

import numpy as np
import pytest

from moonfix.errors import DeviceError, InputError
from moonfix.hardware import Block, Facts
from moonfix.hardware.files import FileOptions, SigmfWriter, open_recording, open_recordings
from tests.hardware.files import writers as w

SIGNAL = w.noise(1000, rate=1000)
FACTS = Facts(
    1000.25,
    1296e6,
    w.START,
    time_sigma_s=0.02,
    center_sigma_hz=3.0,
    frequency_basis="crystal",
    frequency_sigma_ppm=0.5,
)
WIDE = [
    f"{kind}{bits}"
    for kind in "iuf"
    for bits in (16, 32, 64)
    if (kind, bits) not in (("f", 16), ("i", 64), ("u", 64))
]


def state(block):
    return (
        block.first_index,
        len(block.samples),
        block.lost_before,
        block.tuning,
        block.center_hz,
        block.time_sigma_s,
    )


def after(seconds):
    return w.iso(w.START + timedelta(seconds=seconds))


@pytest.mark.parametrize("kind", "cr")
def test_every_datatype(kind, tmp_path):
    for name in ["i8", "u8", *(f"{each}_{order}" for each in WIDE for order in ("le", "be"))]:
        number = f"{'>' if 'be' in name else '<'}{name[0]}{int(name[1:3].strip('_')) // 8}"
        values = SIGNAL.iq if kind == "c" else SIGNAL.iq.real
        data = SIGNAL.stored(number) if kind == "c" else w.quantise(values, number)
        recording = open_recording(w.sigmf(tmp_path, SIGNAL, kind + name, data=data))
        assert recording.facts.datatype == kind + name
        assert np.allclose(w.scaled(recording.blocks()), values, atol=0.006)


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ({}, (500, 500, False, 0, None, 0)),
        ({"datetime": after(0.5)}, (500, 500, False, 0, None, 0)),
        ({"global_index": 1000}, (1000, 500, True, 0, None, 0)),
        ({"datetime": after(30.25)}, (30_250, 500, True, 0, None, 0)),
        ({"global_index": 700, "datetime": after(0.71)}, (700, 500, True, 0, None, 0)),
        ({"datetime": "2025-03-08T21:30:06Z"}, (500, 500, False, 0, None, 0)),
        ({"frequency": 143_051_000}, (500, 500, False, 1, 143_051_000, 0)),
    ],
)
def test_a_later_capture(second, expected, tmp_path):
    recording = open_recording(w.sigmf(tmp_path, SIGNAL, captures=[{}, {"sample_start": 500, **second}]))
    assert state(list(recording.blocks())[1]) == expected
    assert recording.warnings == []


def test_a_clock_that_runs_backwards_is_reported(tmp_path):
    recording = open_recording(
        w.sigmf(tmp_path, SIGNAL, captures=[{}, {"sample_start": 500, "datetime": after(-60)}])
    )
    assert "21:29:05" in recording.warnings[0] and "21:30:05" in recording.warnings[0]


def test_header_bytes_accumulate_and_trailing_bytes_are_cut(tmp_path):
    stored = SIGNAL.stored("<i2")
    w.put(tmp_path / "other.dat", b"HEAD." + stored[:2000] + b"HD." + stored[2000:] + b"TRAILER")
    captures = [{"header_bytes": 5}, {"sample_start": 500, "header_bytes": 3}]
    path = w.sigmf(tmp_path, SIGNAL, captures=captures, data=b"", dataset="other.dat", trailing_bytes=7)
    assert np.allclose(w.scaled(open_recording(path).blocks()), SIGNAL.iq, atol=1e-4)


@pytest.mark.parametrize(
    ("sample_start", "offset", "early_s"), [(5000, 5000, 0), (0, 5000, 0), (250, 0, 0.25)]
)
def test_a_first_capture_that_is_not_at_zero(sample_start, offset, early_s, tmp_path):
    facts = open_recording(
        w.sigmf(tmp_path, SIGNAL, captures=[{"sample_start": sample_start}], offset=offset)
    ).facts
    assert (facts.start, facts.duration_s) == (w.START - timedelta(seconds=early_s), 1)


def test_small_departures_of_real_writers(tmp_path):
    first = {"datetime": "2025-03-08 21:30:05.123456789", "frequency": "143050000"}
    path = w.sigmf(tmp_path, SIGNAL, "cf32", "<f4", [first], version="1.0.0", num_channels=2.0)
    path.write_text(path.read_text(), encoding="utf-16")
    for name in ("echo", "echo.sigmf-data", "echo.sigmf-meta"):
        recording = open_recording(tmp_path / name, FileOptions(channel=1))
        assert recording.facts.start == w.START + timedelta(microseconds=123_457)
        assert np.allclose(w.scaled(recording.blocks()), SIGNAL.iq[1::2])


def test_metadata_alone_shows_its_facts(tmp_path):
    path = w.sigmf(tmp_path, SIGNAL)
    path.with_suffix(".sigmf-data").unlink()
    recording = open_recording(path)
    assert (recording.facts.center_hz, recording.facts.duration_s) == (SIGNAL.center, None)
    with pytest.raises(InputError, match=r"echo\.sigmf-data"):
        recording.require()


@pytest.mark.parametrize("name", ["../echo.sigmf-data", "/tmp/x", "..\\x", "C:x", ".."])
def test_a_dataset_name_cannot_leave_its_folder(name, tmp_path):
    with pytest.raises(InputError, match="bare name"):
        open_recording(w.sigmf(tmp_path, SIGNAL, dataset=name))


def test_an_archive_holds_several_recordings_and_its_links_are_not_followed(tmp_path):
    with tarfile.open(tmp_path / "all.sigmf", "w") as tar:
        for day in (2, 1, 0):
            meta = w.sigmf(tmp_path, SIGNAL.part(0, None, 86_400 * day))
            tar.add(meta, f"{day}/a.sigmf-meta")
            entry = tarfile.TarInfo(f"{day}/a.sigmf-data")
            if day == 2:
                entry.type, entry.linkname = tarfile.SYMTYPE, str(meta.with_suffix(".sigmf-data"))
            else:
                entry.size = 4000
            tar.addfile(entry, io.BytesIO(SIGNAL.stored("<i2")))
    assert [each.facts.duration_s for each in open_recordings([tmp_path / "all.sigmf"])] == [1, 1, None]


def test_the_writer_round_trips_and_passes_the_validator(tmp_path):
    import sigmf

    samples = np.arange(200, dtype="i2").reshape(100, 2)
    blocks = [
        Block(samples, 0),
        Block(samples, 100, lost_before=True),
        Block(samples, 2**33, True, 0, None, 0.5),
        Block(samples, 2**33 + 100, False, 1, 1297e6, 0.5),
        Block(samples, 2**33 + 200, False, 2, None, 0.5),
    ]
    with SigmfWriter(tmp_path / "a.b", FACTS, description='é "quoted"') as writer:
        for block in blocks:
            writer.write(block)
    sigmf.fromfile(writer.meta_path).validate()
    recording = open_recording(tmp_path / "a.b")
    assert [state(block) for block in recording.blocks()] == [state(block) for block in blocks]
    assert all(np.array_equal(block.samples, samples) for block in recording.blocks())
    for name in (
        "sample_rate_hz",
        "center_hz",
        "start",
        "time_sigma_s",
        "center_sigma_hz",
        "frequency_basis",
        "frequency_sigma_ppm",
    ):
        assert getattr(recording.facts, name) == getattr(FACTS, name)
    assert recording.facts.datatype == "ci16_le"
    assert recording.warnings == []


def test_the_writer_keeps_the_sideband_and_never_overwrites_unasked(tmp_path):
    with SigmfWriter(tmp_path / "a", Facts(8000, 1e8, w.START, sideband="lsb")) as writer:
        writer.write(Block(np.zeros(10, "f4"), 0))
    with pytest.raises(InputError, match="--force"):
        SigmfWriter(writer.meta_path, FACTS)
    facts = open_recording(writer.meta_path).facts
    assert (facts.sideband, facts.datatype, facts.duration_s) == ("lsb", "rf32_le", 10 / 8000)
    SigmfWriter(writer.meta_path, FACTS, force=True).close()
    assert writer.data_path.stat().st_size == 0


def test_a_newer_version_is_refused(tmp_path):
    path = w.sigmf(tmp_path, SIGNAL, extensions=[{"name": "moonfix", "version": "2.0.0", "optional": True}])
    with pytest.raises(InputError, match="newer moonfix"):
        open_recording(path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_recording_survives_being_killed(tmp_path):
    script = """if True:
        import os, sys, pathlib, numpy
        from moonfix.hardware import Block, Facts
        from moonfix.hardware.files import SigmfWriter
        writer = SigmfWriter(pathlib.Path(sys.argv[1]), Facts(100))
        for index in (0, 100, 500):
            writer.write(Block(numpy.ones((100, 2), "i1"), index))
        os.kill(os.getpid(), 9)"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a"]).returncode == -9
    assert [state(block)[:3] for block in open_recording(tmp_path / "a").blocks()] == [
        (0, 200, False),
        (500, 100, True),
    ]


def test_a_full_disk_is_a_device_error_and_keeps_the_recording(tmp_path):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with SigmfWriter(tmp_path / "a", FACTS) as writer, pytest.raises(DeviceError, match="is kept"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_001, before[1]))
        try:
            for k in range(10):
                writer.write(Block(np.ones((1000, 2), "i2"), 1000 * k))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert len(w.scaled(open_recording(tmp_path / "a").blocks())) == 2500
    assert json.loads(writer.meta_path.read_text())["global"]["core:datatype"] == "ci16_le"


@pytest.mark.parametrize(("description", "basis"), [("A synthetic Moon echo.", "exact"), (None, "unknown")])
def test_of_recordings_by_the_first_release_only_simulations_are_exact(description, basis, tmp_path):
    with SigmfWriter(tmp_path / "a", Facts(1000.0, 1e8, w.START), description=description) as writer:
        writer.write(Block(np.zeros((10, 2), np.int16), 0))
    assert open_recording(writer.meta_path).facts.frequency_basis == "unknown"
    meta = json.loads(writer.meta_path.read_text())
    del meta["global"]["moonfix:frequency_basis"]
    writer.meta_path.write_text(json.dumps(meta))
    assert open_recording(writer.meta_path).facts.frequency_basis == basis


@pytest.mark.parametrize("released", [True, False])
def test_a_reader_that_holds_the_metadata_open_as_on_windows_ends_no_recording(
    released, tmp_path, monkeypatch
):
    def held(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr("time.sleep", lambda _: None)
    writer = SigmfWriter(tmp_path / "a", FACTS)
    with monkeypatch.context() as holding:
        holding.setattr("pathlib.Path.replace", held)
        for index in (0, 50, 60):
            writer.write(Block(np.ones((10, 2), np.int16), index))
        if not released:
            with pytest.raises(DeviceError, match=r"close that program.*a\.sigmf-meta\.new"):
                writer.close()
    writer.close() if released else (tmp_path / "a.sigmf-meta.new").replace(writer.meta_path)
    assert [(b.first_index, b.end_index) for b in open_recording(writer.meta_path).blocks()] == [
        (0, 10),
        (50, 70),
    ]
