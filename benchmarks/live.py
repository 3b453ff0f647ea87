"""`moonfix fix` on ten minutes at 2.4 MS/s, over the rtl_tcp protocol on loopback. Linux only.

    python -m benchmarks.live [SECONDS]
    python -m benchmarks.live SECONDS audio    # a sound card and a rig instead: PulseAudio and rigctld

The sender runs in real time and, like a dongle, drops what is not taken. It makes an echo and a ground
wave from two small tables for each buffer, since the simulator would take a quarter of a core.
"""

from __future__ import annotations

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from moonfix.formats.text import format_site, parse_time
from moonfix.model import Instant, Site, Sky, trace

TX, RX, START = Site(51.251, 5.203, 30), Site(40.612, -3.704, 700), "2025-03-08T17:30:00Z"
CARRIER_HZ, CENTER_HZ, RATE_HZ = 1296e6, 1295.5e6, 2.4e6
ECHO_DB_HZ, GROUND_WAVE_DB_HZ, NOISE_COUNTS = 35.0, 55.0, 20.0
ROWS, COLUMNS = 256, 512  # one buffer, of the size that rtl_tcp sends
BUFFER_S = ROWS * COLUMNS / RATE_HZ
DONGLE_QUEUE_S = 15 * BUFFER_S  # librtlsdr's
START_UP_S = 10.0


def buffers(seconds: float) -> Iterator[bytes]:
    size, random = ROWS * COLUMNS, np.random.default_rng(0)
    edges_s = np.arange(round(seconds / BUFFER_S) + 1) * BUFFER_S
    delay_s = trace(Sky.at(Instant.from_datetime(parse_time(START)), edges_s), TX, RX).delay_s
    ground_cycles = (CARRIER_HZ - CENTER_HZ) * edges_s
    tones = ((ground_cycles, GROUND_WAVE_DB_HZ), (ground_cycles - CARRIER_HZ * delay_s, ECHO_DB_HZ))
    for k in range(len(edges_s) - 1):
        # Uniform noise is cheap, and Gaussian once it is filtered.
        noise = np.frombuffer(random.bytes(2 * size), np.uint8) * np.float32(NOISE_COUNTS * 12**0.5 / 256)
        signal = (noise + np.float32(128 - NOISE_COUNTS * 3**0.5)).view(np.complex64).reshape(ROWS, COLUMNS)
        for cycles, level_db_hz in tones:
            step = 2j * np.pi * (cycles[k + 1] - cycles[k]) / size
            amplitude = NOISE_COUNTS * np.sqrt(2 * 10 ** (level_db_hz / 10) / RATE_HZ)
            coarse = amplitude * np.exp(2j * np.pi * (cycles[k] % 1) + step * COLUMNS * np.arange(ROWS))
            fine = np.exp(step * np.arange(COLUMNS))
            signal += np.outer(coarse.astype(np.complex64), fine.astype(np.complex64))
        yield signal.view(np.float32).astype(np.uint8).tobytes()


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def send(server: socket.socket, pid: int, seconds: float) -> tuple[int, float, float]:
    """The samples that the sender had to drop, and moonfix's CPU time after start-up and at the end."""
    stream = buffers(seconds + 60)
    data, dropped, started_cpu_s, ended_cpu_s = next(stream), 0, 0.0, 0.0
    with server.accept()[0] as client:
        client.sendall(b"RTL0" + bytes(8))
        begin_s = time.monotonic()
        for k, following in enumerate(stream, 1):
            wait_s = begin_s + k * BUFFER_S - time.monotonic()
            time.sleep(max(wait_s, 0))
            if k * BUFFER_S <= START_UP_S:
                started_cpu_s = cpu_s(pid)
            if k * BUFFER_S <= seconds:
                ended_cpu_s = cpu_s(pid)
            try:
                if wait_s < -DONGLE_QUEUE_S:
                    dropped += ROWS * COLUMNS
                else:
                    client.sendall(data)
            except OSError:  # moonfix has heard enough
                break
            data = following
    return dropped, started_cpu_s, ended_cpu_s


