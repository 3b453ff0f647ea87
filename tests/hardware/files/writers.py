"""Saves one signal as each recording program would. Written from the layouts, not with the readers' code."""

import json
import struct
import sys
import tarfile
import zipfile
import zlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from moonfix.hardware.files import FileOptions

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

LOCAL = timezone(timedelta(hours=-5))
START = datetime(2025, 3, 8, 21, 30, 5, tzinfo=UTC)


@dataclass(frozen=True)
class Signal:
    """Complex samples within ±1. To suit every format, start on a second and centre on a kHz."""

    iq: np.ndarray
    rate: int = 8000
    center: int = 143_050_000
    start: datetime = START

    @property
    def local(self):
        return self.start.astimezone(LOCAL)

    def part(self, begin, end, late_s=0.0):
        start = self.start + timedelta(seconds=begin / self.rate + late_s)
        return replace(self, iq=self.iq[begin:end], start=start)

    def stored(self, number):
        return quantise(np.stack([self.iq.real, self.iq.imag], axis=1), number)


def noise(count, seed=0, **facts):
    parts = np.random.default_rng(seed).uniform(-0.8, 0.8, (2, count))
    return Signal(parts[0] + 1j * parts[1], **facts)


def quantise(values, number):
    if number == "i3":
        return np.rint(values * 2**23).astype("<i4").reshape(-1, 1).view("u1")[:, :3].tobytes()
    dtype = np.dtype(number)
    if dtype.kind != "f":
        half = 2 ** (8 * dtype.itemsize - 1)
        values = np.rint(values * half) + (half if dtype.kind == "u" else 0)
    return values.astype(dtype).tobytes()


def scaled(blocks):
    """What the blocks hold, within ±1, complex if they are I and Q."""
    samples = np.concatenate([block.samples for block in blocks])
    half = 1 if samples.dtype.kind == "f" else 2 ** (8 * samples.dtype.itemsize - 1)
    values = samples.astype(float) / half - (samples.dtype.kind == "u")
    return values[:, 0] + 1j * values[:, 1] if values.ndim == 2 else values


def put(path, content):
    path.write_bytes(content)
    return path


def chunk(tag, payload):
    return tag + struct.pack("<I", len(payload)) + payload + bytes(len(payload) % 2)


def fmt(rate, number="<i2", channels=2, extensible=False):
    width, coding = int(number[-1]), 3 if "f" in number else 1
    fields = (channels, rate, rate * width * channels, width * channels, 8 * width)
    if extensible:
        return chunk(b"fmt ", struct.pack("<HHIIHHHHIH14x", 0xFFFE, *fields, 22, 8 * width, 3, coding))
    return chunk(b"fmt ", struct.pack("<HHIIHH", coding, *fields))


def riff(*chunks):
    return b"RIFF" + struct.pack("<I", 4 + sum(map(len, chunks))) + b"WAVE" + b"".join(chunks)


def wav(signal, number="<i2", before=b"", after=b"", extensible=False):
    return riff(fmt(signal.rate, number, 2, extensible), before, chunk(b"data", signal.stored(number)), after)


