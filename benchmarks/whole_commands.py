"""Commands from start to exit, each beside a Python that only imports numpy."""

import compileall
import shlex
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import moonfix
from benchmarks.tables import heading, row
from benchmarks.tapes import LINK

KNOWN = "--frequency {frequency} --tx {tx}".format(**LINK)
PLACE = "--rx {rx} --start {start}".format(**LINK)
RECORDINGS = [
    "simulate 1956 --rate 4000 --reference-cn0 65 --ppm 1.5 --wander 0.02",
    f"simulate faint {KNOWN} {PLACE} --duration 1h --cn0 3 --rate 4000 --datatype ci8",
    *(
        f"simulate hour{k} {KNOWN} --rx {LINK['rx']} --start 2025-03-08T{17 + k}:30Z --duration 1h --cn0 25"
        for k in range(6)
    ),
]
NIGHT = "predict --frequency 1296M --rx 60,10 --start 2025-03-08T13:00:00Z --duration 12h --step 1"
COMMANDS = {
    "`fix`, 30 minutes of the 1956 link": "fix 1956 --frequency 301M --tx 38.545,-77.200,20 --reference",
    "`fix`, an hour at 3 dB-Hz and 1296 MHz, blind": f"fix faint {KNOWN}",
    "`fix`, six recordings of an hour": "fix hour0 hour1 hour2 hour3 hour4 hour5",
    "`fix`, a 12-hour track with a row each second": "fix night.csv --frequency 1296M",
    "`predict`, a day at 1 s steps": f"predict {KNOWN} {PLACE} --duration 1d --step 1",
    "`--help`": "--help",
}


def table(folder, rounds):
    def python(words):
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *shlex.split(words)], cwd=folder, capture_output=True, check=True
        )
        return time.perf_counter() - began, done.stdout.decode()

    compileall.compile_dir(Path(moonfix.__file__).parent, quiet=2)  # as pip does, and did for numpy
    for words in RECORDINGS:
        python(f"-m moonfix {words}")
    (folder / "night.csv").write_text(noisy_track(python(f"-m moonfix {NIGHT}")[1]))
    heading("Command", "Seconds", "÷ `import numpy`")
    for name, words in COMMANDS.items():
        runs = [(python(f"-m moonfix {words}")[0], python("-c 'import numpy'")[0]) for _ in range(rounds)]
        ours_s, peer_s = np.median(runs, axis=0)
        row(name, f"{ours_s:.2f}", f"{ours_s / peer_s:.1f} ×")


def noisy_track(prediction):
    random, rows = np.random.default_rng(0), (line.split(",") for line in prediction.splitlines()[1:])
    return "time,doppler_hz\n" + "".join(f"{at},{random.normal(float(hz), 0.1):.4f}\n" for at, hz, *_ in rows)