def main(seconds: float) -> int:
    with socket.create_server(("127.0.0.1", 0)) as server, tempfile.TemporaryFile("w+") as log:
        server.settimeout(60)
        options = {"frequency": CARRIER_HZ, "center": CENTER_HZ, "rate": RATE_HZ, "start": START}
        options |= {"tx": format_site(TX), "height": RX.height_m, "hemisphere": "north", "duration": seconds}
        command = [sys.executable, "-m", "moonfix", "fix", f"rtl_tcp://127.0.0.1:{server.getsockname()[1]}"]
        command += ["--reference", "--json", *(f"--{name}={value}" for name, value in options.items())]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as process:
            dropped, started_cpu_s, ended_cpu_s = send(server, process.pid, seconds)
            output = process.communicate()[0]
        log.seek(0)
        progress = log.read()
    if process.returncode:
        sys.exit(f"moonfix ended with status {process.returncode}:\n{progress}")
    fix, whole_cpu_s = json.loads(output), sum(os.times()[2:4])
    lost = max(map(int, re.findall(r"Lost (\d+) samples", progress)), default=0)
    share = (ended_cpu_s - started_cpu_s) / (seconds - START_UP_S)
    error_m = RX.distance_to_m(Site(fix["latitude_deg"], fix["longitude_deg"], RX.height_m))
    print(f"Signal        {seconds:.0f} s at {RATE_HZ / 1e6:g} MS/s, {CARRIER_HZ / 1e6:g} MHz")
    print(f"Lost          {lost} samples by moonfix's count, {dropped} by the sender's")
    print(f"Listening     {100 * share:.1f} % of one core")
    print(f"Start-up      {started_cpu_s:.1f} s of CPU in the first {START_UP_S:.0f} s")
    print(f"Final fix     {whole_cpu_s - ended_cpu_s:.1f} s of CPU")
    print(f"In all        {100 * whole_cpu_s / seconds:.1f} % of one core")
    print(f"Position      {error_m:.0f} m from the truth, from {fix['measurements']} measurements")
    print("".join(f"Warning       {each}\n" for each in fix["warnings"]), end="")
    return int(bool(lost or dropped or share >= 0.1))


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def with_a_rig(seconds: float) -> int:
    """A carrier that falls 0.1 Hz a second at 1296 MHz, through a dial that follows it."""
    from tests.hardware.devices import station

    began_s = time.time()

    def signal_hz(at_s):
        return CARRIER_HZ + 800 - 0.1 * (at_s - began_s)

    with (
        tempfile.TemporaryDirectory() as folder,
        station.dummy("rigctld", "-P", "RIG") as (address, control),
        station.null_sink(Path(folder)) as environment,
        station.transceiver(environment, control, lambda at_s: round(signal_hz(at_s // 1) - 1500), signal_hz),
    ):
        command = [sys.executable, "-m", "moonfix", "track", "audio://pulse", f"--rig={address}", "--locked"]
        command += [f"--frequency={CARRIER_HZ}", f"--duration={seconds + 10}"]
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            marks = []
            for _ in range(3):
                time.sleep(seconds / 3)
                marks.append((cpu_s(process.pid), resident_mb(process.pid)))
            rows = sum(line[:1].isdigit() for line in process.communicate()[0].splitlines())
    share = (marks[2][0] - marks[0][0]) / (2 * seconds / 3)
    print(f"Listening     {100 * share:.1f} % of one core, after the first third; {rows} measurements")
    print(f"Memory        {', '.join(f'{mb:.0f}' for _, mb in marks)} MB after each third")
    return int(share >= 0.05 or not rows)


if __name__ == "__main__":
    length_s = float(sys.argv[1]) if len(sys.argv) > 1 else 600.0
    sys.exit((with_a_rig if sys.argv[2:] == ["audio"] else main)(length_s))