def rf64_header(rate, data_bytes):
    ds64 = chunk(b"ds64", struct.pack("<QQQI", data_bytes + 72, data_bytes, data_bytes // 4, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + ds64 + fmt(rate) + b"data\xff\xff\xff\xff"


def auxi(start, center, stop=True, next_name=""):
    time = struct.pack("<8H", *start.timetuple()[:2], 6, *start.timetuple()[2:6], start.microsecond // 1000)
    rest = struct.pack("<I32x96s", center % 2**32, next_name.encode())
    return chunk(b"auxi", time + (time if stop else bytes(16)) + rest)


def console_name(signal):
    time = signal.local
    return f"{time:%d-%b-%Y %H%M%S}.{time.microsecond // 1000:03d} {signal.center / 1e6:.3f}MHz.wav"


def xml_auxi(signal, previous=""):
    text = (
        f'<?xml version="1.0"?>\r\n<SDR-XML-Root><Definition RadioCenterFreq="{signal.center}" '
        f'FirstFile="{console_name(signal)}" PreviousFile="{previous}" '
        f'UTCSeconds="{int(signal.start.timestamp())}"></Definition></SDR-XML-Root>\r\n\0'
    )
    return chunk(b"auxi", text.encode("utf-16-le"))


def info(**entries):
    return chunk(
        b"LIST", b"INFO" + b"".join(chunk(k.encode(), v.encode() + b"\0") for k, v in entries.items())
    )


def kiwi(signal, true_rate=None, dropped=(), age=0):
    first_s = (signal.start - datetime(1980, 1, 6, tzinfo=UTC)).total_seconds() % 604_800 + 18
    stored, chunks = signal.stored("<i2"), []
    for k in range(len(signal.iq) // 500):
        seconds, ns = divmod(round((first_s + k * 500 / (true_rate or signal.rate)) * 1e9), 10**9)
        stamp = struct.pack("<BBII", age, 0, seconds % 604_800, ns) if k else bytes(10)
        if k not in dropped:
            chunks += [chunk(b"kiwi", stamp), chunk(b"data", stored[2000 * k : 2000 * (k + 1)])]
    return riff(fmt(signal.rate), *chunks)


def sdriq(signal, bits=16, per_second=1000):
    header = struct.pack(
        "<IQQII", signal.rate, signal.center, round(signal.start.timestamp() * per_second), bits, 0
    )
    stored = signal.stored("<i2") if bits == 16 else replace(signal, iq=signal.iq / 256).stored("<i4")
    return header + struct.pack("<I", zlib.crc32(header)) + stored


def sigmf(folder, signal, datatype="ci16_le", number="<i2", captures=None, data=None, name="echo", **top):
    """Keys of the captures and of `top` are given without their core: prefix."""
    first = {"sample_start": 0, "frequency": signal.center, "datetime": iso(signal.start)}
    top = {"datatype": datatype, "sample_rate": signal.rate, "version": "1.2.0", **top}
    listed = [
        {f"core:{k}": v for k, v in each.items()}
        for each in [first | (captures or [{}])[0], *(captures or [])[1:]]
    ]
    meta = {"global": {f"core:{k}": v for k, v in top.items()}, "captures": listed, "annotations": []}
    put(folder / f"{name}.sigmf-data", signal.stored(number) if data is None else data)
    return put(folder / f"{name}.sigmf-meta", json.dumps(meta).encode())


def iso(time):
    return f"{time:%Y-%m-%dT%H:%M:%S.%f}Z"


def archive(folder, signal, packing=""):
    meta = sigmf(folder, signal)
    path, members = folder / f"echo.sigmf{packing and '.'}{packing}", [meta.with_suffix(".sigmf-data"), meta]
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED)
        if packing == "zip"
        else tarfile.open(path, f"w:{packing}") as packed
    ):
        for member in members:
            (packed.write if packing == "zip" else packed.add)(member, f"echo/{member.name}")
            member.unlink()
    return path


def flac(path, values, rate, subtype="PCM_16"):
    import soundfile

    soundfile.write(path, values, rate, subtype, format="FLAC")
    return path


def by_libsndfile(folder, signal, kind, subtype):
    import soundfile

    values = np.stack([signal.iq.real, signal.iq.imag], 1)
    soundfile.write(folder / f"a.{kind.lower()}", values, signal.rate, subtype, format=kind)
    return folder / f"a.{kind.lower()}", _bare(signal)


def linrad(signal, wide=False, direction=1, first=b"\xff\xff\xff\xff"):
    fields = (signal.start.timestamp(), signal.center / 1e6, direction, 36 + wide, 1, 2, signal.rate, 0)
    header = first + struct.pack("<ddiiiiiB", *fields)
    if not wide:
        return header + signal.stored("<i2")
    numbers = np.frombuffer(signal.stored("<i4"), "<i4").reshape(-1, 4)
    rest = ((numbers >> 14 & 3) * [1, 4, 16, 64]).sum(axis=1, keepdims=True).astype("u1")
    return header + np.hstack([(numbers >> 16).astype("<i2").view("u1"), rest]).tobytes()


def ziq(signal, frame_bytes=None):
    """With `frame_bytes`, each so many bytes of samples are one frame of Zstandard."""
    stored = signal.stored("<i2")
    if frame_bytes:
        checked = {zstd.CompressionParameter.checksum_flag: 1}
        frames = (stored[at : at + frame_bytes] for at in range(0, len(stored), frame_bytes))
        stored = b"".join(zstd.compress(frame, options=checked) for frame in frames)
    return struct.pack("<4sBBQQ3s", b"ZIQ_", bool(frame_bytes), 16, signal.rate, 3, b"{ }") + stored


def gnu_radio_header(signal, size_bytes):
    def listed(**entries):
        pairs = (b"\x09\x07\x02" + struct.pack(">H", len(k)) + k.encode() + v for k, v in entries.items())
        return b"".join(pairs) + b"\x06"

    extras = listed(rx_freq=struct.pack(">Bd", 4, signal.center))
    time = struct.pack(">BIBQBd", 12, 2, 11, int(signal.start.timestamp()), 4, signal.start.microsecond / 1e6)
    sizes = {"strt": struct.pack(">BQ", 11, 149 + len(extras)), "bytes": struct.pack(">BQ", 11, size_bytes)}
    small = {key: struct.pack(">Bi", 3, value) for key, value in (("type", 5), ("size", 8), ("version", 0))}
    return (
        listed(**sizes, rx_rate=struct.pack(">Bd", 4, signal.rate), rx_time=time, cplx=b"\0", **small)
        + extras
    )


def gnu_radio(*segments):
    return b"".join(gnu_radio_header(each, 8 * len(each.iq)) + each.stored("<f4") for each in segments)


def spectrum_lab(signal):
    words = f"sr={signal.rate}.000 rf={signal.center} ut={signal.start.timestamp():.3f} glat=52.1\0"
    return wav(signal, before=chunk(b"inf1", words.encode()))


def sound(signal, sideband="usb"):
    """The signal from a transceiver, at twice the rate: the samples, the rate and the dial frequency."""
    spectrum = np.fft.fftshift(np.fft.fft(signal.iq))
    values = np.fft.irfft(np.append(spectrum, 0), 2 * len(spectrum))
    if sideband == "lsb":
        return values * (-1) ** np.arange(len(values)), 2 * signal.rate, signal.center + signal.rate / 2
    return values, 2 * signal.rate, signal.center - signal.rate / 2


def mono(values, rate, after=b""):
    return riff(fmt(rate, "<i2", 1), chunk(b"data", quantise(values, "<i2")), after)


def _stamp(time):
    return f"{time:%Y%m%d_%H%M%S}"


def _bare(s, **more):
    return FileOptions(center_hz=s.center, start=s.start, **more)


_NONE, _ZONE = FileOptions(), FileOptions(timezone=LOCAL)

# A name -> a function of (folder, signal) that gives the file and what its user must add.
IQ_FORMATS = {
    "SigMF": lambda d, s: (sigmf(d, s), _NONE),
    "SigMF big-endian": lambda d, s: (sigmf(d, s, "cf64_be", ">f8"), _NONE),
    "SigMF archive": lambda d, s: (archive(d, s), _NONE),
    "SigMF gz": lambda d, s: (archive(d, s, "gz"), _NONE),
    "SigMF xz": lambda d, s: (archive(d, s, "xz"), _NONE),
    "SigMF zip": lambda d, s: (archive(d, s, "zip"), _NONE),
    "SDR#": lambda d, s: (put(d / f"SDRSharp_{_stamp(s.start)}Z_{s.center}Hz_IQ.wav", wav(s, "u1")), _NONE),
    "HDSDR": lambda d, s: (
        put(
            d / f"HDSDR_{_stamp(s.start)}Z_{s.center // 1000}kHz_RF.wav",
            wav(s, "i3", auxi(s.start, s.center)),
        ),
        _NONE,
    ),
    "SDRuno": lambda d, s: (
        put(
            d / f"SDRuno_{_stamp(s.start)}Z_{s.center // 1000}kHz.wav", wav(s, "<i2", auxi(s.start, s.center))
        ),
        _NONE,
    ),
    "SDRconnect": lambda d, s: (
        put(
            d / f"SDRconnect_IQ_{_stamp(s.local)}_{s.center}HZ.wav",
            rf64_header(s.rate, 4 * len(s.iq)) + s.stored("<i2"),
        ),
        _ZONE,
    ),
    "SDR Console": lambda d, s: (put(d / console_name(s), wav(s, "<i2", xml_auxi(s))), _NONE),
    "SDR++": lambda d, s: (
        put(d / f"baseband_{s.center}Hz_{s.local:%H-%M-%S_%d-%m-%Y}.wav", wav(s, "<f4")),
        _ZONE,
    ),
    "SDRangel WAV": lambda d, s: (
        put(
            d / f"a_{s.start:%Y-%m-%dT%H_%M_%S}_000.wav",
            wav(s, "<i2", auxi(s.local, s.center, False), info(INAM="x")),
        ),
        _NONE,
    ),
    "SatDump": lambda d, s: (
        put(d / f"{s.start:%Y-%m-%d_%H-%M-%S}_{s.rate}SPS_{s.center}Hz.wav", wav(s, "<i4", extensible=True)),
        _NONE,
    ),
    "SatDump raw": lambda d, s: (
        put(d / f"{s.start:%Y-%m-%d_%H-%M-%S}_{s.rate}SPS_{s.center}Hz.s16", s.stored("<i2")),
        _NONE,
    ),
    "KiwiSDR": lambda d, s: (put(d / f"{s.start:%Y%m%dT%H%M%S}Z_{s.center}_home_iq.wav", kiwi(s)), _NONE),
    "sdriq": lambda d, s: (put(d / "a.sdriq", sdriq(s)), _NONE),
    "sdriq in seconds": lambda d, s: (put(d / "a.sdriq", sdriq(s, per_second=1)), _NONE),
    "gqrx": lambda d, s: (
        put(d / f"gqrx_{_stamp(s.start)}_{s.center}_{s.rate}_fc.raw", s.stored("<f4")),
        _NONE,
    ),
    "rtl_sdr": lambda d, s: (
        put(d / "a.bin", s.stored("u1")),
        _bare(s, sample_rate_hz=s.rate, datatype="cu8"),
    ),
    "rtl_433": lambda d, s: (
        put(d / f"g001_{s.center / 1e6:g}M_{s.rate / 1e3:g}k.cu8", s.stored("u1")),
        _bare(s),
    ),
    "hackrf_transfer": lambda d, s: (put(d / "a.cs8", s.stored("i1")), _bare(s, sample_rate_hz=s.rate)),
    "airspy_rx": lambda d, s: (
        put(d / f"AirSpy_{_stamp(s.local)}Z_{s.center // 1000}kHz_IQ.wav", wav(s)),
        FileOptions(center_hz=s.center, timezone=LOCAL),
    ),
    "Linrad": lambda d, s: (put(d / "a.raw", linrad(s)), _NONE),
    "Linrad 18 bits": lambda d, s: (put(d / "a.raw", linrad(s, wide=True)), _NONE),
    "GNU Radio": lambda d, s: (put(d / "a.dat", gnu_radio(s.part(0, 1000), s.part(1000, None))), _NONE),
    "Spectrum Lab": lambda d, s: (put(d / "a.wav", spectrum_lab(s)), _NONE),
    "ziq": lambda d, s: (put(d / "a.ziq", ziq(s)), _bare(s)),
    "ziq compressed": lambda d, s: (put(d / "a.ziq", ziq(s, 4096)), _bare(s)),
    "AIFF": lambda d, s: by_libsndfile(d, s, "AIFF", "PCM_24"),
    "FLAC": lambda d, s: (
        flac(d / "a.flac", np.stack([s.iq.real, s.iq.imag], 1), s.rate, "PCM_24"),
        _bare(s),
    ),
}


def _wsjtx(folder, signal):
    values, rate, dial = sound(signal)
    tags = info(ICMT=f"Mode=Q65; Freq={dial / 1e6:,.6f}; DXCall=N0CALL")
    return put(folder / f"{signal.start:%y%m%d_%H%M%S}.wav", mono(values, rate, tags)), _NONE


def _lower_sideband(folder, signal):
    values, rate, dial = sound(signal, "lsb")
    return flac(folder / "a.flac", values, rate), FileOptions(
        center_hz=dial, start=signal.start, sideband="lsb"
    )


SOUND_FORMATS = {"WSJT-X": _wsjtx, "FLAC lower sideband": _lower_sideband}
FORMATS = IQ_FORMATS | SOUND_FORMATS
