"""Radios for tests: the real pyrtlsdr, rtl_tcp and SoapySDR, over stand-ins that play a file.

    with standins.radio("rtl_tcp", tmp_path, Tape(cu8_file, speed=50)) as radio:
        subprocess.run(["moonfix", "fix", radio.address, "--start", ...], env=radio.environment)

The file holds cu8 samples, and is played at whatever rate the radio is set to. At its end the radio falls
silent, so ask for less than it holds; over rtl_tcp, up to 2**20 samples at the beginning are discarded.
No speed causes an overrun, because a source that outruns real time is made to wait.
"""

import atexit
import contextlib
import functools
import os
import shutil
import socket
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from moonfix.errors import DeviceError
from moonfix.hardware.devices.soapy_binding import load_binding

ADAPTERS = ("rtlsdr", "rtl_tcp", "soapy")
NATIVE = Path(__file__).parent / "native"


@dataclass(frozen=True)
class Tape:
    """Faults are (kind, second of the file, length in seconds), in order of time.

    timeouts  the first samples come late          stall   nothing comes, and then all of it
    loss      samples vanish without a word        drop    rtl_tcp's connection is cut
    overflow  they vanish, and SoapySDR says so    unplug  the radio is gone, and then back

    Only at speed 1 can a clock measure a gap; faster, only SoapySDR's stamps can.
    Traits: loop, absent; for RTL-SDR busy, forbidden; for SoapySDR stamps, gps, status, sdrplay,
    listed (it lists two rates and two bands, and repeats any other), and sensor, which may be unlocked,
    slow (to lock), or one that slips (after 1.5 s).
    """

    samples: Path
    speed: float = 1.0
    faults: tuple[tuple[str, float, float], ...] = ()
    traits: tuple[str, ...] = ()


@dataclass(frozen=True)
class Radio:
    address: str
    environment: dict[str, str]
    log: Path

    def told(self, name):
        """Each value that the stand-in was given for this setting, in order."""
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return [line.split()[1] for line in lines if line.split()[0] == name]


@contextlib.contextmanager
def radio(adapter, folder, tape):
    """An address, and the environment in which a subprocess finds the stand-in there."""
    log = folder / "standin.log"
    environment = without_drivers(folder) | {
        "STANDIN_SAMPLES": str(tape.samples),
        "STANDIN_SPEED": str(tape.speed),
        "STANDIN_FAULTS": " ".join(str(word) for fault in tape.faults for word in fault),
        "STANDIN_TRAITS": " ".join(tape.traits),
        "STANDIN_LOG": str(log),
    }
    if adapter == "soapy":
        yield Radio("soapy://driver=standin", environment | {"SOAPY_SDR_PLUGIN_PATH": soapy_module()}, log)
        return
    environment["LD_LIBRARY_PATH"] = librtlsdr()
    if adapter == "rtlsdr":
        yield Radio("rtlsdr://", environment, log)
        return
    with _rtl_tcp(environment) as port:
        yield Radio(f"rtl_tcp://127.0.0.1:{port}", environment, log)


def without_drivers(folder):
    """An environment that hides the bundled librtlsdr and every installed SoapySDR module."""
    hiding = folder / "hiding"
    hiding.mkdir(exist_ok=True)
    (hiding / "pyrtlsdrlib.py").write_text("raise ImportError('hidden, so that LD_LIBRARY_PATH is used')\n")
    python_path = os.pathsep.join(filter(None, [str(hiding), os.environ.get("PYTHONPATH")]))
    return os.environ | {
        "PYTHONPATH": python_path,
        "SOAPY_SDR_ROOT": str(hiding),
        "SOAPY_SDR_PLUGIN_PATH": "",
    }


@functools.cache
def librtlsdr(*flags):
    """The folder that holds the stand-in library."""
    library = _compile("gcc", "librtlsdr.c", "librtlsdr.so", "-Wl,-soname,librtlsdr.so.0", *flags)
    library.with_name("librtlsdr.so.0").symlink_to(library)
    return str(library.parent)


@functools.cache
def soapy_module():
    """The folder that holds the stand-in module."""
    if not Path("/usr/include/SoapySDR/Device.hpp").exists():
        pytest.skip("needs the Debian package libsoapysdr-dev")
    try:
        load_binding()  # loads no module
    except DeviceError as error:
        pytest.skip(str(error))
    return str(_compile("g++", "soapy_module.cpp", "libstandin.so", "-std=c++17", "-lSoapySDR").parent)


def _compile(compiler, source, name, *flags):
    if not shutil.which(compiler):
        pytest.skip(f"needs the Debian package {compiler}")
    folder = Path(tempfile.mkdtemp(prefix="moonfix-standin-"))
    atexit.register(shutil.rmtree, folder)
    subprocess.run(
        [compiler, "-shared", "-fPIC", "-O1", "-o", folder / name, NATIVE / source, *flags], check=True
    )
    return folder / name


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def _rtl_tcp(environment):
    if not shutil.which("rtl_tcp"):
        pytest.skip("needs the Debian package rtl-sdr")
    port = free_port()
    # -n 0: the server's queue has no limit, so it drops nothing when a fast tape is made to wait.
    command = ["rtl_tcp", "-a", "127.0.0.1", "-p", str(port), "-n", "0"]
    server = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        # A trial connection would start the tape, so ask the kernel whether it listens yet.
        listening = f"0100007F:{port:04X} 00000000:0000 0A"
        while server.poll() is None and listening not in Path("/proc/net/tcp").read_text():
            time.sleep(0.02)
        yield port
    finally:
        server.kill()
        server.wait()
