"""An ordinary station on loopback: Hamlib's dummy rig and rotator, PulseAudio, and scripted servers."""

import contextlib
import os
import shutil
import socket
import socketserver
import subprocess
import threading
import time

import numpy as np
import pytest

from moonfix.hardware.devices.hamlib import Connection
from tests.hardware.devices.standins import free_port

RATE_HZ = 48_000


@contextlib.contextmanager
def running(*command, **keywords):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}, from Debian's libhamlib-utils, pulseaudio or pulseaudio-utils")
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **keywords)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def dummy(program, *options):
    """The address of the real rigctld or rotctld, and a connection to it."""
    port = free_port()
    with running(program, "-m", "1", "-T", "127.0.0.1", "-t", str(port), *options):
        for _ in range(200):
            with contextlib.suppress(OSError):
                connection = Connection(program, ("127.0.0.1", port))
                break
            time.sleep(0.02)
        with contextlib.closing(connection):
            yield f"127.0.0.1:{port}", connection


@contextlib.contextmanager
def null_sink(folder):
    """The environment of a private PulseAudio, whose input hears what is played into it."""
    path = folder / "socket"
    environment = os.environ | {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)}
    environment |= {"PULSE_SERVER": f"unix:{path}", "PULSE_SOURCE": "rig.monitor"}
    modules = (
        f"native-protocol-unix socket={path} auth-anonymous=1",
        f"null-sink sink_name=rig rate={RATE_HZ} channels=1",
    )
    with running(
        "pulseaudio",
        "-n",
        "--exit-idle-time=-1",
        *(f"--load=module-{each}" for each in modules),
        env=environment,
    ):
        for _ in range(500):
            if not path.exists():
                time.sleep(0.02)
        yield environment


@contextlib.contextmanager
def transceiver(environment, rig, dial_hz, signal_hz):
    """Plays in real time what a radio would hear. The two functions take seconds since 1970."""
    command = [
        "pacat",
        "-d",
        "rig",
        "--format=float32le",
        f"--rate={RATE_HZ}",
        "--channels=1",
        "--latency-msec=300",
    ]
    stop, random = threading.Event(), np.random.default_rng(0)

    def play(pipe):
        cycles, began_s = 0.0, time.time() + 0.5
        for tenth in range(10**6):
            now_s = began_s + tenth / 10
            if stop.wait(max(now_s - 0.5 - time.time(), 0)):
                return
            seconds = now_s + np.arange(RATE_HZ // 10) / RATE_HZ
            turned = cycles + np.cumsum(signal_hz(seconds) - dial_hz(now_s)) / RATE_HZ
            pipe.write(
                (0.05 * (np.cos(2 * np.pi * turned) + random.standard_normal(len(seconds))))
                .astype("<f4")
                .data
            )
            pipe.flush()
            cycles = turned[-1] % 1

    def tune():
        while not stop.wait(0.05):
            rig.ask(f"F {dial_hz(time.time())}")

    rig.ask("M USB 2400")
    rig.ask(f"F {dial_hz(time.time())}")
    with running(*command, env=environment, stdin=subprocess.PIPE) as player:
        threads = [threading.Thread(target=play, args=[player.stdin]), threading.Thread(target=tune)]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stop.set()
            for thread in threads:
                thread.join()


@contextlib.contextmanager
def scripted(answer):
    """A server whose `answer` takes a command and gives bytes, or None to hang up."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                for line in self.rfile:
                    if (reply := answer(line.decode().strip())) is None:
                        return self.request.shutdown(socket.SHUT_RDWR)
                    self.wfile.write(reply)
            return None

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server.server_address
        server.shutdown()
