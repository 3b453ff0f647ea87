"""moonfix's whole `track` beside GNU Radio and beside plain reading, interleaved; then whole commands.

python -m benchmarks.speed [--rounds 3] [--gigabytes 4.3]
It needs Debian's gnuradio package, and room for one recording in the temporary folder.
"""

import argparse
import contextlib
import io
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.tables import heading, row
from benchmarks.tapes import LINK, write_tape

CASES = [("cu8", 2.4e6, 2), ("ci16_le", 10e6, 4), ("cf32_le", 2.4e6, 8)]  # type, rate, bytes in a sample
FIRST_S = 60
SYSTEM_PYTHON = "/usr/bin/python3"
MOONFIX = [sys.executable, "-m", "moonfix"]


def figures(command):
    """The numbers on a child's last line."""
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.splitlines()[-1].split()]


def track_in_this_process(words):
    """Seconds for the first minute and the whole, CPU seconds for the whole, and peak MB after each."""
    from moonfix import cli

    def timed(*more):
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        with contextlib.redirect_stdout(io.StringIO()):
            assert cli.main([*words, *more]) == 0, "no echo was found, so this would not time the whole chain"
        return time.perf_counter() - wall_s, time.process_time() - cpu_s, peak_mb()

    timed("--duration", str(FIRST_S))  # takes the start-up: imports and compiled code
    first, whole = timed("--duration", str(FIRST_S)), timed()
    print(first[0], whole[0], whole[1], first[2], whole[2])


def peak_mb():
    """Not getrusage's figure where Linux has a better: that one starts from the parent's."""
    with contextlib.suppress(OSError):
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def read(path):
    buffer, began = bytearray(1 << 20), time.perf_counter()
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass
    return time.perf_counter() - began


def throughput(folder, rounds, gigabytes):
    """Ratios come in pairs: for the whole run, and for what follows the first minute."""
    ratios = ("MS/s", "÷ GNU Radio", "÷ reading", "CPU ÷ GNU Radio's")
    heading("Samples", "Reference", "First minute, s", *ratios, "Peak MB", "GNU Radio's MB")
    for datatype, rate_hz, sample_bytes in CASES:
        duration_s = round(gigabytes * 1e9 / sample_bytes / rate_hz, -1)
        meta = write_tape(folder / "tape", datatype, rate_hz, duration_s)
        data = meta.with_suffix(".sigmf-data")
        track = [sys.executable, "-m", "benchmarks.speed", "--child", "track", meta]
        track += ["--frequency", LINK["frequency"], "--tx", LINK["tx"]]
        flowgraph = [SYSTEM_PYTHON, Path(__file__).with_name("flowgraph.py"), data, datatype, rate_hz, 1300]
        for reference in (False, True):
            runs = []
            for _ in range(rounds):
                read(data)  # so that all three find it in memory
                ours, read_s = figures([*track, *["--reference"] * reference]), read(data)
                runs.append([*ours, read_s, *figures([*flowgraph, *[300] * reference])])
            first_s, whole_s, cpu_s, first_mb, whole_mb, read_s, radio_s, radio_cpu_s, radio_mb = np.median(
                runs, axis=0
            )
            ours_s = np.array([whole_s, (whole_s - first_s) * duration_s / (duration_s - FIRST_S)])
            row(
                f"{datatype}, {rate_hz / 1e6:g} MS/s, {duration_s:g} s",
                "yes" if reference else "no",
                f"{first_s:.2f}",
                "{:.0f}, {:.0f}".format(*duration_s * rate_hz / 1e6 / ours_s),
                "{:.1f}, {:.1f}".format(*radio_s / ours_s),
                "{:.2f}, {:.2f}".format(*read_s / ours_s),
                f"{cpu_s / radio_cpu_s:.2f}",
                f"{first_mb:.0f}, {whole_mb:.0f}",
                round(radio_mb),
            )


def whole_commands(folder, rounds):
    """Each beside the start of a Python that only imports numpy."""

    def seconds(command):
        began = time.perf_counter()
        subprocess.run(
            [str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True
        )
        return time.perf_counter() - began

    link = ["--frequency", "1296M", "--tx", LINK["tx"]]
    place = ["--rx", LINK["rx"], "--start", LINK["start"]]
    seconds(
        [
            *MOONFIX,
            "simulate",
            folder / "1956",
            "--rate",
            4000,
            "--reference-cn0",
            65,
            "--ppm",
            1.5,
            "--wander",
            0.02,
        ]
    )
    seconds(
        [
            *MOONFIX,
            "simulate",
            folder / "faint",
            *link,
            *place,
            "--duration",
            "1h",
            "--cn0",
            3,
            "--rate",
            4000,
            "--datatype",
            "ci8",
        ]
    )
    night = [
        "--frequency",
        "1296M",
        "--rx",
        "60,10",
        "--start",
        "2025-03-08T13:00:00Z",
        "--duration",
        "12h",
        "--step",
        1,
    ]
    rows = subprocess.run(
        [*MOONFIX, "predict", *map(str, night)], capture_output=True, text=True, check=True
    ).stdout
    noise = iter(np.random.default_rng(0).normal(0, 0.1, 43_201))
    cells = (line.split(",") for line in rows.splitlines()[1:])
    (folder / "night.csv").write_text(
        "time,doppler_hz\n" + "".join(f"{t},{float(hz) + next(noise):.4f}\n" for t, hz, *_ in cells)
    )
    commands = {
        "`fix`, 30 minutes of the 1956 link": [
            "fix",
            folder / "1956.sigmf-meta",
            "--frequency",
            "301M",
            "--tx",
            "38.545,-77.200,20",
            "--reference",
        ],
        "`fix`, an hour at 3 dB-Hz and 1296 MHz, blind": ["fix", folder / "faint.sigmf-meta", *link],
        "`fix`, a 12-hour track with a row each second": [
            "fix",
            folder / "night.csv",
            "--frequency",
            "1296M",
        ],
        "`predict`, a day at 1 s steps": ["predict", *link, *place, "--duration", "1d", "--step", 1],
        "`--help`": ["--help"],
    }
    heading("Command", "Seconds", "÷ `import numpy`")
    for name, words in commands.items():
        runs = [
            (seconds([*MOONFIX, *words]), seconds([sys.executable, "-c", "import numpy"]))
            for _ in range(rounds)
        ]
        ours_s, peer_s = np.median(runs, axis=0)
        row(name, f"{ours_s:.2f}", f"{ours_s / peer_s:.1f} ×")


def main():
    if sys.argv[1:2] == ["--child"]:
        track_in_this_process(sys.argv[2:])
        return
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--gigabytes", type=float, default=4.3, help="the size of each recording")
    parser.add_argument("--only", choices=["throughput", "commands"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only != "commands":
            throughput(Path(folder), arguments.rounds, arguments.gigabytes)
        if arguments.only != "throughput":
            whole_commands(Path(folder), arguments.rounds)


if __name__ == "__main__":
    main()
